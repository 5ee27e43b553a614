"""Keeps the purchase that closes a short sale from opening a holding."""

import polars as pl

from metrics_core.entries.keys import ACCOUNT, ROW
from metrics_core.entries.quantities import SAME_SHARES
from metrics_core.entries.tables import COUNTS, QUANTITY, TYPE
from metrics_core.frames import lookup
from metrics_core.transaction_types import UNVALUED

SHORTED_HOLDING = [*ACCOUNT, "shorted"]


def with_covering_purchases_unvalued(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with each purchase that only covers a short sale made `unvalued`, as that sale is."""
    shorts = entries.filter(COUNTS, TYPE == UNVALUED, pl.col("instrument_quantity") < 0)
    if shorts.is_empty():
        return entries
    change = pl.coalesce("instrument_quantity", QUANTITY)
    total = pl.col("total")
    covering = (
        entries.filter(COUNTS, TYPE.is_in([UNVALUED, "buy", "transfer_in"]), pl.col("exchange").is_null())
        .with_columns(shorted=pl.coalesce("instrument", "ticker"))
        .join(shorts.select(*ACCOUNT, shorted="instrument"), on=SHORTED_HOLDING, how="semi")
        .sort("date", TYPE != UNVALUED, *ROW)
        .with_columns(total=change.cum_sum().over(SHORTED_HOLDING))
        # The shares that are short are how far the running total lies below its own peak.
        .with_columns(peak=total.shift(fill_value=0).cum_max().over(SHORTED_HOLDING))
        .filter(TYPE != UNVALUED, total <= pl.col("peak") + SAME_SHARES)
        .select(*ROW, covers=True)
    )
    covers = pl.col("covers").is_not_null()
    cash = pl.when(TYPE == "buy").then(-pl.col("amount_native")).otherwise(0.0)
    replaced = {
        "type": pl.lit(UNVALUED),
        "event_kind": pl.lit(UNVALUED),
        "instrument": pl.col("ticker"),
        "instrument_quantity": QUANTITY,
        "amount_native": cash,
        "quantity": pl.lit(0.0),
        "asset": pl.lit(None),
    }
    return (
        lookup(entries, covering, ROW)
        .with_columns(pl.when(covers).then(value).otherwise(name).alias(name) for name, value in replaced.items())
        .drop("covers")
    )
