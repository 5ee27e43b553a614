"""Matches rows one to one by date. The rows are numbered in `row`."""

import polars as pl

from metrics_core.frames import days_between, occurrence

MAX_DAYS_APART = 10
DAYS_APART = days_between(pl.col("date"), pl.col("date_right")).abs()
IS_NEAR = DAYS_APART <= MAX_DAYS_APART
EXPORT_BOTH_ROWS = (
    "Export a period that holds both rows. Otherwise enter the event in a ledger file in the same folder, "
    'and give this row\'s words the meaning "ignored" under types in holdbook.toml.'
)


def accepted(rows: pl.DataFrame, *conditions: pl.Expr) -> pl.DataFrame:
    """The rows that are not rejected and meet the conditions."""
    return rows.filter(pl.col("problem").is_null(), *conditions)


def nearest_pairs(candidates: pl.DataFrame, *penalties: pl.Expr) -> pl.DataFrame:
    """The best of the candidate pairs of `row` and `row_right`, with each row in at most one.

    The best pair is the one with the lowest `penalties`, and then the fewest days apart.
    """
    remaining = candidates.sort(*penalties, DAYS_APART, "row", "row_right")
    pairs = [remaining.clear()]
    while remaining.height:
        pairs.append(remaining.filter(occurrence("row") == 1, occurrence("row_right") == 1))
        remaining = remaining.join(pairs[-1], on="row", how="anti", maintain_order="left").join(
            pairs[-1], on="row_right", how="anti", maintain_order="left"
        )
    return pl.concat(pairs)


def is_among(rows: pl.Series) -> pl.Expr:
    """Whether a row's number is one of these."""
    return pl.col("row").is_in(rows.implode())
