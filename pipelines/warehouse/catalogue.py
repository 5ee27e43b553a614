"""The warehouse's tables as DuckDB declares them: names, types and comments."""

import polars as pl

from metrics_core.schema import Table

SQL_TYPES = {pl.String: "VARCHAR", pl.Date: "DATE", pl.Float64: "DOUBLE", pl.Int64: "BIGINT", pl.Boolean: "BOOLEAN"}


def create_table_sql(table: type[Table]) -> str:
    """The statements that create the empty table with its comments."""
    columns = ", ".join(f'"{column}" {SQL_TYPES[type(spec.dtype)]}' for column, spec in table.columns().items())
    return f"CREATE TABLE {table.table_name()} ({columns});{comments_sql('TABLE', table)}"


def comments_sql(kind: str, table: type[Table]) -> str:
    """The statements that describe a `TABLE` or `VIEW` and each of its columns."""
    name = table.table_name()
    columns = [
        f'COMMENT ON COLUMN {name}."{column}" IS {quoted(spec.description or "")}'
        for column, spec in table.columns().items()
    ]
    return ";".join([f"COMMENT ON {kind} {name} IS {quoted(table.summary())}", *columns])


def quoted(text: str) -> str:
    """The text as an SQL string literal."""
    return "'" + text.replace("'", "''") + "'"
