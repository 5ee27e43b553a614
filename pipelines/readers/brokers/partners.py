"""Finds the row that goes with another. Rows are numbered in `row`."""

import polars as pl

from metrics_core.frames import days_between, occurrence

MAX_DAYS_APART = 10
DISTANCE = days_between(pl.col("date"), pl.col("date_right")).abs()
IS_NEAR = DISTANCE <= MAX_DAYS_APART


def sound(rows: pl.DataFrame, *conditions: pl.Expr) -> pl.DataFrame:
    return rows.filter(pl.col("problem").is_null(), *conditions)


def nearest(candidates: pl.DataFrame, *doubts: pl.Expr) -> pl.DataFrame:
    """Of pairs of `row` and `row_right`, the nearest in time among the least doubtful. A row is in one at most."""
    left = candidates.sort(*doubts, DISTANCE, "row", "row_right")
    pairs = [left.clear()]
    while left.height:
        pairs.append(left.filter(occurrence("row") == 1, occurrence("row_right") == 1))
        left = left.join(pairs[-1], on="row", how="anti", maintain_order="left").join(
            pairs[-1], on="row_right", how="anti", maintain_order="left"
        )
    return pl.concat(pairs)


def is_in(rows: pl.Series) -> pl.Expr:
    return pl.col("row").is_in(rows.implode())
