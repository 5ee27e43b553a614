"""Dagster's run history, kept in the workspace and shared by the command line and the UI."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from dagster._core.instance.ref import InstanceRef
from sqlalchemy import Engine, event

from pipelines.atomic import replacing
from pipelines.orchestration.event_log import PooledEventLog
from pipelines.workspace import Workspace

INSTANCE_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
retention:
  schedule:
    purge_after_days: 90
  sensor:
    purge_after_days: 2
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""


def prepare_home(workspace: Workspace) -> Path:
    """The user's own changes to the instance's settings are left alone."""
    settings = workspace.dagster_home / "dagster.yaml"
    if not settings.exists():
        with replacing(settings) as draft:
            draft.write_text(INSTANCE_SETTINGS)
    return workspace.dagster_home


@contextmanager
def open_instance(workspace: Workspace) -> Iterator[dg.DagsterInstance]:
    home = prepare_home(workspace)
    event_log = {
        "module": PooledEventLog.__module__,
        "class": PooledEventLog.__name__,
        "config": {"base_dir": str(home / "history" / "runs")},
    }
    has_own_storage = "storage:" in (home / "dagster.yaml").read_text()
    reference = InstanceRef.from_dir(str(home), overrides={} if has_own_storage else {"event_log_storage": event_log})
    if not has_own_storage:  # only the daemon needs the schedules' database
        reference = reference._replace(storage_data=None, schedule_storage_data=None)
    event.listen(Engine, "connect", _write_ahead)
    try:
        with dg.DagsterInstance.from_ref(reference) as instance:
            yield instance
    finally:
        event.remove(Engine, "connect", _write_ahead)


def _write_ahead(connection: object, _: object) -> None:
    """No statement waits for the disk. A power cut may then lose the last log lines, but cannot damage a file."""
    if isinstance(connection, sqlite3.Connection):
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = NORMAL")
