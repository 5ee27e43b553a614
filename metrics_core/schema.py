"""How a table is declared.

One class gives a table's grain (its docstring), key, types and a sentence per column. Validation, Dagster's
metadata, DuckDB's comments and the table reference are all made from it.
"""

import inspect
import re
from collections.abc import Sequence
from functools import cache
from typing import Self, cast

import dataframely as dy
import polars as pl

from metrics_core.frames.sorted_groups import ordered

# `Frame[T]` is a DataFrame with the columns of the table `T`.
Frame = dy.DataFrame
# `Lazy[T]` is the same as a LazyFrame, for a function that loads only a part of a large table.
Lazy = dy.LazyFrame


class Table(dy.Schema):
    """Base class of every warehouse table. Rows are stored in the order of the key columns, as declared."""

    @classmethod
    @cache
    def table_name(cls) -> str:
        """The name in the warehouse: the class name in snake case."""
        return re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()

    @classmethod
    def summary(cls) -> str:
        """The class docstring on one line."""
        return " ".join((inspect.getdoc(cls) or "").split())

    @classmethod
    def conform(cls, frame: pl.DataFrame, *, is_in_order: bool = False) -> Frame[Self]:
        """The frame with only the table's columns, in their types, sorted by key. NaN and infinity become NULL.

        `is_in_order` skips the sorting, for rows that are known to be in key order.
        """
        rows = frame.select(cls._conformed_columns())
        needs_sorting = cls.primary_key() and not is_in_order and rows.height > 1
        return cast("Frame[Self]", ordered(rows, *cls.primary_key()) if needs_sorting else rows)

    @classmethod
    @cache
    def _conformed_columns(cls) -> list[pl.Expr]:
        """An expression per column that casts it to its declared type."""

        def conformed(name: str, dtype: pl.DataType) -> pl.Expr:
            typed = pl.col(name).cast(dtype)
            if dtype != pl.Float64:
                return typed
            # The first branch turns −0.0 into 0.0.
            return pl.when(typed == 0).then(0.0).when(typed.is_finite()).then(typed).alias(name)

        return [conformed(name, column.dtype) for name, column in cls.columns().items()]

    @classmethod
    def stack(cls, frames: Sequence[pl.DataFrame]) -> Frame[Self]:
        """The rows of all the frames, conformed to the table. A column that a frame lacks is NULL in its rows."""
        return cls.conform(pl.concat([cls.empty(), *frames], how="diagonal_relaxed")) if frames else cls.empty()

    @classmethod
    @cache
    def empty(cls) -> Frame[Self]:
        """The table with no rows."""
        return cast("Frame[Self]", pl.DataFrame(schema={name: column.dtype for name, column in cls.columns().items()}))


def text(description: str, *, key: bool = False, nullable: bool = False) -> dy.String:
    """A text column."""
    return dy.String(description=description, primary_key=key, nullable=nullable)


def choice(description: str, values: Sequence[str], *, key: bool = False, nullable: bool = False) -> dy.String:
    """A text column that holds one of `values`, which are added to its description."""
    return dy.String(
        description=f"{description} One of {', '.join(f'`{value}`' for value in values)}.",
        primary_key=key,
        nullable=nullable,
        check=lambda column: column.is_in(list(values)),
    )


def day(description: str, *, key: bool = False, nullable: bool = False) -> dy.Date:
    """A date column."""
    return dy.Date(description=description, primary_key=key, nullable=nullable)


def number(description: str, *, nullable: bool = True, minimum: float | None = None) -> dy.Float64:
    """A floating-point column. It is NULL where the figure is unknown or undefined, and never NaN or infinite."""
    return dy.Float64(description=description, nullable=nullable, min=minimum)


def whole(description: str, *, key: bool = False, nullable: bool = False) -> dy.Int64:
    """An integer column."""
    return dy.Int64(description=description, primary_key=key, nullable=nullable)


def flag(description: str, *, nullable: bool = False) -> dy.Bool:
    """A true-or-false column."""
    return dy.Bool(description=description, nullable=nullable)


def portfolio_name(*, key: bool = False, nullable: bool = False) -> dy.String:
    """The `portfolio` column."""
    return text("The portfolio: a folder in `inputs/brokers/`.", key=key, nullable=nullable)


def account_name(*, key: bool = False, nullable: bool = False) -> dy.String:
    """The `account` column."""
    return text("The account: a folder inside the portfolio's, else `default`.", key=key, nullable=nullable)


def asset_id(*, key: bool = False, nullable: bool = False) -> dy.String:
    """The `asset` column."""
    return text("The asset's id in `assets.csv`, else its ISIN, else its ticker.", key=key, nullable=nullable)


def file_of_origin(*, nullable: bool = False) -> dy.String:
    """The `source_file` column."""
    return text("The file that the row comes from, relative to the workspace.", nullable=nullable)


def line_of_origin(*, nullable: bool = False) -> dy.Int64:
    """The `source_line` column."""
    return whole("Its line in that file, counted from 1.", nullable=nullable)
