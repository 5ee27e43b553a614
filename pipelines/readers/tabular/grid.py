"""Splits delimited text, or the sheets of a workbook, into rows of cells with their line numbers."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from pipelines.readers.files import InputFile
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.decoding import SAVE_AS_TABLE
from pipelines.readers.tabular.units import format_mark

MAX_MEGABYTES = 200
DELIMITERS = ",;\t|"
WORKBOOK_SIGNATURE = b"PK\x03\x04"
SPLIT_THE_FILE = "Check that it is the right file; if so, split it into several."


class Record(NamedTuple):
    """One row of a file. `is_broken` means that it has an unclosed quote, or is too long to split."""

    line: int
    cells: Sequence[str]
    raw: str
    is_broken: bool = False


def read_bytes(file: InputFile) -> bytes:
    """The file's contents. Raises `UnreadableFileError` if it cannot be opened or is too large."""
    try:
        if file.path.exists() and not (file.path.is_file() or file.path.is_dir()):
            raise UnreadableFileError("This is not an ordinary file.", "Move it out of inputs/.")
        if file.path.stat().st_size > MAX_MEGABYTES * 2**20:
            raise UnreadableFileError(f"The file is larger than {MAX_MEGABYTES} MB.", SPLIT_THE_FILE)
        return file.path.read_bytes()
    except OSError as error:
        raise UnreadableFileError(
            f"The file cannot be opened: {error.strerror}.", "Check that it exists and that you may read it."
        ) from None


def text_lines(text: str) -> list[str]:
    """The text's lines. `str.splitlines` is avoided because it also breaks at form feeds, and so miscounts."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n")


def text_records(lines: Sequence[str], delimiter: str) -> Iterator[Record]:
    """The lines as records. A quoted cell may span lines; an unclosed quote spoils only its own line."""
    start = 0
    while start < len(lines):
        line = lines[start]
        if '"' not in line:
            yield Record(start + 1, line.split(delimiter), line)
            start += 1
            continue
        following = (lines[index] + "\n" for index in range(start, len(lines)))
        reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells, is_broken = next(reader), False
            length = reader.line_num
        except csv.Error:
            # Strict reading also fails on a harmless space after a closing quote.
            length, is_broken = 1, line.count('"') % 2 == 1 or len(line) > csv.field_size_limit()
            cells = [] if is_broken else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        yield Record(start + 1, cells, "\n".join(lines[start : start + length]), is_broken)
        start += length


def workbook_sheets(data: bytes) -> dict[str, list[Record]]:
    """The records of each sheet that is not empty, by the sheet's name."""
    from openpyxl import load_workbook

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_MEGABYTES * 2**20:
            raise UnreadableFileError(f"The workbook unpacks to more than {MAX_MEGABYTES} MB.", SPLIT_THE_FILE)
        sheets = {}
        with warnings.catch_warnings(action="ignore"):
            for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some exporters state a wrong size
                rows = ([_mark_of(cell) + _cell_text(cell.value) for cell in row] for row in sheet.iter_rows())
                sheets[sheet.title] = [Record(line, row, ",".join(row)) for line, row in enumerate(rows, 1) if any(row)]
    except UnreadableFileError:
        raise
    except Exception:  # a damaged workbook can fail anywhere in the zip and XML readers
        raise UnreadableFileError("The file is a zip archive, but no readable .xlsx workbook.", SAVE_AS_TABLE) from None
    return {name: records for name, records in sheets.items() if records}


def _mark_of(cell: Any) -> str:
    """The currency's code or sign that the cell's format shows in front of a number, else nothing."""
    return format_mark(cell.number_format) if type(cell.value) in (int, float) and cell.value else ""


def _cell_text(value: object) -> str:
    """A workbook cell's value as text that the number and date parsers read unambiguously."""
    if isinstance(value, datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float):
        text = f"{value:.15g}"
        # A fourth decimal shows that the point in 1.234 is not a thousands separator.
        return f"{text}0" if re.search(r"\.\d{3}$", text) else text
    return "" if value is None else str(value)
