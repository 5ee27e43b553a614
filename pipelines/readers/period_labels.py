"""Reads a quarter, month or year that stands where a date should, as its last day."""

import re
from calendar import monthrange

from pipelines.readers.tabular.dates import MONTH_NAMES
from pipelines.readers.tabular.grid import Record

_YEAR, _GAP = r"(?P<year>(?:19|20)\d\d)", r"[-/.'’ ]*"
QUARTERS = [
    re.compile(rf"(?:q(?P<quarter>[1-4])|(?P<before>[1-4])q){_GAP}(?P<year>(?:19|20)?\d\d)"),
    re.compile(rf"{_YEAR}{_GAP}q(?P<quarter>[1-4])"),
]
# Dec-24 is left alone, because a spreadsheet also shows 24 December like that.
MONTHS = [
    re.compile(rf"(?P<month>[a-z]+){_GAP}{_YEAR}"),
    re.compile(rf"(?P<month>\d\d?)[-/]{_YEAR}"),
    re.compile(rf"{_YEAR}(?:[-/](?P<month>\d\d))?"),
]


def with_period_end(row: Record, index: int, *, quarters_only: bool = False) -> Record:
    """The row, with a period's name in the cell at `index` replaced by the period's last day."""
    day = period_end(row.cells[index], quarters_only=quarters_only) if index < len(row.cells) else None
    return row._replace(cells=[*row.cells[:index], day, *row.cells[index + 1 :]]) if day else row


def period_end(label: str, *, quarters_only: bool = False) -> str | None:
    """The last day of the period that the label names, such as 2024-03-31 for Q1 2024; None if it names none."""
    text = label.strip().lower()
    for pattern in QUARTERS if quarters_only else (*QUARTERS, *MONTHS):
        if (match := pattern.fullmatch(text)) and (month := _last_month(match.groupdict())):
            year = int(match["year"]) + (2000 if len(match["year"]) == 2 else 0)
            return f"{year}-{month:02}-{monthrange(year, month)[1]}"
    return None


def _last_month(parts: dict[str, str | None]) -> int | None:
    if quarter := parts.get("quarter") or parts.get("before"):
        return 3 * int(quarter)
    month = parts["month"] or "12"
    if month.isdigit():
        return int(month) if 1 <= int(month) <= 12 else None
    return next((number for number, names in enumerate(MONTH_NAMES, 1) if re.fullmatch(names, month)), None)
