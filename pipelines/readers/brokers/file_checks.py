"""What a file says of itself, against its rows."""

import polars as pl

from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.problems import FileProblem

# Each row is rounded to the cent, or finer, and so is the total.
SAME_TOTAL = 0.0151


def file_problems(rows: pl.DataFrame, broker: BrokerFormat) -> list[FileProblem]:
    return [*_truncations(rows, broker), *_wrong_totals(rows)]


def _truncations(rows: pl.DataFrame, broker: BrokerFormat) -> list[FileProblem]:
    """Only a file of exactly that length is suspect: a longer one was put together from several."""
    if not broker.row_caps:
        return []
    is_data = pl.col("non_event_kind").ne_missing("total")
    sizes = rows.filter(is_data).group_by("source_file").agg(size=pl.col("source_line").n_unique())
    return [
        FileProblem(
            label, "truncated_export", f"The file has {size:,} rows, which is where {broker.broker} cuts an export off."
        )
        for label, size in sizes.filter(pl.col("size").is_in(broker.row_caps)).iter_rows()
    ]


def _wrong_totals(rows: pl.DataFrame) -> list[FileProblem]:
    """A reader gives `stated_total` on a total's row, and one `total_of` there and on the rows that it covers."""
    if "stated_total" not in rows:
        return []
    cash = pl.col("cash").filter(pl.col("problem").is_null(), pl.col("non_event_kind").ne_missing("total"))
    wrong = (
        rows.with_columns(ours=cash.sum().over("source_file", "total_of"))
        .filter((pl.col("stated_total") - pl.col("ours")).abs() > SAME_TOTAL)
        .select("source_file", "source_line", "stated_total", "ours")
    )
    return [
        FileProblem(
            label,
            "balance_mismatch",
            f"The export's total is {stated:,.2f}, but the rows that were read add up to {ours:,.2f}.",
            "Mend any rejected rows. If the file was edited, export it again.",
            line,
        )
        for label, line, stated, ours in wrong.iter_rows()
    ]
