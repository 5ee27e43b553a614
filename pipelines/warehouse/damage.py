"""Finds the stored tables that a partial run must rebuild, because publishing would show them empty or wrong."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import duckdb

from metrics_core.schema import Table
from pipelines.errors import HoldbookError
from pipelines.warehouse.parquet import ParquetTables
from pipelines.warehouse.query import connect
from pipelines.workspace import Workspace

# Publishing adds the `outdated_table` issue itself, even where `health_issues` was never built.
TABLES_WITH_ROWS = """
    SELECT table_name FROM duckdb_tables() WHERE estimated_size > 0 AND table_name <> 'health_issues'
    UNION SELECT 'health_issues' FROM health_issues WHERE kind <> 'outdated_table'
    UNION ALL SELECT view_name FROM duckdb_views() WHERE NOT internal
"""


def lost_tables(workspace: Workspace, tables: Iterable[type[Table]]) -> set[str]:
    """The names of those tables that were built once and cannot be used now. One that was never built is not lost."""
    stored = ParquetTables(workspace.warehouse)
    unusable = {table.table_name() for table in tables if not stored.is_intact(table)}
    deleted = {name for name in unusable if not stored.folder(name).exists()}
    published = {name for (name,) in _published(workspace, TABLES_WITH_ROWS)} if deleted else set()
    return (unusable - deleted) | (deleted & published)


def published_as_of(workspace: Workspace) -> date | None:
    """The valuation date of the published warehouse, if there is one."""
    return next((day for (day,) in _published(workspace, "SELECT as_of FROM run_parameters")), None)


def _published(workspace: Workspace, query: str) -> list[tuple[Any, ...]]:
    """The query's rows from the published warehouse; none if that cannot be read."""
    try:
        with connect(workspace) as connection:
            return connection.execute(query).fetchall()
    except (HoldbookError, duckdb.Error):
        return []
