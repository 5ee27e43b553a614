"""Date arithmetic, and daily grids.

A daily grid has one row for every calendar day of each group, sorted by group and date. A day's row can therefore be
found by arithmetic, without a join.
"""

from datetime import date

import numpy as np
import polars as pl

from metrics_core.frames.lookups import lookup
from metrics_core.frames.sorted_groups import SortedGroups


def days_between(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    """The number of days from `first` to `last`; negative if `last` is earlier."""
    return last.cast(pl.Int32) - first.cast(pl.Int32)


def each_day(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    """A list of every calendar day from `first` to `last`, to explode."""
    return pl.int_ranges(first.cast(pl.Int32), last.cast(pl.Int32) + 1, dtype=pl.Int32).cast(pl.List(pl.Date))


def daily_grid(starts: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Each row repeated for every day from its `date` to `as_of`."""
    return starts.with_columns(date=each_day(pl.col("date"), pl.lit(as_of))).explode("date")


def day_numbers(grid: pl.DataFrame, by: str) -> pl.DataFrame:
    """One row per group of a daily grid, with its `first` and `last` dates and its `origin`.

    `origin` plus a date, as a number of days, is the index of that date's row in the grid.
    """
    groups = SortedGroups(grid, by)
    first, last = grid["date"].gather(groups.starts), grid["date"].gather(groups.ends)
    origin = pl.Series(groups.starts, dtype=pl.Int32) - first.cast(pl.Int32)
    return pl.DataFrame({by: grid[by].gather(groups.starts), "first": first, "last": last, "origin": origin})


def lookup_daily(rows: pl.DataFrame, grid: pl.DataFrame, by: str, on: str = "date") -> pl.DataFrame:
    """`rows` with the columns of the daily grid's row for the same `by` and date; NULL outside the grid.

    This is `lookup` by position, which saves hashing every row of the grid.
    """
    return rows.hstack(grid.select(pl.exclude(by, "date").gather(_grid_indices(grid, rows, by, on))))


def with_daily_sums(grid: pl.DataFrame, rows: pl.DataFrame, by: str) -> pl.DataFrame:
    """The daily grid with each day's sum of every other column of `rows`.

    A day without rows gets 0, and a day with an unknown value gets NaN. Rows outside the grid are left out.
    """
    in_grid = rows.drop(by, "date").with_columns(_row=_grid_indices(grid, rows, by)).drop_nulls("_row")
    indices = in_grid.drop_in_place("_row").to_numpy()
    return grid.with_columns(
        pl.Series(column.name, np.bincount(indices, column.to_numpy(), grid.height), pl.Float64) for column in in_grid
    )


def _grid_indices(grid: pl.DataFrame, rows: pl.DataFrame, by: str, on: str = "date") -> pl.Series:
    """The index in the daily grid of each row's day, or NULL where the grid does not have that day."""
    row = pl.when(pl.col("day").is_between("first", "last")).then(pl.col("origin") + pl.col("day").cast(pl.Int32))
    return lookup(rows.select(by, day=on), day_numbers(grid, by), by).select(row).to_series()
