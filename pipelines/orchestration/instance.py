"""The workspace's Dagster instance, which holds the run history. The command line and the UI share it."""

from contextlib import AbstractContextManager
from pathlib import Path

import dagster as dg

from pipelines.atomic import replacing
from pipelines.workspace import Workspace

# The versions that `fast_history.py` and `dagster_caches.py` work with. Add one only when the tests pass with it.
TESTED_DAGSTER_VERSIONS = {"1.13.27"}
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
    """The instance's folder. Writes `dagster.yaml` there unless it exists, so the user's changes to it stay."""
    settings = workspace.dagster_home / "dagster.yaml"
    if not settings.exists():
        with replacing(settings) as draft:
            draft.write_text(INSTANCE_SETTINGS)
    return workspace.dagster_home


def open_instance(workspace: Workspace) -> AbstractContextManager[dg.DagsterInstance]:
    """The instance, with the fast run history unless Dagster's version is untested or the user chose a storage."""
    home = prepare_home(workspace)
    has_own_storage = "storage:" in (home / "dagster.yaml").read_text()
    if has_own_storage or dg.__version__ not in TESTED_DAGSTER_VERSIONS:
        return dg.DagsterInstance.from_config(str(home))
    from pipelines.orchestration.fast_history import open_fast_instance

    return open_fast_instance(home)
