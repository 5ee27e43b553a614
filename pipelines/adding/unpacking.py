"""Takes the files out of a zip archive. A path inside an archive never decides where anything is written."""

import io
import os
import re
import stat
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

from pipelines.adding.refusals import NotAddedError
from pipelines.readers.files import NOT_INPUT, UNFINISHED, InputFile
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.grid import MAX_MEGABYTES, WORKBOOK_SIGNATURE, read_bytes

MAX_MEMBERS = 1000
# Workbooks and other office documents are zip archives too. Each has one of these.
OFFICE_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
NOT_IN_A_NAME = re.compile(r'[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069<>:"/\\|?*]')
UNPACK_IT = "Unpack it yourself, and add its files."


@dataclass(frozen=True)
class Incoming:
    """A file to add. `path` is a private copy, so that what is recognised is what is stored."""

    path: Path
    # The name to store it under, and how messages refer to it.
    name: str
    label: str
    # The folders around it in an archive.
    folders: tuple[str, ...] = ()


def incoming_files(path: Path, scratch: Path) -> list[Incoming]:
    """The file, or each file in it if it is a zip archive, copied into the folder `scratch`."""
    if path.is_dir():
        raise NotAddedError(f"It is a folder. Name the files in it, as in {path / '*'}")
    try:
        data = read_bytes(InputFile(path, str(path)))
    except UnreadableFileError as error:
        raise NotAddedError(str(error)) from None
    label = os.fsencode(path).decode(errors="replace")
    if data.startswith(WORKBOOK_SIGNATURE):
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if OFFICE_PARTS.isdisjoint(archive.namelist()):
                    return _members(archive, label, scratch)
        except (NotAddedError, OSError):
            raise
        except Exception:  # a damaged archive can fail anywhere in the zip reader and its decompressors
            raise NotAddedError("It is a damaged zip archive or workbook. Download it again.") from None
    return [Incoming(_copy(data, scratch), _safe_name(Path(label).name), label)]


def require_readable_name(file: Incoming) -> None:
    """Raises if a run would pass over a file of this name."""
    if UNFINISHED.search(file.name):
        raise NotAddedError("Its name is that of an unfinished download. Download it again.")
    if NOT_INPUT.match(file.name.lower()):
        raise NotAddedError("Its name is that of a hidden, backup or lock file, which a run does not read. Rename it.")


def _members(archive: zipfile.ZipFile, label: str, scratch: Path) -> list[Incoming]:
    """The archive's files, without links and what operating systems leave in it."""
    members = [
        (member, parts)
        for member in archive.infolist()
        if not member.is_dir() and not stat.S_ISLNK(member.external_attr >> 16)
        if (parts := [part for part in re.split(r"[/\\]", member.filename) if part.strip(".")])
        if not any(NOT_INPUT.match(part.lower()) for part in parts)
    ]
    if not members:
        raise NotAddedError("The archive has no files.")
    if len(members) > MAX_MEMBERS or sum(member.file_size for member, _ in members) > MAX_MEGABYTES * 2**20:
        raise NotAddedError(f"The archive has over {MAX_MEMBERS:,} files or {MAX_MEGABYTES} MB. {UNPACK_IT}")
    if any(member.flag_bits & 1 for member, _ in members):
        raise NotAddedError(f"The archive has a password. {UNPACK_IT}")
    # The other methods unpack a whole block at once, however large it turns out to be.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member, _ in members):
        raise NotAddedError(f"The archive is compressed in an unusual way. {UNPACK_IT}")
    files = []
    for member, parts in members:
        with archive.open(member) as content:
            copy = _copy(content.read(member.file_size + 1), scratch)
        *folders, name = map(_safe_name, parts)
        files.append(Incoming(copy, name, f"{label}/{'/'.join(parts)}", tuple(folders)))
    return files


def _copy(data: bytes, scratch: Path) -> Path:
    with tempfile.NamedTemporaryFile(dir=scratch, delete=False) as copy:
        copy.write(data)
    return Path(copy.name)


def _safe_name(name: str) -> str:
    return NOT_IN_A_NAME.sub("_", name)
