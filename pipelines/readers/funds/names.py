"""Finds the names of funds where no label gives them: in a column with a vague name, or in the tables' titles."""

import re
from bisect import bisect
from collections.abc import Sequence

from pipelines.readers.funds.cells import is_amount
from pipelines.readers.funds.outline import Outline, ReportTable
from pipelines.readers.funds.units import general_unit
from pipelines.readers.funds.vocabulary import TYPES, table_kind_in
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import header_names, plain
from pipelines.readers.tabular.units import NO_UNIT

# Such a column may also name the company that a call was for.
VAGUE_FUND_COLUMNS = ("investmentname", "investment", "partnershipname", "partnership", "vehicle", "holding", "name")
MAX_TITLE_WORDS = 8
NO_NAME = re.compile(
    r"(?i)^\W|^([a-z]+ )?(19|20)\d\d$|: |\b(q[1-4]|fy\d*|years?|quarter(ly)?|periods?|months?|prior|previous|current"
    r"|statements?|reports?|continued|page|history|activity|transactions|summary|accounts?|(un)?audited|draft|final"
    r"|restated|inception|flows?|amounts|notes?|nav|valuations?|commitments?|total|as (of|at))\b"
)


def fund_column(table: ReportTable, *, is_named_elsewhere: bool) -> int | None:
    """The index of a vaguely named column that names the fund on every row, or None.

    One of its names must have a NAV; several, if a folder or label names the fund too. Where no name has both a NAV
    and a cash flow, as with "First call" and "Q4 NAV", they only describe the rows.
    """
    names = header_names(table.header.cells)
    for index in (names.index(name) for name in VAGUE_FUND_COLUMNS if name in names):
        cells = [row.cells[index].strip() if index < len(row.cells) else "" for row in table.rows]
        valued = {cell for cell, row in zip(cells, table.rows, strict=True) if _has_nav(table, row)}
        are_names = all(cell and not is_amount(cell) and plain(cell) not in TYPES for cell in cells)
        paid = {cell for cell, row in zip(cells, table.rows, strict=True) if _has_flow(table, row)}
        if are_names and (not paid or paid & valued) and len(valued) > (1 if is_named_elsewhere else 0):
            return index
    return None


def titles_by_line(found: Outline) -> dict[int, str]:
    """The title above each row, by its line, if there are several titles and each has a NAV of its own; else empty."""
    titles = [(line, text) for line, text in found.text_lines if _could_be_name(text)]
    if len(titles) < 2 or any("fund" in table.positions for table in found.tables):
        return {}
    lines, by_line, valued = [line for line, _ in titles], {}, set()
    for table in found.tables:
        for row in table.rows:
            by_line[row.line] = title = _title_at(row.line, lines, titles)
            valued |= {title} if _has_nav(table, row) else set()
    for label in found.labels:
        if label.name == "nav":
            valued.add(_title_at(label.record.line, lines, titles))
    if "" in valued or len(valued) < 2 or not valued >= set(by_line.values()):
        return {}
    others = [*(label.record for label in found.labels), *(row for table in found.tables for row in table.totals)]
    return by_line | {row.line: _title_at(row.line, lines, titles) for row in others}


def _title_at(line: int, lines: Sequence[int], titles: Sequence[tuple[int, str]]) -> str:
    place = bisect(lines, line)
    return titles[place - 1][1] if place else ""


def _could_be_name(text: str) -> bool:
    return (
        len(text.split()) <= MAX_TITLE_WORDS
        and not NO_NAME.search(text)
        and not table_kind_in(text)
        and general_unit(text) == NO_UNIT
    )


def _has_flow(table: ReportTable, row: Record) -> bool:
    is_filled = any(re.search("[1-9]", table.cell(row, name)) for name in ("contribution", "distribution"))
    return is_filled or not _has_nav(table, row)


def _has_nav(table: ReportTable, row: Record) -> bool:
    return bool(table.cell(row, "nav")) or TYPES.get(plain(table.cell(row, "type"))) == "nav"
