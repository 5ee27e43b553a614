"""Which files a workspace's `inputs/` holds."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from pipelines.settings.inputs import FileSettings
from pipelines.workspace import Workspace

Wanted = Callable[[str], bool]
Test = Callable[[os.DirEntry[str]], bool]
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


def input_files(workspace: Workspace, place: str | None = None, folders: Wanted = lambda _: True) -> list[InputFile]:
    """The files in one of `PLACES`, or all of them, in the order of their names.

    `folders` chooses, by name, among the folders that lie directly in a place.
    """
    top = PLACES[place].partition("/")[0] if place else "*"
    tests: list[Test] = [
        lambda entry: fnmatchcase(entry.name.lower(), top),
        lambda entry: folders(entry.name) or entry.is_file(),
    ]
    files = [describe(path, workspace) for path in sorted(_walk(workspace.inputs, frozenset(), tests))]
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


def _walk(folder: Path, ancestors: frozenset[tuple[int, int]], tests: Sequence[Test]) -> list[Path]:
    """Follows links, so that a folder of downloads can be linked in, but not round in circles.

    Entries must pass the test for their depth, where there is one.
    """
    if not folder.is_dir():
        return []
    try:
        status = folder.stat()
        if (identity := (status.st_dev, status.st_ino)) in ancestors:
            return []
        with os.scandir(folder) as listed:
            paths = [
                Path(entry)
                for entry in listed
                if all(test(entry) for test in tests[:1]) and not NOT_INPUT.match(entry.name.lower())
            ]
    except OSError:
        return [folder]  # reading it as a file will report why
    inside = ancestors | {identity}
    return [found for path in paths for found in (_walk(path, inside, tests[1:]) if path.is_dir() else [path])]
