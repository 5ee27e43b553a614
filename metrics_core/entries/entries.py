"""Brokers' rows with their assets identified, and whether each one counts."""

from datetime import date

import polars as pl

from metrics_core.entries.repeats import with_counted_copy
from metrics_core.entries.short_sales import with_covering_purchases_unvalued
from metrics_core.frames import lookup
from metrics_core.inputs import BrokerRows, was_read
from metrics_core.instruments.assets import identify, names_of, price_names
from metrics_core.instruments.tables import Assets
from metrics_core.schema import Frame
from metrics_core.transaction_types import NON_EVENT

AMOUNT_AT_PRICE = pl.col("quantity").abs() * pl.col("price_native") * pl.col("price_scale")


def identified_entries(broker_rows: Frame[BrokerRows], assets: Frame[Assets], as_of: date) -> pl.DataFrame:
    """The rows that were read, each with its `asset`, a spin-off's `parent`, its amount and its `status`."""
    status = (
        pl.when(pl.col("type") == NON_EVENT)
        .then(pl.lit(NON_EVENT))
        .when(pl.col("date") > as_of)
        .then(pl.lit("after_as_of"))
        .when(pl.col("counted_file").is_not_null())
        .then(pl.lit("repeated"))
        .otherwise(pl.lit("counted"))
    )
    return (
        _with_parent(was_read(broker_rows).drop_nulls("date"), assets)
        .pipe(identify, names_of(assets), "isin", "ticker")
        .drop("price_scale")
        .pipe(lookup, assets.select("asset", "price_scale"), "asset")
        .with_columns(amount_native=pl.coalesce("amount_native", AMOUNT_AT_PRICE))
        .pipe(with_counted_copy)
        .with_columns(status=status)
        .pipe(with_covering_purchases_unvalued)
    )


def counted(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries that count."""
    return entries.filter(status="counted")


def _with_parent(rows: pl.DataFrame, assets: Frame[Assets]) -> pl.DataFrame:
    """The rows with `parent`: the asset that a spin-off's row names as the one that it came from."""
    if "spin_off" not in rows["event_kind"]:
        return rows.with_columns(parent=pl.lit(None, pl.String))
    # A broker that gives ISINs for its trades may name the parent by its ticker alone.
    return identify(rows, price_names(assets), "parent_isin", "parent_ticker").rename({"asset": "parent"})
