"""The part of a run's summary that covers funds, series, projects and net worth."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import duckdb
from rich.text import Text

from pipelines.cli.sections import Section, line, table
from pipelines.formatting import compounded, money, multiple, percent, periods, without
from pipelines.known_totals import known_sum
from pipelines.warehouse.query import records

ROWS_LISTED = 8
Cell = Callable[[Mapping[str, Any]], str]
SERIES_QUERY = """
    SELECT twr.series, twr.currency, twr.end_date, twr.end_value,
           twr.period_return AS twr, twr.annualised AS twr_annualised,
           mwr.period_return AS mwr, mwr.annualised AS mwr_annualised
    FROM series_returns AS twr JOIN series_returns AS mwr USING (series)
    WHERE twr.metric = 'twr' AND mwr.metric = 'mwr_xirr' ORDER BY series
"""
# Each section's query, and the heading and formatter of each of its columns.
SECTIONS: dict[str, dict[str, Cell]] = {
    "FROM fund_metrics ORDER BY paid_in DESC, fund": {
        "Funds": lambda row: f"{row['fund']} ({row['currency']})",
        "Paid in": lambda row: money(row["paid_in"]),
        "NAV": lambda row: money(row["nav"]),
        "DPI": lambda row: multiple(row["dpi"]),
        "TVPI": lambda row: multiple(row["tvpi"]),
        "IRR": lambda row: percent(row["irr"]),
    },
    SERIES_QUERY: {
        "Series": lambda row: f"{row['series']} ({row['currency']})",
        "Value": lambda row: money(row["end_value"]),
        "Money-weighted": lambda row: compounded(row["mwr"], row["mwr_annualised"]),
        "Time-weighted": lambda row: compounded(row["twr"], row["twr_annualised"]),
    },
    "FROM project_metrics ORDER BY npv DESC, project": {
        "Projects": lambda row: f"{row['project']} at {percent(row['discount_rate'], signed=False)}",
        "NPV": lambda row: money(row["npv"], signed=True),
        "IRR": lambda row: percent(row["irr"]),
        "Payback": lambda row: periods(row["payback_period"], row["compounds_per_year"]),
    },
}
PLURALS = {"portfolio": "portfolios", "fund": "funds", "series": "series"}


def net_worth_lines(kinds: list[dict[str, Any]]) -> list[Text]:
    """The known net worth and what it leaves out, if there is more than one portfolio, fund or series."""
    if sum(kind["parts"] for kind in kinds) <= 1:
        return []
    total, left_out = known_sum(kinds)
    parts = ", ".join(f"{PLURALS[kind['kind']]} {money(kind['value'])}" for kind in kinds)
    omission = f" {without(left_out)}, of unknown value" if left_out and total is not None else ""
    return [line(f"Net worth {money(total)}" + (f" ({parts})" if len(kinds) > 1 else "") + omission)]


def private_sections(warehouse: duckdb.DuckDBPyConnection) -> list[Section]:
    """A table each for the funds, series and projects that there are."""
    return [
        replace(
            table(list(columns), ([cell(row) for cell in columns.values()] for row in rows[:ROWS_LISTED])),
            count=len(rows),
            more=lambda hidden: f"and {hidden:,} more",
        )
        for query, columns in SECTIONS.items()
        if (rows := records(warehouse, query))
    ]
