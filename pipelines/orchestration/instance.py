"""Dagster's run history, kept in the workspace and shared by the command line and the UI."""

from pathlib import Path

import dagster as dg
from dagster._core.instance.ref import InstanceRef
from filelock import FileLock

from pipelines.orchestration.event_log import PooledEventLog
from pipelines.workspace import Workspace

INSTANCE_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""


def prepare_home(workspace: Workspace) -> Path:
    """The user's own changes to the instance's settings are left alone."""
    settings = workspace.dagster_home / "dagster.yaml"
    if not settings.exists():
        settings.parent.mkdir(exist_ok=True)
        settings.write_text(INSTANCE_SETTINGS)
    return workspace.dagster_home


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    home = prepare_home(workspace)
    event_log = {
        "module": PooledEventLog.__module__,
        "class": PooledEventLog.__name__,
        "config": {"base_dir": str(home / "history" / "runs")},
    }
    with FileLock(home / ".setup.lock"):  # two first runs would both create the history's tables
        return dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(home), overrides={"event_log_storage": event_log}))
