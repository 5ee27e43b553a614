"""The commands and their options. Each imports what it needs when it runs, so that `--help` and `sql` start at once."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.cli.interrupt import exit_on_interrupt
from pipelines.cli.permissions import keep_private
from pipelines.cli.terminal import OutputFormat, printable, short_path
from pipelines.errors import HoldbookError
from pipelines.workspace import WORKSPACE_VARIABLE, Workspace

EXIT_FAILED = 2
OBJECTS_BETWEEN_COLLECTIONS = 2_000_000

app = typer.Typer(
    help="Holdbook turns broker exports and prices into daily holdings and returns that you can query with SQL.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        "--workspace", "-w", metavar="DIR", help=f"The workspace. Default: {WORKSPACE_VARIABLE}, else this folder."
    ),
]
FormatOption = Annotated[OutputFormat, typer.Option("--format", help="How to print the rows.")]


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"holdbook {version('holdbook')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    context: typer.Context,
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    context.with_resource(exit_on_interrupt())
    # Imports create a million long-lived objects, and scanning them for cycles would take a fifth of a small run.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


@contextmanager
def _errors_as_messages() -> Iterator[None]:
    """Show expected errors as a sentence with exit status 2, instead of a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for characters that the terminal cannot encode
    try:
        yield
    except BrokenPipeError:  # the reader, such as `head`, has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (HoldbookError, OSError) as error:
        print("\n".join(map(printable, f"Error: {error}".split("\n"))), file=sys.stderr)
        raise typer.Exit(EXIT_FAILED) from None


@app.command()
def demo(
    workspace: Annotated[
        Path | None,
        typer.Option(
            "--workspace",
            "-w",
            metavar="DIR",
            help=f"Where to write it. Default: {WORKSPACE_VARIABLE}, else holdbook-demo.",
        ),
    ] = None,
) -> None:
    """Write an invented household's workspace, run it offline and show what to try next."""
    from pipelines.cli.run import run_and_summarise
    from pipelines.cli.scaffold import suggest_demo_commands, write_demo

    with _errors_as_messages():
        target = Workspace.at(workspace or os.environ.get(WORKSPACE_VARIABLE) or "holdbook-demo")
        write_demo(target)
        status = run_and_summarise(target, as_of=None, offline=True, select=None)
        suggest_demo_commands(target)
        raise typer.Exit(status)


@app.command()
def init(workspace: WorkspaceOption = None) -> None:
    """Write an empty workspace with a commented holdbook.toml. Nothing is overwritten."""
    from pipelines.cli.scaffold import write_empty

    with _errors_as_messages():
        write_empty(Workspace.at(workspace))


