"""Keeps one level of detail where a file reports a trade as executions, orders and summaries."""

import polars as pl

from pipelines.readers.brokers.normalise.meanings import MEANING, meaning_where, normalised
from pipelines.readers.tabular.table import reject

# Several levels of detail describe the same event. Of those in a file, the first counts.
LEVELS = {"execution": 0, "detail": 0, "order": 1, "trade": 2, "summary": 2}
UNSTATED_LEVEL = 3


def with_one_level(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with all but a section's finest level of detail as summaries, and with their `aggregation_level`."""
    level, rank, section = pl.col("level"), pl.col("rank"), ["source_file", "section"]
    finest = pl.when(pl.col("category").is_null() & rank.is_null()).then(rank.min().over(section))
    # Without a level, only an order in several rows shows that these are executions.
    has_fills = pl.col("order_ref").drop_nulls().is_duplicated().any().over(section)
    rows = rows.with_columns(
        rank=normalised("level").replace_strict(LEVELS, default=None, return_dtype=pl.Int64)
    ).with_columns(
        finest=pl.coalesce(finest, rank.min().over(*section, "category")),
        aggregation_level=pl.coalesce(rank, pl.when(has_fills).then(LEVELS["execution"]), UNSTATED_LEVEL),
    )
    repeats = level.is_not_null() & pl.col("finest").is_not_null() & rank.ne_missing(pl.col("finest"))
    return reject(
        rows.with_columns(meaning_where(repeats & MEANING.ne_missing("total"), "summary")),
        (
            level.is_not_null() & pl.col("finest").is_null(),
            pl.format("The section has only rows at levels such as {}, which are no single events.", level),
            "In the query's options for this section, select Execution or Detail.",
        ),
    )
