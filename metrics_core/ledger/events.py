"""The table of events: one row per thing that happened in an account."""

import polars as pl

from metrics_core.entries.keys import ACCOUNT
from metrics_core.frames import SOURCE, load
from metrics_core.frames.sorted_groups import starts_group
from metrics_core.ledger.tables import Events, Transactions
from metrics_core.schema import Frame, Lazy


def events(transactions: Lazy[Transactions]) -> Frame[Events]:
    """One row per event, described by its first transaction."""
    firsts = load(
        transactions, *ACCOUNT, "event_id", "date", "event_kind", "asset", "transaction_id", "exchange", *SOURCE
    )
    if firsts["exchange"].is_not_null().any():
        firsts = firsts.filter(pl.struct(*ACCOUNT, "event_id").is_first_distinct())
    row = pl.int_range(pl.len())
    days_first_row = pl.when(starts_group("portfolio", "date")).then(row).forward_fill()
    return Events.conform(
        firsts.with_columns(kind="event_kind", order_in_day=row - days_first_row + 1), is_in_order=True
    )
