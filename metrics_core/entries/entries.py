from datetime import date

import polars as pl

from metrics_core.actions.account_rows import with_corporate_actions
from metrics_core.entries.repeats import mark_repeats
from metrics_core.entries.short_sales import without_covering_purchases
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import lookup
from metrics_core.frames.sorted_groups import ordered
from metrics_core.inputs import BrokerRows, was_read
from metrics_core.instruments.assets import identify, names_of
from metrics_core.instruments.tables import Assets
from metrics_core.schema import Frame
from metrics_core.transaction_types import CASH_DIRECTION, NON_EVENT

AMOUNT_AT_PRICE = pl.col("quantity").abs() * pl.col("price_native") * pl.col("price_scale")


def ledger_entries(broker_rows: Frame[BrokerRows], assets: Frame[Assets], as_of: date) -> Frame[LedgerEntries]:
    """Rows in order of portfolio, date, splits first, then each file's own chronology."""
    direction = pl.col("type").replace_strict(CASH_DIRECTION, default=0)
    gross_cash = pl.when(direction == 0).then(0.0).otherwise(direction * pl.col("amount_native"))
    status = (
        pl.when(pl.col("type") == NON_EVENT)
        .then(pl.lit(NON_EVENT))
        .when(pl.col("date") > as_of)
        .then(pl.lit("after_as_of"))
        .when(pl.col("counted_file").is_not_null())
        .then(pl.lit("repeated"))
        .otherwise(pl.lit("counted"))
    )
    return LedgerEntries.conform(
        identify(was_read(broker_rows).drop_nulls("date"), names_of(assets), "isin", "ticker")
        .drop("price_scale")
        .pipe(lookup, assets.select("asset", "price_scale"), "asset")
        .with_columns(amount_native=pl.coalesce("amount_native", AMOUNT_AT_PRICE))
        .pipe(mark_repeats)
        .with_columns(status=status)
        .pipe(without_covering_purchases)
        .pipe(with_corporate_actions)
        .with_columns(cash_native=gross_cash - pl.col("fee_native") - pl.col("tax_native"))
        .pipe(ordered, "portfolio", "date", pl.col("type") != "split", "account", "source_file", "sequence")
    )


def counted(entries: Frame[LedgerEntries]) -> pl.DataFrame:
    return entries.filter(status="counted")
