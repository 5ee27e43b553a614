from pipelines.cli.summary import print_summary
from pipelines.cli.terminal import command, console
from pipelines.errors import HoldbookError
from pipelines.settings.values import parse_day
from pipelines.workspace import Workspace


def run_and_summarise(workspace: Workspace, *, as_of: str | None, offline: bool, select: str | None) -> int:
    """Gives the exit status of a run that published."""
    require(workspace)
    try:
        day = None if as_of is None else parse_day(as_of)
    except ValueError as error:
        raise HoldbookError(f"--as-of {error}, but is {as_of!r}.") from None

    from pipelines.orchestration.launch import launch

    launch(workspace, console(stderr=True), as_of=day, offline=offline, select=select)
    return int(print_summary(workspace))


def require(workspace: Workspace) -> None:
    """Also reads the settings, so that a mistake in them is told before anything slow starts."""
    if not workspace.root.is_dir():
        raise HoldbookError(
            f"There is no folder {workspace.root}. Make a workspace with: {command('init', workspace.root)}"
        )
    _ = workspace.settings
