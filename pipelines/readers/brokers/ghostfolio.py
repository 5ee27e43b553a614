"""Ghostfolio's CSV. Every row is a quantity at a price, and it knows no deposits, taxes or splits."""

from dataclasses import replace

import polars as pl

from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.brokers.meanings import IS_TRADE, MEANING, directed, isin_or_ticker, with_meaning
from pipelines.readers.tabular.layout import Layout

# Other brokers use these names too, so nothing is assumed of such a file's dates.
UNMARKED_LAYOUT = Layout(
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
)
# Only in Ghostfolio's own files does the day come first, and is `Value` a price.
LAYOUT = replace(
    UNMARKED_LAYOUT,
    columns={
        **UNMARKED_LAYOUT.columns,
        "price": (*UNMARKED_LAYOUT.columns["price"], "Value"),
        "hallmark": ("DataSource", "Code"),
    },
    required=(*UNMARKED_LAYOUT.required, "hallmark"),
    date_order="dmy",
)
MEANINGS = {meaning: [meaning] for meaning in ("buy", "sell", "dividend", "interest", "fee")}


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    # A fee or interest must have a code too, which is then just a label.
    is_asset = IS_TRADE.any().over("folder", "code") | (MEANING == "dividend")
    value = pl.col("quantity").abs() * pl.col("price")
    return booked(
        with_meaning(rows, MEANINGS).with_columns(
            *isin_or_ticker(pl.when(is_asset).then("code")),
            gross=pl.when(MEANING == "fee").then(-value.fill_null(0.0)).otherwise(directed(value, "buy", "sell")),
            fee=pl.col("fee").abs(),
        )
    )


FORMAT = BrokerFormat(LAYOUT, translate)
UNMARKED = BrokerFormat(UNMARKED_LAYOUT, translate)
