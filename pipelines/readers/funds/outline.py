"""Sorts the lines of one report or sheet into tables, headings and labelled figures."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from pipelines.readers.funds.vocabulary import LABELS, LAYOUT, MOVEMENTS, table_named_in, without_brackets
from pipelines.readers.grid import Record
from pipelines.readers.layout import plain
from pipelines.readers.sheets import LOOKS_LIKE_DATE

MAX_HEADING_WORDS = 5
# "Total Distributions $4,000,000", without a colon.
LABEL_THEN_FIGURE = re.compile(r"^(\D+?)\s+((?:[A-Z]{3} )?[-(]?[$€£]?\d.*)$")
DATED_LABEL = re.compile(r"^(.*?)\s*\(?\b(?:as of|as at|at)\s+(.*\d)\)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Label:
    name: str
    value: str
    record: Record
    date: str | None = None


@dataclass
class ReportTable:
    header: Record
    positions: dict[str, int]
    heading: str | None
    rows: list[Record] = field(default_factory=list)
    totals: list[Record] = field(default_factory=list)


@dataclass
class Outline:
    tables: list[ReportTable] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    # Rows with figures that are in no known table.
    strays: list[Record] = field(default_factory=list)

    def value_of(self, name: str, before: int | None = None) -> str | None:
        """The last such label above a line, else the first anywhere."""
        found = [label for label in self.labels if label.name == name]
        above = [label for label in found if before is not None and label.record.line <= before]
        return above[-1].value if above else found[0].value if found else None


def header_positions(cells: Sequence[str]) -> dict[str, int] | None:
    positions = LAYOUT.positions([without_brackets(cell) for cell in cells]) if len(cells) > 1 else None
    return positions if positions and {"amount", *MOVEMENTS} & positions.keys() else None


def outline(records: Iterable[Record], prose: Collection[int] = ()) -> Outline:
    """A table runs on over page breaks and footers, until another header, known or not, or another table's heading."""
    found = Outline()
    table: ReportTable | None = None
    heading: str | None = None
    last_row = 0
    for record in records:
        filled = [cell.strip() for cell in record.cells if cell.strip()]
        is_dated = any(LOOKS_LIKE_DATE.match(cell) for cell in filled)
        if not filled and not record.is_broken:
            continue
        if not is_dated and (positions := header_positions(record.cells)):
            repeated = table.heading if table and table.positions == positions else None
            table, heading, last_row = ReportTable(record, positions, heading or repeated), None, record.line
            found.tables.append(table)
        elif filled and not (is_dated and len(filled) > 2 and table) and (labels := _labels(filled, record)):
            found.labels += labels
        elif record.line in prose or (len(filled) == 1 and re.match(r"[^\W\d]|[#*`]", filled[0])):
            if len(filled[0].split()) <= MAX_HEADING_WORDS and (kind := table_named_in(filled[0])):
                heading = filled[0]
                table = table if table and kind == table_named_in(table.heading or heading) else None
        elif table and filled and not is_dated and re.match(r"(sub|grand )?totals?\b", filled[0], re.IGNORECASE):
            table.totals.append(record)
        elif len(filled) > 1 and record.line > last_row + 1 and not re.search(r"\d", record.raw):
            table = None
        elif table:
            table.rows.append(record)
            heading, last_row = None, record.line
        elif len(filled) > 1 and (is_dated or found.tables) and re.search(r"\d", record.raw):
            found.strays.append(record)
    return found


def _labels(filled: list[str], record: Record) -> list[Label]:
    """`Label: value` in one cell, or in two, any number of times on a line."""
    if (
        len(filled) > 1
        and (first := filled[0].partition(":"))[2].strip()
        and not re.search("[:A-Za-z]", "".join(filled[1:]))
    ):
        filled = [f"{first[0]}:{record.raw.partition(':')[2].strip(',;| ')}"]  # "Total: $1,000" cut at its commas
    labels, cells = [], list(filled)
    while cells:
        cell = cells.pop(0)
        name, _, value = cell.partition(":")
        if not value.strip() and not cells and (unmarked := LABEL_THEN_FIGURE.match(cell)):
            name, value = unmarked.groups()
        elif not value.strip() and cells:
            value = cells.pop(0)
        day = None
        if dated := DATED_LABEL.match(name):
            name, day = dated.groups()
        kind = LABELS.get(plain(without_brackets(name)))
        if value.strip() and (kind or (":" in cell and not LOOKS_LIKE_DATE.match(cell) and len(filled) <= 2)):
            labels.append(Label(kind or "other", value.strip(), record, day))
        elif not labels:
            break
    return labels
