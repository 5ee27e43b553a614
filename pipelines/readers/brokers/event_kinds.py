"""The `event_kind` of each row: the finer kind that its file gives, where that fits its type, else the type."""

import polars as pl

from metrics_core.transaction_types import NON_EVENT

EVENT_KIND, TYPE = pl.col("event_kind"), pl.col("type")
IS_FOR_NOTHING = pl.col("amount_native") == 0
IS_EXCHANGE_LEG = pl.col("exchange").is_not_null()
# Shares that are paid for are a plain purchase, whatever the broker calls them.
FITS = {
    "spin_off": (TYPE == "buy") & IS_FOR_NOTHING,
    "stock_dividend": (TYPE == "buy") & IS_FOR_NOTHING,
    "rights": TYPE.is_in(["buy", "sell"]) & IS_FOR_NOTHING,
    "free_shares": TYPE.is_in(["buy", "sell"]) & IS_FOR_NOTHING,
    "merger": IS_EXCHANGE_LEG | (TYPE == "dividend"),
    "renaming": IS_EXCHANGE_LEG,
    "return_of_capital": TYPE == "dividend",
    "cash_in_lieu": TYPE.is_in(["dividend", "sell"]),
    "redemption": (TYPE == "sell") & IS_FOR_NOTHING.ne_missing(True),
    "reinvest": TYPE.is_in(["dividend", "buy"]),
}


def with_event_kinds(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their final `event_kind`, and with an action's details only where that kind has them."""
    is_taken_back = EVENT_KIND.is_in(["spin_off", "stock_dividend"]) & (TYPE == "sell") & IS_FOR_NOTHING
    fits = pl.any_horizontal((kind == EVENT_KIND) & fit for kind, fit in FITS.items())
    is_new_shares = IS_EXCHANGE_LEG & (TYPE == "transfer_in")
    return rows.with_columns(
        event_kind=pl.when(fits)
        .then(EVENT_KIND)
        .when(is_taken_back)
        .then(pl.lit("free_shares"))
        .when(TYPE != NON_EVENT)
        .then(TYPE)
    ).with_columns(
        pl.when(EVENT_KIND == "spin_off").then(pl.col("parent_isin").str.to_uppercase()),
        pl.when(EVENT_KIND == "spin_off").then("parent_ticker"),
        pl.when(is_new_shares | EVENT_KIND.is_in(["spin_off", "stock_dividend"])).then("stated_ratio"),
        pl.when(is_new_shares, pl.col("stated_value") > 0).then("stated_value"),
    )
