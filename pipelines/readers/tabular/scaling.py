"""Applies the units that headers and notes give to the parsed columns of money."""

from collections.abc import Sequence

import polars as pl

from metrics_core.frames import SOURCE, lookup
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.sheets import Sheet
from pipelines.readers.tabular.units import NO_UNIT


def stated_units(sheet: Sheet) -> list[pl.DataFrame]:
    """A frame with each of the sheet's lines and its columns' units; none if the sheet states no unit."""
    header, noted = sheet.header, sheet.noted_unit()
    if not header.layout.money or (not header.units and noted == NO_UNIT):
        return []
    lines = [*(record.line for record in sheet.records), *sheet.plain_lines]
    units = {name: header.units.get(name, NO_UNIT) for name in header.layout.money}
    return [
        pl.DataFrame({"source_line": lines}, schema={"source_line": pl.Int64}).with_columns(
            *(pl.lit(unit.otherwise(noted).scale).alias(f"{name}_scale") for name, unit in units.items()),
            *(pl.lit(unit.mark, pl.String).alias(f"{name}_header_mark") for name, unit in units.items()),
            source_file=pl.lit(sheet.label),
            noted_mark=pl.lit(noted.mark, pl.String),
        )
    ]


def with_units(
    rows: pl.DataFrame, layout: Layout, units: Sequence[pl.DataFrame], sheets: Sequence[Sheet]
) -> pl.DataFrame:
    """The rows with their money in whole units, and with each stated currency in `<column>_mark`.

    A row's own currency outranks a note, and a workbook's cell format, which is often set for a whole column.
    """
    lacks_currency = pl.col("currency").is_null() if "currency" in rows else pl.lit(True)
    header_marks = [f"{name}_header_mark" for name in layout.money]
    if layout.keeps_marks_apart:
        rows = rows.with_columns(pl.lit(None, pl.String).alias(name) for name in ("hinted_mark", *header_marks))
    if workbooks := [
        sheet.label for sheet in sheets if sheet.delimiter is None and sheet.file.path.suffix.lower() != ".pdf"
    ]:
        marks, is_text = pl.col(f"{name}_mark" for name in layout.numbers), ~pl.col("source_file").is_in(workbooks)
        if layout.keeps_marks_apart:
            shown = pl.coalesce(f"{name}_mark" for name in layout.money)
            rows = rows.with_columns(
                pl.when(is_text).then(marks), hinted_mark=pl.when(lacks_currency & ~is_text).then(shown)
            )
        else:
            rows = rows.with_columns(pl.when(lacks_currency | is_text).then(marks))
    if not units:
        return rows
    noted = pl.when(lacks_currency).then("noted_mark")
    if layout.keeps_marks_apart:
        has_money = pl.any_horizontal(pl.col(layout.money).is_not_null())
        stated = [pl.coalesce("hinted_mark", pl.when(has_money).then(noted))]
    else:
        stated = [
            pl.when(pl.col(name).is_not_null()).then(pl.coalesce(f"{name}_mark", f"{name}_header_mark", noted))
            for name in layout.money
        ]
    scales = [f"{name}_scale" for name in layout.money]
    kept = [pl.max_horizontal(scales).alias(layout.scale_column)] if layout.scale_column else []
    return (
        lookup(rows.drop(header_marks, strict=False), pl.concat(units).unique(SOURCE, keep="first"), SOURCE)
        .with_columns(
            # Rounding removes the binary error of 0.29 × 1000.
            *(
                pl.when(pl.col(f"{name}_scale") > 1)
                .then((pl.col(name) * pl.col(f"{name}_scale")).round_sig_figs(15))
                .otherwise(name)
                for name in layout.money
            ),
            *stated,
        )
        .select(*rows.columns, *kept)
    )
