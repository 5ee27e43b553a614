"""Parses the `cost_share` column, which may hold fractions or percentages."""

import polars as pl

from metrics_core.frames import lookup
from pipelines.readers.brokers.normalise.action_rules import COST_SHARE, WRITE_A_SHARE
from pipelines.readers.tabular.numbers import number_readings
from pipelines.readers.tabular.table import reject


def with_cost_share_read(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the text of `cost_share` as a number: `0.25`, `0,25` and `25%` are the same."""
    if rows["cost_share"].null_count() == rows.height:
        return rows.with_columns(COST_SHARE.cast(pl.Float64))
    rows = rows.with_columns(cell=COST_SHARE.str.replace(" ?%$", ""))
    # 0,125 could be read as 125, but a share is at most 1, so the smaller reading is meant.
    readings = number_readings(rows["cell"].drop_nulls().unique()).select(
        "cell", share=pl.when(pl.col("mark").is_null()).then(pl.min_horizontal("first", "second"))
    )
    share = pl.col("share")
    unreadable = (
        COST_SHARE.is_not_null() & share.is_null(),
        pl.format('The cost_share "{}" is not a valid number.', COST_SHARE),
        WRITE_A_SHARE,
    )
    return (
        reject(lookup(rows, readings, "cell"), unreadable)
        .with_columns(cost_share=pl.when(COST_SHARE.str.ends_with("%")).then(share / 100).otherwise(share))
        .drop("cell", "share")
    )
