"""Brokers' rows as ledger entries."""

from datetime import date

import polars as pl

from metrics_core.actions.account_reports import with_completed_reports
from metrics_core.entries.entries import identified_entries
from metrics_core.entries.tables import TYPE, LedgerEntries
from metrics_core.frames import ordered
from metrics_core.inputs import BrokerRows
from metrics_core.instruments.tables import Assets
from metrics_core.schema import Frame
from metrics_core.transaction_types import CASH_DIRECTION


def ledger_entries(broker_rows: Frame[BrokerRows], assets: Frame[Assets], as_of: date) -> Frame[LedgerEntries]:
    """The rows that were read, by portfolio and date. Within a day splits come first, then each file's chronology."""
    direction = TYPE.replace_strict(CASH_DIRECTION, default=0)
    gross_cash = pl.when(direction == 0).then(0.0).otherwise(direction * pl.col("amount_native"))
    return LedgerEntries.conform(
        identified_entries(broker_rows, assets, as_of)
        .pipe(with_completed_reports)
        .with_columns(cash_native=gross_cash - pl.col("fee_native") - pl.col("tax_native"))
        .pipe(ordered, "portfolio", "date", TYPE != "split", "account", "source_file", "sequence")
    )
