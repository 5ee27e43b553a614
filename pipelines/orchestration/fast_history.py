"""A faster way to write Dagster's run history, for runs from the command line.

For every event, Dagster's SQLite event log builds an engine, inspects the schema, compiles a statement and
checkpoints the file, which takes longer than all of a household's calculations. Its storage of runs does much the same.
The classes here write the same files, and the UI reads them with Dagster's own.

It relies on Dagster's private code, so `instance.py` imports it only for the versions in `TESTED_DAGSTER_VERSIONS`.
"""

import sqlite3
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, Self

from dagster import AssetKey, DagsterEventType, DagsterInstance, EventLogEntry, EventLogRecord
from dagster._core.events import ASSET_CHECK_EVENTS, ASSET_EVENTS, EVENT_TYPE_TO_PIPELINE_RUN_STATUS
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.base import AssetEntry, AssetRecord
from dagster._core.storage.event_log.schema import AssetKeyTable, SqlEventLogStorageTable
from dagster._core.storage.runs import SqliteRunStorage
from sqlalchemy import Connection, Engine, NullPool, bindparam, create_engine
from sqlalchemy.event import listen, remove

from pipelines.orchestration.dagster_caches import dagster_caches

BUSY_TIMEOUT_SECONDS = 30
# These also go into the index that all runs share.
INDEXED_EVENTS = {*ASSET_EVENTS, *ASSET_CHECK_EVENTS, *EVENT_TYPE_TO_PIPELINE_RUN_STATUS}
# These are written together with the next step's start, or the run's end.
BUFFERED_EVENTS = {
    *ASSET_EVENTS,
    *ASSET_CHECK_EVENTS,
    DagsterEventType.LOADED_INPUT,
    DagsterEventType.STEP_INPUT,
    DagsterEventType.STEP_OUTPUT,
    DagsterEventType.HANDLED_OUTPUT,
    DagsterEventType.STEP_SUCCESS,
}
ADD_EVENT, ADD_ASSET = SqlEventLogStorageTable.insert(), AssetKeyTable.insert()
UPDATE_ASSET = AssetKeyTable.update().where(AssetKeyTable.c.asset_key == bindparam("key"))


@contextmanager
def open_fast_instance(home: Path) -> Iterator[DagsterInstance]:
    """The Dagster instance in `home`, with `FastRunStorage` and `FastEventLog`."""

    def storage(kind: type, folder: Path) -> dict[str, object]:
        return {"module": __name__, "class": kind.__name__, "config": {"base_dir": str(folder)}}

    storages = {
        "run_storage": storage(FastRunStorage, home / "history"),
        "event_log_storage": storage(FastEventLog, home / "history" / "runs"),
    }
    reference = InstanceRef.from_dir(str(home), overrides=storages)
    # Only the daemon needs the schedules' database.
    reference = reference._replace(storage_data=None, schedule_storage_data=None)
    listen(Engine, "connect", _use_write_ahead_log)
    try:
        with dagster_caches(), DagsterInstance.from_ref(reference) as instance:
            yield instance
    finally:
        remove(Engine, "connect", _use_write_ahead_log)


def _use_write_ahead_log(connection: object, _: object) -> None:
    """Stops SQLite waiting for the disk. A power cut may then lose the last log lines, but cannot damage a file."""
    if isinstance(connection, sqlite3.Connection):
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = NORMAL")


class FastRunStorage(SqliteRunStorage):
    """Dagster's SQLite storage of runs, with its connections kept open."""

    def __init__(self, conn_string: str, inst_data: Any = None) -> None:
        self._engine = create_engine(conn_string)
        super().__init__(conn_string, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls.from_local(inst_data=inst_data, **config_value)

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        with self._engine.begin() as connection:
            yield connection

    def dispose(self) -> None:
        self._engine.dispose()


class FastEventLog(SqliteEventLogStorage):
    """Dagster's SQLite event log, with its connections kept open and each step's events written together."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._connections: dict[str, Connection] = {}
        self._buffered_rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._buffered_for_index: list[tuple[EventLogEntry, dict[str, Any]]] = []
        self._transaction_lock = threading.RLock()
        self._known_tables: set[str] = set()
        self._materialised: dict[AssetKey, AssetRecord] = {}
        super().__init__(*args, **kwargs)
        self._has_index_columns = self.has_asset_key_index_cols()

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[Connection]:
        """The shard's connection in a transaction, which is the caller's if it has begun one."""
        with self._transaction_lock:
            if shard not in self._connections:
                options = {"timeout": BUSY_TIMEOUT_SECONDS, "check_same_thread": False}
                engine = create_engine(self.conn_string_for_shard(shard), poolclass=NullPool, connect_args=options)
                self._initdb(engine)
                self._connections[shard] = engine.connect()
            connection = self._connections[shard]
            with nullcontext() if connection.in_transaction() else connection.begin():
                yield connection

    def store_event(self, event: EventLogEntry) -> None:
        kind = event.dagster_event_type
        row = self._event_to_row(event)
        self._buffered_rows[event.run_id].append(row)
        if kind in INDEXED_EVENTS:
            self._buffered_for_index.append((event, row))
        if kind not in BUFFERED_EVENTS:
            self._flush()
        elif kind == DagsterEventType.ASSET_MATERIALIZATION:  # the next step looks it up before it starts
            self._flush_index()

    def _flush(self) -> None:
        while self._buffered_rows:
            run_id, rows = self._buffered_rows.popitem()
            with self.run_connection(run_id) as connection:
                connection.execute(ADD_EVENT, rows)
        if self._buffered_for_index:
            self._flush_index()

    def _flush_index(self) -> None:
        with self.index_connection() as connection:
            events, self._buffered_for_index = self._buffered_for_index, []
            for event, row in events:
                event_id = connection.execute(ADD_EVENT, row).lastrowid
                if event.dagster_event_type in ASSET_EVENTS:
                    self._record_asset_event(connection, event, event_id)
                if event.dagster_event_type in ASSET_CHECK_EVENTS:
                    self.store_asset_check_event(event, event_id)

    def _record_asset_event(self, connection: Connection, event: EventLogEntry, event_id: int) -> None:
        key = event.get_dagster_event().asset_key
        self._store_asset_event_tags(connection, [event], [event_id])
        if key is None or not (values := self._get_asset_entry_values(event, event_id, self._has_index_columns)):
            return
        if not connection.execute(UPDATE_ASSET, {"key": key.to_string(), **values}).rowcount:
            connection.execute(ADD_ASSET, {"asset_key": key.to_string(), **values})
        if event.dagster_event_type == DagsterEventType.ASSET_MATERIALIZATION:
            record = EventLogRecord(storage_id=event_id, event_log_entry=event)
            entry = AssetEntry(asset_key=key, last_materialization_record=record, last_run_id=event.run_id)
            self._materialised[key] = AssetRecord(storage_id=event_id, asset_entry=entry)

    def get_asset_records(self, asset_keys: Sequence[AssetKey] | None = None) -> Sequence[AssetRecord]:
        """The assets' records, from memory if this run made them: every step asks for those of its inputs."""
        if asset_keys is not None and all(key in self._materialised for key in asset_keys):
            return [self._materialised[key] for key in asset_keys]
        return super().get_asset_records(asset_keys)

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._known_tables and super().has_table(table_name):
            self._known_tables.add(table_name)
        return table_name in self._known_tables

    def dispose(self) -> None:
        self._flush()
        super().dispose()
        for connection in self._connections.values():
            connection.close()
