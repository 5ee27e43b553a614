"""Turns a broker's activities into lines: from a meaning and signed cash to a type and its amounts."""

import polars as pl

from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.schema import Frame
from metrics_core.transaction_types import CASH_DIRECTION, NON_EVENT_KINDS, SHARE_MOVES, UNVALUED
from pipelines.readers.brokers.importer import Lines
from pipelines.readers.brokers.normalise.action_rules import ACTION_TYPES
from pipelines.readers.brokers.normalise.activities import GROSS, QUANTITY, Activities
from pipelines.readers.brokers.normalise.bonds import MAX_PRICE_PER_ONE, PER_HUNDRED, with_accrued_interest_rows
from pipelines.readers.brokers.normalise.meanings import (
    EVENT_KIND,
    IS_TRADE,
    MEANING,
    kind_where,
    meaning_where,
    reject_unknown_operations,
)
from pipelines.readers.brokers.normalise.pairing import pair_rows
from pipelines.readers.tabular.table import currency_code, reject

WITHOUT_CASH = ["transfer_in", "transfer_out", "split", "shares_added", "free_shares"]
PAIRED = ["exchange", "redemption", "cancellation"]


def book(activities: pl.DataFrame, base_currency: str | None = None) -> Frame[Lines]:
    """The lines for rows with some of the columns of `Activities`. Rows that belong together are paired first."""
    fee, tax = pl.col("fee").fill_null(0.0), pl.col("tax").fill_null(0.0)
    return Lines.conform(
        reject_unknown_operations(Activities.conform(activities))
        .with_columns(
            currency_code("currency"),
            currency_code("local_currency"),
            gross=pl.coalesce(GROSS, (pl.col("cash") + fee + tax).round(10)),
            action_group=pl.coalesce("action_group", "operation"),
        )
        .pipe(_with_signed_legs)
        .pipe(_with_missing_currencies, base_currency)
        .pipe(pair_rows)
        .pipe(with_accrued_interest_rows)
        .pipe(_with_final_meanings)
        .pipe(_in_local_currency)
        .pipe(_as_transactions)
    )


def _with_signed_legs(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `exchange_out` and `exchange_in` as signed `exchange` legs, whose amount is a value, not cash."""
    sign = MEANING.replace_strict({"exchange_out": -1, "exchange_in": 1}, default=None)
    is_leg = sign.is_not_null()
    return rows.with_columns(
        meaning_where(is_leg, "exchange"),
        quantity=pl.coalesce(sign * QUANTITY.abs(), QUANTITY),
        gross=pl.when(~is_leg).then(GROSS),
        stated_value=pl.coalesce("stated_value", pl.when(is_leg).then(GROSS.abs())),
        action_group=pl.when(is_leg).then(pl.lit("exchange")).otherwise("action_group"),
    )


def _with_missing_currencies(rows: pl.DataFrame, base_currency: str | None) -> pl.DataFrame:
    """The rows with a currency on those that move only shares: their security's, else their folder's, else the base."""
    if not rows["currency"].has_nulls():
        return rows
    moves_only_shares = MEANING.is_in([*WITHOUT_CASH, *PAIRED, "transfer", UNVALUED]) & pl.all_horizontal(
        pl.col("gross", "fee", "tax", "cost").fill_null(0) == 0
    )
    currency = pl.col("currency")
    usual = currency.filter(pl.col("problem").is_null()).drop_nulls().mode().min()
    found = pl.coalesce(usual.over("folder", "isin", "ticker"), usual.over("folder"), pl.lit(base_currency, pl.String))
    return rows.with_columns(currency=pl.coalesce(currency, pl.when(moves_only_shares).then(found)))


def _with_final_meanings(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each general meaning, such as `cash` or `transfer`, resolved to a type by the row's signs."""
    is_transfer, is_free = MEANING == "transfer", MEANING == "free_shares"
    has_no_asset = pl.col("isin").is_null() & pl.col("ticker").is_null()
    sells_fraction = (EVENT_KIND == "cash_in_lieu") & QUANTITY.abs().is_between(0, 1, "none") & (GROSS > 0)
    # Rights that are taken up or sold have cash that flows against their quantity.
    trades_rights = is_free & (EVENT_KIND == "rights") & (GROSS * QUANTITY < 0)
    side = pl.when(QUANTITY < 0).then(pl.lit("sell")).otherwise(pl.lit("buy"))
    return (
        rows.with_columns(
            kind_where(is_free & EVENT_KIND.is_null(), "free_shares"),
            meaning=pl.when(trades_rights).then(side).otherwise(MEANING),
        )
        .with_columns(meaning_where((MEANING == "dividend") & sells_fraction, "sell"))
        .with_columns(meaning_where(is_transfer & (QUANTITY > 0), "transfer_in"))
        .with_columns(meaning_where(is_transfer & (QUANTITY < 0), "transfer_out"))
        .with_columns(meaning_where(is_transfer | (MEANING == "cash"), "deposit"))
        .with_columns(meaning_where((MEANING == "deposit") & (GROSS < 0), "withdrawal"))
        .with_columns(meaning_where((MEANING == "withdrawal") & (GROSS > 0), "deposit"))
        .with_columns(meaning_where((MEANING == "dividend") & has_no_asset, "interest"))
        .with_columns(
            # An amount on a row that moves no cash is only the shares' value.
            gross=pl.when(is_free).then(0.0).when(~MEANING.is_in(WITHOUT_CASH)).then(GROSS),
            price=pl.when(IS_TRADE | MEANING.is_in(ACTION_TYPES)).then("price"),
        )
        .with_columns(meaning_where(is_free & (QUANTITY < 0), "sell"))
        .with_columns(meaning_where(is_free, "buy"))
    )


def _in_local_currency(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with foreign trades in their market's currency, settling at the broker's own rate."""
    local, rate = pl.col("local_currency"), pl.col("local_rate")
    is_foreign = (whole_currency(local) != pl.col("currency")).fill_null(False)
    converts = is_foreign & IS_TRADE & rate.is_finite() & (rate > 0)
    return rows.with_columns(
        *(pl.when(converts).then(pl.col(name) * rate).otherwise(name).alias(name) for name in ("gross", "fee", "tax")),
        price=pl.when(converts).then("price").when(~is_foreign).then(pl.col("price") / units_per_whole(local)),
        currency=pl.when(converts).then(local).otherwise("currency"),
        settlement_currency=pl.when(converts).then("currency").otherwise("settlement_currency"),
        settlement_rate=pl.when(converts).then(1 / rate).otherwise("settlement_rate"),
    )


def _as_transactions(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the columns of `Lines`. A trade whose amount has the wrong sign is rejected."""
    amount = GROSS * MEANING.replace_strict(CASH_DIRECTION, default=None)
    # Markets quote bonds per 100, even if the broker gives a price per 1, or transfers them without a price.
    value = pl.when(IS_TRADE).then(amount).otherwise(pl.col("transfer_value").fill_null(0.0))
    is_per_one = MEANING.is_in(SHARE_MOVES) & pl.col("is_face_value") & (value / QUANTITY.abs() < MAX_PRICE_PER_ONE)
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
