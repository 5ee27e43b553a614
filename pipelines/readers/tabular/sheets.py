"""Finds the table in a file: its format, its header row and the rows below it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, zip_longest

import polars as pl

from pipelines.readers.files import InputFile
from pipelines.readers.problems import FileProblem, UnreadableFileError
from pipelines.readers.tabular.decoding import decode
from pipelines.readers.tabular.grid import (
    DELIMITERS,
    WORKBOOK_SIGNATURE,
    Record,
    read_bytes,
    text_lines,
    text_records,
    workbook_sheets,
)
from pipelines.readers.tabular.layout import Layout, header_names, plain, unknown_columns
from pipelines.readers.tabular.units import ABOUT_ALL_MONEY, NO_UNIT, Unit, noted_unit, split_unit, unit_in_label

MAX_TITLE_LINES = 100
BULK_LINES = 500
LOOKS_LIKE_DATE = re.compile(r"\s*\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
# Matches a date or a number, which may have one short word in it, such as a month or a currency.
FIGURE = re.compile(r"(?=.*\d)[\W\d]*[^\W\d]{0,9}[\W\d]*")
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])[,;\t|]")
# Matches prose: several words, not starting with a digit, and without any delimiter other than the comma.
PROSE = re.compile(r"[^\w;\t|]*[^\W\d][^;\t|]* [^;\t|]*")
# The problem and remedy for each way in which a row can be malformed, whatever its values.
FLAWS = {
    "open_quote": ("A quotation mark is opened and never closed.", "Close or remove it."),
    "above_header": ("The row stands above the header.", "Move it below the header."),
    "too_long": (
        "The row has more cells than the header has names.",
        "Put quotes around any cell that contains the separator, such as a number with a decimal comma.",
    ),
    "cut_off": ("The row ends too early, as if the file had been cut off.", "Export the file again."),
}


@dataclass(frozen=True)
class Header:
    """A recognised header row, with its layout and the index of each of our columns."""

    layout: Layout
    record: Record
    # Whether its section of the file books nothing, so that the columns left unread there are not reported.
    books_nothing: bool = field(default=False, kw_only=True)
    positions: dict[str, int]
    # Values that hold for every row, for columns that the file does not have.
    constants: Mapping[str, str] = field(default_factory=dict)
    # The unit that each column of money has in its name, and the one that a note gives for all of them.
    units: Mapping[str, Unit] = field(default_factory=dict)
    noted_unit: Unit = NO_UNIT


@dataclass(frozen=True)
class Sheet:
    """One table in a file: a text file's contents, or one sheet of a workbook."""

    file: InputFile
    label: str
    delimiter: str | None
    header: Header
    records: list[Record]
    # Well-formed rows by line number, left unsplit for speed. They are not among `records`.
    plain_lines: dict[int, str] = field(default_factory=dict)
    # The unit in the name of a workbook's sheet.
    named_unit: Unit = NO_UNIT

    def noted_unit(self) -> Unit:
        """The unit of all the table's money: that of a note, else of the sheet's name."""
        money, named = {*self.header.layout.money}, self.named_unit
        # A sheet of closes is named after its asset, whose currency need not be that of the listing.
        if "close" in money and named.mark != "GBp":
            return self.header.noted_unit
        # In a ledger, a scale could also be meant for the quantities.
        return self.header.noted_unit.otherwise(Unit(named.mark) if "price" in money else named)

    def data_records(self) -> list[Record]:
        """The records that hold data, without empty rows, `#` comments, repeated headers and footers."""
        rows = [record for record in self.records if self._is_data(record)]
        last_plain = next(reversed(self.plain_lines), 0)
        while rows and rows[-1].line > last_plain and self._is_footer(rows[-1]):
            rows.pop()
        return rows

    def cells(self, rows: Sequence[Record]) -> pl.DataFrame:
        """The given records as a frame of text under our column names, with each one's `flaw`, if any."""
        header = self.header.record
        by_index = list(zip_longest(*(record.cells for record in rows)))
        columns: dict[str, Sequence[str | None]] = {
            name: by_index[index] if index < len(by_index) else [self.header.constants.get(name)] * len(rows)
            for name in self.header.layout.columns
            for index in [self.header.positions.get(name, len(by_index))]
        }
        named = [index for index, cell in enumerate(header.cells) if cell.strip()]
        width = max([*named, *self.header.positions.values()]) + 1
        min_cells = self.header.positions.get(self.header.layout.filled_up_to or "", -1) + 1

        def flaw(record: Record) -> str | None:
            if record.is_broken:
                return "open_quote"
            if record.line < header.line:
                return "above_header"
            if len(record.cells) > width and "".join(record.cells[width:]).strip():
                return "too_long"
            return "cut_off" if len(record.cells) < min_cells and self.delimiter else None

        columns |= {"raw": [record.raw for record in rows], "flaw": [flaw(record) for record in rows]}
        return pl.DataFrame(
            {**columns, "source_file": [self.label] * len(rows), "source_line": [record.line for record in rows]},
            schema={**dict.fromkeys([*columns, "source_file"], pl.String), "source_line": pl.Int64},
        )

    def is_comment(self, record: Record) -> bool:
        """Whether the record starts with a `#` that is no part of its first cell, as it is in #REF! or order #1001."""
        if not record.raw.startswith("#") or SPREADSHEET_ERROR.match(record.raw):
            return False
        layout, positions = self.header.layout, self.header.positions
        first_column = next((name for name, index in positions.items() if index == 0), None)
        figures = (*layout.dates, *layout.numbers)
        if first_column in (*figures, "asset", "type") or not self.has_figures(record):
            return True
        is_reference = first_column in (None, "order_ref", "broker_id", "note")
        return not re.match(r"#\w" if is_reference else r"#\d", record.raw)

    def has_figures(self, record: Record) -> bool:
        """Whether the record has several cells, and digits where the layout has a date or a number."""
        layout, positions = self.header.layout, self.header.positions
        indices = (positions[name] for name in (*layout.dates, *layout.numbers) if name in positions)
        cells = (record.cells[index] for index in indices if index < len(record.cells))
        return len(record.cells) > 1 and any(map(FIGURE.fullmatch, cells))

    def _is_footer(self, record: Record) -> bool:
        """Whether the record is a closing remark. If rows need a date and another column, a sentence is not a row."""
        layout, filled = self.header.layout, [cell.rstrip() for cell in record.cells if cell.strip()]
        if not filled:
            return False
        # An unquoted sentence is split at its commas, so each later cell starts with a space and a word.
        is_sentence = all(re.match(r" [^\W\d]+ ", cell) for cell in filled[1:]) and not re.search(
            r",\S.*,\S", filled[0]
        )
        return (
            bool(layout.dates) and len(layout.required) > 1 and is_sentence and bool(PROSE.fullmatch(filled[0].strip()))
        )

    def _is_data(self, record: Record) -> bool:
        """Whether the record is a data row. Above the header, only one with a date first or in its column counts."""
        header = self.header.record
        if record.line <= header.line:
            filled = [cell for cell in record.cells if cell.strip()]
            # Sorting a whole sheet leaves the header among its rows.
            place = self.header.positions.get("date", 0) if self.header.layout.is_typed else 0
            dates = [*filled[:1], *record.cells[place : place + 1]]
            return len(filled) > 2 and not record.raw.startswith("#") and any(map(LOOKS_LIKE_DATE.match, dates))
        text = record.raw.lstrip(f'\ufeff\x1a\xa0 "{DELIMITERS}')
        return bool(text) and not self.is_comment(record) and record.raw.strip("\ufeff ") != header.raw.strip()


