"""The lock that lets one run at a time use a workspace. The operating system frees it if the run is killed."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from pipelines import progress
from pipelines.errors import HoldbookError
from pipelines.workspace import Workspace

LONGEST_WAIT_SECONDS = 3600


@contextmanager
def workspace_lock(workspace: Workspace) -> Iterator[None]:
    """Holds the lock, after waiting for any other run. A process that has it may take it again."""
    workspace.warehouse.mkdir(parents=True, exist_ok=True)
    lock = FileLock(workspace.warehouse / ".lock", is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        progress.say("Waiting for another run in this workspace to finish...")
        try:
            lock.acquire(timeout=LONGEST_WAIT_SECONDS)
        except Timeout:
            raise HoldbookError(f"Another run has held {workspace.root} for an hour. Stop it, and run again.") from None
    try:
        _delete_drafts(workspace)
        yield
    finally:
        _delete_drafts(workspace)
        lock.release()


def _delete_drafts(workspace: Workspace) -> None:
    """Deletes the files that a killed or failed run had not finished writing."""
    for folder in (workspace.warehouse, workspace.landing):
        for draft in list(folder.rglob(".*.draft*")):
            if draft.is_dir():
                shutil.rmtree(draft, ignore_errors=True)
            else:
                draft.unlink(missing_ok=True)
