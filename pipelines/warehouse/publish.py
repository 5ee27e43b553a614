"""Builds a new DuckDB file beside the old one and renames it into place, so readers never see half of a run."""

import glob
import os
import shutil
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl
from filelock import FileLock

from metrics_core.health.issues import issues
from metrics_core.health.tables import HealthIssues
from metrics_core.schema import Table
from pipelines.assets.steps import Step
from pipelines.atomic import replacing
from pipelines.errors import HoldbookError
from pipelines.warehouse.catalogue import comments, empty_tables, quoted
from pipelines.warehouse.parquet import ParquetTables
from pipelines.workspace import Workspace, bundled

# BI tools embed older DuckDB releases, which cannot open the newest file format.
STORAGE_VERSION = "v1.0.0"
# Trying these on every column takes a quarter of the time, and saves a seventh of the file.
SLOW_COMPRESSIONS = "alp,alprd,fsst"
# Loading a larger table into DuckDB takes longer than computing it, so it is a view over its Parquet files.
LARGE_ROWS = 2_000_000
# With one such view the file no longer stands alone, so nothing is gained by loading the next largest.
LARGE_ROWS_BESIDE_A_VIEW = 100_000
TABLES_AT_ONCE = 3


def publish(workspace: Workspace, steps: Collection[Step]) -> None:
    tables = ParquetTables(workspace.warehouse)
    has_views = any(manifest.rows > LARGE_ROWS for step in steps if (manifest := tables.manifest(step.name)))
    most_rows = min(LARGE_ROWS, LARGE_ROWS_BESIDE_A_VIEW) if has_views else LARGE_ROWS
    try:
        with FileLock(workspace.warehouse / ".publish.lock"), replacing(workspace.database) as draft:
            with _new_database(draft, steps) as connection:
                snapshots = _add_tables(connection, steps, tables, most_rows)
                _add_outdated_issue(connection, tables.outdated(steps))
                for view in sorted(bundled("sql").glob("views/*.sql")):
                    connection.execute(view.read_text(encoding="utf-8"))
                connection.execute("CHECKPOINT holdbook")
            # A log that a writer left beside the old file would be replayed into the new one.
            _log_of(workspace.database).unlink(missing_ok=True)
    except PermissionError as error:
        raise HoldbookError(
            f"{workspace.database} cannot be replaced ({error.strerror}). "
            "Windows refuses this while a program has the file open: close it there and run again."
        ) from error
    _drop_old_snapshots(workspace, snapshots)


def prepare(steps: Collection[Step]) -> Future[duckdb.DuckDBPyConnection]:
    """Starts what publishing can do before any table is computed."""
    return empty_tables(tuple(step.table for step in steps))


@contextmanager
def _new_database(file: Path, steps: Collection[Step]) -> Iterator[duckdb.DuckDBPyConnection]:
    """With every table, empty."""
    try:
        with prepare(steps).result() as connection:
            # A draft that is cut short is thrown away, so it needs no log.
            options = f"STORAGE_VERSION '{STORAGE_VERSION}', RECOVERY_MODE no_wal_writes"
            connection.execute(f"ATTACH {quoted(str(file))} AS holdbook ({options})")
            connection.execute(f"SET disabled_compression_methods = '{SLOW_COMPRESSIONS}'")
            yield connection.execute("USE holdbook; COPY FROM DATABASE memory TO holdbook (SCHEMA)")
    finally:
        empty_tables.cache_clear()


def _add_tables(
    connection: duckdb.DuckDBPyConnection, steps: Collection[Step], tables: ParquetTables, most_rows: int
) -> set[str]:
    """Gives the snapshots that views read. DuckDB loads a small table on one core, so several are loaded at once."""

    def add(step: Step) -> Path | None:
        with connection.cursor() as own:
            return _add_table(own.execute("USE holdbook"), step.table, tables, most_rows)

    with ThreadPoolExecutor(TABLES_AT_ONCE) as pool:
        return {snapshot.name for snapshot in pool.map(add, steps) if snapshot}


def _add_table(
    connection: duckdb.DuckDBPyConnection, table: type[Table], tables: ParquetTables, most_rows: int
) -> Path | None:
    """Gives the snapshot, if the table is a view over one."""
    name = table.table_name()
    manifest = tables.manifest(name) if tables.is_built(table) else None
    if manifest and manifest.rows > most_rows:
        snapshot = _snapshot(tables.folder(name), manifest.version)
        connection.execute(f"DROP TABLE {name}; CREATE VIEW {name} AS FROM {_parquet(snapshot)}")
        connection.execute(comments("VIEW", table))
        return snapshot
    if manifest and manifest.rows:
        connection.execute(f"INSERT INTO {name} FROM {_parquet(tables.folder(name))}")
    return None


def _snapshot(folder: Path, version: str) -> Path:
    """Second names for a table's files, which stay when a later run replaces the table."""
    snapshot = folder.parent.parent / "snapshots" / f"{folder.name}-{version}"
    if not snapshot.exists():
        draft = snapshot.with_name(f".{snapshot.name}.draft")
        shutil.copytree(folder, draft, copy_function=_link_or_copy, dirs_exist_ok=True)
        draft.rename(snapshot)
    return snapshot


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
    with Path(target).open("r+b") as file:
        os.fsync(file.fileno())


def _drop_old_snapshots(workspace: Workspace, in_use: set[str]) -> None:
    """Keeps those of this warehouse and of the one that it replaced, which a reader may still have open."""
    record = workspace.warehouse / "snapshots" / ".in-use"
    if record.parent.exists():
        kept = in_use | set(record.read_text().split() if record.exists() else ())
        for snapshot in record.parent.glob("[!.]*"):
            if snapshot.name not in kept:
                shutil.rmtree(snapshot, ignore_errors=True)
        record.write_text("\n".join(sorted(in_use)))


def _add_outdated_issue(connection: duckdb.DuckDBPyConnection, outdated: list[str]) -> None:
    if outdated:
        message = pl.lit(f"These tables were not rebuilt after their inputs changed: {', '.join(outdated)}.")
        issue = HealthIssues.stack(
            [issues(pl.DataFrame({"all": ["warehouse"]}), "outdated_table", message, subject="all")]
        )
        connection.execute(f"INSERT INTO health_issues VALUES ({', '.join('?' * issue.width)})", issue.row(0))


def _log_of(database: Path) -> Path:
    return database.with_name(f"{database.name}.wal")


def _parquet(folder: Path) -> str:
    return f"read_parquet({quoted(glob.escape(str(folder)) + '/*.parquet')}, hive_partitioning = false)"