@dataclass(frozen=True)
class LocatedSheet:
    """A table whose header is known. `load` splits its rows, which take much memory, only when they are needed."""

    label: str
    header: Header
    load: Callable[[], Sheet]


def find_sheets(file: InputFile, layouts: Sequence[Layout], expected: str) -> tuple[list[Sheet], list[FileProblem]]:
    """The file's tables that fit one of the layouts, and its problems. `expected` is the remedy if none fits."""
    try:
        located, problems = locate_sheets(file, read_bytes(file), layouts, expected)
    except UnreadableFileError as error:
        return [], [error.about(file.label)]
    return [sheet.load() for sheet in located], problems


def locate_sheets(
    file: InputFile, data: bytes, layouts: Sequence[Layout], expected: str
) -> tuple[list[LocatedSheet], list[FileProblem]]:
    """The tables in `data` that fit one of the layouts, and its problems. Raises `UnreadableFileError` if none fits."""
    reader = _sheets_in_workbook if data.startswith(WORKBOOK_SIGNATURE) else _sheets_in_text
    sheets, problems = reader(file, data, layouts, expected)
    readable = []
    for sheet in sheets:
        problem = unknown_columns_problem(sheet.label, sheet.header) if sheet.header.layout.is_typed else None
        problems += [problem] if problem else []
        readable += [] if problem and problem.problem_kind == "unreadable_file" else [sheet]
    return readable, problems


