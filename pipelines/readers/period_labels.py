"""Reads a quarter, half-year, month or year that stands where a date should, as its last day."""

import re
from calendar import monthrange
from collections.abc import Sequence
from itertools import pairwise

from pipelines.readers.tabular.dates import MONTH_NAMES
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.sheets import LOOKS_LIKE_DATE

_YEAR, _GAP = r"(?P<year>(?:19|20)\d\d)", r"[-/.'’ ]*"
QUARTERS = [
    re.compile(rf"(?:q(?P<quarter>[1-4])|(?P<before>[1-4])q){_GAP}(?P<year>(?:19|20)?\d\d)"),
    re.compile(rf"{_YEAR}{_GAP}q(?P<quarter>[1-4])"),
]
HALVES = [
    re.compile(rf"(?:h(?P<half>[12])|(?P<half_before>[12])h){_GAP}(?P<year>(?:19|20)?\d\d)"),
    re.compile(rf"{_YEAR}{_GAP}h(?P<half>[12])"),
]
MONTHS = [
    re.compile(rf"(?P<month>[a-z]+){_GAP}{_YEAR}"),
    re.compile(rf"(?P<month>\d\d?)[-/]{_YEAR}"),
    re.compile(rf"{_YEAR}(?:[-/](?P<month>\d\d))?"),
]
# These are not read beside full dates: Dec-24 could be a day then, and a fiscal year need not end in December.
DOUBTFUL = [
    re.compile(r"(?P<month>[a-z]{3,})[-'’ ]+(?P<year>\d\d)"),
    re.compile(rf"fy{_GAP}(?P<year>(?:19|20)?\d\d)"),
]
# A year of two digits is in the last century from this one on.
FIRST_SHORT_YEAR = 70


def with_period_ends(rows: Sequence[Record], index: int, *, quarters_only: bool = False) -> list[Record]:
    """The rows, with each period's name in the column at `index` replaced by the period's last day."""
    labels = [row.cells[index] if index < len(row.cells) else "" for row in rows]
    return [
        row._replace(cells=[*row.cells[:index], day, *row.cells[index + 1 :]]) if day else row
        for row, day in zip(rows, period_ends(labels, quarters_only=quarters_only), strict=True)
    ]


def period_ends(labels: Sequence[str], *, quarters_only: bool = False) -> list[str | None]:
    """The last day of the period that each label names, such as 2024-03-31 for Q1 2024; None where it names none."""
    ends = [_period_end(label, QUARTERS if quarters_only else (*QUARTERS, *HALVES, *MONTHS)) for label in labels]
    if quarters_only or any(map(LOOKS_LIKE_DATE.match, labels)):
        return ends
    doubtful = [None if end else _period_end(label, DOUBTFUL) for label, end in zip(labels, ends, strict=True)]
    years = sorted({int(end[:4]) for end in doubtful if end})
    # Days of the month that were taken for years leave gaps, as Jan-15 and Feb-03 do.
    if any(later - earlier > 1 for earlier, later in pairwise(years)):
        return ends
    return [end or other for end, other in zip(ends, doubtful, strict=True)]


def _period_end(label: str, patterns: Sequence[re.Pattern[str]]) -> str | None:
    text = label.strip().lower()
    for pattern in patterns:
        if (match := pattern.fullmatch(text)) and (month := _last_month(match.groupdict())):
            year = int(match["year"])
            year += 0 if year >= 100 else 1900 if year >= FIRST_SHORT_YEAR else 2000
            return f"{year}-{month:02}-{monthrange(year, month)[1]}"
    return None


def _last_month(parts: dict[str, str | None]) -> int | None:
    if quarter := parts.get("quarter") or parts.get("before"):
        return 3 * int(quarter)
    if half := parts.get("half") or parts.get("half_before"):
        return 6 * int(half)
    month = parts.get("month") or "12"
    if month.isdigit():
        return int(month) if 1 <= int(month) <= 12 else None
    return next((number for number, names in enumerate(MONTH_NAMES, 1) if re.fullmatch(names, month)), None)
