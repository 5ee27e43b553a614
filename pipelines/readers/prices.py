"""Reads `inputs/prices/`: closes of many assets in one file, or of one asset in a file named after it."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePath

import polars as pl

from metrics_core.inputs import PriceRows
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.numbers import currency_of_mark, mark_fits
from pipelines.readers.tabular.sheets import Sheet
from pipelines.readers.tabular.table import as_table, currency_code, is_currency, is_legible, needs, read_tables, reject
from pipelines.readers.tabular.unread import DECIDING_COLUMN

COMMON_COLUMNS = {"date": (), "asset": ("symbol", "ticker", "isin"), "close": ("close/last", "price"), "currency": ()}
DOWNLOAD = Layout(
    "download",
    {**COMMON_COLUMNS, "open": (), "adj_close": (), "dividends": (), "stock_splits": ()},
    required=("date", "close", "open"),
    numbers=("close", "stock_splits"),
    dates=("date",),
    blanks=("null", "nan"),
    # No other figure of the day changes its close.
    irrelevant=f"(?!{DECIDING_COLUMN}).*",
)
ADJUSTED_DOWNLOAD = replace(DOWNLOAD, required=("date", "close", "adj_close"))
PLAIN = Layout(
    "prices",
    COMMON_COLUMNS,
    required=("date", "close"),
    numbers=("close",),
    money=("close",),
    dates=("date",),
    is_typed=True,
)
EXPECTED = "Start the file with the header date,asset,close,currency, or date,close if it is named after its asset."


def read_prices(files: Iterable[InputFile]) -> Frame[PriceRows]:
    """The rows of the price files, including rejected rows and problems with whole files."""
    tables = read_tables(files, [DOWNLOAD, ADJUSTED_DOWNLOAD, PLAIN], EXPECTED)
    stems = {
        sheet.label: PurePath(sheet.file.label).stem for sheet in tables.sheets if "asset" not in sheet.header.positions
    }
    frames = [_validated(rows, stems, is_download=layout is not PLAIN) for layout, rows in tables.rows.items()]
    adjusted = [_dividend_adjusted_problem(sheet) for sheet in tables.sheets if _is_dividend_adjusted(sheet)]
    return as_table(PriceRows, frames, tables.problems + adjusted)


def _validated(rows: pl.DataFrame, stems: dict[str, str], *, is_download: bool) -> pl.DataFrame:
    """The rows with their asset, currency and split ratio, and with invalid ones rejected.

    A download has empty rows for days without trading. In any other file, an empty close is a mistake.
    """
    ratio = pl.col("stock_splits") if is_download else pl.lit(0.0)
    currency = pl.coalesce(currency_code("currency"), currency_of_mark(pl.col("close_mark")))
    named_after = pl.col("source_file").replace_strict(stems, default=None, return_dtype=pl.String)
    return reject(
        rows.with_columns(
            asset=pl.coalesce("asset", named_after),
            currency=currency,
            currency_sign=pl.when(currency.is_null()).then("close_mark"),
            split_ratio=pl.when(ratio > 0).then(ratio),
            is_download=is_download,
        ),
        *needs("date", "asset", *([] if is_download else ["close"])),
        is_legible("asset"),
        is_currency("currency"),
        (pl.col("close") < 0, "The close is negative.", "Correct it, or delete the row."),
        (
            is_download & (pl.col("close") == 0),
            "The close is zero, which in a download marks a gap.",
            "Delete the row.",
        ),
        (
            ~mark_fits(pl.col("close_mark"), pl.col("currency")),
            pl.format("The close is marked {}, but the currency is {}.", "close_mark", "currency"),
            "Correct one of them.",
        ),
    ).rename({"asset": "name"})


def _is_dividend_adjusted(sheet: Sheet) -> bool:
    return "dividends" in sheet.header.positions and "adj_close" not in sheet.header.positions


def _dividend_adjusted_problem(sheet: Sheet) -> FileProblem:
    return FileProblem(
        sheet.label,
        "adjusted_prices",
        "With Dividends but no Adj Close, the closes are adjusted for dividends, so past values are too low.",
        "Download it again with auto_adjust=False.",
        sheet.header.record.line,
    )
