"""Starts a run when the inputs or the settings change."""

import hashlib
import time
from contextlib import suppress

import dagster as dg

from pipelines.readers.files import input_files
from pipelines.workspace import Workspace

# A file that was written this recently may still be being copied.
SETTLING_SECONDS = 5
CHECK_EVERY_SECONDS = 15


def inputs_sensor(workspace: Workspace, job_name: str) -> dg.SensorDefinition:
    """The sensor that asks for one run after each change."""

    @dg.sensor(
        name="inputs_changed",
        job_name=job_name,
        minimum_interval_seconds=CHECK_EVERY_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Runs everything when a file in inputs/, or holdbook.toml, is added, changed or removed.",
    )
    def watch(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        fingerprint, newest = _fingerprint(Workspace(workspace.root))
        if abs(time.time() - newest) < SETTLING_SECONDS:
            return dg.SkipReason("A file is still being written.")
        # The first check has no earlier fingerprint, so it compares the files' times with the warehouse's.
        published = workspace.database.stat().st_mtime if workspace.database.exists() else 0.0
        has_changed = fingerprint != context.cursor if context.cursor else newest > published
        context.update_cursor(fingerprint)
        return dg.RunRequest() if has_changed else dg.SkipReason("Nothing has changed.")

    return watch


def _fingerprint(workspace: Workspace) -> tuple[str, float]:
    """A hash of the names, sizes and times of the settings and input files, and the latest of those times."""
    digest, newest = hashlib.sha256(), 0.0
    for path in [workspace.settings_file, *(file.path for file in input_files(workspace))]:
        with suppress(OSError):
            status = path.stat()
            digest.update(repr((str(path.relative_to(workspace.root)), status.st_size, status.st_mtime_ns)).encode())
            newest = max(newest, status.st_mtime)
    return digest.hexdigest(), newest
