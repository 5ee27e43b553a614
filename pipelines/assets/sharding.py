"""The two places where one shard has to know of the others."""

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.entries import ledger_entries
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import days_between
from metrics_core.instruments.assets import assets
from metrics_core.ledger import transactions as ledger
from metrics_core.ledger.charges import charges
from metrics_core.ledger.tables import Charges, Transactions
from metrics_core.lots.tables import PositionChanges
from metrics_core.lots.transfers import MAX_DAYS_IN_TRANSIT
from metrics_core.market.tables import DailyPrices
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame, Lazy
from pipelines.assets import portfolio
from pipelines.assets.makers import Functions, WholeTables, sharded
from pipelines.assets.shards import Shard
from pipelines.workspace import Workspace


def transactions(
    ledger_entries: Frame[LedgerEntries],
    splits: Frame[Splits],
    fx_rates: Frame[FxRates],
    shard: Shard,
    whole: WholeTables,
) -> Frame[Transactions]:
    """Numbers run on from the shards before."""
    earlier = (
        Shard(beyond=shard.first or "").of(whole["ledger_entries"]).filter(status="counted").select(pl.len()).collect()
    )
    rows = ledger.transactions(ledger_entries, splits, fx_rates)
    return Transactions.cast(rows.with_columns(pl.col("transaction_id") + earlier.item()))


def position_changes(
    workspace: Workspace,
    transactions: Lazy[Transactions],
    charges: Lazy[Charges],
    splits: Frame[Splits],
    daily_prices: Frame[DailyPrices],
    shard: Shard,
    whole: WholeTables,
) -> Frame[PositionChanges]:
    """Transferred shares bring their cost, so portfolios that may have sent some are computed alongside."""
    linked = _linked_portfolios(whole["transactions"], shard)

    def with_linked(own: pl.LazyFrame, name: str) -> pl.DataFrame:
        others = [whole[name].filter(pl.col("portfolio").is_in(linked))] if linked else []
        return pl.concat([own, *others]).collect()

    changes = portfolio.position_changes(
        workspace,
        Transactions.cast(with_linked(transactions, "transactions")),
        Charges.cast(with_linked(charges, "charges")),
        splits,
        daily_prices,
    )
    return PositionChanges.cast(changes.filter(~pl.col("portfolio").is_in(linked)))


def _linked_portfolios(transactions: pl.LazyFrame, shard: Shard) -> list[str]:
    """Those outside the shard that a chain of possible transfers, in either direction, connects with it."""
    if shard == Shard():
        return []

    def side(kind: str) -> pl.LazyFrame:
        return transactions.filter(type=kind).select("portfolio", "asset", "date").unique()

    is_near = days_between(pl.col("date"), pl.col("date_right")).abs() <= MAX_DAYS_IN_TRANSIT
    pairs = (
        side("transfer_out")
        .join(side("transfer_in"), on="asset")
        .filter(is_near)
        .select("portfolio", "portfolio_right")
    )
    links = [set(pair) for pair in pairs.unique().collect().iter_rows()]
    reached = {name for link in links for name in link if shard.holds(name)}
    while further := {name for link in links if link & reached for name in link} - reached:
        reached |= further
    return sorted(name for name in reached if not shard.holds(name))


LEDGER: Functions = (assets, *sharded(ledger_entries, transactions, charges))
