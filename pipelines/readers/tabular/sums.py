"""Decides the decimal mark of sums of money, such as 290,000 or €290.000, where no other number in the file does."""

from collections.abc import Sequence

import polars as pl

from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.sheets import Sheet
from pipelines.readers.tabular.units import Unit

CELL, FILE = pl.col("cell"), pl.col("source_file")
THREE_DIGITS = r"^\D*[1-9]\d{0,2}[.,]\d{3}\D*$"
IS_ROUND, IS_IN_EUROS = CELL.str.contains(r"0\D*$"), CELL.str.contains("€|EUR")


def decimal_marks_of_sums(rows: pl.DataFrame, sheets: Sequence[Sheet]) -> dict[str, str]:
    """The decimal mark of each file whose sums show it.

    Three digits after a comma are thousands if the cell has a currency, or had to be quoted for the comma. After a
    point, they are thousands in round sums of euros.
    """
    layout = sheets[0].header.layout
    if not layout.has_cents_at_most:
        return {}
    has_comma = CELL.str.contains(",")
    is_quoted = FILE.is_in([sheet.label for sheet in sheets if sheet.delimiter == ","])
    in_euros = [sheet.label for sheet in sheets if any(unit.mark in ("€", "EUR") for unit in _units(sheet))]
    files = (
        rows.filter(~FILE.is_in(_scaled(sheets)))
        .unpivot(layout.money, index="source_file", value_name="cell")
        .filter(CELL.str.contains(THREE_DIGITS))
        .group_by("source_file")
        .agg(
            is_point=has_comma.all() & (is_quoted | CELL.str.contains("[$€£¥A-Z]")).any(),
            is_comma=~has_comma.any() & (IS_IN_EUROS.any() & IS_ROUND.any() | (FILE.is_in(in_euros) & IS_ROUND).all()),
        )
        .filter(pl.any_horizontal("is_point", "is_comma"))
    )
    return {label: "." if is_point else "," for label, is_point, _ in files.iter_rows()}


def guessed_fractions(values: pl.DataFrame, sheets: Sequence[Sheet]) -> list[FileProblem]:
    """A problem for each file whose sums, such as 290.000, were read as fractions but may well be thousands.

    `values` is the result of `read_values`. A bare 100.125 is taken for a fraction without a doubt.
    """
    if not sheets[0].header.layout.has_cents_at_most or "is_default" not in values:
        return []
    doubtful = (
        values.filter("is_default", ~FILE.is_in(_scaled(sheets)), pl.col("value").abs() < pl.col("second").abs())
        .filter((IS_ROUND.all() | IS_IN_EUROS.any()).over(FILE))
        .sort(FILE, "source_line", CELL)
        .unique("source_file", keep="first", maintain_order=True)
    )
    return [
        FileProblem(
            label,
            "guessed_decimal_mark",
            f'"{cell}" was read as {value:g}, but could be {other:g}.',
            f'In holdbook.toml, under [files."{label.removeprefix("inputs/")}"], '
            'set decimal_mark = "." for the first or "," for the second.',
            line,
        )
        for label, line, cell, value, other in doubtful.select(FILE, "source_line", CELL, "value", "second").iter_rows()
    ]


def _scaled(sheets: Sequence[Sheet]) -> list[str]:
    """The labels of the sheets in thousands or millions, whose figures do have three decimals."""
    return [sheet.label for sheet in sheets if any(unit.scale != 1 for unit in _units(sheet))]


def _units(sheet: Sheet) -> list[Unit]:
    return [sheet.header.noted_unit, *sheet.header.units.values()]
