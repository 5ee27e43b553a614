"""The summary printed after a run. It is read from the published warehouse, so it agrees with what SQL shows."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import duckdb
from rich.console import Console
from rich.text import Text

from pipelines.cli.summary_accounts import print_accounts
from pipelines.cli.summary_companies import print_companies
from pipelines.cli.summary_private import print_net_worth, print_private
from pipelines.cli.terminal import command, console, print_grid, printable, short_path
from pipelines.formatting import compounded, counted, money, percent, quantity, without
from pipelines.known_totals import net_worth_kinds, portfolio_totals
from pipelines.warehouse.query import connect, records
from pipelines.workspace import Workspace

PORTFOLIOS_IN_DETAIL = 4
PORTFOLIOS_LISTED = 15
HOLDINGS_LISTED = 5
ISSUES_PER_KIND = 3
COLOURS = {"error": "red", "warning": "yellow", "info": "cyan"}
LEFT_OUT = {"repeated": "repeated in another file", "after_as_of": "dated later", "non_event": "with no effect"}


def print_summary(workspace: Workspace) -> bool:
    """Print the summary, and return whether there are health issues of severity error."""
    out = console()
    with connect(workspace) as warehouse:
        for run in records(warehouse, "FROM run_parameters"):
            out.print(f"\nAs of {run['as_of']}, in {run['base_currency']}", style="bold")
        _print_ledger(out, warehouse, workspace)
        portfolios = portfolio_totals(warehouse)
        print_net_worth(out, net_worth_kinds(warehouse, portfolios))
        _print_portfolios(out, warehouse, portfolios)
        print_private(out, warehouse)
        print_companies(out, warehouse)
        print_accounts(out, warehouse)
        issues = records(warehouse, "FROM health_issues")
        silenced = records(warehouse, "FROM detected_issues EXCEPT ALL FROM health_issues")
    _print_issues(out, issues, len(silenced), workspace)
    out.print(printable(f"Warehouse: {short_path(workspace.database)}"))
    page = workspace.reports / "index.html"
    if page.exists() and page.stat().st_mtime >= workspace.database.stat().st_mtime:
        out.print(printable(f"Report:    {short_path(page)}"))
    return any(issue["severity"] == "error" for issue in issues)


def describe_issue(issue: Mapping[str, Any]) -> str:
    """The issue's message on one line, after its file and line or else its portfolio."""
    place = ":".join(str(part) for part in (issue["source_file"], issue["source_line"]) if part)
    where = place or issue["portfolio"]
    return printable(f"{where}: {issue['message']}" if where else issue["message"])


def _print_ledger(out: Console, warehouse: duckdb.DuckDBPyConnection, workspace: Workspace) -> None:
    rows = dict(warehouse.execute("SELECT status, count(*) FROM ledger_entries GROUP BY status").fetchall())
    if not rows:
        out.print(
            printable(f"No transactions. Broker exports go in {short_path(workspace.inputs / 'brokers' / 'main')}.")
        )
        return
    left_out = [f"{counted(rows[status], 'row')} {why}" for status, why in LEFT_OUT.items() if status in rows]
    out.print(
        counted(rows.get("counted", 0), "transaction") + (f"; left out: {', '.join(left_out)}" if left_out else "")
    )


def _print_portfolios(out: Console, warehouse: duckdb.DuckDBPyConnection, portfolios: list[dict[str, Any]]) -> None:
    if len(portfolios) <= PORTFOLIOS_IN_DETAIL:
        for portfolio in portfolios:
            _print_portfolio(out, warehouse, portfolio)
        return
    out.print()
    print_grid(
        ["Portfolio", "Value", "Gain", "Money-weighted", "Time-weighted"],
        [
            [row["portfolio"], _total(row, "total_value"), *_formatted_returns(row)]
            for row in portfolios[:PORTFOLIOS_LISTED]
        ],
        [False, True, True, True, True],
    )
    if len(portfolios) > PORTFOLIOS_LISTED:
        out.print(f"and {len(portfolios) - PORTFOLIOS_LISTED:,} more in portfolio_summary")


