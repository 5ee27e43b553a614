"""The part of a run's summary that covers funds, series, projects and net worth."""

from collections.abc import Callable, Mapping
from typing import Any

import duckdb
from rich.console import Console

from pipelines.cli.terminal import print_grid
from pipelines.formatting import compounded, money, multiple, percent, periods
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


def print_net_worth(out: Console, warehouse: duckdb.DuckDBPyConnection) -> None:
    """Print the net worth, if there is more than one portfolio, fund or series to add up."""
    kinds = records(
        warehouse,
        """SELECT kind, sum(value) AS value, count(*) AS parts, count(*) - count(value) AS unknown
           FROM net_worth WHERE date = (SELECT as_of FROM run_parameters) GROUP BY kind ORDER BY value DESC""",
    )
    if sum(kind["parts"] for kind in kinds) > 1:
        parts = ", ".join(f"{PLURALS[kind['kind']]} {money(kind['value'])}" for kind in kinds)
        unknown = sum(kind["unknown"] for kind in kinds)
        total = money(sum(kind["value"] or 0 for kind in kinds)) + (
            f" plus {unknown} of unknown value" if unknown else ""
        )
        out.print(f"Net worth {total}" + (f" ({parts})" if len(kinds) > 1 else ""))


def print_private(out: Console, warehouse: duckdb.DuckDBPyConnection) -> None:
    """Print a table each for the funds, series and projects that there are."""
    for query, columns in SECTIONS.items():
        if rows := records(warehouse, query):
            out.print()
            cells = [[cell(row) for cell in columns.values()] for row in rows[:ROWS_LISTED]]
            print_grid(list(columns), cells, [index > 0 for index in range(len(columns))])
            if len(rows) > ROWS_LISTED:
                out.print(f"and {len(rows) - ROWS_LISTED:,} more")
