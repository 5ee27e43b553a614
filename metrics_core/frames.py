"""Frame operations that every subject needs."""

from collections.abc import Sequence
from datetime import date
from math import nan
from typing import Literal

import numpy as np
import polars as pl

SOURCE = ["source_file", "source_line"]


def strict_sum(values: pl.Expr) -> pl.Expr:
    """A sum that is NaN when any part is unknown. Polars' own would skip that part and look complete."""
    return values.fill_null(nan).sum()


def lookup(frame: pl.DataFrame, other: pl.DataFrame, on: str | Sequence[str]) -> pl.DataFrame:
    """Left join that keeps the row order."""
    return frame.join(other, on=on, how="left", maintain_order="left")


def day_numbers(grid: pl.DataFrame, by: str) -> pl.DataFrame:
    """For a table with every day of each `by` in order: from `first` to `last`, `origin` + a date is that day's row."""
    runs = grid.select(pl.col(by).rle()).unnest(by)
    ends = runs["len"].cum_sum()
    starts = ends - runs["len"]
    first, last = grid["date"].gather(starts), grid["date"].gather(ends - 1)
    return pl.DataFrame(
        {by: runs["value"], "first": first, "last": last, "origin": starts.cast(pl.Int32) - first.cast(pl.Int32)}
    )


def _rows_in(grid: pl.DataFrame, rows: pl.DataFrame, by: str, on: str = "date") -> pl.Series:
    row = pl.when(pl.col("day").is_between("first", "last")).then(pl.col("origin") + pl.col("day").cast(pl.Int32))
    return lookup(rows.select(by, day=on), day_numbers(grid, by), by).select(row).to_series()


def lookup_daily(rows: pl.DataFrame, grid: pl.DataFrame, by: str, on: str = "date") -> pl.DataFrame:
    """`lookup` in such a table by position, which saves hashing all its rows."""
    return rows.hstack(grid.select(pl.exclude(by, "date").gather(_rows_in(grid, rows, by, on))))


def with_daily_sums(grid: pl.DataFrame, rows: pl.DataFrame, by: str) -> pl.DataFrame:
    """Add to such a table each day's sum of the other columns of `rows`: 0 without any, NaN with an unknown one."""
    placed = rows.drop(by, "date").with_columns(_row=_rows_in(grid, rows, by)).drop_nulls("_row")
    places = placed.drop_in_place("_row").to_numpy()
    return grid.with_columns(
        pl.Series(column.name, np.bincount(places, column.to_numpy(), grid.height), pl.Float64) for column in placed
    )


def lookup_as_of(
    frame: pl.DataFrame,
    other: pl.DataFrame,
    by: Sequence[str],
    *,
    on: str = "date",
    strategy: Literal["backward", "forward", "nearest"] = "backward",
) -> pl.DataFrame:
    """Give each row the columns of `other`'s latest row up to its date, keeping the row order."""
    # Only the keys are sorted and matched; the other columns are then picked by position.
    wanted = frame.select(*by, on).with_row_index("_row").sort(on)
    offered = other.select(*by, on).with_row_index("_match").sort(on, maintain_order=True)
    matches = wanted.join_asof(offered, on=on, by=by, strategy=strategy, check_sortedness=False).sort("_row")["_match"]
    found = other.select(pl.exclude(*by, on).gather(matches))
    return frame.hstack(found.rename({name: f"{name}_right" for name in found.columns if name in frame.columns}))


def carry(frame: pl.DataFrame, observations: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Give each row the latest observation up to its date, else the earliest; `observed` is that one's date."""
    dated = observations.with_columns(observed="date").sort("date")
    earliest = dated.unique(by, keep="first", maintain_order=True).with_columns(date=pl.lit(date.min))
    return lookup_as_of(frame, pl.concat([earliest, dated]), by)


def days_between(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    return last.cast(pl.Int32) - first.cast(pl.Int32)


def each_day(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    """A list of every calendar day from `first` to `last`, to explode."""
    return pl.int_ranges(first.cast(pl.Int32), last.cast(pl.Int32) + 1, dtype=pl.Int32).cast(pl.List(pl.Date))


def daily_grid(starts: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Repeat each row for every day from its `date` to `as_of`."""
    return starts.with_columns(date=each_day(pl.col("date"), pl.lit(as_of))).explode("date")


def occurrence(*group: str) -> pl.Expr:
    """1 for the first row of each group, 2 for the second, and so on."""
    return pl.int_range(1, pl.len() + 1).over(group)
