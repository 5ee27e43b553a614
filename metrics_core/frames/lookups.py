"""Left joins, exact and as of a date, that keep the order of the left frame's rows."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl

from metrics_core.frames.sorted_groups import SortedGroups, ordered

Strategy = Literal["backward", "forward", "nearest"]


def lookup(frame: pl.DataFrame, other: pl.DataFrame, on: str | Sequence[str]) -> pl.DataFrame:
    """`frame` left-joined to `other`, with its rows in their original order."""
    if frame.is_empty():
        other = other.clear()
    return frame.join(other, on=on, how="left", maintain_order="left")


def lookup_as_of(
    frame: pl.DataFrame,
    other: pl.DataFrame,
    by: Sequence[str],
    *,
    on: str = "date",
    strategy: Strategy = "backward",
) -> pl.DataFrame:
    """`frame`, in its order, with the columns of `other`'s latest row on or before each row's date.

    With `strategy="forward"` the match is the earliest row on or after that date, and with "nearest" the closest.
    """
    return _with_matches(frame, other.drop(*by, on), rows_as_of(frame, other, by, on, strategy))


def carry(frame: pl.DataFrame, observations: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """`frame` with the latest observation on or before each row's date, or else the earliest observation.

    The added column `observed` is the date of the observation that was used.
    """
    dated = observations.with_columns(observed="date")
    matches = rows_as_of(frame, dated, by, "date", "backward")
    if matches.has_nulls():
        early = matches.is_null()
        matches = matches.scatter(early.arg_true(), rows_as_of(frame.filter(early), dated, by, "date", "forward"))
    return _with_matches(frame, dated.drop(*by, "date"), matches)


def rows_as_of(frame: pl.DataFrame, other: pl.DataFrame, by: Sequence[str], on: str, strategy: Strategy) -> pl.Series:
    """For each row of `frame`, the index of its as-of match among the rows of `other` with the same `by`, or NULL."""
    candidates = other.select(*by, on).with_row_index("_match").drop_nulls()
    if candidates.is_empty() or frame.is_empty():
        return pl.Series(dtype=pl.UInt32).extend_constant(None, frame.height)
    candidates = ordered(candidates, *by, on)
    groups = SortedGroups(candidates, *by)
    matched_group = lookup(frame.select(by), groups.first(*by).with_row_index("_group"), by)["_group"]
    group = matched_group.fill_null(0).to_numpy().astype(np.int64)
    candidate_days, day = (
        rows[on].to_physical().fill_null(0).to_numpy().astype(np.int64) for rows in (candidates, frame)
    )
    # Packing the group into the high bits lets one binary search serve all groups.
    search_keys = (np.arange(len(groups.starts)) << 32).repeat(groups.ends - groups.starts + 1) + candidate_days
    before, after = (
        search_keys.searchsorted((group << 32) + day, "right") - 1,
        search_keys.searchsorted((group << 32) + day),
    )
    has_before, has_after = before >= groups.starts[group], after <= groups.ends[group]
    takes_after = np.full(len(day), strategy == "forward")
    if strategy == "nearest":
        is_nearer = candidate_days.take(after, mode="clip") - day <= day - candidate_days[before]
        takes_after = has_after & (~has_before | (is_nearer & (candidate_days[before] != day)))
    is_found = (
        pl.Series(np.where(takes_after, has_after, has_before)) & matched_group.is_not_null() & frame[on].is_not_null()
    )
    found = candidates["_match"].to_numpy().take(np.where(takes_after, after, before), mode="clip")
    return pl.Series(found).set(~is_found, None)


def _with_matches(frame: pl.DataFrame, columns: pl.DataFrame, matches: pl.Series) -> pl.DataFrame:
    """`frame` with the rows of `columns` at the indices in `matches`. A name that clashes gets the suffix `_right`."""
    found = columns.select(pl.all().gather(matches))
    return frame.hstack(found.rename({name: f"{name}_right" for name in found.columns if name in frame.columns}))