def unknown_columns_problem(label: str, header: Header) -> FileProblem | None:
    """The problem to report if the sheet has columns that its layout does not know, else None."""
    line = header.record.line
    unknown = unknown_columns(header.record.cells, header.positions)
    if irrelevant := header.layout.irrelevant:
        unknown = [name for name in unknown if not re.fullmatch(irrelevant, plain(name))]
    for pattern, remedy in header.layout.never_ignored.items():
        if found := [name for name in unknown if re.fullmatch(pattern, plain(name))]:
            problem = f'The column "{found[0]}" is not of this format, and leaving it out could change the figures.'
            remedy += f' If it is only a remark, name it "#{found[0]}".'
            return FileProblem(label, "unreadable_file", problem, remedy, source_line=line)
    problem = f"Columns left unread: {', '.join(unknown)}. The format has: {', '.join(header.layout.columns)}."
    return FileProblem(label, "ignored_column", problem, source_line=line) if unknown else None


def _sheets_in_text(
    file: InputFile, data: bytes, layouts: Sequence[Layout], expected: str
) -> tuple[list[LocatedSheet], list[FileProblem]]:
    decoded = decode(data, file.settings.encoding)
    lines = text_lines(decoded.text)
    for delimiter in DELIMITERS:
        if header := find_header(text_records(lines, delimiter), layouts):
            sheet = LocatedSheet(file.label, header, partial(_text_sheet, file, data, delimiter, header))
            guess = decoded.guessed_encoding
            return [sheet], [
                FileProblem(file.label, "guessed_encoding", f"The file was read as {guess}.")
            ] if guess else []
    raise unrecognised(next((line for line in lines if line.strip()), None), expected)


def _text_sheet(file: InputFile, data: bytes, delimiter: str, header: Header) -> Sheet:
    """The text file as a sheet.

    In a long file of one of our own formats, well-formed rows are left for Polars, which splits them far faster.
    """
    text = decode(data, file.settings.encoding).text
    lines, cells = text_lines(text), header.record.cells
    if not header.layout.is_typed or len(lines) < BULK_LINES or not cells[-1].strip() or '"' in text:
        return Sheet(file, file.label, delimiter, header, list(text_records(lines, delimiter)))
    delimiter_count, header_line = len(cells) - 1, header.record.line
    plain_lines = {
        number: line
        for number, line in enumerate(lines[header_line:], header_line + 1)
        if "0" <= line < ":" and line.count(delimiter) == delimiter_count  # it starts with a digit
    }
    others = [number for number in range(1, len(lines) + 1) if number not in plain_lines]
    records = [Record(number, lines[number - 1].split(delimiter), lines[number - 1]) for number in others]
    return Sheet(file, file.label, delimiter, header, records, plain_lines)


