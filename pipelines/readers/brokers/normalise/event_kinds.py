"""Gives each row its `event_kind`: the finer kind that its file states, if that fits its type, else the type."""

import polars as pl

from metrics_core.transaction_types import NON_EVENT
from pipelines.readers.brokers.normalise.action_rules import TYPE
from pipelines.readers.brokers.normalise.meanings import EVENT_KIND

IS_FREE = pl.col("amount_native") == 0
IS_EXCHANGE_LEG = pl.col("exchange").is_not_null()
# What a row must be to have each kind. Shares that are paid for are a purchase, whatever the broker says.
CONDITIONS = {
    "spin_off": (TYPE == "buy") & IS_FREE,
    "stock_dividend": (TYPE == "buy") & IS_FREE,
    "rights": TYPE.is_in(["buy", "sell"]) & IS_FREE,
    "free_shares": TYPE.is_in(["buy", "sell"]) & IS_FREE,
    "merger": IS_EXCHANGE_LEG | (TYPE == "dividend"),
    "renaming": IS_EXCHANGE_LEG,
    "return_of_capital": TYPE == "dividend",
    "cash_in_lieu": TYPE.is_in(["dividend", "sell"]),
    "redemption": (TYPE == "sell") & IS_FREE.ne_missing(True),
    "reinvest": TYPE.is_in(["dividend", "buy"]),
}


def with_event_kinds(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their final `event_kind`, and with an action's details only where that kind has them."""
    is_reversal = EVENT_KIND.is_in(["spin_off", "stock_dividend"]) & (TYPE == "sell") & IS_FREE
    fits = pl.any_horizontal((kind == EVENT_KIND) & fit for kind, fit in CONDITIONS.items())
    is_new_shares = IS_EXCHANGE_LEG & (TYPE == "transfer_in")
    return rows.with_columns(
        event_kind=pl.when(fits)
        .then(EVENT_KIND)
        .when(is_reversal)
        .then(pl.lit("free_shares"))
        .when(EVENT_KIND == "spin_off", TYPE == "buy")
        .then(pl.lit("priced_spin_off"))
        .when(TYPE != NON_EVENT)
        .then(TYPE)
    ).with_columns(
        pl.when(EVENT_KIND == "spin_off").then(pl.col("parent_isin").str.to_uppercase()),
        pl.when(EVENT_KIND == "spin_off").then("parent_ticker"),
        pl.when(is_new_shares | EVENT_KIND.is_in(["spin_off", "stock_dividend"])).then("stated_ratio"),
        pl.when(is_new_shares, pl.col("stated_value") > 0).then("stated_value"),
    )
