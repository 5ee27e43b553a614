"""Checks a file's rows against the totals that it states."""

import polars as pl

from pipelines.readers.problems import FileProblem

# Each row is rounded to the cent, or finer, and so is the total.
TOTAL_TOLERANCE = 0.0151


def with_summed_totals(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `summed_total` beside each `stated_total`: the cash of the accepted rows with its `total_of`."""
    if rows["stated_total"].null_count() == rows.height:
        return rows.with_columns(summed_total=pl.lit(None, pl.Float64))
    cash = pl.col("cash").filter(pl.col("problem").is_null(), pl.col("non_event_kind").ne_missing("total"))
    is_total = pl.col("stated_total").is_not_null()
    return rows.with_columns(summed_total=pl.when(is_total).then(cash.sum().over("source_file", "total_of")))


def wrong_totals(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each `stated_total` that differs from the cash of the accepted rows with its `total_of`."""
    if rows["stated_total"].null_count() == rows.height:
        return []
    cash = pl.col("cash").filter(pl.col("problem").is_null(), pl.col("non_event_kind").ne_missing("total"))
    wrong = (
        rows.with_columns(computed=cash.sum().over("source_file", "total_of"))
        .filter((pl.col("stated_total") - pl.col("computed")).abs() > TOTAL_TOLERANCE)
        .select("source_file", "source_line", "stated_total", "computed")
    )
    return [
        FileProblem(
            label,
            "balance_mismatch",
            f"The export's total is {stated:,.2f}, but the rows that were read add up to {computed:,.2f}.",
            "Mend any rejected rows. If the file was edited, export it again.",
            line,
        )
        for label, line, stated, computed in wrong.iter_rows()
    ]
