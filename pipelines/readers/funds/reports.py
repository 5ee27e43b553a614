"""Turns a fund's file into sheets for the table reader.

Each row is prefixed with the `CONTEXT` columns, which hold what the report says around it, such as the fund's name.
"""

import re
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePosixPath

from pipelines.readers.files import InputFile
from pipelines.readers.funds.columns import (
    column_problems,
    header_currency,
    header_positions,
    kind_by_columns,
)
from pipelines.readers.funds.labels import REMARKS, TEXT_LABELS, Label
from pipelines.readers.funds.names import fund_column, titles_by_line
from pipelines.readers.funds.outline import Outline, ReportTable, outline
from pipelines.readers.funds.pdf import ASK_FOR_ANOTHER, read_pdf
from pipelines.readers.funds.units import column_units, unclear_scale_error
from pipelines.readers.funds.vocabulary import CONTEXT, LAYOUT, SIGNED_FLOW, TABLE_KINDS, table_kind_in
from pipelines.readers.period_labels import with_period_ends
from pipelines.readers.periods_across import with_periods_down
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
from pipelines.readers.tabular.numbers import CURRENCY_SIGNS
from pipelines.readers.tabular.sheets import Header, Sheet
from pipelines.readers.tabular.units import NO_UNIT, Unit, noted_unit, unit_in_label

EXPECTED = "Start the file with the header fund,date,type,amount, or use a report whose tables have Date and Amount."
NAME_THE_FUND = "Move it to inputs/funds/<fund>/, or give it a fund column or a line Fund Name: <fund>."
STATE_ONE_FIGURE = "Give your own figure in a CSV file, as a nav or commitment row."
LABELLED = "labelled"
# No report gives dollars or pounds to three decimals, so the comma in $75,000 separates thousands.
WHOLE_THOUSANDS = re.compile(r"([$£][ (-]*\d{1,3},\d{3})(?![\d.,])")
FIGURE = re.compile(r"^((?:[A-Z]{3} ?)?[-−($€£¥ ]*\d.*?)\s*[x×]?$")
FULL_DATE = re.compile(r"\d{4}[-/.]\d{1,2}[-/.]\d|\b\d{1,2}(st|nd|rd|th)?\b.*\d{2}")
RUNNING_TOTALS = re.compile(r"(?i)(?P<year>year.to.date|\bytd\b)|inception|\bitd\b|cumulative|running totals?|to.date")
FIGURES_HEADER = Record(0, ["date", "type", "amount"], "")
FIGURES_POSITIONS = {name: index for index, name in enumerate(FIGURES_HEADER.cells)}
NO_MONEY = ("vintage", "printed DPI", "printed TVPI")


@dataclass
class Part:
    """A text file, a PDF or one sheet of a workbook."""

    label: str
    name: str
    outline: Outline
    delimiter: str | None = None
    pages: dict[int, int] = field(default_factory=dict)
    named_unit: Unit = NO_UNIT


