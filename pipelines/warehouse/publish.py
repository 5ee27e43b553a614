"""Builds a new DuckDB file beside the old one and renames it into place, so readers never see half of a run."""

import glob
import os
import shutil
from collections.abc import Collection
from pathlib import Path

import duckdb
import polars as pl

from metrics_core.health.issues import issues
from metrics_core.health.tables import HealthIssues
from metrics_core.schema import Table
from pipelines.assets.steps import Step
from pipelines.atomic import replacing
from pipelines.errors import HoldbookError
from pipelines.warehouse import parquet
from pipelines.warehouse.parquet import ParquetTables
from pipelines.workspace import Workspace, bundled

# BI tools embed older DuckDB releases, which cannot open the newest file format.
STORAGE_VERSION = "v1.0.0"
SQL_TYPES = {pl.String: "VARCHAR", pl.Date: "DATE", pl.Float64: "DOUBLE", pl.Int64: "BIGINT", pl.Boolean: "BOOLEAN"}


def publish(workspace: Workspace, steps: Collection[Step]) -> None:
    tables = ParquetTables(workspace.warehouse)
    try:
        with replacing(workspace.database) as draft:
            _log_of(draft).unlink(missing_ok=True)
            with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
                connection.execute(f"ATTACH {_quoted(str(draft))} AS holdbook (STORAGE_VERSION '{STORAGE_VERSION}')")
                connection.execute("USE holdbook; BEGIN")
                for step in steps:
                    _add_table(connection, step.table, tables)
                _add_outdated_issue(connection, tables.outdated(steps))
                for view in sorted(bundled("sql").glob("views/*.sql")):
                    connection.execute(view.read_text(encoding="utf-8"))
                connection.execute("COMMIT; CHECKPOINT holdbook")
            # A log that a writer left beside the old file would be replayed into the new one.
            _log_of(workspace.database).unlink(missing_ok=True)
    except PermissionError as error:
        raise HoldbookError(
            f"{workspace.database} cannot be replaced ({error.strerror}). "
            "Windows refuses this while a program has the file open: close it there and run again."
        ) from error


def _add_table(connection: duckdb.DuckDBPyConnection, table: type[Table], tables: ParquetTables) -> None:
    name = table.table_name()
    manifest = tables.manifest(name) if tables.is_built(table) else None
    if manifest and manifest.rows > parquet.LARGE_ROWS:
        kind = "VIEW"
        connection.execute(f"CREATE VIEW {name} AS FROM {_parquet(_snapshot(tables.path(name), manifest.version))}")
    else:
        kind = "TABLE"
        columns = ", ".join(f'"{column}" {SQL_TYPES[type(spec.dtype)]}' for column, spec in table.columns().items())
        connection.execute(f"CREATE TABLE {name} ({columns})")
        if manifest:
            connection.execute(f"INSERT INTO {name} FROM {_parquet(tables.path(name))}")
    comments = [f"COMMENT ON {kind} {name} IS {_quoted(table.summary())}"]
    comments += [
        f'COMMENT ON COLUMN {name}."{column}" IS {_quoted(spec.description or "")}'
        for column, spec in table.columns().items()
    ]
    connection.execute(";".join(comments))


def _snapshot(path: Path, version: str) -> Path:
    """A second name that no later run rewrites. The one before stays, for readers of the previous warehouse."""
    snapshot = path.parent.parent / "snapshots" / f"{path.stem}-{version}.parquet"
    if not snapshot.exists():
        with replacing(snapshot) as draft:
            try:
                os.link(path, draft)
            except OSError:
                shutil.copyfile(path, draft)
    older = sorted(set(snapshot.parent.glob(f"{path.stem}-*")) - {snapshot}, key=lambda file: file.stat().st_mtime)
    for file in older[:-1]:
        file.unlink()
    return snapshot


def _add_outdated_issue(connection: duckdb.DuckDBPyConnection, outdated: list[str]) -> None:
    if outdated:
        message = pl.lit(f"These tables were not rebuilt after their inputs changed: {', '.join(outdated)}.")
        issue = HealthIssues.stack(
            [issues(pl.DataFrame({"all": ["warehouse"]}), "outdated_table", message, subject="all")]
        )
        connection.execute(f"INSERT INTO health_issues VALUES ({', '.join('?' * issue.width)})", issue.row(0))


def _log_of(database: Path) -> Path:
    return database.with_name(f"{database.name}.wal")


def _parquet(path: Path) -> str:
    return f"read_parquet({_quoted(glob.escape(str(path)))}, hive_partitioning = false)"


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
