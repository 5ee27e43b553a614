"""`landing/`: the only data that Holdbook itself must keep. Its format has a version, so that it can be migrated."""

import json
from pathlib import Path

from pipelines.atomic import replacing
from pipelines.errors import HoldbookError

FORMAT_VERSION = 1
MARKER = "format.json"


def check_format(landing: Path) -> None:
    if _stated_version(landing) > FORMAT_VERSION:
        raise HoldbookError(f"{landing} was written by a newer Holdbook. Upgrade Holdbook to open this workspace.")


def mark_format(landing: Path) -> None:
    if _stated_version(landing) != FORMAT_VERSION:
        with replacing(landing / MARKER) as draft:
            draft.write_text(json.dumps({"version": FORMAT_VERSION}) + "\n")


def _stated_version(landing: Path) -> int:
    """0 where the marker is absent or damaged; each stored file is still checked as it is read."""
    try:
        return int(json.loads((landing / MARKER).read_text())["version"])
    except (OSError, ValueError, KeyError, TypeError):
        return 0
