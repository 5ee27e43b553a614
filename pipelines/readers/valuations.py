"""Reads `inputs/valuations/`: one file, or one sheet of a workbook, per series."""

from collections.abc import Iterable
from pathlib import PurePosixPath

import polars as pl

from metrics_core.schema import Frame
from metrics_core.series.tables import ValuationRows
from pipelines.readers.files import InputFile
from pipelines.readers.own_currency import with_own_currency
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.sheets import Sheet
from pipelines.readers.tabular.table import as_table, needs, read_tables, reject

LAYOUT = Layout(
    "valuations",
    {"date": (), "cashflow": ("cashflows", "flow"), "valuation": ("value",), "currency": (), "note": ("notes",)},
    required=("date", "valuation"),
    numbers=("cashflow", "valuation"),
    money=("cashflow", "valuation"),
    dates=("date",),
    is_typed=True,
    never_ignored={
        "series|account|portfolio": "Keep one file, or one sheet, per series.",
        "(deposit|withdrawal|contribution|distribution|inflow|outflow|amount)s?": (
            "Put the cash in a cashflow column: deposits negative, withdrawals positive."
        ),
    },
)
EXPECTED = "Start the file with the header date,cashflow,valuation."


def read_valuations(files: Iterable[InputFile], base_currency: str) -> Frame[ValuationRows]:
    """The rows of the valuation files, including rejected rows and problems with whole files."""
    tables = read_tables(files, [LAYOUT], EXPECTED)
    labels: dict[str, str] = {}
    problems = list(tables.problems)
    for sheet in tables.sheets:
        name = name_after_file(sheet)
        if labels.setdefault(name, sheet.label) != sheet.label:
            problem = f"The series {name} is already in {labels[name]}."
            problems.append(FileProblem(sheet.label, "unreadable_file", problem, "Merge the two files, or rename one."))
    series = pl.col("source_file").replace_strict(
        {label: name for name, label in labels.items()}, default=None, return_dtype=pl.String
    )
    frames = [
        reject(
            rows.with_columns(pl.col("cashflow").fill_null(0.0), series=series).drop_nulls("series"),
            *needs("date"),
            (pl.col("valuation") < 0, "The valuation is negative.", "Correct it; only cash flows have a sign."),
        ).pipe(with_own_currency, "series", ["valuation_mark", "cashflow_mark"], base_currency, {})
        for rows in tables.rows.values()
    ]
    return as_table(ValuationRows, frames, problems)


def name_after_file(sheet: Sheet) -> str:
    """The file's name without its extension, followed by the sheet's name if the workbook has several."""
    return PurePosixPath(sheet.file.label).stem + sheet.label.removeprefix(sheet.file.label).replace("#", " ", 1)
