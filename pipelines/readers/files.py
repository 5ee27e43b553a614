"""Which files a workspace's `inputs/` holds."""

import os
import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from pipelines.settings.inputs import FileSettings
from pipelines.workspace import Workspace

# Hidden files, editors' lock files and backups, and what operating systems leave in folders.
NOT_INPUT = re.compile(r"\.|~\$|.*~$|#.*#$|(thumbs\.db|desktop\.ini|__macosx)$")
PLACES = {
    "brokers": "brokers/*",
    "assets": "assets.*",
    "prices": "prices/*",
    "fx": "fx/*",
    "funds": "funds/*",
    "valuations": "valuations/*",
    "projects": "projects/*",
    "statements": "statements/*",
    "fmp": "fmp/*",
}


@dataclass(frozen=True)
class InputFile:
    path: Path
    label: str
    settings: FileSettings = field(default_factory=FileSettings)


def input_files(workspace: Workspace, place: str | None = None) -> list[InputFile]:
    """The files in one of `PLACES`, or all of them, in the order of their names."""
    top = PLACES[place].partition("/")[0] if place else "*"
    files = [describe(path, workspace) for path in sorted(_walk(workspace.inputs, frozenset(), top))]
    return [file for file in files if place is None or matches(file, PLACES[place])]


def describe(path: Path, workspace: Workspace) -> InputFile:
    """With the `[files."<pattern>"]` sections that match it; of several, the later wins."""
    name = path.relative_to(workspace.root).as_posix()
    file = InputFile(path, os.fsencode(name).decode(errors="replace"))
    settings = file.settings
    for pattern, section in workspace.settings.files.items():
        if matches(file, pattern):
            settings = settings.overridden_by(section)
    return InputFile(file.path, file.label, settings)


def matches(file: InputFile, pattern: str) -> bool:
    """Patterns are relative to `inputs/` and ignore case; `*` also crosses folders."""
    name, wanted = (text.lower().removeprefix("inputs/") for text in (file.label, pattern))
    return name == wanted or fnmatchcase(name, wanted)


def _walk(folder: Path, ancestors: frozenset[Path], wanted: str = "*") -> list[Path]:
    """Follows links, so that a folder of downloads can be linked in, but not round in circles."""
    if not folder.is_dir() or folder.resolve() in ancestors:
        return []
    try:
        visible = [path for path in folder.iterdir() if not NOT_INPUT.match(path.name.lower())]
        entries = [path for path in visible if fnmatchcase(path.name.lower(), wanted)]
    except OSError:
        return [folder]  # reading it as a file will report why
    inside = ancestors | {folder.resolve()}
    return [found for path in entries for found in (_walk(path, inside) if path.is_dir() else [path])]
