"""Transposes a fund's or series' table that has its periods across the columns."""

import re
from collections.abc import Sequence

from pipelines.readers.period_labels import period_ends
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.sheets import LOOKS_LIKE_DATE


class _PeriodsAcross(Layout):
    """A header of a label and then periods or dates, whose table `with_periods_down` transposes."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        """The index of each period, or None if this is no such header."""
        return {day: index for index, day in _periods_in(header).items()} or None


PERIODS_ACROSS = _PeriodsAcross("periods across", {}, required=())


def with_periods_down(records: Sequence[Record]) -> list[Record] | None:
    """The records with their table of periods across transposed, or None if they have none.

    The rows' labels become a header after `Date`, and each period a row, on the line of the table's first figures.
    """
    found = ((place, periods) for place, record in enumerate(records) if (periods := _periods_in(record.cells)))
    place, periods = next(found, (0, {}))
    if not periods:
        return None
    header, labels_end = records[place], min(periods)
    rows = [row for row in records[place + 1 :] if "".join(row.cells[labels_end:]).strip() or row.is_broken]
    if not rows or any(row.is_broken or "".join(row.cells[len(header.cells) :]).strip() for row in rows):
        return None
    columns = [[*row.cells, *[""] * len(header.cells)] for row in rows]
    names = [
        " ".join(cells[:labels_end]).strip() or f"line {row.line}" for row, cells in zip(rows, columns, strict=True)
    ]
    table = [[day, *(cells[index] for cells in columns)] for index, day in periods.items()]
    table = [cells for cells in table if "".join(cells[1:]).strip()]
    # Figures under only one of the dates follow a title such as "Period, 2024-01-01, 2024-12-31".
    if len(table) < 2:
        return None
    # The corner cell and the lines without figures may give the unit, so they stay, as notes above the table.
    corner = " ".join(header.cells[:labels_end]).strip()
    notes = [Record(header.line, [corner], corner), *(row for row in records[place + 1 :] if row not in rows)]
    return [
        *records[:place],
        *(note._replace(line=header.line) for note in notes if "".join(note.cells).strip()),
        Record(header.line, ["Date", *names], ",".join(["Date", *names])),
        *(Record(rows[0].line, cells, ",".join(cells)) for cells in table),
    ]


def _periods_in(header: Sequence[str]) -> dict[int, str]:
    """The date of each column, if the header is a label and then two or more periods or dates in order; else empty."""
    cells = {index: cell.strip() for index, cell in enumerate(header) if index and cell.strip()}
    cells = {index: cell for index, cell in cells.items() if cell.lower() != "total"}
    if len(cells) < 2 or re.search(r"(?i)\d{4}[-/.]|\bfrom\b|range", header[0]):
        return {}
    ends = {index: end for index, end in zip(cells, period_ends([*cells.values()]), strict=True) if end}
    if len(ends) < len(cells):
        return cells if all(map(LOOKS_LIKE_DATE.fullmatch, cells.values())) else {}
    days = list(ends.values())
    return ends if sorted(set(days)) in (days, days[::-1]) else {}
