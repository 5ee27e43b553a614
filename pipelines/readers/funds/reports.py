"""Turns a fund's file into sheets for the table reader.

Each row is prefixed with the `CONTEXT` columns, which hold what the report says around it, such as the fund's name.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from pipelines.readers.files import InputFile
from pipelines.readers.funds.columns import (
    column_problems,
    header_currency,
    header_positions,
    kind_by_columns,
    scaled_amounts_error,
)
from pipelines.readers.funds.labels import TEXT_LABELS, Label
from pipelines.readers.funds.outline import Outline, ReportTable, outline
from pipelines.readers.funds.pdf import ASK_FOR_ANOTHER, read_pdf
from pipelines.readers.funds.vocabulary import CONTEXT, LAYOUT, TABLE_KINDS, table_kind_in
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
from pipelines.readers.tabular.sheets import Header, Sheet

EXPECTED = "Start the file with the header fund,date,type,amount, or use a report whose tables have Date and Amount."
NAME_THE_FUND = "Move it to inputs/funds/<fund>/, or give it a fund column or a line Fund Name: <fund>."
STATE_ONE_FIGURE = "Give your own figure in a CSV file, as a nav or commitment row."
LABELLED = "labelled"
# No report gives dollars or pounds to three decimals, so the comma in $75,000 separates thousands.
WHOLE_THOUSANDS = re.compile(r"([$£][ (-]*\d{1,3},\d{3})(?![\d.,])")
FIGURE = re.compile(r"^((?:[A-Z]{3} ?)?[-−($€£¥ ]*\d.*?)\s*[x×]?$")
FULL_DATE = re.compile(r"\d{4}[-/.]\d{1,2}[-/.]\d|\b\d{1,2}(st|nd|rd|th)?\b.*\d{2}")


@dataclass
class Part:
    """A text file, a PDF or one sheet of a workbook."""

    label: str
    name: str
    outline: Outline
    delimiter: str | None = None
    pages: dict[int, int] = field(default_factory=dict)


def find_tables(file: InputFile) -> tuple[list[Sheet], list[FileProblem]]:
    """The file's tables and labelled figures as sheets, and its problems."""
    problems: list[FileProblem] = []
    try:
        parts = _parts(file, problems)
        useful = [
            part for part in parts if part.outline.tables or any(label.name != "other" for label in part.outline.labels)
        ]
        if not any(part.outline.tables or any(map(_figure_text, part.outline.labels)) for part in parts):
            raise UnreadableFileError("No table with a date and an amount was found.", EXPECTED)
        problems += [
            FileProblem(part.label, "ignored_file", f"The sheet {part.name} has no known table.", EXPECTED)
            for part in parts
            if part not in useful
        ]
        return [sheet for part in useful for sheet in _Report(file, part, parts, problems).sheets()], problems
    except UnreadableFileError as error:
        return [], [error.about(file.label)]


def _parts(file: InputFile, problems: list[FileProblem]) -> list[Part]:
    """The file's parts with their outlines. Problems that do not stop the reading are added to `problems`."""
    data, stem = read_bytes(file), PurePosixPath(file.label).stem
    if data.lstrip()[:4] == b"%PDF":
        pdf = read_pdf(data, lambda cells: header_positions(cells) is not None)
        if pdf.picture_pages:
            problem = f"These pages are scanned pictures, and were not read: {', '.join(map(str, pdf.picture_pages))}."
            problems.append(FileProblem(file.label, "ignored_file", problem, ASK_FOR_ANOTHER))
        return [Part(file.label, "", outline(pdf.records, pdf.prose, pdf.page_margins), pages=pdf.pages)]
    if data.startswith(WORKBOOK_SIGNATURE):
        sheets = workbook_sheets(data)
        if len(sheets) == 1:
            return [Part(file.label, f"{stem} {name}", outline(records)) for name, records in sheets.items()]
        return [Part(f"{file.label}#{name}", name, outline(records)) for name, records in sheets.items()]
    decoded = decode(data, file.settings.encoding)
    if decoded.guessed_encoding:
        problems.append(
            FileProblem(file.label, "guessed_encoding", f"The file was read as {decoded.guessed_encoding}.")
        )
    lines = text_lines(decoded.text)
    readings = [Part(file.label, stem, outline(text_records(lines, mark)), mark) for mark in DELIMITERS]
    return [max(readings, key=lambda part: (len(part.outline.tables), len(part.outline.labels)))]


def _figure_text(label: Label) -> str | None:
    """The label's number as text, or None if its value is words, as in a list of definitions."""
    match = FIGURE.match(label.value)
    return match[1] if match and label.name not in TEXT_LABELS else None


