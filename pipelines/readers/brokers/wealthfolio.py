"""Wealthfolio's import files and activity export. Numbers have no sign: the type gives the direction."""

import polars as pl

from metrics_core.ledger.entries import CASH_DIRECTION
from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.brokers.meanings import (
    IS_TRADE,
    MEANING,
    directed,
    instead,
    isin_or_ticker,
    part,
    with_meaning,
    with_parts,
    words,
)
from pipelines.readers.layout import Layout
from pipelines.readers.table import currency_code, reject

LAYOUT = Layout(
    "Wealthfolio",
    {
        **dict.fromkeys(["date", "quantity", "unit_price", "currency", "fee", "amount", "fx_rate"], ()),
        **dict.fromkeys(["subtype", "instrument_type"], ()),
        "operation": ("activityType", "type"),
        "code": ("assetSymbol", "symbol"),
        "account_ref": ("accountName", "account"),
        "note": ("comment",),
        "hallmark": ("activityType", "instrumentType", "subtype"),
    },
    required=("date", "operation", "code", "quantity", "unit_price", "currency"),
    required_among_strangers=("hallmark",),
    numbers=("quantity", "unit_price", "fee", "amount", "fx_rate"),
    dates=("date",),
    noise={"code": r"(?i)^\$?cash[-:_][a-z]{3}$"},
)
MEANINGS = {
    **{name: [name] for name in ("buy", "sell", "split", "dividend", "deposit", "withdrawal", "fee", "tax")},
    "interest": ["interest", "credit"],
    "transfer_in": ["transfer_in", "add_holding"],
    "transfer_out": ["transfer_out", "remove_holding"],
}


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    quantity, amount, fee = pl.col("quantity").abs(), pl.col("amount"), pl.col("fee")
    at_price, stated = quantity * pl.col("unit_price"), pl.when(amount != 0).then(amount)
    is_option = IS_TRADE & (words("instrument_type") == "option")
    # A trade's amount may include its fee, and a cash row's quantity and price may be a dummy 1.
    value = (
        pl.when(is_option)
        .then(stated)
        .when(IS_TRADE)
        .then(pl.coalesce(at_price, amount))
        .when(MEANING == "fee", fee != 0, stated.is_null() | (stated == fee))
        .then(0.0)
        .otherwise(pl.coalesce(stated, at_price, amount))
    )
    rows = (
        with_meaning(rows, MEANINGS)
        .with_columns(instead((MEANING == "transfer_in") & pl.col("code").is_null(), "deposit"))
        .with_columns(instead((MEANING == "transfer_out") & pl.col("code").is_null(), "withdrawal"))
        .with_columns(
            *isin_or_ticker(pl.col("code")),
            currency_code("currency"),
            gross=directed(value, *CASH_DIRECTION),
            price="unit_price",
            cost=pl.when(at_price > 0).then(at_price),
            ratio=pl.coalesce(stated, quantity),
        )
    )
    rows = reject(
        rows,
        (is_option & stated.is_null(), "The option has no amount.", "Fill in what was paid or received."),
        (
            words("subtype") == "dividend_in_kind",
            "A dividend in kind does not say which shares came in.",
            "Enter it in a ledger file in the same folder, as a purchase at a price of 0.",
        ),
    )
    reinvests = MEANING.is_in(["dividend", "interest"]) & words("subtype").is_in(["drip", "staking_reward"])
    bought = part(rows, reinvests, "buy", "isin", "ticker", "currency", "quantity", "price", gross=-pl.col("gross"))
    return booked(
        _settled(with_parts(rows, bought)).with_columns(
            instead(is_option, "unvalued"), quantity=pl.when(MEANING == "sell").then(-quantity).otherwise("quantity")
        )
    )


def _settled(rows: pl.DataFrame) -> pl.DataFrame:
    """`fxRate` leads to the account's currency, which the file gives only through deposits that are all in one."""
    funded_in = pl.col("currency").filter(MEANING == "deposit")
    home = pl.when(funded_in.n_unique() == 1).then(funded_in.first()).over("source_file", "account_ref")
    rate = pl.when(pl.col("fx_rate") > 0, home != pl.col("currency")).then("fx_rate")
    return rows.with_columns(
        pl.col("gross", "fee", "cost") * rate.fill_null(1.0),
        currency=pl.when(rate.is_not_null()).then(home).otherwise("currency"),
        local_currency=pl.when(rate.is_not_null()).then("currency"),
        local_rate=1 / rate,
    )


FORMAT = BrokerFormat(LAYOUT, translate)
