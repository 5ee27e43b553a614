"""The scorecards' part of a run's summary."""

import duckdb
from rich.console import Console

from pipelines.cli.terminal import print_grid, printable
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


def print_companies(out: Console, warehouse: duckdb.DuckDBPyConnection) -> None:
    """Print the companies' statuses, held companies first, or nothing if there are no companies."""
    is_held = "symbol IN (SELECT symbol FROM holding_scorecards WHERE symbol IS NOT NULL)"
    cards = records(warehouse, f"FROM company_scorecards ORDER BY {is_held} DESC, symbol")
    if not cards:
        return
    out.print()
    out.print("Companies", style="bold")
    print_grid(
        ["  Symbol", *STATUSES, ""],
        [
            [f"  {card['symbol']}", *(card[column] for column in STATUSES.values()), "*" if card["notes"] else ""]
            for card in cards[:COMPANIES_LISTED]
        ],
        [False] * (len(STATUSES) + 2),
    )
    if len(cards) > COMPANIES_LISTED:
        out.print(f"  and {len(cards) - COMPANIES_LISTED:,} more in company_scorecards")
    if any(card["notes"] for card in cards[:COMPANIES_LISTED]):
        out.print("  * has notes in company_scorecards")

    portfolios = records(warehouse, "FROM portfolio_scorecards WHERE companies > 0 ORDER BY portfolio")
    for row in portfolios[:PORTFOLIOS_LISTED]:
        overvalued, risky = (percent(row[share], signed=False) for share in ("overvalued_share", "risky_share"))
        out.print(
            printable(f"  Of the securities in {row['portfolio']}, {overvalued} are Overvalued and {risky} Risky")
        )
    if len(portfolios) > PORTFOLIOS_LISTED:
        out.print(f"  and {len(portfolios) - PORTFOLIOS_LISTED:,} more in portfolio_scorecards")
