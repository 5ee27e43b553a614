"""Sorting and grouping for tables that are mostly in order already, which hashing and comparing text would ignore."""

from collections.abc import Sequence
from math import prod

import numpy as np
import polars as pl
from numpy.typing import NDArray

# Below this, one call to Polars is quicker than several.
FEW_ROWS = 5_000


def ordered(frame: pl.DataFrame, *keys: str | pl.Expr) -> pl.DataFrame:
    """A stable sort, with NULL first. Large frames are sorted by one whole number that packs all the keys."""
    if frame.height < FEW_ROWS:
        return frame.sort(keys, maintain_order=True)
    columns = frame.select(_named(keys))
    if columns.is_sorted(columns.columns):
        return frame
    codes = [_codes(column) for column in columns]
    sizes = [int(code.max()) + 1 for code in codes]
    if prod(sizes) >= 2**63:
        return frame.sort(keys, maintain_order=True)
    return frame.rechunk()[np.argsort(np.ravel_multi_index(codes, sizes), kind="stable")]


def interleaved(frames: Sequence[pl.DataFrame], key: str) -> pl.DataFrame:
    """`ordered` for frames that are each in order and have few, long runs of `key`. No row is copied."""
    slices = [
        (value, frame.slice(first, last - first + 1))
        for frame in frames
        for runs in [SortedGroups(frame, key)]
        for value, first, last in zip(runs.first(key).to_series(), runs.starts, runs.ends, strict=True)
    ]
    return pl.concat([frames[0].clear(), *(rows for _, rows in sorted(slices, key=lambda run: run[0]))])


def _named(keys: Sequence[str | pl.Expr]) -> list[pl.Expr]:
    return [(pl.col(key) if isinstance(key, str) else key).alias(str(place)) for place, key in enumerate(keys)]


def _codes(column: pl.Series) -> NDArray[np.int64]:
    """Whole numbers from 0 that sort as the values do."""
    if column.dtype == pl.String:
        values, lengths = (runs := column.rle()).struct["value"], runs.struct["len"]
        return _codes(values.cast(pl.Enum(values.unique().drop_nulls().sort()))).repeat(lengths.to_numpy())
    whole = (column.rank("dense") if column.dtype.is_float() else column.to_physical()).cast(pl.Int64)
    return (whole - (whole.min() or 0) + 1).fill_null(0).to_numpy()


def starts_group(*keys: str | pl.Expr) -> pl.Expr:
    """Whether a row is the first, or differs from the one before."""
    changes = [key.ne_missing(key.shift()) for key in _named(keys)]
    return pl.any_horizontal(*changes, pl.int_range(pl.len()) == 0)


def ends_group(*keys: str | pl.Expr) -> pl.Expr:
    return starts_group(*keys).shift(-1, fill_value=True)


def group_number(*keys: str | pl.Expr) -> pl.Expr:
    """From 0. Grouping by it is several times faster than grouping by the keys."""
    return (starts_group(*keys).cum_sum() - 1).set_sorted()


class SortedGroups:
    """The stretches of a frame over which its keys stay the same."""

    def __init__(self, frame: pl.DataFrame, *keys: str | pl.Expr) -> None:
        self.frame = frame
        self.starts = frame.select(starts_group(*keys).arg_true()).to_series().to_numpy().astype(np.int64)
        self.ends = np.append(self.starts, frame.height)[1:] - 1

    def first(self, *columns: str | pl.Expr) -> pl.DataFrame:
        return self.frame.select(columns)[self.starts]

    def last(self, *columns: str | pl.Expr) -> pl.DataFrame:
        return self.frame.select(columns)[self.ends]

    def sum(self, values: str | pl.Expr) -> pl.Series:
        """NaN where a part is unknown."""
        return self._reduced(np.add, values)

    def product(self, values: str | pl.Expr) -> pl.Series:
        return self._reduced(np.multiply, values)

    def _reduced(self, operation: np.ufunc, values: str | pl.Expr) -> pl.Series:
        with np.errstate(all="ignore"):
            return pl.Series(operation.reduceat(self.frame.select(values).to_series().to_numpy(), self.starts))
