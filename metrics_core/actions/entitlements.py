"""The shares that an account holds, while its corporate actions are being decided.

The `rows` here and in the steps of `decisions.py` are counted ledger entries, numbered as `entry`, with the columns
of `action_entries` as far as they are decided.
"""

import polars as pl

from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import UNITS, with_closing_units, with_opening_units

ENTRY = "entry"


def moves_of(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows that add or remove units, on the day when they do."""
    return rows.filter(UNITS.ne_missing(0)).select(ENTRY, *HOLDING, UNITS, date="effective_date")


def with_entitled_units(
    holdings: pl.DataFrame, moves: pl.DataFrame, without: pl.DataFrame | None = None
) -> pl.DataFrame:
    """The dated holdings with `entitled`: the units that an action on that day applies to.

    Those are the account's as the day begins, else as it ends, `without` the action's own entries. For an account
    that has none, they are the portfolio's.
    """
    own = moves.join(holdings, on=POSITION, how="semi")
    days = holdings.select(*HOLDING, "date")
    others = own if without is None else own.join(without, on=ENTRY, how="anti")
    counts = [
        with_opening_units(days, own)["opening"],
        with_closing_units(days, others)["closing"],
        with_opening_units(days, own, POSITION)["opening"],
    ]
    return holdings.with_columns(entitled=pl.coalesce(*(pl.when(units > 0).then(units) for units in counts), 0.0))
