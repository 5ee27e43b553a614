"""The order in which a file's rows happened."""

import polars as pl

from metrics_core.frames import occurrence
from metrics_core.frames.sorted_groups import ordered


def with_sequence(rows: pl.DataFrame, *is_dated: str) -> pl.DataFrame:
    """The way in which a file's dates mostly run gives its order; with a single date, `newest_first` does.

    A format whose rows are in no such order gives each a `moment` that sorts.
    """
    line = pl.col("source_line")
    if "moment" in rows:
        return rows.sort("date", "moment", line, maintain_order=True).with_columns(sequence=occurrence("source_file"))
    days = pl.col("date").filter(pl.col("problem").is_null(), *is_dated).cast(pl.Int32)
    trend = days.diff().sign().sum().over("source_file")
    is_reversed = (trend < 0) | ((trend == 0) & pl.col("newest_first"))
    return ordered(rows, "source_file", line).with_columns(
        sequence=pl.when(is_reversed).then(-line).otherwise(line).rank("ordinal").over("source_file")
    )
