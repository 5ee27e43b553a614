"""Sorting and grouping that take advantage of rows being mostly in order already."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

# Below this many rows, a plain sort is quicker than the several calls that packing the keys takes.
FEW_ROWS = 5_000


def ordered(frame: pl.DataFrame, *keys: str | pl.Expr) -> pl.DataFrame:
    """The frame stably sorted by the keys, with NULL first.

    A large frame is returned as it is if it is sorted already, and is otherwise sorted by one integer that packs all
    the keys.
    """
    if frame.height < FEW_ROWS:
        return frame.sort(keys, maintain_order=True)
    columns = frame.select(_aliased_keys(keys))
    if columns.is_sorted(columns.columns):
        return frame
    codes = [_sort_codes(column) for column in columns]
    sizes = [int(code.max()) + 1 for code in codes]
    if prod(sizes) >= 2**63:
        return frame.sort(keys, maintain_order=True)
    return frame.rechunk()[np.argsort(np.ravel_multi_index(codes, sizes), kind="stable")]


def interleaved(frames: Sequence[pl.DataFrame], key: str) -> pl.DataFrame:
    """The frames merged into one that is sorted by `key`, without copying rows.

    Each frame must be sorted by `key`. This is quick where the key has few values, each with many rows.
    """
    slices = [
        (value, frame.slice(first, last - first + 1))
        for frame in frames
        for groups in [SortedGroups(frame, key)]
        for value, first, last in zip(groups.first(key).to_series(), groups.starts, groups.ends, strict=True)
    ]
    return pl.concat([frames[0].clear(), *(rows for _, rows in sorted(slices, key=lambda item: item[0]))])


def _aliased_keys(keys: Sequence[str | pl.Expr]) -> list[pl.Expr]:
    """The keys as expressions with distinct names, so that they can be selected together."""
    return [(pl.col(key) if isinstance(key, str) else key).alias(str(index)) for index, key in enumerate(keys)]


def _sort_codes(column: pl.Series) -> NDArray[np.int64]:
    """Non-negative integers that sort as the column's values do, with 0 for NULL."""
    if column.dtype == pl.String:
        values, lengths = (runs := column.rle()).struct["value"], runs.struct["len"]
        return _sort_codes(values.cast(pl.Enum(values.unique().drop_nulls().sort()))).repeat(lengths.to_numpy())
    integers = (column.rank("dense") if column.dtype.is_float() else column.to_physical()).cast(pl.Int64)
    return (integers - (integers.min() or 0) + 1).fill_null(0).to_numpy()


def starts_group(*keys: str | pl.Expr) -> pl.Expr:
    """Whether a row is the first of a group of consecutive rows with equal keys."""
    changes = [key.ne_missing(key.shift()) for key in _aliased_keys(keys)]
    return pl.any_horizontal(*changes, pl.int_range(pl.len()) == 0)


def ends_group(*keys: str | pl.Expr) -> pl.Expr:
    """Whether a row is the last of a group of consecutive rows with equal keys."""
    return starts_group(*keys).shift(-1, fill_value=True)


def group_number(*keys: str | pl.Expr) -> pl.Expr:
    """The number, from 0, of each row's group of consecutive rows with equal keys.

    Grouping by this number is several times faster than grouping by the keys.
    """
    return (starts_group(*keys).cum_sum() - 1).set_sorted()


class SortedGroups:
    """Groups of consecutive rows with equal keys. `starts` and `ends` index each group's first and last row."""

    def __init__(self, frame: pl.DataFrame, *keys: str | pl.Expr) -> None:
        self.frame = frame
        is_start = np.zeros(frame.height, bool)
        is_start[:1] = True
        for key in frame.select(_aliased_keys(keys)):
            is_start[1:] |= key[1:].ne_missing(key[:-1]).to_numpy()
        self.starts: NDArray[Any] = np.flatnonzero(is_start)
        self.ends = np.append(self.starts, frame.height)[1:] - 1

    def first(self, *columns: str | pl.Expr) -> pl.DataFrame:
        """The given columns of each group's first row."""
        return self.frame.select(columns)[self.starts]

    def last(self, *columns: str | pl.Expr) -> pl.DataFrame:
        """The given columns of each group's last row."""
        return self.frame.select(columns)[self.ends]

    def sum(self, values: str | pl.Expr) -> pl.Series:
        """Each group's sum; NaN if one of its values is unknown."""
        return self._reduced(np.add, values)

    def product(self, values: str | pl.Expr) -> pl.Series:
        """Each group's product; NaN if one of its values is unknown."""
        return self._reduced(np.multiply, values)

    def _reduced(self, operation: np.ufunc, values: str | pl.Expr) -> pl.Series:
        with np.errstate(all="ignore"):
            return pl.Series(operation.reduceat(self.frame.select(values).to_series().to_numpy(), self.starts))
