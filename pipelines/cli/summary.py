"""The summary printed after a run. It is read from the published warehouse, so it agrees with what SQL shows."""

from copy import copy

import duckdb
from rich.text import Text

from pipelines.cli.health import SILENCED, cause_in_brief, health_heading
from pipelines.cli.sections import Section, line, shorten
from pipelines.cli.summary_accounts import account_sections
from pipelines.cli.summary_companies import company_sections
from pipelines.cli.summary_portfolios import portfolio_details, portfolio_table
from pipelines.cli.summary_private import net_worth_lines, private_sections
from pipelines.cli.terminal import command, console, short_path
from pipelines.formatting import counted, listed
from pipelines.health.causes import Cause, causes
from pipelines.health.doubts import portfolio_doubts
from pipelines.health.issues import published_issues
from pipelines.known_totals import net_worth_kinds, portfolio_totals
from pipelines.warehouse.query import connect, records
from pipelines.workspace import Workspace

MOST_LINES = 60
PORTFOLIOS_IN_DETAIL = 4
LEFT_OUT = {"repeated": "repeated in another file", "after_as_of": "dated later", "non_event": "with no effect"}


def print_summary(workspace: Workspace) -> bool:
    """Print the summary in at most `MOST_LINES` lines, and return whether there are health issues of severity error."""
    with connect(workspace) as warehouse:
        [run] = records(warehouse, f"{SILENCED}, * FROM run_parameters")
        portfolios, issues = portfolio_totals(warehouse), published_issues(warehouse)
        doubts = portfolio_doubts(warehouse, issues, (row["portfolio"] for row in portfolios))
        opening = [
            line(),
            line(f"As of {run['as_of']}, in {run['base_currency']}", "bold"),
            line(_transactions(warehouse, workspace)),
            *net_worth_lines(net_worth_kinds(warehouse, portfolios)),
        ]
        layouts = [[portfolio_table(portfolios, doubts)]] if portfolios else []
        if len(portfolios) <= PORTFOLIOS_IN_DETAIL:
            details = (portfolio_details(warehouse, row, doubts[row["portfolio"]]) for row in portfolios)
            layouts.insert(0, [section for sections in details for section in sections])
        rest = [*private_sections(warehouse), *company_sections(warehouse), *account_sections(warehouse)]
    rest += [_health(causes(issues), run["silenced"], run["base_currency"], workspace), _paths(workspace)]
    out = console()
    for layout in layouts:
        sections = [Section(opening), *layout, *map(copy, rest)]
        if shorten(sections, MOST_LINES, out.width if out.is_terminal else None):
            break
    out.print(Text("\n").join(text for section in sections for text in section.lines()))
    return any(issue.severity == "error" for issue in issues)


def _transactions(warehouse: duckdb.DuckDBPyConnection, workspace: Workspace) -> str:
    rows = dict(warehouse.execute("SELECT status, count(*) FROM ledger_entries GROUP BY status").fetchall())
    if not rows:
        return f"No transactions. Broker exports go in {short_path(workspace.inputs / 'brokers' / 'main')}."
    left_out = [f"{counted(rows[status], 'row')} {why}" for status, why in LEFT_OUT.items() if status in rows]
    return counted(rows.get("counted", 0), "transaction") + (f"; left out: {', '.join(left_out)}" if left_out else "")


def _health(found: list[Cause], silenced: int, currency: str, workspace: Workspace) -> Section:
    """The causes in brief. Those that find no room are named, errors first."""

    def more(hidden: int) -> str:
        rest = sorted(found[-hidden:], key=lambda cause: cause.severity != "error")
        names = [f"{cause.kind} (error)" if cause.severity == "error" else cause.kind for cause in rest]
        return f"  {counted(hidden, 'more cause')}: {listed(names)}"

    # This shows whenever there is a choice of causes, so that dropping one never hides the way to it.
    has_more = len(found) > 1 or any(len(cause.issues) > 1 for cause in found)
    return Section(
        head=[line(), health_heading(found, silenced)],
        entries=[cause_in_brief(cause, currency) for cause in found],
        foot=[line(f"  All of them: {command('health', workspace.root)}")] if has_more else [],
        more=more,
        weight=1.5,
    )


def _paths(workspace: Workspace) -> Section:
    page = workspace.reports / "index.html"
    is_current = page.exists() and page.stat().st_mtime >= workspace.database.stat().st_mtime
    report = [line(f"Report:    {short_path(page)}")] if is_current else []
    return Section([line(), line(f"Warehouse: {short_path(workspace.database)}"), *report])
