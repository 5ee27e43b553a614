"""Checks every row of a table against its schema: types, each column's rules, and the key's order and uniqueness.

Rows in key order have unique keys if each is greater than the one before, so nothing is hashed, and a table can be
checked in pieces: each piece by itself, and then the first key of each against the last key of the one before.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import polars as pl

from metrics_core.schema import Table


class SchemaError(Exception):
    """A table breaks its schema. That is a bug in Holdbook, and it stops the run."""


@dataclass(frozen=True)
class Extent:
    """The number of some validated rows, and their first and last key as values that JSON can hold."""

    rows: int = 0
    first_key: list[Any] | None = None
    last_key: list[Any] | None = None


def validate(table: type[Table], rows: pl.DataFrame) -> Extent:
    """The extent of the rows. Raises `SchemaError` unless all are valid."""
    check_types(table, rows.schema)
    if rows.is_empty():
        return Extent()
    rules = _rules(table)
    for rule, holds in rows.select(test.all().alias(name) for name, test in rules.items()).row(0, named=True).items():
        if not holds:
            raise SchemaError(f"{table.table_name()} breaks the rule {rule}: {_first(rows.filter(~rules[rule]))}")
    if not table.primary_key():
        return Extent(rows.height)
    keys = rows.select(table.primary_key())
    _check_key_order(table, keys)
    first, last = ([_plain(value) for value in keys.row(row)] for row in (0, -1))
    return Extent(rows.height, first, last)


def join_extents(table: type[Table], pieces: Iterable[Extent]) -> Extent:
    """The extent of pieces that follow each other. Raises `SchemaError` unless their keys ascend."""
    joined = Extent()
    for piece in pieces:
        if joined.last_key and piece.first_key and piece.first_key <= joined.last_key:
            raise _key_error(table, joined.last_key, piece.first_key)
        joined = Extent(
            joined.rows + piece.rows, joined.first_key or piece.first_key, piece.last_key or joined.last_key
        )
    return joined


def check_types(table: type[Table], schema: pl.Schema) -> None:
    """Raises `SchemaError` unless these are the table's columns, in order. An enum counts as text."""
    found = [(name, pl.String if isinstance(dtype, pl.Enum) else dtype) for name, dtype in schema.items()]
    declared = list(table.empty().schema.items())
    if found != declared:
        raise SchemaError(f"{table.table_name()} should have the columns {declared}, but has {found}.")


@cache
def _rules(table: type[Table]) -> dict[str, pl.Expr]:
    """Each column's rules by name, as expressions that are false on a row that breaks them."""
    return {
        f"{name}|{rule}": test
        for name, column in table.columns().items()
        for rule, test in column.validation_rules(pl.col(name)).items()
    }


def _check_key_order(table: type[Table], keys: pl.DataFrame) -> None:
    ascends = pl.lit(False)
    keys = keys.cast({name: pl.String for name, dtype in keys.schema.items() if isinstance(dtype, pl.Enum)})
    for name in reversed(keys.columns):
        before, after = pl.col(name).slice(0, keys.height - 1), pl.col(name).slice(1)
        ascends = (after > before) | ((after == before) & ascends)
    faults = keys.select((~ascends).arg_true()).to_series()
    if faults.len():
        raise _key_error(table, *(list(map(_plain, keys.row(faults[0] + step))) for step in (0, 1)))


def _key_error(table: type[Table], before: list[Any], after: list[Any]) -> SchemaError:
    fault = f"has the key {after} twice" if before == after else f"is out of key order: {after} follows {before}"
    return SchemaError(f"{table.table_name()} {fault}.")


def _plain(value: object) -> object:
    """A key's value for JSON. Dates become ISO text, which sorts as they do."""
    return value if isinstance(value, int | float) else str(value)


def _first(rows: pl.DataFrame) -> dict[str, Any]:
    return rows.row(0, named=True)
