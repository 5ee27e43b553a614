"""Numbers a file's rows in the order in which they happened."""

import polars as pl

from metrics_core.frames import occurrence
from metrics_core.frames.sorted_groups import ordered


def with_sequence(rows: pl.DataFrame, *is_dated: str) -> pl.DataFrame:
    """The rows with `sequence`, which orders each file's rows from oldest to newest.

    The direction in which most of a file's dates run decides; on a tie, `newest_first` does. Only rows for which the
    `is_dated` columns hold are counted. Rows with a `sort_time` are sorted by date and time instead.
    """
    line = pl.col("source_line")
    if rows["sort_time"].null_count() < rows.height:
        return rows.sort("date", "sort_time", line, maintain_order=True).with_columns(
            sequence=occurrence("source_file")
        )
    days = pl.col("date").filter(pl.col("problem").is_null(), *is_dated).cast(pl.Int32)
    trend = days.diff().sign().sum().over("source_file")
    is_reversed = (trend < 0) | ((trend == 0) & pl.col("newest_first").fill_null(False))
    return ordered(rows, "source_file", line).with_columns(
        sequence=pl.when(is_reversed).then(-line).otherwise(line).rank("ordinal").over("source_file")
    )
