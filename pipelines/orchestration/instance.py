"""Dagster's run history, kept in the workspace and shared by the command line and the UI."""

from pathlib import Path

from pipelines.workspace import Workspace

INSTANCE_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
concurrency:
  runs:
    max_concurrent_runs: 1
"""


def prepare_home(workspace: Workspace) -> Path:
    """The user's own changes to the instance's settings are left alone."""
    settings = workspace.dagster_home / "dagster.yaml"
    if not settings.exists():
        settings.parent.mkdir(exist_ok=True)
        settings.write_text(INSTANCE_SETTINGS)
    return workspace.dagster_home