def _print_portfolio(out: Console, warehouse: duckdb.DuckDBPyConnection, portfolio: Mapping[str, Any]) -> None:
    name = portfolio["portfolio"]
    parts = f" (securities {money(portfolio['invested_value'])}, cash {money(portfolio['cash'])})"
    gain, mwr, twr = _formatted_returns(portfolio)
    out.print()
    out.print(printable(name), style="bold")
    shows_parts = portfolio["cash"] and portfolio["invested_value"] is not None
    out.print(f"  Value   {_total(portfolio, 'total_value')}{parts if shows_parts else ''}")
    omission = without(portfolio["left_out"]["cost_basis"])
    holdings = counted(portfolio["holdings"] - len(portfolio["left_out"]["cost_basis"]), "holding")
    out.print(printable(f"  Cost    {money(portfolio['cost_basis'])} for {holdings}{omission and ', '}{omission}"))
    out.print(f"  Gain    {gain} since {portfolio['start_date']}, with the holdings' income, fees and taxes")
    [account] = records(
        warehouse, "SELECT sum(net_income) AS net FROM monthly_income WHERE portfolio = ? AND asset IS NULL", name
    )
    if account["net"]:
        out.print(
            f"          and {money(account['net'], signed=True)} in interest, fees and taxes of the account itself"
        )
    out.print(f"  Return  {mwr} money-weighted, {twr} time-weighted")
    largest = records(
        warehouse, "FROM holdings WHERE portfolio = ? ORDER BY market_value DESC, asset LIMIT ?", name, HOLDINGS_LISTED
    )
    if largest:
        out.print()
        print_grid(
            ["  Largest holdings", "Quantity", "Value", "Weight", "Unrealised"],
            [
                [
                    f"  {row['asset']}  {(row['name'] or '')[:24]}",
                    quantity(row["quantity"]),
                    money(row["market_value"]),
                    percent(row["weight"], signed=False),
                    percent(row["unrealised_return"]),
                ]
                for row in largest
            ],
            [False, True, True, True, True],
        )


def _total(row: Mapping[str, Any], column: str, *, signed: bool = False) -> str:
    """A portfolio's total as text, followed by any unknown parts that it leaves out."""
    return printable(f"{money(row[column], signed=signed)} {without(row['left_out'][column])}".rstrip())


def _formatted_returns(row: Mapping[str, Any]) -> list[str]:
    """A portfolio's gain, money-weighted return and time-weighted return, as text."""
    return [
        _total(row, "gain", signed=True),
        compounded(row["mwr"], row["mwr_annualised"]),
        compounded(row["twr"], row["twr_annualised"]),
    ]


def _print_issues(out: Console, issues: list[dict[str, Any]], silenced: int, workspace: Workspace) -> None:
    severities = [issue["severity"] for issue in issues]
    counts = [
        counted(severities.count(level), noun)
        for level, noun in zip(COLOURS, ("error", "warning", "note"), strict=True)
        if level in severities
    ]
    out.print(
        f"\nHealth: {', '.join(counts) or 'no issues'}" + (f" ({silenced} silenced)" if silenced else ""), style="bold"
    )
    is_cut_short = False
    for (severity, kind), group in groupby(issues, key=lambda issue: (issue["severity"], issue["kind"])):
        found = list(group)
        out.print(Text.assemble("  ", (severity, COLOURS[severity]), f" {kind}"))
        for remedy, same_remedy in groupby(found[:ISSUES_PER_KIND], key=lambda issue: issue["remedy"]):
            for issue in same_remedy:
                out.print(f"    {describe_issue(issue)}")
            out.print(f"      To do: {printable(remedy)}")
        if len(found) > ISSUES_PER_KIND:
            out.print(f"    and {len(found) - ISSUES_PER_KIND:,} more")
            is_cut_short = True
    if is_cut_short:
        out.print(printable("  All of them: " + command('sql "FROM health_issues"', workspace.root)))
    out.print()
