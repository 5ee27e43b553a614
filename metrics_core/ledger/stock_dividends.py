"""Stock dividends, which a broker books as shares for nothing and a price source as a split."""

import polars as pl

from metrics_core.frames import days_between, lookup
from metrics_core.ledger.assets import SHARE_MOVES
from metrics_core.ledger.quantities import ACCOUNT_POSITION, closing_holdings, to_shares, with_opening_units, with_units
from metrics_core.market.splits import IS_FREE, is_delivered
from metrics_core.market.tables import Splits
from metrics_core.schema import Frame

# Beside the fraction of a share that is paid out, those of earlier years add up.
SAME_NUMBER = 0.02


def stock_dividends_as_splits(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Free shares that a split of their asset has already added are the broker's report of that split."""
    free = (
        rows.filter(IS_FREE)
        .select("transaction_id", *ACCOUNT_POSITION, received="quantity", delivered_on="date")
        .join(splits.select("asset", "date", "ratio", "split_factor"), on="asset")
        .filter(is_delivered(days_between(pl.col("date"), pl.col("delivered_on"))))
    )
    if free.is_empty():
        return rows
    others = rows.filter(pl.col("type").is_in(SHARE_MOVES)).join(free, on="transaction_id", how="anti")
    due = to_shares(pl.col("opening") * (1 - 1 / pl.col("ratio")))
    repeated = (
        with_opening_units(free, closing_holdings(with_units(others, splits), ACCOUNT_POSITION), ACCOUNT_POSITION)
        .filter(due > 0, (pl.col("received") - due).abs() < 1 + SAME_NUMBER * due)
        .sort("transaction_id")
        .unique([*ACCOUNT_POSITION, "date"], keep="first")
        .unique("transaction_id")
        .select("transaction_id", reported="ratio")
    )
    is_split = pl.col("reported").is_not_null()
    return lookup(rows, repeated, "transaction_id").with_columns(
        type=pl.when(is_split).then(pl.lit("split")).otherwise("type"),
        split_ratio=pl.coalesce("reported", "split_ratio"),
        quantity=pl.when(~is_split).then("quantity"),
    )