@app.command()
def add(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Exports, fund reports, prices and so on, or a zip of them.")
    ],
    portfolio: Annotated[
        str | None, typer.Option(metavar="NAME", help="The portfolio of an export or ledger. Default: main.")
    ] = None,
    account: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its account. Default: that of the broker's earlier exports.")
    ] = None,
    kind: Annotated[
        Literal["brokers", "funds", "valuations", "prices", "fx", "statements", "projects", "assets"] | None,
        typer.Option(help="What the files are, where their contents leave that open."),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="The fund, series, project or asset of a file that names none."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Copy files to where they belong, making the workspace if there is none. Nothing is overwritten.

    Exits with 0 if every file is now in the workspace, 1 if only some are, and 2 if none is.
    """
    from pipelines.cli.add import Choices, add_files

    with _errors_as_messages():
        raise typer.Exit(add_files(Workspace.at(workspace), files, Choices(kind, portfolio, account, name)))


@app.command()
def run(
    workspace: WorkspaceOption = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="The valuation date, such as 2025-12-31. Default: today.")
    ] = None,
    offline: Annotated[bool, typer.Option("--offline", help="Use stored prices, and open no connection.")] = False,
    select: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ASSETS",
            help="Rebuild only these tables: names with commas between; name+ adds all that depend on it.",
        ),
    ] = None,
) -> None:
    """Read the inputs, fetch prices, compute every table and publish the warehouse.

    Exits with 0 if it published, 1 if it published with health issues of severity error or could not write the report,
    and 2 if it did not publish.
    """
    from pipelines.cli.run import run_and_summarise

    with _errors_as_messages():
        chosen = ",".join(select) if select else None
        raise typer.Exit(run_and_summarise(Workspace.at(workspace), as_of=as_of, offline=offline, select=chosen))


@app.command()
def sql(
    query: Annotated[str | None, typer.Argument(metavar="QUERY", help="The query, in DuckDB's SQL.")] = None,
    file: Annotated[
        Path | None, typer.Option("--file", "-f", metavar="FILE", help="Take the query from this file.")
    ] = None,
    output: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Query the warehouse, read-only. With no query, list its tables."""
    from pipelines.cli.sql import print_query

    with _errors_as_messages():
        print_query(Workspace.at(workspace), query, file, output)


@app.command()
def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A broker's export or a ledger.")],
    output: FormatOption = "table",
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="Whether the day or the month comes first.")
    ] = None,
    decimal_mark: Annotated[Literal[".", ","] | None, typer.Option(help="The mark before a number's decimals.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Show a broker's file as Holdbook understands it. Needs no workspace, but uses one's settings and assets.

    Exits with 0 if every row was read, 1 if some were rejected, and 2 if the file is unreadable.
    """
    from pipelines.cli.read import print_file
    from pipelines.settings.inputs import FileSettings

    with _errors_as_messages():
        chosen = FileSettings(date_order=date_order, decimal_mark=decimal_mark)
        raise typer.Exit(print_file(Workspace.at(workspace), file, chosen, output))


@app.command()
def report(
    workspace: WorkspaceOption = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="NAME", help="Report on this portfolio and nothing else.")
    ] = None,
) -> None:
    """Write reports/index.html, and the pages that it links, from the published warehouse."""
    from pipelines.report import write_report

    with _errors_as_messages():
        target = Workspace.at(workspace)
        keep_private(target)
        print(printable(f"Report: {short_path(write_report(target, portfolio))}"))


@app.command()
def health(
    kind: Annotated[
        str | None, typer.Argument(metavar="[KIND]", help="List only this kind of issue, such as oversold.")
    ] = None,
    portfolio: Annotated[str | None, typer.Option(metavar="NAME", help="List only this portfolio's issues.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """List the last run's health issues by cause, the largest in money first, with what to do about each."""
    from pipelines.cli.health import print_health

    with _errors_as_messages():
        print_health(Workspace.at(workspace), kind, portfolio)


@app.command()
def explain(
    kind: Annotated[
        str,
        typer.Argument(metavar="KIND", help="holding, portfolio, sleeve, fund, series, project, company or net-worth."),
    ],
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="Its name; for a holding, a name, ticker or id, perhaps after PORTFOLIO/."
        ),
    ] = None,
    metric: Annotated[
        str | None,
        typer.Argument(metavar="[METRIC]", help="The figure's name as it is printed, such as value, gain or DPI."),
    ] = None,
    period: Annotated[
        str | None, typer.Option(help="TODAY, 1W, 1M, YTD, 1Y, 3Y, 5Y, ALL (the default), 2025 or 2025-03.")
    ] = None,
    basis: Annotated[Literal["price", "total", "account"] | None, typer.Option(help="Default: total.")] = None,
    flows: Annotated[bool, typer.Option("--flows", help="Print only the dated flows behind a rate, as CSV.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Show the formula, the values and the source rows behind one figure."""
    from pipelines.cli.explain import print_explanation

    with _errors_as_messages():
        print_explanation(Workspace.at(workspace), kind, name, metric, period, basis, as_flows=flows)


@app.command()
def ui(
    workspace: WorkspaceOption = None,
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="The port on 127.0.0.1.")] = 3000,
) -> None:
    """Start Dagster's UI and daemon for this workspace. The schedule runs for as long as they do."""
    from pipelines.cli.ui import serve

    with _errors_as_messages():
        serve(Workspace.at(workspace), port)
