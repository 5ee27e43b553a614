"""Lists the files in a workspace's `inputs/`, with the settings that apply to each."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from pipelines.settings.inputs import FileSettings
from pipelines.workspace import Workspace

NameFilter = Callable[[str], bool]
EntryFilter = Callable[[os.DirEntry[str]], bool]
# Hidden files, editors' lock files and backups, and what operating systems leave in folders.
# Outside their own system, a colon or the carriage return in a name often becomes a private-use character.
NOT_INPUT = re.compile(
    r"\.(?!.*\.icloud$)|~\$|.*~$|#.*#$|~.*\.tmp$"
    r"|(icon[\r\uf00d_?]?|(eh)?thumbs(_vista)?\.db|desktop\.ini|__macosx)$"
    r"|(\$recycle\.bin|system volume information|lost\+found|@eadir)$"
    r"|.*(zone\.identifier|[:\uf03a](com\.(apple|dropbox)\..*|encryptable|afp_\w+|ms-properties))([:\uf03a]\$data)?$"
)
# What a browser or a cloud drive keeps in place of a file that it has not fully fetched. Safari's is a folder.
UNFINISHED = re.compile(r"\.(crdownload|opdownload|download|part|partial|filepart|icloud)(/|$)", re.IGNORECASE)
# Each kind of input, and the pattern for its files, relative to `inputs/`.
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
    """An input file. `label` is its path relative to the workspace, as shown in `source_file` and in messages."""

    path: Path
    label: str
    settings: FileSettings = field(default_factory=FileSettings)


def input_files(
    workspace: Workspace, place: str | None = None, folders: NameFilter = lambda _: True
) -> list[InputFile]:
    """The files in one of `PLACES`, or all input files, sorted by name. Only the latter has unfinished downloads.

    `folders` is given the name of each folder directly inside a place, and says whether to include it.
    """
    top = PLACES[place].partition("/")[0] if place else "*"
    filters: list[EntryFilter] = [
        lambda entry: fnmatchcase(entry.name.lower(), top),
        lambda entry: folders(entry.name) or entry.is_file(),
    ]
    files = [describe(path, workspace) for path in sorted(_walk(workspace.inputs, frozenset(), filters))]
    return [file for file in files if place is None or (matches(file, PLACES[place]) and not is_unfinished(file))]


def is_unfinished(file: InputFile) -> bool:
    """Whether the file's name marks it as a download that has not ended, whose last figure may be cut short."""
    return bool(UNFINISHED.search(file.label))


def input_paths(workspace: Workspace) -> list[Path]:
    """The paths of all input files. Unlike `input_files`, this does not load the settings."""
    return _walk(workspace.inputs, frozenset(), [])


def describe(path: Path, workspace: Workspace) -> InputFile:
    """The path as an `InputFile`, with the `[files."<pattern>"]` sections that match it. Later sections win."""
    name = path.relative_to(workspace.root).as_posix()
    file = InputFile(path, os.fsencode(name).decode(errors="replace"))
    settings = file.settings
    for pattern, section in workspace.settings.files.items():
        if matches(file, pattern):
            settings = settings.overridden_by(section)
    return InputFile(file.path, file.label, settings)


def matches(file: InputFile, pattern: str) -> bool:
    """Whether the file matches a pattern. Patterns are relative to `inputs/` and ignore case; `*` crosses folders."""
    name, wanted = (text.lower().removeprefix("inputs/") for text in (file.label, pattern))
    return name == wanted or fnmatchcase(name, wanted)


def _walk(folder: Path, ancestors: frozenset[tuple[int, int]], filters: Sequence[EntryFilter]) -> list[Path]:
    """The files below `folder`. An entry must pass the filter for its depth, if there is one.

    Symbolic links are followed, so that a folder of downloads can be linked in. `ancestors` stops link cycles.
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
                if all(accepts(entry) for accepts in filters[:1]) and not NOT_INPUT.match(entry.name.lower())
            ]
    except OSError:
        return [folder]  # reading it as a file will report why
    visited = ancestors | {identity}
    return [found for path in paths for found in (_walk(path, visited, filters[1:]) if path.is_dir() else [path])]
