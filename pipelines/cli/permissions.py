"""Keeps a workspace that Holdbook creates, and all that is later written to it, readable by its owner alone."""

import os
import stat
from contextlib import suppress

from pipelines.workspace import Workspace

GROUP_AND_OTHERS = stat.S_IRWXG | stat.S_IRWXO


def create_private(workspace: Workspace) -> None:
    """Creates the workspace's folder for its owner alone. A folder that already holds files keeps its permissions."""
    if not workspace.inputs.exists():
        os.umask(GROUP_AND_OTHERS)
    keep_private(workspace)
    workspace.root.mkdir(parents=True, exist_ok=True)
    if not any(workspace.root.iterdir()):
        with suppress(PermissionError):  # a mounted folder may belong to someone else
            workspace.root.chmod(stat.S_IRWXU)


def keep_private(workspace: Workspace) -> None:
    """Makes all that this process writes private if `inputs/` is. Opening that folder to others shares the results."""
    with suppress(OSError):
        if not workspace.inputs.stat().st_mode & GROUP_AND_OTHERS:
            os.umask(GROUP_AND_OTHERS)
