"""The format version of `landing/`, the only data that Holdbook must keep. The version allows for migration."""

import json
from pathlib import Path

from pipelines.atomic import replacing
from pipelines.errors import HoldbookError

FORMAT_VERSION = 1
MARKER = "format.json"


def check_format(landing: Path) -> None:
    """Raise if a newer Holdbook wrote the folder."""
    if _stated_version(landing) > FORMAT_VERSION:
        raise HoldbookError(f"{landing} was written by a newer Holdbook. Upgrade Holdbook to open this workspace.")


def mark_format(landing: Path) -> None:
    """Record the current format version in the folder."""
    if _stated_version(landing) != FORMAT_VERSION:
        with replacing(landing / MARKER) as draft:
            draft.write_text(json.dumps({"version": FORMAT_VERSION}) + "\n")


def _stated_version(landing: Path) -> int:
    """The recorded version, or 0 if the marker is missing or damaged. Stored files are still checked when read."""
    try:
        return int(json.loads((landing / MARKER).read_text())["version"])
    except (OSError, ValueError, KeyError, TypeError):
        return 0
