"""`holdbook run`: launches a run and prints its summary."""

import os
import sys
from contextlib import suppress
from itertools import accumulate

from pipelines.cli.permissions import keep_private
from pipelines.cli.summary import print_summary
from pipelines.cli.terminal import command, console
from pipelines.errors import HoldbookError
from pipelines.readers.files import input_paths
from pipelines.settings.values import parse_day
from pipelines.workspace import Workspace

SMALL_INPUT_BYTES = 3 * 2**20


def run_and_summarise(workspace: Workspace, *, as_of: str | None, offline: bool, select: str | None) -> int:
    """Run the pipeline and print the summary. Returns 1 if there are health errors or the report failed, else 0."""
    _tune_polars(workspace)
    require_workspace(workspace)
    keep_private(workspace)
    try:
        day = None if as_of is None else parse_day(as_of)
    except ValueError as error:
        raise HoldbookError(f"--as-of {error}, but is {as_of!r}.") from None

    from pipelines.orchestration.launch import launch

    is_complete = launch(workspace, console(stderr=True), as_of=day, offline=offline, select=select)
    has_errors = print_summary(workspace)
    return int(has_errors or not is_complete)


def _tune_polars(workspace: Workspace) -> None:
    """Set Polars' memory and threads for one run. This has an effect only before Polars is imported."""
    if "polars" in sys.modules:
        return
    # Polars' allocator hands freed memory back to the system, and getting it again takes a sixth of a large run.
    # It is kept instead, in one pool for all threads, so that the peak hardly grows.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:-1,muzzy_decay_ms:-1,narenas:1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here multiplies matrices
    # On small inputs, handing work to threads costs more than it saves.
    with suppress(OSError):
        sizes = accumulate(path.stat().st_size for path in input_paths(workspace))
        if all(size < SMALL_INPUT_BYTES for size in sizes):
            os.environ.setdefault("POLARS_MAX_THREADS", "1")


def require_workspace(workspace: Workspace) -> None:
    """Raise unless the workspace exists and its settings are valid, so that mistakes show before slow work starts."""
    if not workspace.root.is_dir():
        raise HoldbookError(
            f"There is no folder {workspace.root}. Make a workspace with: {command('add FILE...', workspace.root)}"
        )
    _ = workspace.settings
