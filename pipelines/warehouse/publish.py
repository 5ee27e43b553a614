"""Builds a new DuckDB file beside the old one and renames it into place, so readers never see half of a run."""

import glob
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import duckdb
import polars as pl
from filelock import FileLock

from metrics_core.issues import issues
from metrics_core.issues.tables import HealthIssues
from pipelines.atomic import draft_of, put_in_place
from pipelines.errors import HoldbookError
from pipelines.warehouse.catalogue import comments_sql, create_table_sql, quoted
from pipelines.warehouse.damage import lost_tables
from pipelines.warehouse.parquet import Lineage, ParquetTables
from pipelines.warehouse.snapshots import drop_old_snapshots, snapshot_of
from pipelines.workspace import Workspace, bundled

# BI tools embed older DuckDB releases, which cannot open the newest file format.
STORAGE_VERSION = "v1.0.0"
# Turned off: they take a quarter of the time of publishing, and make the file only a seventh smaller.
SLOW_COMPRESSIONS = "alp,alprd,fsst"
# Loading a larger table into DuckDB takes longer than computing it, so it is a view over its Parquet files.
LARGE_ROWS = 2_000_000
# Once there is one such view, the file depends on Parquet files anyway, so smaller tables become views too.
LARGE_ROWS_BESIDE_A_VIEW = 100_000
# A larger table is written to disk as soon as it is loaded, while the run is still computing others.
ROWS_WORTH_A_CHECKPOINT = 20_000


def publish(workspace: Workspace, lineage: Lineage) -> None:
    """Replaces the DuckDB file with one that holds every stored table."""
    with Publication(workspace, lineage) as publication:
        publication.finish()


class Publication(ExitStack):
    """A new DuckDB file in the making. A thread loads tables during the run, so that `finish` has little left to do."""

    def __init__(self, workspace: Workspace, lineage: Lineage) -> None:
        super().__init__()
        self._workspace, self._lineage, self._tables = workspace, lineage, ParquetTables(workspace.warehouse)
        self._draft = draft_of(workspace.database)
        self.enter_context(FileLock(workspace.warehouse / ".publish.lock"))
        self._draft.unlink(missing_ok=True)
        self.callback(self._draft.unlink, missing_ok=True)
        self._connection = self.enter_context(duckdb.connect(config={"autoinstall_known_extensions": False}))
        self._thread = ThreadPoolExecutor(1)
        self.callback(self._thread.shutdown, cancel_futures=True)
        self._work: list[Future[object]] = [self._thread.submit(self._create_tables)]
        self._loaded: set[str] = set()

    def load_early(self, name: str) -> None:
        """Starts loading a table that this run has stored. A large one waits, since it may have to become a view."""
        manifest = self._tables.manifest(name)
        rows = manifest.rows if manifest else 0
        if 0 < rows <= min(LARGE_ROWS, LARGE_ROWS_BESIDE_A_VIEW):
            self._loaded.add(name)
            self._work.append(self._thread.submit(self._insert, name))
            if rows > ROWS_WORTH_A_CHECKPOINT:
                self._work.append(self._thread.submit(self._connection.execute, "CHECKPOINT holdbook"))

    def finish(self) -> None:
        """Loads the remaining tables, and replaces the published file with the new one."""
        for work in self._work:
            work.result()
        outdated = self._tables.outdated(self._lineage)
        if lost := lost_tables(self._workspace, (table for table in self._lineage if table.table_name() in outdated)):
            raise HoldbookError(
                f"These tables are damaged, deleted or from another release: {', '.join(sorted(lost))}. "
                "Materialise them too, or use `holdbook run`, which rebuilds them."
            )
        snapshots = self._add_remaining_tables()
        _add_outdated_issue(self._connection, outdated)
        self._connection.execute("CHECKPOINT holdbook").close()
        database = self._workspace.database
        try:
            # A write-ahead log that a writer left beside the old file would be replayed into the new one.
            database.with_name(f"{database.name}.wal").unlink(missing_ok=True)
            put_in_place(self._draft, database)
        except PermissionError as error:
            raise HoldbookError(
                f"{database} cannot be replaced ({error.strerror}). "
                "Windows refuses this while a program has the file open: close it there and run again."
            ) from error
        drop_old_snapshots(self._workspace, snapshots)

    def _create_tables(self) -> None:
        """Creates the draft file, with every table empty and every view in `sql/views/`."""
        # An unfinished draft is deleted, so it needs no write-ahead log.
        options = f"STORAGE_VERSION '{STORAGE_VERSION}', RECOVERY_MODE no_wal_writes"
        self._connection.execute(f"ATTACH {quoted(str(self._draft))} AS holdbook ({options}); USE holdbook")
        self._connection.execute(f"SET disabled_compression_methods = '{SLOW_COMPRESSIONS}'")
        # With a statement for each column's comment, the optimizer would take a quarter of the time.
        tables = ";".join(map(create_table_sql, self._lineage))
        self._connection.execute(f"PRAGMA disable_optimizer; BEGIN; {tables}; COMMIT; PRAGMA enable_optimizer")
        for view in sorted(bundled("sql").glob("views/*.sql")):
            self._connection.execute(view.read_text(encoding="utf-8"))

    def _insert(self, name: str) -> None:
        self._connection.execute(f"INSERT INTO {name} FROM {_read_parquet_sql(self._tables.folder(name))}")

    def _add_remaining_tables(self) -> set[str]:
        """The names of the snapshots in use, after adding each table not yet loaded, as rows or as a view."""
        built = {
            table: manifest
            for table in self._lineage
            if table.table_name() not in self._loaded and self._tables.is_built(table)
            if (manifest := self._tables.manifest(table.table_name())) and manifest.rows
        }
        has_views = any(manifest.rows > LARGE_ROWS for manifest in built.values())
        max_loaded_rows = min(LARGE_ROWS, LARGE_ROWS_BESIDE_A_VIEW) if has_views else LARGE_ROWS
        snapshots = set()
        for table, manifest in built.items():
            name = table.table_name()
            if manifest.rows > max_loaded_rows:
                snapshot = snapshot_of(self._tables.folder(name), manifest.version)
                snapshots.add(snapshot.name)
                view = f"CREATE VIEW {name} AS FROM {_read_parquet_sql(snapshot)}"
                self._connection.execute(f"DROP TABLE {name}; {view}; {comments_sql('VIEW', table)}")
            else:
                self._insert(name)
        return snapshots


def _add_outdated_issue(connection: duckdb.DuckDBPyConnection, outdated: list[str]) -> None:
    """Adds a health issue that names the outdated tables, if there are any."""
    if outdated:
        message = pl.lit(f"These tables were not rebuilt after their inputs changed: {', '.join(outdated)}.")
        issue = HealthIssues.stack(
            [issues(pl.DataFrame({"all": ["warehouse"]}), "outdated_table", message, subject="all")]
        )
        connection.execute(f"INSERT INTO health_issues VALUES ({', '.join('?' * issue.width)})", issue.row(0))


def _read_parquet_sql(folder: Path) -> str:
    """The SQL expression that reads a folder's Parquet files."""
    return f"read_parquet({quoted(glob.escape(str(folder)) + '/*.parquet')}, hive_partitioning = false)"
