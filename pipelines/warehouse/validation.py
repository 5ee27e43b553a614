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
class KeyRange:
    """The first and last key of some validated rows, and how many rows there are."""

    rows: int = 0
    first_key: list[Any] | None = None
    last_key: list[Any] | None = None


def validate(table: type[Table], rows: pl.DataFrame) -> KeyRange:
    """The key range of the rows. Raises `SchemaError` unless all are valid."""
    check_types(table, rows.schema)
    if rows.is_empty():
        return KeyRange()
    _check_rules(table, rows)
    if not table.primary_key():
        return KeyRange(rows.height)
    keys = rows[table.primary_key()]
    _check_key_order(table, keys)
    return KeyRange(rows.height, _key_at(keys, 0), _key_at(keys, -1))


def join_key_ranges(table: type[Table], pieces: Iterable[KeyRange]) -> KeyRange:
    """The key range of consecutive pieces of a table. Raises `SchemaError` unless their keys ascend."""
    joined = KeyRange()
    for piece in pieces:
        if joined.last_key and piece.first_key and piece.first_key <= joined.last_key:
            raise _key_error(table, joined.last_key, piece.first_key)
        joined = KeyRange(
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


def _check_rules(table: type[Table], rows: pl.DataFrame) -> None:
    """Raises `SchemaError` with the first row that breaks a column's rule, if there is one."""
    rules = _rules(table)
    results = rows.select(test.all().alias(name) for name, test in rules.items())
    for name, has_passed in results.row(0, named=True).items():
        if not has_passed:
            row = rows.filter(~rules[name]).row(0, named=True)
            raise SchemaError(f"{table.table_name()} breaks the rule {name}: {row}")


def _check_key_order(table: type[Table], keys: pl.DataFrame) -> None:
    """Raises `SchemaError` unless each key is greater than the one before it."""
    *leading, last = map(_in_stored_order, keys)
    ascends = last[1:] > last[:-1]
    for column in reversed(leading):
        before, after = column[:-1], column[1:]
        ascends = (after > before) | ((after == before) & ascends)
    if not ascends.all():
        row = (~ascends).arg_true()[0]
        raise _key_error(table, _key_at(keys, row), _key_at(keys, row + 1))


def _in_stored_order(column: pl.Series) -> pl.Series:
    """Values that sort as the column does once it is stored. An enum is stored as text, but its codes are quicker."""
    if not isinstance(column.dtype, pl.Enum):
        return column
    return column.to_physical() if column.dtype.categories.is_sorted() else column.cast(pl.String)


def _key_at(keys: pl.DataFrame, row: int) -> list[Any]:
    """A row's key as values that JSON can hold. Dates become ISO text, which sorts as they do."""
    return [value if isinstance(value, int | float) else str(value) for value in keys.row(row)]


def _key_error(table: type[Table], before: list[Any], after: list[Any]) -> SchemaError:
    """The error for two neighbouring keys that are equal or in the wrong order."""
    fault = f"has the key {after} twice" if before == after else f"is out of key order: {after} follows {before}"
    return SchemaError(f"{table.table_name()} {fault}.")
