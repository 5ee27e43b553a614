"""What the header of a fund's table says: its columns, their currency, and the kind of its rows."""

import re
from collections.abc import Iterator, Mapping, Sequence

from pipelines.readers.funds.cells import CODES, SCALE_NOTE
from pipelines.readers.funds.vocabulary import (
    IDLE_COLUMN,
    LAYOUT,
    MOVEMENTS,
    ROLL_FORWARD,
    table_named_in,
    without_brackets,
)
from pipelines.readers.problems import FileProblem, UnreadableFileError
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import plain, unknown_columns

CUMULATIVE = re.compile(r"(?i)\([^)]*\b(cum\w*|to.date|[iy]td|inception|running)\b")
CURRENCY = re.compile(rf"\((?!NAV|DPI|IRR|PIC|[IQY]TD)([A-Z]{{3}})\)|(?:\bin )?(?<![A-Za-z])({CODES})\b")
SCALE = re.compile(r"(?i)thousands|millions|\b000s?\b|\(\W*[km]\)|\bmm\b")


def header_positions(cells: Sequence[str]) -> dict[str, int] | None:
    if len(cells) < 2 or not (positions := LAYOUT.positions(names := _names(cells))):
        return None
    # Beside an Amount, a Call column numbers the calls.
    if {"amount", "contribution"} <= positions.keys() and "distribution" not in positions:
        amount, call = (names[positions[column]].lower() for column in ("amount", "contribution"))
        if "#" in call or ("amount" in amount and plain(call) in {"call", "capitalcall", "drawdown"}):
            positions.setdefault("call_number", positions.pop("contribution"))
    is_account = "distribution" in positions and "amount" not in positions
    has_recallable = "recallable_distribution" in positions
    unread = [
        *(() if is_account and has_recallable else ROLL_FORWARD),
        *(() if is_account and not has_recallable else ["recallable_part"]),
    ]
    positions = {column: place for column, place in positions.items() if column not in unread}
    return positions if {"amount", *MOVEMENTS} & positions.keys() else None


def header_currency(header: Record, positions: Mapping[str, int]) -> str | None:
    """That of the columns which are read, else of any."""
    read = [header.cells[positions[column]] for column in LAYOUT.numbers if column in positions]
    unit = CURRENCY.search(" ".join([*read, *header.cells]))
    return unit[1] or unit[2] if unit else None


def kind_by_columns(header: Record, positions: Mapping[str, int]) -> str | None:
    telling = [header.cells[positions[name]] for name in ("date", "type", "amount", "call_number") if name in positions]
    return table_named_in(re.sub(r"\bcalled", "call", " ".join(telling).replace("Called", " call")))


def column_problems(source_file: str, header: Record, positions: Mapping[str, int]) -> Iterator[FileProblem]:
    """Raises where the figures cannot be trusted at all."""
    if SCALE.search(text := " ".join(header.cells)) or SCALE_NOTE.search(text):
        raise scaled_amounts(header.line)
    names = _names(header.cells)
    for place in (positions[column] for column in LAYOUT.numbers if column in positions):
        if list(map(plain, names)).count(plain(names[place])) > 1:
            problem = f"The header has {names[place].strip()} twice."
            raise UnreadableFileError(problem, "Keep one; put tables below each other, not side by side.", header.line)
    read = {plain(names[place]) for place in positions.values()}
    if totals := [cell for cell in header.cells if _is_running_total(cell) and plain(_bare(cell)) not in read]:
        problem = f"Running totals are no cash flows, and were not read: {', '.join(totals)}."
        yield FileProblem(source_file, "ignored_column", problem, "Give each period's own amount.", header.line)
    if unknown := [name for name in unknown_columns(names, positions) if not IDLE_COLUMN.search(plain(name))]:
        problem = f"Columns left unread: {', '.join(unknown)}."
        yield FileProblem(source_file, "ignored_column", problem, source_line=header.line)


def scaled_amounts(line: int) -> UnreadableFileError:
    return UnreadableFileError("The amounts are in thousands or millions.", "Give them in whole units.", line)


def _names(cells: Sequence[str]) -> list[str]:
    return [f"cumulative {cell}" if _is_running_total(cell) else _bare(cell) for cell in cells]


def _bare(cell: str) -> str:
    return CURRENCY.sub("", without_brackets(cell))


def _is_running_total(cell: str) -> bool:
    return bool(CUMULATIVE.search(cell)) and not {"nav", "commitment"} & set(LAYOUT.columns_among([plain(_bare(cell))]))
