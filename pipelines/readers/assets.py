"""Reads `inputs/assets.csv`."""

from collections.abc import Iterable

import polars as pl

from metrics_core.frames import SOURCE, lookup
from metrics_core.inputs import AssetRows
from metrics_core.instruments.assets import ISIN, TICKER
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.sheets import Sheet
from pipelines.readers.tabular.table import (
    as_table,
    currency_code,
    is_currency,
    is_legible,
    needs,
    read_tables,
    reject,
    warn,
)

LAYOUT = Layout(
    "assets",
    {"asset": (), "name": (), "type": (), "currency": (), "yahoo_symbol": (), "aliases": ("alias",), "price_scale": ()},
    required=("asset",),
    numbers=("price_scale",),
    is_typed=True,
)
EXPECTED = f"Start the file with the header {','.join(LAYOUT.columns)}; only asset is required."


def read_assets(files: Iterable[InputFile]) -> Frame[AssetRows]:
    """The rows of the asset files, including rejected rows and problems with whole files."""
    tables = read_tables(files, [LAYOUT], EXPECTED)
    frames = [_validated(rows) for rows in tables.rows.values()]
    slips = [problem for rows in frames for sheet in tables.sheets for problem in _symbols_as_names(rows, sheet)]
    return as_table(AssetRows, frames, [*tables.problems, *slips])


def _symbols_as_names(rows: pl.DataFrame, sheet: Sheet) -> list[FileProblem]:
    """A problem if a row is only an asset and its symbol, as in `AAPL,AAPL`, but the second column is the name."""
    positions, delimiter = sheet.header.positions, sheet.delimiter
    if not delimiter or positions.get("asset") != 0 or positions.get("name") != 1 or "yahoo_symbol" not in positions:
        return []
    name = pl.col("name")
    is_symbol = name.str.contains(TICKER) & (
        (name == pl.col("asset").str.to_uppercase()) | name.str.contains(r"[.-]") | pl.col("asset").str.contains(ISIN)
    )
    has_two_cells = pl.col("raw").str.count_matches(delimiter, literal=True) == 1
    row_to_type = pl.concat_str("asset", "name", separator=delimiter * positions["yahoo_symbol"])
    rule = (
        (pl.col("source_file") == sheet.label) & has_two_cells & is_symbol,
        pl.format("{} looks like a Yahoo symbol, but stands in the name column, so it is only the asset's name.", name),
        pl.format("Move it to the yahoo_symbol column: {}", row_to_type),
    )
    return warn(rows, "possible_slip", rule)


def _validated(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows normalised, with invalid ones and those that reuse a name rejected."""
    aliases = pl.col("aliases").str.replace_all(r"\s*\|[\s|]*", "|").str.strip_chars("|")
    scale = pl.col("price_scale")
    rows = reject(
        rows.with_columns(
            pl.col("type").str.to_lowercase(),
            pl.col("yahoo_symbol").str.to_uppercase(),
            aliases=pl.when(aliases != "").then(aliases),
            currency=currency_code("currency"),
        ),
        *needs("asset"),
        is_legible("asset"),
        is_currency("currency"),
        (scale <= 0, "The price scale is not above zero.", "Leave it empty, or use 0.01 for a bond quoted per 100."),
        (
            (scale == 100) & (pl.col("type") == "bond"),
            "A price scale of 100 would multiply the bond's value, not divide it.",
            "Use 0.01 for a bond quoted per 100.",
        ),
        (
            ~pl.col("yahoo_symbol").str.contains(r"^[A-Z0-9^][A-Z0-9.=&_-]{0,39}$"),
            pl.format('"{}" is not a Yahoo symbol.', "yahoo_symbol"),
            "Use the symbol that Yahoo Finance shows, such as IWDA.AS.",
        ),
    )
    return reject(
        lookup(rows, _duplicate_names(rows), SOURCE),
        (
            pl.col("duplicate_name").is_not_null(),
            pl.format("{} already names the asset on line {}.", "duplicate_name", "first_line"),
            "Give each asset one row, and each id or alias to one asset.",
        ),
    )


def _duplicate_names(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows that reuse an earlier row's id or alias, with that name and the earlier line."""
    names = pl.concat_str("asset", "aliases", separator="|", ignore_nulls=True).str.split("|")
    key = pl.col("duplicate_name").str.to_uppercase()
    return (
        rows.filter(pl.col("problem").is_null())
        .select(*SOURCE, duplicate_name=names)
        .explode("duplicate_name")
        .with_columns(
            first_file=pl.col("source_file").first().over(key), first_line=pl.col("source_line").first().over(key)
        )
        .filter((pl.col("first_file") != pl.col("source_file")) | (pl.col("first_line") != pl.col("source_line")))
        .unique(SOURCE, keep="first")
    )
