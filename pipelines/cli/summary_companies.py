"""The scorecards' part of a run's summary."""

from dataclasses import replace

import duckdb

from pipelines.cli.sections import Section, line, table
from pipelines.formatting import percent
from pipelines.warehouse.query import records

COMPANIES_LISTED = 10
PORTFOLIOS_LISTED = 4
STATUSES = {
    "Valuation": "valuation_status",
    "Quality": "quality_status",
    "Safety": "safety_status",
    "Insiders": "insider_status",
}


def company_sections(warehouse: duckdb.DuckDBPyConnection) -> list[Section]:
    """The companies' statuses, held companies first, and what they say of each portfolio."""
    is_held = "symbol IN (SELECT symbol FROM holding_scorecards WHERE symbol IS NOT NULL)"
    cards = records(warehouse, f"FROM company_scorecards ORDER BY {is_held} DESC, symbol")
    if not cards:
        return []
    rows = [
        [card["symbol"], *(card[column] for column in STATUSES.values()), "has notes" if card["notes"] else ""]
        for card in cards[:COMPANIES_LISTED]
    ]
    statuses = replace(
        table(["Companies", *STATUSES, ""], rows, has_figures=False),
        count=len(cards),
        more=lambda hidden: f"and {hidden:,} more in company_scorecards",
    )
    shares = []
    for row in records(warehouse, "FROM portfolio_scorecards WHERE companies > 0 ORDER BY portfolio"):
        overvalued, risky = (percent(row[share], signed=False) for share in ("overvalued_share", "risky_share"))
        shares.append([line(f"Of the securities in {row['portfolio']}, {overvalued} are Overvalued and {risky} Risky")])
    return [statuses, Section(entries=shares if len(shares) <= PORTFOLIOS_LISTED else [], fewest=0)]
