"""Wealthfolio's import files and activity export. Numbers have no sign: the type gives the direction."""

from collections.abc import Sequence

import polars as pl

from metrics_core.transaction_types import CASH_DIRECTION
from pipelines.readers.brokers.normalise.activities import append_rows, extra_rows, with_account_key
from pipelines.readers.brokers.normalise.adjustments import isin_or_ticker, signed_by_meaning
from pipelines.readers.brokers.normalise.bonds import MAX_PRICE_PER_ONE, PER_HUNDRED
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, meaning_where, normalised
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout, header_names
from pipelines.readers.tabular.table import currency_code, reject


class ActivityLayout(Layout):
    """Tells from the header whether a file's amounts are net."""

    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        """`amounts = net` for a file with a `tax` column, in which every amount is the final cash figure."""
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
        "identifying_column": ("activityType", "instrumentType", "subtype"),
    },
    required=("date", "operation", "code", "quantity", "unit_price", "currency"),
    required_if_unknown_columns=("identifying_column",),
    numbers=("quantity", "unit_price", "fee", "tax", "amount", "fx_rate"),
    dates=("date",),
    noise={"code": r"(?i)^\$?cash[-:_][a-z]{3}$"},
    irrelevant="symbol|.*(id|key|name)|isusermodified|needsreview",
)
MEANINGS = {
    **{name: [name] for name in ("buy", "sell", "split", "dividend", "deposit", "withdrawal", "fee", "tax")},
    "interest": ["interest", "credit"],
    "transfer_in": ["transfer_in", "add_holding"],
    "transfer_out": ["transfer_out", "remove_holding"],
}
SUBTYPES = {"drip": "reinvest", "return_of_capital": "return_of_capital"}
# How far a rounded price may put quantity × price from the amount.
VALUE_TOLERANCE = 0.01
CHARGES = pl.sum_horizontal("fee", "tax")
AT_PRICE = pl.col("quantity").abs() * pl.col("unit_price")
STATED_AMOUNT = pl.when(pl.col("amount") != 0).then("amount")
IS_OPTION = IS_TRADE & (normalised("instrument_type") == "option")


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with signed gross amounts in the account's currency, and a purchase for each reinvestment."""
    quantity = pl.when(MEANING == "sell").then(-pl.col("quantity").abs()).otherwise("quantity")
    return (
        _with_amounts(rows)
        .pipe(_reject_unclear_rows)
        .pipe(_with_reinvestments)
        .pipe(_in_account_currency)
        .with_columns(meaning_where(IS_OPTION, "unvalued"), quantity=quantity)
    )


