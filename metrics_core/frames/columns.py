"""Selecting, summing and numbering the columns of any frame."""

from math import nan

import polars as pl

AnyFrame = pl.DataFrame | pl.LazyFrame
# The columns that say which line of which input file a row came from.
SOURCE = ["source_file", "source_line"]


def load(rows: AnyFrame, *columns: str, **where: object) -> pl.DataFrame:
    """The given columns (by default all) of the rows that match `where`, collected from a lazy or eager frame."""
    chosen = rows.lazy().filter(**where) if where else rows.lazy()
    return chosen.select(columns or pl.all()).collect(engine="in-memory").rechunk()


def strict_sum(values: pl.Expr) -> pl.Expr:
    """The sum, or NaN if any value is NULL or NaN. Polars' own sum skips NULL, and would look complete."""
    return values.fill_null(nan).sum()


def occurrence(*group: str) -> pl.Expr:
    """Each row's number within its group: 1 for the first, 2 for the second, and so on."""
    return pl.int_range(1, pl.len() + 1).over(group)
