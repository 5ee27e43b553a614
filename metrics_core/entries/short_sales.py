"""Keeps the purchase that closes a short sale from opening a holding."""

import polars as pl

from metrics_core.actions.account_rows import COUNTS, KIND, QUANTITY, SAME_SHARES
from metrics_core.entries.repeats import ACCOUNT, ROW
from metrics_core.frames import lookup
from metrics_core.transaction_types import UNVALUED

SHORT = [*ACCOUNT, "shorted"]


def without_covering_purchases(entries: pl.DataFrame) -> pl.DataFrame:
    """Shares that come in while at least as many are owed only settle that debt, and are `unvalued` like the sale."""
    shorts = entries.filter(COUNTS, KIND == UNVALUED, pl.col("instrument_quantity") < 0)
    if shorts.is_empty():
        return entries
    change = pl.coalesce("instrument_quantity", QUANTITY)
    total = pl.col("total")
    covering = (
        entries.filter(COUNTS, KIND.is_in([UNVALUED, "buy", "transfer_in"]), pl.col("exchange").is_null())
        .with_columns(shorted=pl.coalesce("instrument", "ticker"))
        .join(shorts.select(*ACCOUNT, shorted="instrument"), on=SHORT, how="semi")
        .sort("date", KIND != UNVALUED, *ROW)
        .with_columns(total=change.cum_sum().over(SHORT))
        # What is owed is how far the running total lies below its own peak.
        .with_columns(peak=total.shift(fill_value=0).cum_max().over(SHORT))
        .filter(KIND != UNVALUED, total <= pl.col("peak") + SAME_SHARES)
        .select(*ROW, covers=True)
    )
    covers = pl.col("covers").is_not_null()
    paid = pl.when(KIND == "buy").then(-pl.col("amount_native")).otherwise(0.0)
    replaced = {
        "type": pl.lit(UNVALUED),
        "instrument": pl.col("ticker"),
        "instrument_quantity": QUANTITY,
        "amount_native": paid,
        "quantity": pl.lit(0.0),
        "asset": pl.lit(None),
    }
    return lookup(entries, covering, ROW).with_columns(
        pl.when(covers).then(value).otherwise(name).alias(name) for name, value in replaced.items()
    )
