"""Reads the header of a fund's table: its columns, their currency, and the kind of its rows."""

import re
from collections.abc import Iterator, Mapping, Sequence

from pipelines.readers.funds.vocabulary import (
    COSTS,
    GAINS,
    IRRELEVANT_COLUMN,
    LAYOUT,
    MOVEMENTS,
    OUTSIDE_ROLL_FORWARD,
    ROLL_FORWARD,
    SIGNED_FLOW,
    table_kind_in,
    without_brackets,
)
from pipelines.readers.problems import FileProblem, UnreadableFileError
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import header_names, plain, unknown_columns
from pipelines.readers.tabular.units import CURRENCY_CODES, split_unit

CUMULATIVE = re.compile(r"(?i)\([^)]*\b(cum\w*|to.date|[iy]td|inception|running)\b")
CURRENCY = re.compile(rf"\((?!NAV|DPI|IRR|PIC|[IQY]TD)([A-Z]{{3}})\)|(?:\bin )?(?<![A-Za-z])({CURRENCY_CODES})\b")


def header_positions(cells: Sequence[str]) -> dict[str, int] | None:
    """The index of each column to read, or None if the cells are not the header of a fund's table."""
    if len(cells) < 2 or not (positions := LAYOUT.positions(names := _column_names(cells))):
        return None
    # Beside a company's name or an amount in kind, a market value is not the investor's NAV.
    is_market_value = "nav" in positions and plain(names[positions["nav"]]) == "marketvalue"
    has_flows = {"contribution", "distribution", "cash_flow"} & positions.keys()
    if is_market_value and not has_flows and ("amount" in positions or unknown_columns(names, positions)):
        del positions["nav"]
    # A column of net cash flows is read only where no other column has them.
    signed = positions.pop("cash_flow", None)
    if signed is not None and not {"contribution", "distribution"} & positions.keys():
        if "amount" in positions and plain(names[positions["amount"]]) == "value":
            positions.setdefault("nav", positions.pop("amount"))
        positions.setdefault("amount", signed)
    # Next to an Amount column, a Call column holds the call's number and not its amount.
    if {"amount", "contribution"} <= positions.keys() and "distribution" not in positions:
        amount, call = (names[positions[column]].lower() for column in ("amount", "contribution"))
        if "#" in call or ("amount" in amount and plain(call) in {"call", "capitalcall", "drawdown"}):
            positions.setdefault("call_number", positions.pop("contribution"))
    is_account = "distribution" in positions and "amount" not in positions
    has_recallable = "recallable_distribution" in positions
    unread = [
        *(() if is_account and has_recallable else _unchecked_columns(cells, positions)),
        *(() if is_account and not has_recallable else ["recallable_part"]),
    ]
    positions = {column: index for column, index in positions.items() if column not in unread}
    return positions if {"amount", *MOVEMENTS} & positions.keys() else None


def header_currency(header: Record, positions: Mapping[str, int]) -> str | None:
    """The currency code in the header, preferring one on an amount column; None if there is none."""
    read = [header.cells[positions[column]] for column in LAYOUT.numbers if column in positions]
    unit = CURRENCY.search(" ".join([*read, *header.cells]))
    return unit[1] or unit[2] if unit else None


def kind_by_columns(header: Record, positions: Mapping[str, int]) -> str | None:
    """The kind of table that the column names imply, such as "call" for Call Date; None if they imply none."""
    if (
        "amount" in positions
        and plain(_without_qualifiers(header.cells[positions["amount"]])) in LAYOUT.spellings["cash_flow"]
    ):
        return SIGNED_FLOW
    names = [header.cells[positions[name]] for name in ("date", "type", "amount", "call_number") if name in positions]
    return table_kind_in(re.sub(r"\bcalled", "call", " ".join(names).replace("Called", " call")))


def column_problems(
    source_file: str, header: Record, positions: Mapping[str, int], rows: Sequence[Record]
) -> Iterator[FileProblem]:
    """A problem for each group of columns left unread. Raises if a column is repeated."""
    names = _column_names(header.cells)
    for index in (positions[column] for column in LAYOUT.numbers if column in positions):
        if list(map(plain, names)).count(plain(names[index])) > 1:
            problem = f"The header has {names[index].strip()} twice."
            raise UnreadableFileError(problem, "Keep one; put tables below each other, not side by side.", header.line)
    read = {plain(names[index]) for index in positions.values()}
    if totals := [
        cell for cell in header.cells if _is_running_total(cell) and plain(_without_qualifiers(cell)) not in read
    ]:
        problem = f"Running totals are no cash flows, and were not read: {', '.join(totals)}."
        yield FileProblem(source_file, "ignored_column", problem, "Give each period's own amount.", header.line)
    if unknown := [name for name in unknown_columns(names, positions) if not IRRELEVANT_COLUMN.search(plain(name))]:
        problem = f"Columns left unread: {', '.join(unknown)}."
        yield FileProblem(source_file, "ignored_column", problem, source_line=header.line)
    if fees := _fees_beside_calls(names, rows):
        problem = f"These columns were not counted as paid in: {', '.join(fees)}."
        remedy = "If they were called on top of the calls, add them to those. If not, start their names with #."
        yield FileProblem(source_file, "ignored_column", problem, remedy, header.line)


def _fees_beside_calls(names: Sequence[str], rows: Sequence[Record]) -> list[str]:
    """The names of the filled columns of fees and expenses, unless an opening balance or gains make them accruals."""
    columns = LAYOUT.columns_among(header_names(names))
    if {"opening", *GAINS} & columns.keys():
        return []
    indices = [columns[name] for name in ("management_fee", "expenses") if name in columns]
    return [
        names[index].strip()
        for index in indices
        if any(re.search("[1-9]", "".join(row.cells[index : index + 1])) for row in rows)
    ]


def _unchecked_columns(cells: Sequence[str], positions: Mapping[str, int]) -> list[str]:
    """The roll-forward's columns that this table cannot be checked by. An unknown column may be part of the gain."""
    if "amount" in positions or "nav" not in positions:
        return list(ROLL_FORWARD)
    names = _column_names(cells)
    is_gain_complete = all(OUTSIDE_ROLL_FORWARD.search(plain(name)) for name in unknown_columns(names, positions))
    in_percent = [column for column in ROLL_FORWARD if column in positions and "%" in cells[positions[column]]]
    return [*in_percent, *(() if is_gain_complete else (*GAINS, *COSTS))]


def _column_names(cells: Sequence[str]) -> list[str]:
    """The header's names without brackets or currency. Running totals get a prefix, so that they match no column."""
    return [f"cumulative {cell}" if _is_running_total(cell) else _without_qualifiers(cell) for cell in cells]


def _without_qualifiers(cell: str) -> str:
    """The header cell without its bracketed text and unit."""
    return CURRENCY.sub("", without_brackets(split_unit(cell[:100])[0]))


def _is_running_total(cell: str) -> bool:
    return bool(CUMULATIVE.search(cell)) and not {"nav", "commitment"} & set(
        LAYOUT.columns_among([plain(_without_qualifiers(cell))])
    )
