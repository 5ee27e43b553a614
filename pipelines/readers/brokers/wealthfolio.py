"""Wealthfolio's import files and activity export. Numbers have no sign: the type gives the direction."""

from collections.abc import Sequence

import polars as pl

from metrics_core.transaction_types import CASH_DIRECTION
from pipelines.readers.brokers.booking import LARGEST_PRICE_PER_ONE, PER_HUNDRED, booked
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.brokers.meanings import (
    IS_TRADE,
    MEANING,
    directed,
    instead,
    isin_or_ticker,
    part,
    with_meaning,
    with_owner,
    with_parts,
    words,
)
from pipelines.readers.tabular.layout import Layout, header_names
from pipelines.readers.tabular.table import currency_code, reject


class ActivityLayout(Layout):
    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        """With the `tax` column came the rule that every amount is the final cash figure."""
        return {"amounts": "net"} if "tax" in header_names(header) else {}


LAYOUT = ActivityLayout(
    "Wealthfolio",
    {
        **dict.fromkeys(["date", "quantity", "unit_price", "currency", "fee", "amount", "fx_rate"], ()),
        **dict.fromkeys(["subtype", "instrument_type", "tax", "amounts"], ()),
        "stated_isin": ("isin",),
        "operation": ("activityType", "type"),
        "code": ("assetSymbol", "symbol"),
        "account_ref": ("accountName", "account"),
        "note": ("comment",),
        "broker_id": ("id",),
        "hallmark": ("activityType", "instrumentType", "subtype"),
    },
    required=("date", "operation", "code", "quantity", "unit_price", "currency"),
    required_if_unknown_columns=("hallmark",),
    numbers=("quantity", "unit_price", "fee", "tax", "amount", "fx_rate"),
    dates=("date",),
    noise={"code": r"(?i)^\$?cash[-:_][a-z]{3}$"},
)
MEANINGS = {
    **{name: [name] for name in ("buy", "sell", "split", "dividend", "deposit", "withdrawal", "fee", "tax")},
    "interest": ["interest", "credit"],
    "transfer_in": ["transfer_in", "add_holding"],
    "transfer_out": ["transfer_out", "remove_holding"],
}
SUBTYPES = {"drip": "reinvest", "return_of_capital": "return_of_capital"}
# How far a rounded price may put quantity × price from the amount.
SAME_VALUE = 0.01
CHARGES = pl.sum_horizontal("fee", "tax")


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    quantity, amount = pl.col("quantity").abs(), pl.col("amount")
    at_price, stated = quantity * pl.col("unit_price"), pl.when(amount != 0).then(amount)
    is_option = IS_TRADE & (words("instrument_type") == "option")
    # A cash row's quantity and price may be a dummy 1.
    value = (
        pl.when(is_option)
        .then(stated)
        .when(IS_TRADE)
        .then(_value_of_trade(at_price, stated))
        .when(MEANING.is_in(["fee", "tax"]), CHARGES != 0, stated.is_null() | (stated == CHARGES))
        .then(0.0)
        .when(stated.is_not_null(), amounts="net")
        .then((stated.abs() + CHARGES * MEANING.replace_strict(CASH_DIRECTION, default=0)).round(10))
        .otherwise(pl.coalesce(stated, at_price, amount))
    )
    rows = (
        with_meaning(rows.with_columns(code=pl.coalesce("code", "stated_isin")), MEANINGS)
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
    is_share_trade = IS_TRADE & ~is_option.fill_null(False)
    may_be_percent = (words("instrument_type") == "bond") & pl.col("unit_price").is_between(
        LARGEST_PRICE_PER_ONE, LARGEST_PRICE_PER_ONE / PER_HUNDRED
    )
    rows = reject(
        rows,
        (
            is_share_trade & stated.is_not_null() & pl.col("gross").is_null(),
            pl.format("The amount is {}, but quantity × price is {}.", amount, at_price.round(2)),
            "Correct the price or the amount: both are in the row's currency.",
        ),
        (
            is_share_trade & may_be_percent & stated.is_null(),
            "The bond's price could be per unit or per 100.",
            "Fill in the amount.",
        ),
        (is_option & stated.is_null(), "The option has no amount.", "Fill in what was paid or received."),
        (
            words("subtype") == "dividend_in_kind",
            "A dividend in kind does not say which shares came in.",
            "Enter it in a ledger file in the same folder, as a spin_off or a stock_dividend.",
        ),
    )
    reinvests = MEANING.is_in(["dividend", "interest"]) & words("subtype").is_in(["drip", "staking_reward"])
    spent = pl.when(amounts="net").then(CHARGES).otherwise(0.0) - pl.col("gross")
    rows = rows.with_columns(
        event_kind=pl.coalesce("event_kind", words("subtype").replace_strict(SUBTYPES, default=None))
    )
    bought = part(rows, reinvests, "buy", "isin", "ticker", "currency", "quantity", "price", "event_kind", gross=spent)
    return booked(
        _settled(with_parts(rows, bought)).with_columns(
            instead(is_option, "unvalued"), quantity=pl.when(MEANING == "sell").then(-quantity).otherwise("quantity")
        )
    )


def _value_of_trade(at_price: pl.Expr, stated: pl.Expr) -> pl.Expr:
    """The amount may include charges or be converted, and the price may be per 100. NULL where none of that fits."""
    amount = stated.abs()
    bare = amount + CHARGES * pl.when(MEANING == "buy").then(-1).otherwise(1)

    def amount_near(value: pl.Expr) -> pl.Expr:
        nearest = pl.when((amount - value).abs() <= (bare - value).abs()).then(amount).otherwise(bare)
        return pl.when((nearest - value).abs() <= 0.01 + SAME_VALUE * value).then(nearest.round(10))

    is_converted = amount_near(at_price * pl.col("fx_rate")).is_not_null()
    return (
        pl.when(stated.is_null())
        .then(pl.coalesce(at_price, "amount"))
        .when(at_price.fill_null(0) == 0)
        .then(amount)
        .when(is_converted & (pl.col("fx_rate") != 1))
        .then(at_price)
        .otherwise(pl.coalesce(amount_near(at_price), amount_near(at_price * PER_HUNDRED)))
    )


def _settled(rows: pl.DataFrame) -> pl.DataFrame:
    """`fxRate` leads to the account's currency, which its files give only through deposits that are all in one."""
    funded_in = pl.col("currency").filter(MEANING == "deposit")
    home = pl.when(funded_in.n_unique() == 1).then(funded_in.first()).over("folder", "owner")
    rate = pl.when(pl.col("fx_rate") > 0, home != pl.col("currency")).then("fx_rate")
    return with_owner(rows).with_columns(
        pl.col("gross", "fee", "tax", "cost") * rate.fill_null(1.0),
        currency=pl.when(rate.is_not_null()).then(home).otherwise("currency"),
        local_currency=pl.when(rate.is_not_null()).then("currency"),
        local_rate=1 / rate,
    )


FORMAT = BrokerFormat(LAYOUT, translate)
