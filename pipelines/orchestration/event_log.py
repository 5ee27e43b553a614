"""Dagster's SQLite event log, for the one run that the command line makes.

For every event, the stock class builds an engine, inspects the schema, compiles a statement and checkpoints the
file, which takes longer than all of a household's calculations. This one writes the same files, and the UI reads
them with the stock class.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

from dagster import AssetKey, DagsterEventType, EventLogEntry, EventLogRecord
from dagster._core.events import ASSET_CHECK_EVENTS, ASSET_EVENTS, EVENT_TYPE_TO_PIPELINE_RUN_STATUS
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.base import AssetEntry, AssetRecord
from dagster._core.storage.event_log.schema import AssetKeyTable, SqlEventLogStorageTable
from sqlalchemy import Connection, NullPool, bindparam, create_engine

BUSY_TIMEOUT_SECONDS = 30
INDEXED = {*ASSET_EVENTS, *ASSET_CHECK_EVENTS, *EVENT_TYPE_TO_PIPELINE_RUN_STATUS}
# In the run's own log, these are written together with the next step's start, or the run's end.
MAY_WAIT = {
    *ASSET_EVENTS,
    *ASSET_CHECK_EVENTS,
    DagsterEventType.STEP_OUTPUT,
    DagsterEventType.HANDLED_OUTPUT,
    DagsterEventType.STEP_SUCCESS,
}
ADD_EVENT, ADD_ASSET = SqlEventLogStorageTable.insert(), AssetKeyTable.insert()
UPDATE_ASSET = AssetKeyTable.update().where(AssetKeyTable.c.asset_key == bindparam("key"))


class PooledEventLog(SqliteEventLogStorage):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._connections: dict[str, Connection] = {}
        self._waiting: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._known_tables: set[str] = set()
        self._materialised: dict[AssetKey, AssetRecord] = {}
        super().__init__(*args, **kwargs)
        self._has_index_columns = self.has_asset_key_index_cols()

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[Connection]:
        with self._db_lock:
            if shard not in self._connections:
                options = {"timeout": BUSY_TIMEOUT_SECONDS, "check_same_thread": False}
                engine = create_engine(self.conn_string_for_shard(shard), poolclass=NullPool, connect_args=options)
                self._initdb(engine)
                self._connections[shard] = engine.connect()
            with self._connections[shard].begin():
                yield self._connections[shard]

    def store_event(self, event: EventLogEntry) -> None:
        kind = event.dagster_event_type
        row = self._event_to_row(event)
        self._waiting[event.run_id].append(row)
        if kind not in MAY_WAIT:
            self._write_waiting()
        if kind in INDEXED:
            with self.index_connection() as connection:
                event_id = connection.execute(ADD_EVENT, row).lastrowid
                if kind in ASSET_EVENTS:
                    self._note_asset_event(connection, event, event_id)
            if kind in ASSET_CHECK_EVENTS:
                self.store_asset_check_event(event, event_id)

    def _write_waiting(self) -> None:
        while self._waiting:
            run_id, rows = self._waiting.popitem()
            with self.run_connection(run_id) as connection:
                connection.execute(ADD_EVENT, rows)

    def _note_asset_event(self, connection: Connection, event: EventLogEntry, event_id: int) -> None:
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
        """Every step asks for the versions of its inputs, which this run has mostly just made."""
        if asset_keys is not None and all(key in self._materialised for key in asset_keys):
            return [self._materialised[key] for key in asset_keys]
        return super().get_asset_records(asset_keys)

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._known_tables and super().has_table(table_name):
            self._known_tables.add(table_name)
        return table_name in self._known_tables

    def dispose(self) -> None:
        self._write_waiting()
        super().dispose()
        for connection in self._connections.values():
            connection.close()
