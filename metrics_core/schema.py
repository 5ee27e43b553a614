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

Frame = dy.DataFrame
# For a function that needs only a part of a large table, and loads that itself.
Lazy = dy.LazyFrame


class Table(dy.Schema):
    """Base of every warehouse table."""

    @classmethod
    @cache
    def table_name(cls) -> str:
        return re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()

    @classmethod
    def summary(cls) -> str:
        return " ".join((inspect.getdoc(cls) or "").split())

    @classmethod
    def conform(cls, frame: pl.DataFrame, *, is_in_order: bool = False) -> Frame[Self]:
        """Keep the declared columns, in key order. An undefined figure (NaN or infinite) becomes NULL."""
        shaped = frame.select(cls.shaped_columns())
        needs_sorting = cls.primary_key() and not is_in_order and shaped.height > 1
        return cast("Frame[Self]", ordered(shaped, *cls.primary_key()) if needs_sorting else shaped)

    @classmethod
    @cache
    def shaped_columns(cls) -> list[pl.Expr]:
        def shape(name: str, dtype: pl.DataType) -> pl.Expr:
            typed = pl.col(name).cast(dtype)
            if dtype != pl.Float64:
                return typed
            # The first branch turns −0.0 into 0.0.
            return pl.when(typed == 0).then(0.0).when(typed.is_finite()).then(typed).alias(name)

        return [shape(name, column.dtype) for name, column in cls.columns().items()]

    @classmethod
    def stack(cls, frames: Sequence[pl.DataFrame]) -> Frame[Self]:
        """Join frames end to end; a column that one of them lacks is NULL there."""
        return cls.conform(pl.concat([cls.empty(), *frames], how="diagonal_relaxed")) if frames else cls.empty()

    @classmethod
    @cache
    def empty(cls) -> Frame[Self]:
        return cast("Frame[Self]", pl.DataFrame(schema={name: column.dtype for name, column in cls.columns().items()}))


def text(description: str, *, key: bool = False, nullable: bool = False) -> dy.String:
    return dy.String(description=description, primary_key=key, nullable=nullable)


def choice(description: str, values: Sequence[str], *, key: bool = False, nullable: bool = False) -> dy.String:
    return dy.String(
        description=f"{description} One of {', '.join(f'`{value}`' for value in values)}.",
        primary_key=key,
        nullable=nullable,
        check=lambda column: column.is_in(list(values)),
    )


def day(description: str, *, key: bool = False, nullable: bool = False) -> dy.Date:
    return dy.Date(description=description, primary_key=key, nullable=nullable)


def number(description: str, *, nullable: bool = True, minimum: float | None = None) -> dy.Float64:
    return dy.Float64(description=description, nullable=nullable, min=minimum)


def whole(description: str, *, key: bool = False, nullable: bool = False) -> dy.Int64:
    return dy.Int64(description=description, primary_key=key, nullable=nullable)


def flag(description: str, *, nullable: bool = False) -> dy.Bool:
    return dy.Bool(description=description, nullable=nullable)


def portfolio_name(*, key: bool = False, nullable: bool = False) -> dy.String:
    return text("The portfolio: a folder in `inputs/brokers/`.", key=key, nullable=nullable)


def account_name(*, key: bool = False, nullable: bool = False) -> dy.String:
    return text("The account: a folder inside the portfolio's, else `default`.", key=key, nullable=nullable)


def asset_id(*, key: bool = False, nullable: bool = False) -> dy.String:
    return text("The asset's id in `assets.csv`, else its ISIN, else its ticker.", key=key, nullable=nullable)


def file_of_origin(*, nullable: bool = False) -> dy.String:
    return text("The file that the row comes from, relative to the workspace.", nullable=nullable)


def line_of_origin(*, nullable: bool = False) -> dy.Int64:
    return whole("Its line in that file, counted from 1.", nullable=nullable)
