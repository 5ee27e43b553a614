"""Runs in one workspace take turns. The system frees the lock of one that is killed."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from pipelines import progress
from pipelines.errors import HoldbookError
from pipelines.workspace import Workspace

LONGEST_WAIT_SECONDS = 3600


@contextmanager
def only_run(workspace: Workspace) -> Iterator[None]:
    """A process that has the lock may take it again."""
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
        _clear_drafts(workspace)
        yield
    finally:
        _clear_drafts(workspace)
        lock.release()


def _clear_drafts(workspace: Workspace) -> None:
    """What a run that was killed, or that failed, had not finished writing."""
    for folder in (workspace.warehouse, workspace.landing):
        for draft in list(folder.rglob(".*.draft*")):
            if draft.is_dir():
                shutil.rmtree(draft, ignore_errors=True)
            else:
                draft.unlink(missing_ok=True)
