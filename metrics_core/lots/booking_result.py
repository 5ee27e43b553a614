"""The result of booking postings to lots. `posting` and `opened_by` both hold the number of a posting."""

from typing import NamedTuple

import polars as pl

# One row per posting. The cost basis is the position's after it.
POSTING_COSTS = pl.Schema(
    {
        "posting": pl.UInt32,
        "cost_added": pl.Float64,
        "cost_removed": pl.Float64,
        "cost_removed_native": pl.Float64,
        "cost_basis": pl.Float64,
        "cost_basis_native": pl.Float64,
        # Taken from the portfolio's other accounts.
        "borrowed_units": pl.Float64,
        # Asked of a named lot that did not have them.
        "unmatched_units": pl.Float64,
        "has_carried_cost": pl.Boolean,
    }
)
# One row per posting that realises a gain, and lot that it takes.
SOLD_LOTS = pl.Schema(
    {
        "posting": pl.UInt32,
        "opened_by": pl.UInt32,
        "acquired": pl.Date,
        "units": pl.Float64,
        "share_of_proceeds": pl.Float64,
        "cost": pl.Float64,
    }
)
# One row per lot that stays open. Its `posting` is any one of its position, and serves to look that up.
OPEN_LOTS = pl.Schema(
    {
        "posting": pl.UInt32,
        "account": pl.String,
        "opened_by": pl.UInt32,
        "acquired": pl.Date,
        "units": pl.Float64,
        "cost_basis": pl.Float64,
        "cost_basis_native": pl.Float64,
    }
)


class BookingResult(NamedTuple):
    """Frames with the schemas `POSTING_COSTS`, `SOLD_LOTS` and `OPEN_LOTS`."""

    costs: pl.DataFrame
    sold_lots: pl.DataFrame
    open_lots: pl.DataFrame
