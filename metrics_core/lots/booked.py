"""What booking postings gives back. `posting` and `origin` are numbers of postings; `origin` opened the lot."""

from typing import NamedTuple

import polars as pl

COSTS = pl.Schema(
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
SOLD_LOTS = pl.Schema(
    {
        "posting": pl.UInt32,
        "origin": pl.UInt32,
        "acquired": pl.Date,
        "units": pl.Float64,
        "share_of_proceeds": pl.Float64,
        "cost": pl.Float64,
    }
)
OPEN_LOTS = pl.Schema(
    {
        "posting": pl.UInt32,
        "account": pl.String,
        "origin": pl.UInt32,
        "acquired": pl.Date,
        "units": pl.Float64,
        "cost_basis": pl.Float64,
        "cost_basis_native": pl.Float64,
    }
)


class Booked(NamedTuple):
    """Frames of `COSTS`, `SOLD_LOTS` and `OPEN_LOTS`. An open lot's `posting` is any one of its position."""

    costs: pl.DataFrame
    sold_lots: pl.DataFrame
    open_lots: pl.DataFrame
