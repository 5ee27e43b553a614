"""From a row's meaning and its cash to a transaction. This is the part of a reader that all brokers share."""

import polars as pl

from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.transaction_types import CASH_DIRECTION, NON_EVENT_KINDS, SHARE_MOVES, UNVALUED
from pipelines.readers.brokers.action_lines import ACTION_TYPES
from pipelines.readers.brokers.meanings import (
    EVENT_KIND,
    IS_TRADE,
    MEANING,
    instead,
    kind_where,
    part,
    with_parts,
    without_unknown,
)
from pipelines.readers.brokers.pairing import GROSS, QUANTITY, paired
from pipelines.readers.tabular.table import currency_code, reject

# What a reader may give beside `meaning`, `operation` and `date`. All money is in `currency`, in which cash moved.
FIGURES = (
    "cash",  # the signed effect on cash; or else
    "gross",  # the same before `fee` and `tax`, which are positive costs
    *("fee", "tax", "quantity"),
    "price",  # in `local_currency`, where that is given
    "local_rate",  # units of `local_currency` per one of `currency`
    "accrued",  # bond interest inside a trade's cash
    "cost",  # what transferred shares once cost
    "ratio",  # of a split
    "worth",  # of shares that move without cash; it tells a day's corporate actions apart
    "stated_value",  # of the new shares of an exchange
    "stated_ratio",  # new shares per share held
)
TEXTS = ("isin", "ticker", "name", "currency", "local_currency", "account_ref", "order_ref", "action")
PER_HUNDRED, LARGEST_PRICE_PER_ONE = 0.01, 3
# Per 1 of face value. Below the lowest price, it may well be a share.
ROUNDED_BOND_PRICE, LOWEST_BOND_PRICE, LARGEST_COUPON = 5e-5, 0.2, 0.15
WITHOUT_CASH = ["transfer_in", "transfer_out", "split", "shares_added", "free_shares"]


def booked(rows: pl.DataFrame) -> pl.DataFrame:
    """The columns of `BrokerRows`, and the file's own `account_ref`."""
    defaults = {name: pl.lit(None, pl.Float64) for name in FIGURES} | {name: pl.lit(None, pl.String) for name in TEXTS}
    defaults |= {"may_stand_alone": pl.lit(False), "is_face_value": pl.lit(False), "note": pl.lit(None, pl.String)}
    fee, tax = pl.col("fee").fill_null(0.0), pl.col("tax").fill_null(0.0)
    return (
        without_unknown(rows)
        .with_columns(value.alias(name) for name, value in defaults.items() if name not in rows)
        .with_columns(currency_code("currency"), currency_code("local_currency"))
        .with_columns(
            gross=pl.coalesce(GROSS, (pl.col("cash") + fee + tax).round(10)),
            action=pl.coalesce("action", "operation"),
        )
        .pipe(_with_signed_legs)
        .pipe(paired)
        .pipe(_with_accrued_interest)
        .pipe(_with_plain_meanings)
        .pipe(_in_local_currency)
        .pipe(_as_transactions)
    )


def accrued_interest(amount: pl.Expr, price_of_one: pl.Expr) -> pl.Expr:
    """What a bond's gross amount has beyond its price, unless the price's rounding explains it."""
    face = QUANTITY.abs()
    gap = amount.abs() - face * price_of_one
    is_interest = gap.is_between(0.01 + face * ROUNDED_BOND_PRICE, face * LARGEST_COUPON)
    return pl.when(is_interest, price_of_one >= LOWEST_BOND_PRICE).then(gap.round(2))


def _with_signed_legs(rows: pl.DataFrame) -> pl.DataFrame:
    """`exchange_out` and `exchange_in` give the direction by their words. Their amount is a value, and no cash."""
    sign = MEANING.replace_strict({"exchange_out": -1, "exchange_in": 1}, default=None)
    is_leg = sign.is_not_null()
    return rows.with_columns(
        instead(is_leg, "exchange"),
        quantity=pl.coalesce(sign * QUANTITY.abs(), QUANTITY),
        gross=pl.when(~is_leg).then(GROSS),
        stated_value=pl.coalesce("stated_value", pl.when(is_leg).then(GROSS.abs())),
        action=pl.when(is_leg).then(pl.lit("exchange")).otherwise("action"),
    )


def _with_accrued_interest(rows: pl.DataFrame) -> pl.DataFrame:
    """It is income, paid by the buyer to the seller, and no part of the bond's cost."""
    has_some = IS_TRADE & (pl.col("accrued") != 0)
    interest = pl.col("accrued").abs() * pl.when(MEANING == "buy").then(-1).otherwise(1)
    return with_parts(
        rows.with_columns(gross=pl.when(has_some).then(GROSS - interest).otherwise(GROSS)),
        part(rows, has_some, "interest", "isin", "ticker", "currency", gross=interest),
    )


