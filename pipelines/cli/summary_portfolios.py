"""The portfolios' part of a run's summary: each in detail, or a row for each."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import duckdb

from pipelines.cli.sections import Section, line, table
from pipelines.formatting import counted, headline_return, money, native_amounts, percent, quantity, without
from pipelines.health.doubts import Doubts
from pipelines.warehouse.query import records

PORTFOLIOS_LISTED = 15
HOLDINGS_LISTED = 5
NAME_LENGTH = 24
Row = Mapping[str, Any]


def portfolio_table(portfolios: list[dict[str, Any]], doubts: Mapping[str, Doubts]) -> Section:
    """A row for each of the largest portfolios."""
    rows, reasons = [], [doubts[row["portfolio"]].withheld for row in portfolios[:PORTFOLIOS_LISTED]]
    for row, reason in zip(portfolios, reasons, strict=False):
        returns = ["withheld", "withheld"] if reason else _returns(row)
        rows.append([row["portfolio"], _value(row), _total(row, "gain", signed=True), *returns])
    section = table(["Portfolio", "Value", "Gain", "Money-weighted", "Time-weighted"], rows)
    for [text], reason in zip(section.entries, reasons, strict=True):
        if reason:
            text.append(f": {reason}")
    return replace(
        section, count=len(portfolios), more=lambda hidden: f"and {hidden:,} more in portfolio_summary", weight=2
    )


def portfolio_details(warehouse: duckdb.DuckDBPyConnection, portfolio: Row, doubts: Doubts) -> list[Section]:
    """A portfolio's totals and returns, and its largest holdings."""
    name, left_out = portfolio["portfolio"], portfolio["left_out"]
    parts = f" (securities {money(portfolio['invested_value'])}, cash {money(portfolio['cash'])})"
    shows_parts = portfolio["cash"] and portfolio["invested_value"] is not None
    lines = [f"Value   {_value(portfolio)}{parts if shows_parts else ''}"]
    if portfolio["unconverted"] and portfolio["total_value"] is not None:
        known, foreign = money(portfolio["total_value"]), native_amounts(portfolio["unconverted"])
        lines = [
            f"Value   {known}{parts if shows_parts else ''}, and {foreign} with no exchange rate",
            f"        The {known} is {without(left_out['total_value'])}",
        ]
    holdings = counted(portfolio["holdings"] - len(left_out["cost_basis"]), "holding")
    omission = without(left_out["cost_basis"])
    lines.append(f"Cost    {money(portfolio['cost_basis'])} for {holdings}{omission and ', '}{omission}")
    gain, omission = money(portfolio["gain"], signed=True), without(left_out["gain"])
    lines.append(
        f"Gain    {gain}{omission and ' '}{omission}{omission and ','} since {portfolio['start_date']}, "
        "with the holdings' income, fees and taxes"
    )
    [account] = records(
        warehouse, "SELECT sum(net_income) AS net FROM monthly_income WHERE portfolio = ? AND asset IS NULL", name
    )
    if account["net"]:
        lines.append(
            f"        and {money(account['net'], signed=True)} in interest, fees and taxes of the account itself"
        )
    lines.append(f"Return  {_headline_return(portfolio, doubts)}")
    totals = Section([line(), line(name, "bold"), *(line(f"  {text}") for text in lines)])
    largest = records(
        warehouse, "FROM holdings WHERE portfolio = ? ORDER BY market_value DESC, asset LIMIT ?", name, HOLDINGS_LISTED
    )
    if not largest:
        return [totals]
    section = table(["  Largest holdings", "Quantity", "Value", "Weight", "Unrealised"], map(_holding, largest))
    return [totals, replace(section, head=section.head[1:], fewest=0)]


def _holding(row: Row) -> list[str]:
    return [
        f"  {row['asset']}  {(row['name'] or '')[:NAME_LENGTH]}",
        quantity(row["quantity"]),
        money(row["market_value"]),
        percent(row["weight"], signed=False),
        percent(row["unrealised_return"]),
    ]


def _headline_return(row: Row, doubts: Doubts) -> str:
    if doubts.withheld:
        return f"withheld: {doubts.withheld}"
    if row["mwr"] is None and row["twr"] is None and (reason := doubts.unknown_because()):
        return f"unknown: {reason}"
    pairs = zip(_returns(row), ("money-weighted", "time-weighted"), strict=True)
    return ", ".join(f"{figure} {name}" if figure[0] in "+-" else f"{name} {figure}" for figure, name in pairs)


def _returns(row: Row) -> list[str]:
    return [headline_return(row["mwr"], row["mwr_annualised"]), headline_return(row["twr"], row["twr_annualised"])]


def _value(row: Row) -> str:
    """A portfolio's value as text; in its own currencies if no part has a value in the base currency."""
    if row["total_value"] is None and row["unconverted"]:
        return f"{native_amounts(row['unconverted'])} {without(row['unpriced'])}".rstrip() + ", with no exchange rate"
    return _total(row, "total_value")


def _total(row: Row, column: str, *, signed: bool = False) -> str:
    """A portfolio's total as text, followed by any unknown parts that it leaves out."""
    return f"{money(row[column], signed=signed)} {without(row['left_out'][column])}".rstrip()
