"""Reads `inputs/fx/`: tables of exchange rates, and Yahoo downloads named after their pair, like `EURUSD=X.csv`."""

from collections.abc import Iterable
from pathlib import PurePath

import polars as pl

from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.inputs import FxRows
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import as_table, currency_code, is_currency, needs, read_tables, reject
from pipelines.readers.tabular.unread import DECIDING_COLUMN

RATES = Layout(
    "rates",
    {"date": (), "from": (), "to": (), "rate": ()},
    required=("date", "from", "to", "rate"),
    numbers=("rate",),
    dates=("date",),
    is_typed=True,
)
DOWNLOAD = Layout(
    "download",
    {"date": (), "close": ()},
    required=("date", "close"),
    numbers=("close",),
    dates=("date",),
    blanks=("null", "nan"),
    # No other figure of the day changes its close.
    irrelevant=f"(?!{DECIDING_COLUMN}).*",
)
EXPECTED = (
    "Start the file with the header date,from,to,rate, or name a Yahoo download after its pair, like EURUSD=X.csv."
)
PAIR_IN_NAME = r"^([A-Z]{3})([A-Z]{3})[=_]X$"


def read_fx(files: Iterable[InputFile]) -> Frame[FxRows]:
    """The rows of the exchange rate files, including rejected rows and problems with whole files."""
    tables = read_tables(files, [RATES, DOWNLOAD], EXPECTED)
    frames, problems = [], list(tables.problems)
    if RATES in tables.rows:
        frames.append(reject(tables.rows[RATES], *needs("rate")))
    if DOWNLOAD in tables.rows:
        stems = {sheet.label: PurePath(sheet.file.label).stem.upper() for sheet in tables.sheets}
        stem = pl.col("source_file").replace_strict(stems, return_dtype=pl.String)
        rows = tables.rows[DOWNLOAD].with_columns(
            stem.str.extract(PAIR_IN_NAME, 1).alias("from"), to=stem.str.extract(PAIR_IN_NAME, 2), rate="close"
        )
        frames.append(rows.drop_nulls("to"))
        unnamed = rows.filter(pl.col("to").is_null())["source_file"].unique()
        problems += [
            FileProblem(name, "unreadable_file", "The file's name is no currency pair.", EXPECTED) for name in unnamed
        ]
    return as_table(FxRows, map(_validated, frames), problems)


def _validated(rows: pl.DataFrame) -> pl.DataFrame:
    """The rates restated between major currencies, with invalid rows rejected."""
    from_code, to_code = currency_code("from"), currency_code("to")
    return reject(
        rows.with_columns(
            from_currency=whole_currency(from_code),
            to_currency=whole_currency(to_code),
            rate=pl.col("rate") * units_per_whole(from_code) / units_per_whole(to_code),
        ),
        *needs("date", "from", "to"),
        is_currency("from"),
        is_currency("to"),
        (pl.col("rate") <= 0, "The rate is not above zero.", "Correct it, or delete the row."),
        (
            (pl.col("from_currency") == pl.col("to_currency")) & (pl.col("rate") != 1),
            "The row gives a rate between a currency and itself.",
            "Correct one of the currencies.",
        ),
    )
