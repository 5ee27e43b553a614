"""A fund's file as sheets for the table reader, each row prefixed with what is known from around it."""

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
    scaled_amounts,
)
from pipelines.readers.funds.labels import TEXT_LABELS, Label
from pipelines.readers.funds.outline import Outline, ReportTable, outline
from pipelines.readers.funds.pdf import ASK_FOR_ANOTHER, read_pdf
from pipelines.readers.funds.vocabulary import CONTEXT, LAYOUT, TABLES, table_named_in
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
# No report gives dollars or pounds to three decimals, so the comma in $75,000 groups thousands.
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
    problems: list[FileProblem] = []
    try:
        parts = _parts(file, problems)
        useful = [
            part for part in parts if part.outline.tables or any(label.name != "other" for label in part.outline.labels)
        ]
        if not any(part.outline.tables or any(map(_figure, part.outline.labels)) for part in parts):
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
    data, stem = read_bytes(file), PurePosixPath(file.label).stem
    if data.lstrip()[:4] == b"%PDF":
        pdf = read_pdf(data, lambda cells: header_positions(cells) is not None)
        if pdf.picture_pages:
            problem = f"These pages are scanned pictures, and were not read: {', '.join(map(str, pdf.picture_pages))}."
            problems.append(FileProblem(file.label, "ignored_file", problem, ASK_FOR_ANOTHER))
        return [Part(file.label, "", outline(pdf.records, pdf.prose, pdf.running), pages=pdf.pages)]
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


def _figure(label: Label) -> str | None:
    """A label that is followed by words, as in a list of definitions, states no figure."""
    match = FIGURE.match(label.value)
    return match[1] if match and label.name not in TEXT_LABELS else None


@dataclass
class _Report:
    file: InputFile
    part: Part
    siblings: list[Part]
    problems: list[FileProblem]

    def sheets(self) -> Iterator[Sheet]:
        found = self.part.outline
        if found.scale_line:
            raise scaled_amounts(found.scale_line)
        figures = [
            self._figure_row(label, value) for label in found.labels if not label.doubt and (value := _figure(label))
        ]
        self.problems += [
            FileProblem(self.part.label, "rejected_row", label.doubt, STATE_ONE_FIGURE, label.record.line)
            for label in found.labels
            if label.doubt and re.search(r"\d", label.record.raw)
        ]
        if found.strays:
            problem = f"From here on, {len(found.strays)} rows with figures are in no known table, and were not read."
            self.problems.append(FileProblem(self.part.label, "ignored_file", problem, EXPECTED, found.strays[0].line))
        for table in found.tables:
            kind = self._kind(table)
            fund = "" if "fund" in table.positions else self._fund(table.header.line)
            self.problems += column_problems(self.part.label, table.header, table.positions)
            currency = header_currency(table.header, table.positions) or self._label("currency", table.header.line)
            context = (fund, kind, currency or "")
            rows = [self._row(row, *context, table.header.line) for row in table.rows]
            yield self._sheet(table.header, table.positions, rows)
            figures += self._total_rows(table, kind, fund)
        if figures:
            header = Record(0, ["date", "type", "amount"], "")
            yield self._sheet(header, {name: place for place, name in enumerate(header.cells)}, figures)

    def _sheet(self, header: Record, positions: dict[str, int], rows: list[Record]) -> Sheet:
        shifted = {name: place + len(CONTEXT) for name, place in positions.items()}
        shifted |= {name: place for place, name in enumerate(CONTEXT)}
        wider = header._replace(cells=[*CONTEXT, *header.cells])
        return Sheet(self.file, self.part.label, self.part.delimiter, Header(LAYOUT, wider, shifted), rows)

    def _row(self, row: Record, fund: str, kind: str, currency: str, table_number: int) -> Record:
        cells = [WHOLE_THOUSANDS.sub(r"\1.00", cell) if FIGURE.match(cell.strip()) else cell for cell in row.cells]
        return row._replace(
            cells=[fund, kind, currency, str(self.part.pages.get(row.line, "")), str(table_number), *cells]
        )

    def _figure_row(self, label: Label, value: str, fund: str | None = None) -> Record:
        line = label.record.line
        valued_on = self._label("nav date", line) if label.name == "nav" else None
        day = label.date or valued_on or self._label("report date", line) or ""
        currency = label.currency or self._label("currency", line) or ""
        row = label.record._replace(cells=[day if FULL_DATE.search(day) else "", label.name, value])
        return self._row(row, fund or self._fund(row.line), LABELLED, currency, 0)

    def _total_rows(self, table: ReportTable, kind: str, fund: str) -> list[Record]:
        """A table's own total is a printed figure like any other.

        Of subtotals and other tables' totals, no use is made.
        """
        place = table.positions.get("amount", -1)
        if kind not in TABLES[:2] or not fund or len(table.totals) != 1 or not 0 <= place < len(table.totals[0].cells):
            return []
        label = Label(f"printed {kind}s", table.totals[0].cells[place].strip(), table.totals[0])
        value = _figure(label)
        return [self._figure_row(label, value, fund)] if value else []

    def _label(self, name: str, line: int | None = None) -> str | None:
        """From this sheet, else from the workbook's others if they agree."""
        elsewhere = {value for part in self.siblings if (value := part.outline.value_of(name))}
        return self.part.outline.value_of(name, line) or (elsewhere.pop() if len(elsewhere) == 1 else None)

    def _fund(self, line: int) -> str:
        path = PurePosixPath(self.file.label)
        folders = path.parts[2:-1] if self.file.label.lower().startswith("inputs/funds/") else ()
        if name := self._label("fund", line) or next(iter(folders), None) or self._only_fund_in_column():
            return name
        if table_named_in(path.stem):
            raise UnreadableFileError("The file does not say which fund it is about.", NAME_THE_FUND)
        several = sum(bool(part.outline.tables) for part in self.siblings) > 1 and not table_named_in(self.part.name)
        name = f"{path.stem} {self.part.name}" if several else path.stem
        notice = FileProblem(self.file.label, "unnamed_fund", f"The file names no fund, so it is taken to be {name}.")
        if notice not in self.problems:
            self.problems.append(notice)
        return name

    def _only_fund_in_column(self) -> str | None:
        tables = [table for part in self.siblings for table in part.outline.tables if "fund" in table.positions]
        names = {table.cell(row, "fund") for table in tables for row in table.rows} - {""}
        return names.pop() if len(names) == 1 else None

    def _kind(self, table: ReportTable) -> str:
        """By the columns where they tell, else by the heading, the sheet or the file's name."""
        by_name = table_named_in(table.heading or "") or (
            table_named_in(self.part.name) if len(self.part.outline.tables) == 1 else None
        )
        return kind_by_columns(table.header, table.positions) or by_name or ""
