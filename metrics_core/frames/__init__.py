"""Frame operations that every subject needs."""

from collections.abc import Sequence
from datetime import date
from math import nan
from typing import Literal

import numpy as np
import polars as pl

from metrics_core.frames.sorted_groups import SortedGroups, ordered

AnyFrame = pl.DataFrame | pl.LazyFrame
Strategy = Literal["backward", "forward", "nearest"]
SOURCE = ["source_file", "source_line"]


def load(rows: AnyFrame, *columns: str, **where: object) -> pl.DataFrame:
    """Only these columns, or all, of the rows with these values. A frame that is loaded already serves too."""
    chosen = rows.lazy().filter(**where) if where else rows.lazy()
    return chosen.select(columns or pl.all()).collect(engine="in-memory").rechunk()


def strict_sum(values: pl.Expr) -> pl.Expr:
    """A sum that is NaN when any part is unknown. Polars' own would skip that part and look complete."""
    return values.fill_null(nan).sum()


def lookup(frame: pl.DataFrame, other: pl.DataFrame, on: str | Sequence[str]) -> pl.DataFrame:
    """Left join that keeps the row order."""
    if frame.is_empty():
        other = other.clear()
    return frame.join(other, on=on, how="left", maintain_order="left")


def day_numbers(grid: pl.DataFrame, by: str) -> pl.DataFrame:
    """For a table with every day of each `by` in order: from `first` to `last`, `origin` + a date is that day's row."""
    runs = SortedGroups(grid, by)
    first, last = grid["date"].gather(runs.starts), grid["date"].gather(runs.ends)
    origin = pl.Series(runs.starts, dtype=pl.Int32) - first.cast(pl.Int32)
    return pl.DataFrame({by: grid[by].gather(runs.starts), "first": first, "last": last, "origin": origin})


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
    strategy: Strategy = "backward",
) -> pl.DataFrame:
    """Give each row the columns of `other`'s latest row up to its date, keeping the row order."""
    return _with_matches(frame, other.drop(*by, on), rows_as_of(frame, other, by, on, strategy))


def _with_matches(frame: pl.DataFrame, columns: pl.DataFrame, matches: pl.Series) -> pl.DataFrame:
    found = columns.select(pl.all().gather(matches))
    return frame.hstack(found.rename({name: f"{name}_right" for name in found.columns if name in frame.columns}))


def rows_as_of(frame: pl.DataFrame, other: pl.DataFrame, by: Sequence[str], on: str, strategy: Strategy) -> pl.Series:
    """The number of each row's match in `other`, by a binary search within the rows of its `by`."""
    offered = other.select(*by, on).with_row_index("_match").drop_nulls()
    if offered.is_empty() or frame.is_empty():
        return pl.Series(dtype=pl.UInt32).extend_constant(None, frame.height)
    offered = ordered(offered, *by, on)
    runs = SortedGroups(offered, *by)
    own_run = lookup(frame.select(by), runs.first(*by).with_row_index("_run"), by)["_run"]
    run = own_run.fill_null(0).to_numpy().astype(np.int64)
    days, day = (rows[on].to_physical().fill_null(0).to_numpy().astype(np.int64) for rows in (offered, frame))
    line = (np.arange(len(runs.starts)) << 32).repeat(runs.ends - runs.starts + 1) + days
    before, after = line.searchsorted((run << 32) + day, "right") - 1, line.searchsorted((run << 32) + day)
    has_before, has_after = before >= runs.starts[run], after <= runs.ends[run]
    takes_after = np.full(len(day), strategy == "forward")
    if strategy == "nearest":
        is_nearer = days.take(after, mode="clip") - day <= day - days[before]
        takes_after = has_after & (~has_before | (is_nearer & (days[before] != day)))
    is_found = pl.Series(np.where(takes_after, has_after, has_before)) & own_run.is_not_null() & frame[on].is_not_null()
    found = offered["_match"].to_numpy().take(np.where(takes_after, after, before), mode="clip")
    return pl.Series(found).set(~is_found, None)


def carry(frame: pl.DataFrame, observations: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Give each row the latest observation up to its date, else the earliest; `observed` is that one's date."""
    dated = observations.with_columns(observed="date")
    matches = rows_as_of(frame, dated, by, "date", "backward")
    if matches.has_nulls():
        early = matches.is_null()
        matches = matches.scatter(early.arg_true(), rows_as_of(frame.filter(early), dated, by, "date", "forward"))
    return _with_matches(frame, dated.drop(*by, "date"), matches)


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
