"""Reports what a table holds beyond its layout, so that no filled cell is passed over in silence."""

import re
from collections.abc import Iterable, Iterator
from itertools import takewhile

from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import plain, unknown_columns
from pipelines.readers.tabular.sheets import Sheet
from pipelines.readers.tabular.units import noted_unit

NONZERO_NUMBER = re.compile(r"(?=.*[1-9])(?:[A-Z]{3} ?)?[-−+($€£¥ ]*[\d.,' ]+[-) $€£¥]*(?:[A-Z]{3})?")
DOTTED_DATE = re.compile(r"\d+\.\d\d?\.\d+")
NOT_BOOKED = re.compile(
    r"void(ed)?|cancell?ed|draft|pending|rejected|failed|expired|reversed|deleted|storniert|annul(é|lato)",
    re.IGNORECASE,
)
# Columns whose numbers are no figures, by their normalised names.
REMARKS = re.compile(r"(tax)?year|quarter|month|week|day|notes?|comments?|remarks?|memo|description")
# Columns of text that say whose a row is, or whether it happened, by their normalised names.
DECIDING_COLUMN = "(account)?(owner|holder|inhaber)(name)?|investor|client|person|scenario|case|.*status|state"
BOOKED = re.compile(r"(?i)executed|(partially )?filled|settled|completed?|booked|posted|cleared|confirmed|done|ok|-")
NOT_ACTUAL = re.compile(r"(?i)planned|forecast|projected|simulated|hypothetical")
IF_VOID = "If it never happened, delete the row or start it with #."


def unread_cell_problems(sheet: Sheet) -> Iterator[FileProblem]:
    """A problem for each unread column that could change figures, for commented data rows, and for an unused scale."""
    yield from _unread_columns(sheet)
    yield from _voided_rows(sheet)
    yield from _commented_rows(sheet)
    yield from _unused_scales(sheet)


def _unread_columns(sheet: Sheet) -> Iterator[FileProblem]:
    names = _undeclared_columns(sheet)
    if not names or sheet.header.books_nothing:
        return
    rows = _rows_below_header(sheet)
    for index, name in names.items():
        cells = ((record.line, record.cells[index].strip()) for record in rows if index < len(record.cells))
        if found := _first_doubtful_cell(name, cells):
            line, cell = found
            column = f'The column "{name}"' if name else f"Column {index + 1} has no name, and"
            yield FileProblem(
                sheet.label,
                "ignored_column",
                f'{column} was left unread, although it holds "{cell}".',
                "Check whether it changes what the rows mean. If not, start its name with # or silence this issue.",
                line,
            )


def _voided_rows(sheet: Sheet) -> Iterator[FileProblem]:
    """A problem for the rows of a typed format that count, although an unknown column gives them a status like VOID."""
    header = sheet.header
    unknown = unknown_columns(header.record.cells, header.positions) if header.layout.is_typed else []
    indices = [index for index, name in enumerate(header.record.cells) if name.strip() in unknown]
    voided = [
        (record.line, status)
        for record in (_rows_below_header(sheet) if indices else [])
        for index in indices
        if index < len(record.cells) and NOT_BOOKED.fullmatch(status := record.cells[index].strip())
    ]
    if voided:
        line, status = min(voided)
        more = f" This happens {len(voided)} times." if len(voided) > 1 else ""
        yield FileProblem(
            sheet.label, "ignored_cell", f'The row counts, although it is marked "{status}".{more}', IF_VOID, line
        )


def _unused_scales(sheet: Sheet) -> Iterator[FileProblem]:
    """A problem for a scale below the table or in the sheet's name, where none applies to the table."""
    header = sheet.header
    if not header.layout.money or any(unit.scale != 1 for unit in (sheet.noted_unit(), *header.units.values())):
        return
    if sheet.named_unit.scale != 1:
        problem = "The figures count as written, although the sheet's name speaks of thousands or millions."
        remedy = "Move the unit into the columns' names, as in amount (thousands), or rename the sheet."
        yield FileProblem(sheet.label, "ignored_cell", problem, remedy, header.record.line)
    for record in takewhile(lambda row: not sheet.has_figures(row), reversed(sheet.records)):
        if record.line > header.record.line and noted_unit([record.raw]).scale != 1:
            problem = f"The amounts count as written, because this note stands below them: {record.raw.strip()[:80]}"
            remedy = "If it holds for all amounts, move it above the header."
            yield FileProblem(sheet.label, "ignored_row", problem, remedy, record.line)


def _rows_below_header(sheet: Sheet) -> list[Record]:
    rows = [record for record in sheet.data_records() if record.line > sheet.header.record.line]
    return rows + [Record(line, text.split(sheet.delimiter), text) for line, text in sheet.plain_lines.items()]


def _undeclared_columns(sheet: Sheet) -> dict[int, str]:
    """The name of each column that is not read, not irrelevant and not the user's own, by its index."""
    header, layout = sheet.header, sheet.header.layout
    names = [cell.strip() for cell in header.record.cells]
    # A cell beyond the last name rejects its row.
    width = max((index for index, name in enumerate(names) if name), default=0) + 1
    read = set(header.positions.values())
    return {
        index: name
        for index, name in enumerate(names[:width])
        if index not in read
        and not name.startswith("#")
        # A typed format's unknown names were reported with its header, whatever they hold.
        and not (layout.is_typed and plain(name))
        and not (layout.irrelevant and re.fullmatch(layout.irrelevant, plain(name)))
    }


def _first_doubtful_cell(column: str, cells: Iterable[tuple[int, str]]) -> tuple[int, str] | None:
    """The line and text of an unread column's first figure or doubtful status, or of its second owner or scenario."""
    decides, seen = re.fullmatch(DECIDING_COLUMN, plain(column)), set()
    for line, cell in cells:
        if decides and cell:
            seen.add("booked" if BOOKED.fullmatch(cell) else plain(cell))
        if len(seen) > 1 or _could_change_figures(column, cell):
            return line, cell
    return None


def _could_change_figures(column: str, cell: str) -> bool:
    is_number = NONZERO_NUMBER.fullmatch(cell) and not (DOTTED_DATE.fullmatch(cell) or REMARKS.fullmatch(plain(column)))
    return bool(is_number or NOT_BOOKED.fullmatch(cell) or NOT_ACTUAL.fullmatch(cell))


def _commented_rows(sheet: Sheet) -> Iterator[FileProblem]:
    """A problem for the comments that look like data. It is a warning if their `#` could be part of a name."""
    header = sheet.header
    rows = [
        record
        for record in sheet.records
        if record.line > header.record.line and sheet.is_comment(record) and sheet.has_figures(record)
    ]
    if rows:
        starts_with_figure = 0 in map(header.positions.get, (*header.layout.dates, *header.layout.numbers))
        could_be_names = [] if starts_with_figure else [record for record in rows if re.match(r"#\w", record.raw)]
        count = f"{len(rows)} rows start" if len(rows) > 1 else "A row starts"
        first = (could_be_names or rows)[0]
        problem = f"{count} with #, which makes a row a comment that does not count: {first.raw.strip()[:80]}"
        kind = "ignored_row" if could_be_names else "commented_row"
        yield FileProblem(sheet.label, kind, problem, "If it should count, remove the #.", first.line)