def _with_amounts(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their asset and signed gross amount. A transfer without an asset is cash."""
    # A cash row's quantity and price may be a dummy 1.
    value = (
        pl.when(IS_OPTION)
        .then(STATED_AMOUNT)
        .when(IS_TRADE)
        .then(_value_of_trade())
        .when(MEANING.is_in(["fee", "tax"]), CHARGES != 0, STATED_AMOUNT.is_null() | (STATED_AMOUNT == CHARGES))
        .then(0.0)
        .when(STATED_AMOUNT.is_not_null(), amounts="net")
        .then((STATED_AMOUNT.abs() + CHARGES * MEANING.replace_strict(CASH_DIRECTION, default=0)).round(10))
        .otherwise(pl.coalesce(STATED_AMOUNT, AT_PRICE, "amount"))
    )
    return (
        rows.with_columns(code=pl.coalesce("code", "stated_isin"))
        .with_columns(meaning_where((MEANING == "transfer_in") & pl.col("code").is_null(), "deposit"))
        .with_columns(meaning_where((MEANING == "transfer_out") & pl.col("code").is_null(), "withdrawal"))
        .with_columns(
            *isin_or_ticker(pl.col("code")),
            currency_code("currency"),
            gross=signed_by_meaning(value, *CASH_DIRECTION),
            price="unit_price",
            cost=pl.when(AT_PRICE > 0).then(AT_PRICE),
            ratio=pl.coalesce(STATED_AMOUNT, pl.col("quantity").abs()),
        )
    )


def _reject_unclear_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with those rejected whose amount or asset cannot be told."""
    is_share_trade = IS_TRADE & ~IS_OPTION.fill_null(False)
    may_be_percent = (normalised("instrument_type") == "bond") & pl.col("unit_price").is_between(
        MAX_PRICE_PER_ONE, MAX_PRICE_PER_ONE / PER_HUNDRED
    )
    return reject(
        rows,
        (
            is_share_trade & STATED_AMOUNT.is_not_null() & pl.col("gross").is_null(),
            pl.format("The amount is {}, but quantity × price is {}.", "amount", AT_PRICE.round(2)),
            "Correct the price or the amount: both are in the row's currency.",
        ),
        (
            is_share_trade & may_be_percent & STATED_AMOUNT.is_null(),
            "The bond's price could be per unit or per 100.",
            "Fill in the amount.",
        ),
        (IS_OPTION & STATED_AMOUNT.is_null(), "The option has no amount.", "Fill in what was paid or received."),
        (
            normalised("subtype") == "dividend_in_kind",
            "A dividend in kind does not say which shares came in.",
            "Enter it in a ledger file in the same folder, as a spin_off or a stock_dividend.",
        ),
    )


def _with_reinvestments(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each subtype's `event_kind`, and a purchase for each dividend or reward that is reinvested."""
    reinvests = MEANING.is_in(["dividend", "interest"]) & normalised("subtype").is_in(["drip", "staking_reward"])
    spent = pl.when(amounts="net").then(CHARGES).otherwise(0.0) - pl.col("gross")
    rows = rows.with_columns(
        event_kind=pl.coalesce("event_kind", normalised("subtype").replace_strict(SUBTYPES, default=None))
    )
    bought = extra_rows(
        rows, reinvests, "buy", "isin", "ticker", "currency", "quantity", "price", "event_kind", gross=spent
    )
    return append_rows(rows, bought)


def _value_of_trade() -> pl.Expr:
    """A trade's gross amount; NULL if the stated amount does not agree with quantity × price.

    The amount may include charges or be converted, and the price may be per 100.
    """
    amount = STATED_AMOUNT.abs()
    before_charges = amount + CHARGES * pl.when(MEANING == "buy").then(-1).otherwise(1)

    def amount_near(value: pl.Expr) -> pl.Expr:
        nearest = (
            pl.when((amount - value).abs() <= (before_charges - value).abs()).then(amount).otherwise(before_charges)
        )
        return pl.when((nearest - value).abs() <= 0.01 + VALUE_TOLERANCE * value).then(nearest.round(10))

    is_converted = amount_near(AT_PRICE * pl.col("fx_rate")).is_not_null()
    return (
        pl.when(STATED_AMOUNT.is_null())
        .then(pl.coalesce(AT_PRICE, "amount"))
        .when(AT_PRICE.fill_null(0) == 0)
        .then(amount)
        .when(is_converted & (pl.col("fx_rate") != 1))
        .then(AT_PRICE)
        .otherwise(pl.coalesce(amount_near(AT_PRICE), amount_near(AT_PRICE * PER_HUNDRED)))
    )


def _in_account_currency(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows converted at `fxRate` to the account's currency, which is known only if all its deposits share one."""
    funded_in = pl.col("currency").filter(MEANING == "deposit")
    account_currency = pl.when(funded_in.n_unique() == 1).then(funded_in.first()).over("folder", "account_key")
    rate = pl.when(pl.col("fx_rate") > 0, account_currency != pl.col("currency")).then("fx_rate")
    return with_account_key(rows).with_columns(
        pl.col("gross", "fee", "tax", "cost") * rate.fill_null(1.0),
        currency=pl.when(rate.is_not_null()).then(account_currency).otherwise("currency"),
        local_currency=pl.when(rate.is_not_null()).then("currency"),
        local_rate=1 / rate,
    )


IMPORTER = TableImporter(LAYOUT, MEANINGS, adjust)