def _sheets_in_workbook(
    file: InputFile, data: bytes, layouts: Sequence[Layout], expected: str
) -> tuple[list[LocatedSheet], list[FileProblem]]:
    workbook = workbook_sheets(data)
    sheets, problems = [], []
    for name, records in workbook.items():
        label = file.label if len(workbook) == 1 else f"{file.label}#{name}"
        if header := find_header(records, layouts):
            unit = unit_in_label(name)
            sheets.append(
                LocatedSheet(label, header, partial(Sheet, file, label, None, header, records, named_unit=unit))
            )
        else:
            problems.append(
                FileProblem(label, "ignored_file", f"The sheet {name} has no header that is known.", expected)
            )
    if not sheets:
        raise unrecognised(next((records[0].raw for records in workbook.values()), None), expected)
    return sheets, problems


def find_header(records: Iterable[Record], layouts: Sequence[Layout]) -> Header | None:
    """The first header among the file's opening records, or None."""
    titles: list[str] = []
    for record in islice(records, MAX_TITLE_LINES):
        if header := as_header(record, layouts):
            return _with_noted_unit(header, titles) if titles and header.layout.money else header
        titles.append(record.raw)
    return None


def _with_noted_unit(header: Header, titles: Sequence[str]) -> Header:
    """The header with the unit that the lines above it give. Raises if that could also scale quantities."""
    notes = [title for title in titles if not LOOKS_LIKE_DATE.match(title.lstrip("#"))]
    unit = noted_unit(notes)
    # Ledgers and closes are hardly ever in thousands, so a remark that has the word is about something else.
    if {"price", "close"} & {*header.layout.money}:
        unit = replace(unit, scale=noted_unit(filter(ABOUT_ALL_MONEY.search, notes)).scale)
    if unit.scale != 1 and "quantity" in header.positions:
        raise UnreadableFileError(
            "A note above the table says that figures are in thousands or millions, but not which columns.",
            "Give them in whole units, or move the unit into the columns' names, as in amount (thousands).",
            header.record.line,
        )
    return replace(header, noted_unit=unit)


def as_header(record: Record, layouts: Sequence[Layout]) -> Header | None:
    """The record as the header of the first layout that it fits, or None."""
    for layout in layouts:
        cells, units = _without_units(record.cells, layout)
        if (positions := layout.positions(cells)) is None:
            continue
        names = header_names(cells)
        named = [index for index in positions.values() if index < len(names) and names[index]]
        twice = [record.cells[index].strip() for index in named if names.count(names[index]) > 1]
        if twice and not layout.is_positional:
            raise UnreadableFileError(f"The header has {twice[0]} twice.", "Rename or remove one of them.", record.line)
        by_column = {name: units[index] for name, index in positions.items() if index in units}
        return Header(layout, record, positions, layout.stated_in(record.cells), by_column)
    return None


def _without_units(cells: Sequence[str], layout: Layout) -> tuple[Sequence[str], dict[int, Unit]]:
    """The header's cells without the units of the layout's columns of money, and those units by index.

    Where a name occurs twice, as in `Amount` beside `Amount (EUR)`, the cells stay as they are.
    """
    if not layout.money:
        return cells, {}
    money = {spelling for name in layout.money for spelling in layout.spellings[name]}
    parts = [split_unit(cell[:100]) for cell in cells]
    names = header_names([name for name, _ in parts])
    units = {
        index: unit
        for index, (_, unit) in enumerate(parts)
        if unit != NO_UNIT and names[index] in money and names.count(names[index]) == 1
    }
    return [parts[index][0] if index in units else cell for index, cell in enumerate(cells)], units


def unrecognised(first_line: str | None, expected: str) -> UnreadableFileError:
    """The error for a file that is empty or has no known header."""
    if first_line is None:
        return UnreadableFileError("The file is empty.", "Export it again, or delete it.")
    return UnreadableFileError(f"No known header was found. The file starts: {first_line.strip()[:120]}", expected)
