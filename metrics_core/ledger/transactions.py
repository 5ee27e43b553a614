"""The entries that count, with their corporate actions decided and their money in the base currency."""

import polars as pl

from metrics_core.actions.decisions import with_decisions
from metrics_core.actions.tables import ActionEntries, Splits
from metrics_core.entries.entries import counted
from metrics_core.entries.keys import ACCOUNT
from metrics_core.entries.tables import TYPE, LedgerEntries
from metrics_core.ledger.event_ids import with_event_id
from metrics_core.ledger.tables import Transactions
from metrics_core.quotes.fx import with_rate
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame
from metrics_core.transaction_types import EXTERNAL_CASH


def transactions(
    ledger_entries: Frame[LedgerEntries],
    action_entries: Frame[ActionEntries],
    splits: Frame[Splits],
    fx_rates: Frame[FxRates],
    first_id: int = 1,
) -> Frame[Transactions]:
    """One transaction per counted entry, numbered in the entries' order."""
    return Transactions.conform(
        counted(ledger_entries)
        .with_row_index("transaction_id", offset=first_id)
        .pipe(with_event_id)
        .pipe(with_decisions, action_entries, splits)
        .pipe(with_rate, fx_rates, "settlement_currency", "market_rate")
        .with_columns(fx_rate=pl.col("settlement_rate") * pl.col("market_rate"))
        .with_columns(
            pl.col("quantity", "units").fill_null(0.0),
            amount_base=in_base("amount_native"),
            cash_base=in_base("cash_native"),
            keeps_cash=TYPE.is_in(EXTERNAL_CASH).any().over(ACCOUNT),
        )
    )


def in_base(native: str) -> pl.Expr:
    """The column × the row's `fx_rate`. An amount of 0 stays 0, even in a currency that has no rate."""
    return pl.when(pl.col(native) == 0).then(0.0).otherwise(pl.col(native) * pl.col("fx_rate"))