def find_tables(file: InputFile) -> tuple[list[Sheet], list[FileProblem]]:
    """The file's tables and labelled figures as sheets, and its problems."""
    problems: list[FileProblem] = []
    try:
        parts = _parts(file, problems)
        useful = [
            part
            for part in parts
            if part.outline.tables or any(label.name not in REMARKS for label in part.outline.labels)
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
        return [
            Part(label, title, _outline_either_way(records), named_unit=unit_in_label(name))
            for name, records in sheets.items()
            for label, title in [(file.label, f"{stem} {name}") if len(sheets) == 1 else (f"{file.label}#{name}", name)]
        ]
    decoded = decode(data, file.settings.encoding)
    if decoded.guessed_encoding:
        problems.append(
            FileProblem(file.label, "guessed_encoding", f"The file was read as {decoded.guessed_encoding}.")
        )
    lines = text_lines(decoded.text)
    readings = [
        Part(file.label, stem, _outline_either_way(list(text_records(lines, mark))), mark) for mark in DELIMITERS
    ]
    return [max(readings, key=lambda part: (len(part.outline.tables), len(part.outline.labels)))]


def _outline_either_way(records: list[Record]) -> Outline:
    """The outline of the records; if that has no table, of a capital account with its periods across the columns."""
    found = outline(records)
    if found.tables or not (transposed := with_periods_down(records)):
        return found
    turned = outline(transposed)
    return turned if turned.tables else found


def _figure_text(label: Label) -> str | None:
    """The label's number as text, or None if its value is words, as in a list of definitions."""
    match = FIGURE.match(label.value)
    return match[1] if match and label.name not in TEXT_LABELS else None


def _with_context(row: Record, context: list[str]) -> Record:
    """The row with the cells of the `CONTEXT` columns in front."""
    cells = [WHOLE_THOUSANDS.sub(r"\1.00", cell) if FIGURE.match(cell.strip()) else cell for cell in row.cells]
    return row._replace(cells=[*context, *cells])


@dataclass
class _Report:
    """One part of a file being read. `siblings` are all the file's parts, including this one."""

    file: InputFile
    part: Part
    siblings: list[Part]
    problems: list[FileProblem]

    def sheets(self) -> Iterator[Sheet]:
        """A sheet for each table, and sheets for the labelled figures."""
        found, unit = self.part.outline, self._noted_unit().otherwise(self._named_unit())
        self._report_unread_lines()
        for table in found.tables:
            is_named = bool(self._label_value("fund") or self._folder())
            if "fund" not in table.positions and (index := fund_column(table, is_named_elsewhere=is_named)) is not None:
                table.positions["fund"] = index
        figures = [(label, value) for label in found.labels if not label.doubt and (value := _figure_text(label))]
        for table in found.tables:
            kind, units = self._table_kind(table), column_units(table.header, table.positions, unit)
            if kind == SIGNED_FLOW and self._lists_gross_flows():
                problem = "The net cash flows were not read, because the file lists calls or distributions too."
                self.problems.append(FileProblem(self.part.label, "ignored_column", problem, None, table.header.line))
                if "nav" not in table.positions:
                    continue
                table = replace(table, positions={name: at for name, at in table.positions.items() if name != "amount"})
            self.problems += column_problems(self.part.label, table.header, table.positions, table.rows)
            yield self._sheet(table.header, table.positions, self._table_rows(table, kind), units, unit)
            if totals := self._total_rows(table, kind):
                yield self._sheet(FIGURES_HEADER, FIGURES_POSITIONS, totals, units, unit)
        for is_money in (True, False):
            if rows := [self._figure_row(*pair) for pair in figures if (pair[0].name not in NO_MONEY) == is_money]:
                yield self._sheet(FIGURES_HEADER, FIGURES_POSITIONS, rows, {}, unit if is_money else NO_UNIT)

    def _lists_gross_flows(self) -> bool:
        """Whether the file has a table of calls or distributions, which a table of net cash flows would repeat."""
        return any(
            {"amount", "contribution", "distribution"} & table.positions.keys()
            and kind_by_columns(table.header, table.positions) != SIGNED_FLOW
            for part in self.siblings
            for table in part.outline.tables
        )

    def _noted_unit(self) -> Unit:
        """The unit that the part's notes give. Raises unless a scale is one general note, above all the amounts."""
        found = self.part.outline
        if not found.scales:
            return found.noted_currency
        (line, scale), *_ = found.scales.items()
        amounts = [
            *(row.line for table in found.tables for row in table.rows[:1]),
            *(label.record.line for label in found.labels if _figure_text(label) and label.name not in NO_MONEY),
        ]
        # In a PDF, a note often holds for only one page or schedule.
        if not scale or len(set(found.scales.values())) > 1 or min(amounts, default=0) <= line or self.part.pages:
            raise unclear_scale_error(line)
        return Unit(found.noted_currency.mark, scale)

    def _named_unit(self) -> Unit:
        """The unit in the sheet's name, without its currency if the report states one."""
        unit, found = self.part.named_unit, self.part.outline
        has_currency = any(label.name == "currency" or label.currency for label in found.labels) or any(
            header_currency(table.header, table.positions) for table in found.tables
        )
        return Unit(None, unit.scale) if has_currency else unit

    def _report_unread_lines(self) -> None:
        found, source = self.part.outline, self.part.label
        self.problems += [
            FileProblem(source, "rejected_row", label.doubt, STATE_ONE_FIGURE, label.record.line, label.record.raw)
            for label in found.labels
            if label.doubt and re.search(r"\d", label.record.raw)
        ]
        if strays := found.stray_rows:
            problem = f"From here on, {len(strays)} rows with figures are in no known table, and were not read."
            self.problems.append(FileProblem(source, "ignored_file", problem, EXPECTED, strays[0].line))

    def _sheet(
        self, header: Record, positions: dict[str, int], rows: list[Record], units: dict[str, Unit], noted: Unit
    ) -> Sheet:
        """A sheet of the rows, with the context columns put in front of the header."""
        shifted = {name: index + len(CONTEXT) for name, index in positions.items()}
        shifted |= {name: index for index, name in enumerate(CONTEXT)}
        wider = Header(LAYOUT, header._replace(cells=[*CONTEXT, *header.cells]), shifted, units=units, noted_unit=noted)
        return Sheet(self.file, self.part.label, self.part.delimiter, wider, rows)

    def _table_rows(self, table: ReportTable, kind: str) -> list[Record]:
        """The table's rows with their context, and with a quarter as its last day."""
        start, day = table.header.line, table.positions["date"]
        currency = header_currency(table.header, table.positions) or self._currency(start)
        totals, issued = self._kind_of_totals(table), self._label_value("report date", start) or ""
        addressee = self._label_value("addressee", start) or ""
        # A title, or a label between the rows, can name another fund or owner without a new header.
        changes = sorted(label.record.line for label in self.part.outline.labels if label.name in ("fund", "owner"))
        holders: dict[tuple[int, str | None], tuple[str, str]] = {}
        rows = []
        for row in with_period_ends(table.rows, day, quarters_only="amount" in table.positions):
            key = (bisect(changes, row.line), self._titles.get(row.line))
            if key not in holders:
                holders[key] = self._holder(row.line, has_fund_column="fund" in table.positions)
            fund, owner = holders[key]
            context = [fund, kind, currency, self._page(row), str(start), owner, totals, issued, addressee]
            rows.append(_with_context(row, context))
        return rows

    def _figure_row(self, label: Label, value: str) -> Record:
        """A labelled figure as a row of date, type and amount."""
        line = label.record.line
        valued_on = self._label_value("nav date", line) if label.name == "nav" else None
        issued = self._label_value("report date", line) or ""
        day = label.date or valued_on or issued
        row = label.record._replace(cells=[day if FULL_DATE.search(day) else "", label.name, value])
        fund, owner = self._holder(line)
        currency = label.currency or self._currency(line)
        return _with_context(row, [fund, LABELLED, currency, self._page(row), "0", owner, "", issued, ""])

    def _page(self, row: Record) -> str:
        return str(self.part.pages.get(row.line, ""))

    def _currency(self, line: int) -> str:
        """The currency that a label gives at a line; empty if there is none, or if it is a sign such as €."""
        written = self._label_value("currency", line) or ""
        mark = noted_unit([written]).mark or written
        return "" if mark in CURRENCY_SIGNS else mark

    def _kind_of_totals(self, table: ReportTable) -> str:
        """The span of the running totals that the text above a table speaks of: year, inception or empty."""
        found, start = self.part.outline, table.header.line
        above = [text for line, text in found.text_lines if line <= start]
        match = RUNNING_TOTALS.search(" ".join([*reversed(above), self.part.name]))
        return "" if not match else "year" if match["year"] else "inception"

    @cached_property
    def _titles(self) -> dict[int, str]:
        is_labelled = sum(label.name in ("fund", "owner") for label in self.part.outline.labels) > 1
        return {} if self.part.pages or is_labelled else titles_by_line(self.part.outline)

    def _holder(self, line: int, *, has_fund_column: bool = False) -> tuple[str, str]:
        """The fund and the owner at a line. A title names the fund, or a stake in it if a label or folder does."""
        title, owner = self._titles.get(line), self._label_value("owner", line) or ""
        if title and not (self._label_value("fund") or self._folder()):
            return title, owner
        return "" if has_fund_column else self._fund_name(line), title or owner

    def _folder(self) -> str | None:
        """The folder directly in `inputs/funds/` that the file lies in, or None."""
        folders = PurePosixPath(self.file.label).parts[2:-1]
        return folders[0] if folders and self.file.label.lower().startswith("inputs/funds/") else None

    def _total_rows(self, table: ReportTable, kind: str) -> list[Record]:
        """The total of a table of calls or distributions, as a printed figure to check against.

        Subtotals, and the totals of other tables, are ignored.
        """
        index = table.positions.get("amount", -1)
        if (
            kind not in TABLE_KINDS[:2]
            or "fund" in table.positions
            or len(table.totals) != 1
            or not 0 <= index < len(table.totals[0].cells)
        ):
            return []
        label = Label(f"printed {kind}s", table.totals[0].cells[index].strip(), table.totals[0])
        value = _figure_text(label)
        return [self._figure_row(label, value)] if value else []

    def _label_value(self, name: str, line: int | None = None) -> str | None:
        """A label's value from this sheet, else from the workbook's other sheets if they agree, else None."""
        elsewhere = {value for part in self.siblings if (value := part.outline.value_of(name))}
        return self.part.outline.value_of(name, line) or (elsewhere.pop() if len(elsewhere) == 1 else None)

    def _fund_name(self, line: int) -> str:
        """The fund's name at a line: from a label, else the folder, else a fund column, else the file's name."""
        path = PurePosixPath(self.file.label)
        if name := self._label_value("fund", line) or self._folder() or self._only_fund_in_column():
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
        by_columns = kind_by_columns(table.header, table.positions)
        return (by_name if by_columns == SIGNED_FLOW else None) or by_columns or by_name or ""
