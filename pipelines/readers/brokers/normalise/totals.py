"""Adds up the rows that each of a file's totals covers."""

import polars as pl


def with_summed_totals(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `summed_total` beside each `stated_total`: the cash of the accepted rows with its `total_of`."""
    if rows["stated_total"].null_count() == rows.height:
        return rows.with_columns(summed_total=pl.lit(None, pl.Float64))
    cash = pl.col("cash").filter(pl.col("problem").is_null(), pl.col("non_event_kind").ne_missing("total"))
    is_total = pl.col("stated_total").is_not_null()
    return rows.with_columns(summed_total=pl.when(is_total).then(cash.sum().over("source_file", "total_of")))
