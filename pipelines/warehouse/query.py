"""Read-only access to the published warehouse."""

import difflib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import duckdb

from pipelines.errors import HoldbookError
from pipelines.workspace import Workspace

# The SQL condition for a daily table's rows of the valuation date.
ON_VALUATION_DATE = "date = (SELECT as_of FROM run_parameters)"


def connect(workspace: Workspace) -> duckdb.DuckDBPyConnection:
    """A read-only connection. Raises `HoldbookError` if the warehouse is missing or cannot be opened."""
    if not workspace.database.exists():
        raise HoldbookError(
            f"There is no warehouse in {workspace.root} yet. Build it with `holdbook run`, or name another with -w."
        )
    try:
        return duckdb.connect(workspace.database, read_only=True, config={"autoinstall_known_extensions": False})
    except duckdb.Error as error:
        raise HoldbookError(
            f"{workspace.database} cannot be opened. Close any program that has it open for writing, "
            f"or build it anew with `holdbook run`.\n{error}"
        ) from None


@contextmanager
def current_warehouse(workspace: Workspace) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection for Holdbook's own queries, which fail plainly on a warehouse that lacks a table or column."""
    with connect(workspace) as connection:
        try:
            yield connection
        except (duckdb.BinderException, duckdb.CatalogException) as error:
            raise HoldbookError(
                f"{workspace.database} was built by another version of Holdbook. Build it anew with `holdbook run`.\n"
                f"{str(error).splitlines()[0]}"
            ) from None


def records(connection: duckdb.DuckDBPyConnection, query: str, *parameters: object) -> list[dict[str, Any]]:
    """The query's rows, each as a dictionary by column name."""
    result = connection.execute(query, parameters)
    columns = [column[0] for column in result.description]
    return [dict(zip(columns, row, strict=True)) for row in result.fetchall()]


def unknown_name(noun: str, name: str, known: Sequence[str]) -> HoldbookError:
    """The error for a name that does not exist. It suggests the closest known name, or lists them."""
    close = difflib.get_close_matches(name.lower(), [other.lower() for other in known], n=1)
    if close:
        hint = f"Did you mean {next(other for other in known if other.lower() == close[0])}?"
    else:
        hint = (
            f"There are: {', '.join(known[:20])}{', and more' if len(known) > 20 else ''}."
            if known
            else "There are none."
        )
    return HoldbookError(f'There is no {noun} "{name}". {hint}')
