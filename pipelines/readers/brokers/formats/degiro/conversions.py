"""Turns the currency conversions of an order in DEGIRO's Account.csv into its settlement rate."""

import polars as pl

from metrics_core.frames import lookup
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, meaning_where


def with_settlement_rates(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with an order's two conversion legs as its settlement rate, if they pay for exactly its fills."""
    order = ["source_file", "order_ref", "date"]
    cash, currency, is_leg = pl.col("cash"), pl.col("currency"), MEANING == "conversion"
    is_local = currency == currency.filter(IS_TRADE).first()
    local, home = cash.filter(is_leg & is_local).sum(), cash.filter(is_leg & ~is_local).sum()
    orders = (
        rows.filter(pl.col("order_ref").is_not_null(), IS_TRADE | is_leg)
        .group_by(order)
        .agg(
            home_currency=currency.filter(~is_local).first(),
            local_rate=-local / home,
            is_fully_converted=((local + cash.filter(IS_TRADE).sum()).abs() < 0.005)
            & (currency.n_unique() == 2)
            & pl.col("problem").is_null().all(),
        )
        .filter("is_fully_converted", pl.col("local_rate") > 0, pl.col("local_rate").is_finite())
    )
    is_settled = IS_TRADE & pl.col("is_fully_converted")
    return lookup(rows, orders, order).with_columns(
        meaning_where(is_leg & pl.col("is_fully_converted"), "part_of_other_row"),
        local_currency=pl.when(is_settled).then(currency),
        currency=pl.when(is_settled).then("home_currency").otherwise(currency),
        cash=pl.when(is_settled).then(cash / pl.col("local_rate")).otherwise(cash),
    )
