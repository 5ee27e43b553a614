"""Ghostfolio's CSV. Every row is a quantity at a price, and it knows no deposits, taxes or splits."""

from dataclasses import replace

import polars as pl

from pipelines.readers.brokers.normalise.adjustments import isin_or_ticker, qualified_ticker, signed_by_meaning
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, normalised
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout

# Other brokers use these names too, so nothing is assumed of such a file's dates.
GENERIC_LAYOUT = Layout(
    "Ghostfolio",
    {
        "date": ("TradeDate",),
        "code": ("Symbol", "Ticker"),
        "data_source": (),
        "currency": ("CCY",),
        "price": ("UnitPrice", "TradePrice"),
        "quantity": ("Qty", "Shares", "Units"),
        "operation": ("Action", "Type", "Buy/Sell"),
        "fee": ("Commission", "IBCommission"),
        "note": ("Comment",),
        "account_ref": ("Account", "AccountId"),
    },
    required=("date", "code", "currency", "price", "quantity", "operation", "fee"),
    required_if_unknown_columns=("data_source",),
    numbers=("price", "quantity", "fee"),
    dates=("date",),
    irrelevant="id|accountid|name|tags",
)
# Only in Ghostfolio's own files does the day come first, and is `Value` a price.
LAYOUT = replace(
    GENERIC_LAYOUT,
    columns={
        **GENERIC_LAYOUT.columns,
        "price": (*GENERIC_LAYOUT.columns["price"], "Value"),
        "identifying_column": ("DataSource", "Code"),
    },
    required=(*GENERIC_LAYOUT.required, "identifying_column"),
    date_order="dmy",
)
MEANINGS = {meaning: [meaning] for meaning in ("buy", "sell", "dividend", "interest", "fee")}


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their gross amount, which is quantity × price."""
    # Ghostfolio requires a code on every row, so on a fee or interest it may be just a label.
    is_asset = IS_TRADE.any().over("folder", "code") | (MEANING == "dividend")
    value = pl.col("quantity").abs() * pl.col("price")
    # A code is unique within its data source. In one currency, two sources' codes are taken for one security.
    is_shared = pl.all_horizontal(
        column.filter(IS_TRADE).drop_nulls().n_unique().over("code") > 1
        for column in (normalised("data_source"), normalised("currency"))
    )
    return rows.with_columns(*isin_or_ticker(pl.when(is_asset).then("code")), is_shared=is_shared).with_columns(
        ticker=qualified_ticker(pl.col("ticker"), pl.col("is_shared"), pl.col("data_source").str.to_uppercase()),
        gross=pl.when(MEANING == "fee").then(-value.fill_null(0.0)).otherwise(signed_by_meaning(value, "buy", "sell")),
        fee=pl.col("fee").abs(),
    )


IMPORTER = TableImporter(LAYOUT, MEANINGS, adjust)
GENERIC_IMPORTER = TableImporter(GENERIC_LAYOUT, MEANINGS, adjust)
