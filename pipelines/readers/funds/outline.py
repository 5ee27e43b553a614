"""Sorts the lines of one report or sheet into tables, headings and labelled figures."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from pipelines.readers.funds.cells import SCALE_NOTE, currency_noted_in, has_date_then_amount, is_amount, is_date
from pipelines.readers.funds.columns import CUMULATIVE, header_positions
from pipelines.readers.funds.labels import REMARKS, Label, labels_in
from pipelines.readers.funds.units import general_unit
from pipelines.readers.funds.vocabulary import TYPES, table_kind_in
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import plain
from pipelines.readers.tabular.sheets import LOOKS_LIKE_DATE
from pipelines.readers.tabular.units import NO_UNIT, Unit, noted_unit

MAX_HEADING_WORDS = 5
NUMBERING = re.compile(r"(?i)(table|schedule|section|exhibit|appendix|part) [\w.]+ ?[-–:.] *")
OTHER_SUBJECT = re.compile(r"(?i)\b(nav|net asset values?|valuations?|fees|expenses|investments|commitments)\b")
SENTENCE = re.compile(r"\b(is|are|was|were|will|may|ha(s|ve))\b|[.:]( |$)|^[a-z]")


@dataclass
class ReportTable:
    """One table of a report: its header, the heading above it, its rows and its total rows."""

    header: Record
    positions: dict[str, int]
    heading: str | None
    rows: list[Record] = field(default_factory=list)
    totals: list[Record] = field(default_factory=list)

    def cell(self, record: Record, column: str) -> str:
        """The text in one of our columns of a row; empty if the table or the row lacks that column."""
        index = self.positions.get(column, len(record.cells))
        return record.cells[index].strip() if index < len(record.cells) else ""


@dataclass
class Outline:
    """Everything that was found in one report or sheet."""

    tables: list[ReportTable] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    # Rows with figures that are in no known table.
    stray_rows: list[Record] = field(default_factory=list)
    # Each line that speaks of thousands or millions, with its scale; None unless it is a note on all amounts.
    scales: dict[int, float | None] = field(default_factory=dict)
    # The unit of the first general note that gives a currency.
    noted_currency: Unit = NO_UNIT
    # The text outside the tables, with its line.
    text_lines: list[tuple[int, str]] = field(default_factory=list)

    def value_of(self, name: str, before: int | None = None) -> str | None:
        """The value of the last label with this name up to line `before`, else of the first anywhere, else None."""
        found = [label for label in self.labels if label.name == name]
        above = [label for label in found if before is not None and label.record.line <= before]
        return above[-1].value if above else found[0].value if found else None


def outline(records: Iterable[Record], prose: Collection[int] = (), page_margins: Collection[int] = ()) -> Outline:
    """The tables, labels and stray rows in the records.

    A table continues across page breaks and footers, until another header, known or not, or another table's heading.
    `prose` has the lines that cannot be table rows, and `page_margins` the pages' headers and footers.
    """
    builder = _OutlineBuilder(prose, page_margins)
    for record in records:
        filled = [cell.strip() for cell in record.cells if cell.strip()]
        if filled or record.is_broken:
            builder.read_line(record, filled)
    return builder.found


@dataclass
class _OutlineBuilder:
    """Builds an `Outline` line by line, keeping track of the current table and heading."""

    prose: Collection[int]
    page_margins: Collection[int]
    found: Outline = field(default_factory=Outline)
    table: ReportTable | None = None
    heading: str | None = None
    # The latest text since the last row. It may be another table's heading, even if it names no kind of table.
    text_above: str | None = None
    last_row: int = 0

    def read_line(self, record: Record, filled: list[str]) -> None:
        """Classify one line as a header, label, text, total or row, and record it."""
        table, is_dated = self.table, any(map(is_date, filled))
        follows_gap = record.line > self.last_row + 1
        if not is_dated and (positions := header_positions(record.cells)):
            self._start_table(record, positions)
        elif filled and NUMBERING.match(filled[0]) and not is_dated and not any(map(is_amount, filled)):
            self._read_text(record, " ".join(filled))
        elif filled and not self._fits_table(record, filled) and (labels := labels_in(filled, record)):
            self.found.labels += labels
            if not plain(filled[0]).startswith(("fundname", "fundsize")):
                self._read_units(record, " ".join(filled))
            if labels[0].name in REMARKS and record.line not in self.page_margins:
                self.text_above = filled[0]
                self.found.text_lines.append((record.line, ": ".join([*filled, ""])))
        elif record.line in self.prose or (len(filled) == 1 and re.match(r"[^\W\d]|[#*`]", filled[0])):
            self._read_text(record, " ".join(filled))
            continues_header = table and not table.rows and not follows_gap and not CUMULATIVE.search(record.raw)
            if len(filled) > 1 and record.line not in self.page_margins and not continues_header:
                self.table = None
        elif len(filled) == 1 and self._read_units(record, filled[0]):
            pass
        elif table and filled and not is_dated and re.match(r"(sub|grand )?totals?\b", filled[0], re.IGNORECASE):
            table.totals.append(record)
        elif len(filled) > 1 and follows_gap and not is_dated and not re.search(r"\d", record.raw):
            self._read_units(record, " ".join(filled))
            self.table = None
        elif table and not (self.text_above and len(filled) == 2 and not is_dated):
            table.rows.append(record)
            self.heading, self.text_above, self.last_row = None, None, record.line
        elif len(filled) > 1 and (is_dated or self.found.tables) and re.search(r"\d", record.raw):
            self.found.stray_rows.append(record)
        else:
            self._read_units(record, " ".join(filled))

    def _fits_table(self, record: Record, filled: list[str]) -> bool:
        """Whether the line is a row of the current table, even if it starts with a label's word, such as NAV."""
        if not self.table or len(filled) <= 2 or record.line in self.prose:
            return False
        is_typed = record.line == self.last_row + 1 and plain(self.table.cell(record, "type")) in TYPES
        return is_typed or is_date(self.table.cell(record, "date")) or any(map(LOOKS_LIKE_DATE.match, filled))

    def _start_table(self, header: Record, positions: dict[str, int]) -> None:
        above = self.text_above
        if above is None and self.table and self.table.positions == positions:
            self.heading = self.heading or self.table.heading
        elif above and not SENTENCE.search(above) and table_kind_in(" ".join(above.split()[:2])):
            self.heading = self.heading or above
        self.table = ReportTable(header, positions, self.heading)
        self.found.tables.append(self.table)
        self.heading, self.text_above, self.last_row = None, None, header.line

    def _read_text(self, record: Record, text: str) -> None:
        """Record a line of text, which may be a heading and may end the current table."""
        self._read_units(record, text)
        self.found.text_lines.append((record.line, text))
        if self.table and record.line not in self.page_margins and has_date_then_amount(text):
            self.found.stray_rows.append(record)
        text = NUMBERING.sub("", text, count=1)
        is_short = len(text.split()) <= MAX_HEADING_WORDS
        if is_short and (kind := table_kind_in(text)):
            self.heading, self.text_above = text, None
            if self.table and kind != table_kind_in(self.table.heading or text):
                self.table = None
        elif record.line not in self.page_margins:
            self.text_above = text
            if is_short and OTHER_SUBJECT.search(text):
                self.heading = None

    def _read_units(self, record: Record, text: str) -> bool:
        """Record any scale or currency that a line outside the tables states, and return whether it states one."""
        unit = general_unit(text).otherwise(general_unit(record.raw))
        if is_scaled := unit.otherwise(noted_unit([text])).scale != 1 or bool(SCALE_NOTE.search(text)):
            self.found.scales[record.line] = unit.scale if unit.scale != 1 else None
        self.found.noted_currency = self.found.noted_currency.otherwise(Unit(unit.mark))
        if currency := currency_noted_in(text):
            self.found.labels.append(Label("currency", currency, record))
        return is_scaled or bool(currency or unit.mark)
