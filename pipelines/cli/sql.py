"""`holdbook sql`: runs a read-only query and prints its rows."""

import re
from collections.abc import Iterator
from pathlib import Path

import duckdb

from pipelines.cli.terminal import OutputFormat, Row, print_rows
from pipelines.errors import HoldbookError
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.decoding import decode
from pipelines.warehouse.query import connect, unknown_name
from pipelines.workspace import Workspace

LIST_OF_TABLES = """
    SELECT table_name AS name, comment AS description FROM duckdb_tables()
    UNION ALL SELECT view_name, comment FROM duckdb_views() WHERE NOT internal
    ORDER BY name
"""
# A read-only connection protects the warehouse, but these would still write other files.
WRITES_FILES = {"COPY", "COPY_DATABASE", "EXPORT", "ATTACH"}


def print_query(workspace: Workspace, query: str | None, file: Path | None, output: OutputFormat) -> None:
    """Print the result of the query, or of the one in `file`. With neither, list the tables."""
    if query is not None and file is not None:
        raise HoldbookError("Give a query or -f FILE, not both.")
    try:
        text = decode(file.read_bytes()).text if file else LIST_OF_TABLES if query is None else query
        with connect(workspace) as connection:
            statements = connection.extract_statements(text)
            if not statements:
                raise HoldbookError("The query is empty.")
            if any(statement.type.name in WRITES_FILES for statement in statements):
                raise HoldbookError(
                    "`holdbook sql` only reads. To save a result, add --format csv and redirect it to a file."
                )
            result = _execute(connection, text)
            print_rows([column[0] for column in result.description], _rows(result), output)
    except (duckdb.Error, UnreadableFileError) as error:
        raise HoldbookError(str(error)) from None


def _execute(connection: duckdb.DuckDBPyConnection, text: str) -> duckdb.DuckDBPyConnection:
    """The query's result. For an unknown table, the error suggests one of Holdbook's."""
    try:
        return connection.execute(text)
    except duckdb.CatalogException as error:
        # DuckDB's own suggestion may be one of its system tables.
        if missing := re.search(r"Table with name (.+) does not exist", str(error)):
            names = [name for name, _ in connection.execute(LIST_OF_TABLES).fetchall()]
            raise HoldbookError(f"{unknown_name('table', missing[1], names)} `holdbook sql` lists them all.") from None
        raise


def _rows(result: duckdb.DuckDBPyConnection) -> Iterator[Row]:
    while batch := result.fetchmany(10_000):
        yield from batch