@dataclass
class _Report:
    """One part of a file being read. `siblings` are all the file's parts, including this one."""

    file: InputFile
    part: Part
    siblings: list[Part]
    problems: list[FileProblem]

    def sheets(self) -> Iterator[Sheet]:
        """A sheet for each table, and one for all the labelled figures."""
        found = self.part.outline
        if found.scale_line:
            raise scaled_amounts_error(found.scale_line)
        figures = [
            self._figure_row(label, value)
            for label in found.labels
            if not label.doubt and (value := _figure_text(label))
        ]
        self.problems += [
            FileProblem(self.part.label, "rejected_row", label.doubt, STATE_ONE_FIGURE, label.record.line)
            for label in found.labels
            if label.doubt and re.search(r"\d", label.record.raw)
        ]
        if found.stray_rows:
            problem = (
                f"From here on, {len(found.stray_rows)} rows with figures are in no known table, and were not read."
            )
            self.problems.append(
                FileProblem(self.part.label, "ignored_file", problem, EXPECTED, found.stray_rows[0].line)
            )
        for table in found.tables:
            kind = self._table_kind(table)
            fund = "" if "fund" in table.positions else self._fund_name(table.header.line)
            self.problems += column_problems(self.part.label, table.header, table.positions)
            currency = header_currency(table.header, table.positions) or self._label_value(
                "currency", table.header.line
            )
            context = (fund, kind, currency or "")
            rows = [self._with_context(row, *context, table.header.line) for row in table.rows]
            yield self._sheet(table.header, table.positions, rows)
            figures += self._total_rows(table, kind, fund)
        if figures:
            header = Record(0, ["date", "type", "amount"], "")
            yield self._sheet(header, {name: index for index, name in enumerate(header.cells)}, figures)

    def _sheet(self, header: Record, positions: dict[str, int], rows: list[Record]) -> Sheet:
        """A sheet of the rows, with the context columns put in front of the header."""
        shifted = {name: index + len(CONTEXT) for name, index in positions.items()}
        shifted |= {name: index for index, name in enumerate(CONTEXT)}
        wider = header._replace(cells=[*CONTEXT, *header.cells])
        return Sheet(self.file, self.part.label, self.part.delimiter, Header(LAYOUT, wider, shifted), rows)

    def _with_context(self, row: Record, fund: str, kind: str, currency: str, table_number: int) -> Record:
        """The row with its context cells in front."""
        cells = [WHOLE_THOUSANDS.sub(r"\1.00", cell) if FIGURE.match(cell.strip()) else cell for cell in row.cells]
        return row._replace(
            cells=[fund, kind, currency, str(self.part.pages.get(row.line, "")), str(table_number), *cells]
        )

    def _figure_row(self, label: Label, value: str, fund: str | None = None) -> Record:
        """A labelled figure as a row of date, type and amount."""
        line = label.record.line
        valued_on = self._label_value("nav date", line) if label.name == "nav" else None
        day = label.date or valued_on or self._label_value("report date", line) or ""
        currency = label.currency or self._label_value("currency", line) or ""
        row = label.record._replace(cells=[day if FULL_DATE.search(day) else "", label.name, value])
        return self._with_context(row, fund or self._fund_name(row.line), LABELLED, currency, 0)

    def _total_rows(self, table: ReportTable, kind: str, fund: str) -> list[Record]:
        """The total of a table of calls or distributions, as a printed figure to check against.

        Subtotals, and the totals of other tables, are ignored.
        """
        index = table.positions.get("amount", -1)
        if (
            kind not in TABLE_KINDS[:2]
            or not fund
            or len(table.totals) != 1
            or not 0 <= index < len(table.totals[0].cells)
        ):
            return []
        label = Label(f"printed {kind}s", table.totals[0].cells[index].strip(), table.totals[0])
        value = _figure_text(label)
        return [self._figure_row(label, value, fund)] if value else []

    def _label_value(self, name: str, line: int | None = None) -> str | None:
        """A label's value from this sheet, else from the workbook's other sheets if they agree, else None."""
        elsewhere = {value for part in self.siblings if (value := part.outline.value_of(name))}
        return self.part.outline.value_of(name, line) or (elsewhere.pop() if len(elsewhere) == 1 else None)

    def _fund_name(self, line: int) -> str:
        """The fund's name at a line: from a label, else the folder, else a fund column, else the file's name."""
        path = PurePosixPath(self.file.label)
        folders = path.parts[2:-1] if self.file.label.lower().startswith("inputs/funds/") else ()
        if name := self._label_value("fund", line) or next(iter(folders), None) or self._only_fund_in_column():
            return name
        if table_kind_in(path.stem):
            raise UnreadableFileError("The file does not say which fund it is about.", NAME_THE_FUND)
        several = sum(bool(part.outline.tables) for part in self.siblings) > 1 and not table_kind_in(self.part.name)
        name = f"{path.stem} {self.part.name}" if several else path.stem
        notice = FileProblem(self.file.label, "unnamed_fund", f"The file names no fund, so it is taken to be {name}.")
        if notice not in self.problems:
            self.problems.append(notice)
        return name

    def _only_fund_in_column(self) -> str | None:
        tables = [table for part in self.siblings for table in part.outline.tables if "fund" in table.positions]
        names = {table.cell(row, "fund") for table in tables for row in table.rows} - {""}
        return names.pop() if len(names) == 1 else None

    def _table_kind(self, table: ReportTable) -> str:
        """The table's kind: from its columns, else its heading, else the sheet's or file's name; empty if unknown."""
        by_name = table_kind_in(table.heading or "") or (
            table_kind_in(self.part.name) if len(self.part.outline.tables) == 1 else None
        )
        return kind_by_columns(table.header, table.positions) or by_name or ""