def _with_plain_meanings(rows: pl.DataFrame) -> pl.DataFrame:
    is_moved, is_free = MEANING == "moved", MEANING == "free_shares"
    has_no_asset = pl.col("isin").is_null() & pl.col("ticker").is_null()
    sells_fraction = (EVENT_KIND == "cash_in_lieu") & QUANTITY.abs().is_between(0, 1, "none") & (GROSS > 0)
    return (
        rows.with_columns(kind_where(is_free & EVENT_KIND.is_null(), "free_shares"))
        .with_columns(instead((MEANING == "dividend") & sells_fraction, "sell"))
        .with_columns(instead(is_moved & (QUANTITY > 0), "transfer_in"))
        .with_columns(instead(is_moved & (QUANTITY < 0), "transfer_out"))
        .with_columns(instead(is_moved | (MEANING == "cash"), "deposit"))
        .with_columns(instead((MEANING == "deposit") & (GROSS < 0), "withdrawal"))
        .with_columns(instead((MEANING == "withdrawal") & (GROSS > 0), "deposit"))
        .with_columns(instead((MEANING == "dividend") & has_no_asset, "interest"))
        .with_columns(
            # Where such a row has an amount, it is the shares' value.
            gross=pl.when(is_free).then(0.0).when(~MEANING.is_in(WITHOUT_CASH)).then(GROSS),
            price=pl.when(IS_TRADE | MEANING.is_in(ACTION_TYPES)).then("price"),
        )
        .with_columns(instead(is_free & (QUANTITY < 0), "sell"))
        .with_columns(instead(is_free, "buy"))
    )


def _in_local_currency(rows: pl.DataFrame) -> pl.DataFrame:
    """A trade on a foreign market is booked in that market's currency, and settles at the broker's own rate."""
    local, rate = pl.col("local_currency"), pl.col("local_rate")
    is_foreign = (whole_currency(local) != pl.col("currency")).fill_null(False)
    converts = is_foreign & IS_TRADE & rate.is_finite() & (rate > 0)
    return rows.with_columns(
        *(pl.when(converts).then(pl.col(name) * rate).otherwise(name).alias(name) for name in ("gross", "fee", "tax")),
        price=pl.when(converts).then("price").when(~is_foreign).then(pl.col("price") / units_per_whole(local)),
        currency=pl.when(converts).then(local).otherwise("currency"),
        settlement_currency=pl.when(converts).then("currency"),
        settlement_rate=pl.when(converts).then(1 / rate),
    )


def _as_transactions(rows: pl.DataFrame) -> pl.DataFrame:
    amount = GROSS * MEANING.replace_strict(CASH_DIRECTION, default=None)
    # Bonds are quoted per 100, also where their broker gives the price of 1, or moves them without any.
    value = pl.when(IS_TRADE).then(amount).otherwise(pl.col("worth").fill_null(0.0))
    is_per_one = MEANING.is_in(SHARE_MOVES) & pl.col("is_face_value") & (value / QUANTITY.abs() < LARGEST_PRICE_PER_ONE)
    scale = amount / (QUANTITY * pl.col("price")).abs()
    is_per_hundred = is_per_one | (IS_TRADE & ((scale / PER_HUNDRED - 1).abs() < 0.2))
    is_unvalued = MEANING == UNVALUED
    return reject(
        rows,
        (
            IS_TRADE & (amount < 0),
            pl.format('The amount of this "{}" has the wrong sign.', "operation"),
            "Export the file again; if the row cancels another, delete both.",
        ),
    ).with_columns(
        type=MEANING.replace("shares_added", "split"),
        non_event_kind=pl.when(MEANING.is_in(NON_EVENT_KINDS)).then(MEANING),
        amount_native=pl.when(MEANING == "transfer_in")
        .then("cost")
        .when(is_unvalued)
        .then(amount.fill_null(0.0))
        .when(MEANING.is_in(ACTION_TYPES))
        .then(GROSS)
        .otherwise(amount),
        price_native=pl.when(is_per_one, scale > 0.5).then(pl.col("price") / PER_HUNDRED).otherwise("price"),
        fee_native="fee",
        tax_native="tax",
        price_scale=pl.when(is_per_hundred).then(PER_HUNDRED),
        split_ratio=pl.when(MEANING.is_in(["split", "shares_added"])).then("ratio"),
        shares_added=pl.when(MEANING == "shares_added").then(QUANTITY),
        instrument=pl.when(is_unvalued).then(pl.coalesce("ticker", "name", "isin", "operation")),
        instrument_quantity=pl.when(is_unvalued).then(QUANTITY.fill_null(0.0)),
        note=pl.coalesce("note", "operation"),
    )
