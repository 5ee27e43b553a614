"""Which currencies need rates, and from when."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from metrics_core.currencies import whole_currency
from metrics_core.entries.tables import LedgerEntries
from metrics_core.inputs import PriceRows
from metrics_core.instruments.tables import Assets
from metrics_core.quotes.tables import CurrenciesInUse
from metrics_core.schema import Frame, Lazy


def currencies_in_use(uses: Iterable[pl.DataFrame]) -> Frame[CurrenciesInUse]:
    """Each currency with the first date on which it is used, from frames of `currency` and `date`."""
    return CurrenciesInUse.conform(
        pl.concat([rows.select(whole_currency(pl.col("currency")), "date") for rows in uses])
        .drop_nulls()
        .group_by("currency")
        .agg(since=pl.col("date").min())
    )


def portfolio_currencies(
    ledger_entries: Lazy[LedgerEntries],
    assets: Frame[Assets],
    price_rows: Frame[PriceRows],
    as_of: date,
    base_currency: str,
) -> pl.DataFrame:
    """The `currency` and `date` of each use by ledgers, assets and prices. Undated uses are dated `as_of`."""
    entries = (
        ledger_entries.lazy()
        .filter(status="counted")
        .group_by("currency", "settlement_currency")
        .agg(pl.col("date").min())
        .collect()
    )
    undated = pl.concat([pl.Series([base_currency]), assets["declared_currency"], price_rows["currency"].unique()])
    return pl.concat(
        [
            entries.select("currency", "date"),
            entries.select(pl.col("settlement_currency").alias("currency"), "date"),
            undated.to_frame("currency").with_columns(date=as_of),
        ]
    )


def first_day(currencies_in_use: Frame[CurrenciesInUse]) -> date:
    """The earliest date on which any currency needs a rate."""
    day: date = currencies_in_use.select(pl.col("since").min()).item()
    return day
