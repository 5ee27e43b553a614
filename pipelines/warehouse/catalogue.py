"""The warehouse's tables as DuckDB declares them: names, types and comments, without any rows."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache

import duckdb
import polars as pl

from metrics_core.schema import Table

SQL_TYPES = {pl.String: "VARCHAR", pl.Date: "DATE", pl.Float64: "DOUBLE", pl.Int64: "BIGINT", pl.Boolean: "BOOLEAN"}


@cache
def empty_tables(tables: tuple[type[Table], ...]) -> Future[duckdb.DuckDBPyConnection]:
    """A database in memory to copy from. The comments take half of a small publish, so a thread adds them early."""
    thread = ThreadPoolExecutor(1)
    built = thread.submit(_build, tables)
    thread.shutdown(wait=False)
    return built


def _build(tables: Iterable[type[Table]]) -> duckdb.DuckDBPyConnection:
    statements = []
    for table in tables:
        columns = ", ".join(f'"{column}" {SQL_TYPES[type(spec.dtype)]}' for column, spec in table.columns().items())
        statements += [f"CREATE TABLE {table.table_name()} ({columns})", comments("TABLE", table)]
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    return connection.execute(";".join(["BEGIN", *statements, "COMMIT"]))


def comments(kind: str, table: type[Table]) -> str:
    name = table.table_name()
    columns = [
        f'COMMENT ON COLUMN {name}."{column}" IS {quoted(spec.description or "")}'
        for column, spec in table.columns().items()
    ]
    return ";".join([f"COMMENT ON {kind} {name} IS {quoted(table.summary())}", *columns])


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
