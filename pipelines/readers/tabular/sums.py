"""Decides the decimal mark of sums of money, such as 290,000 or €290.000, where no other number in the file does."""

from collections.abc import Sequence

import polars as pl

from pipelines.readers.tabular.sheets import Sheet


def decimal_marks_of_sums(rows: pl.DataFrame, sheets: Sequence[Sheet]) -> dict[str, str | None]:
    """The decimal mark of each file whose sums show it, and None for a file that must say.

    Three digits after a separator are thousands if the cell has a currency, or if a comma had to be quoted for them. A
    bare 100.125 stays a fraction, but 290.000 may be either. Figures in thousands or millions do have three decimals.
    """
    layout = sheets[0].header.layout
    if not layout.has_cents_at_most:
        return {}
    cell, file = pl.col("cell"), pl.col("source_file")
    scaled = [
        sheet.label
        for sheet in sheets
        if any(unit.scale != 1 for unit in (sheet.header.noted_unit, *sheet.header.units.values()))
    ]
    has_comma, is_quoted = (
        cell.str.contains(","),
        file.is_in([sheet.label for sheet in sheets if sheet.delimiter == ","]),
    )
    files = (
        rows.filter(~file.is_in(scaled))
        .unpivot(layout.money, index="source_file", value_name="cell")
        .filter(cell.str.contains(r"^\D*[1-9]\d{0,2}[.,]\d{3}\D*$"))
        .group_by("source_file")
        .agg(
            is_point=has_comma.all() & (is_quoted | cell.str.contains("[$€£¥A-Z]")).any(),
            is_comma=~has_comma.any() & cell.str.contains("€|EUR").any(),
            is_open=~has_comma.any() & cell.str.contains(r"0\D*$").all(),
        )
        .filter(pl.any_horizontal("is_point", "is_comma", "is_open"))
    )
    return {label: "." if is_point else "," if is_comma else None for label, is_point, is_comma, _ in files.iter_rows()}
