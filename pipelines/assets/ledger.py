"""From the brokers' rows to transactions in the base currency."""

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries import entries
from metrics_core.entries.tables import LedgerEntries
from metrics_core.inputs import AssetRows, BrokerRows
from metrics_core.instruments import assets as assets_core
from metrics_core.instruments.tables import Assets
from metrics_core.ledger import charges as charges_core
from metrics_core.ledger import transactions as transactions_core
from metrics_core.ledger.tables import Charges, Transactions
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame, Lazy
from pipelines.orchestration.shards import Shard
from pipelines.orchestration.table_asset import AllPortfolios, RunParameters, table_asset

STAGE = "Building the ledger"


@table_asset(Assets)
def assets(asset_rows: Frame[AssetRows], broker_rows: Lazy[BrokerRows]) -> Frame[Assets]:
    """Every asset that `assets.csv` or a broker's file names."""
    return assets_core.assets(asset_rows, broker_rows)


@table_asset(LedgerEntries, per_portfolio=True)
def ledger_entries(broker_rows: Frame[BrokerRows], assets: Frame[Assets], run: RunParameters) -> Frame[LedgerEntries]:
    """The brokers' rows, each with its asset and whether it counts."""
    return entries.ledger_entries(broker_rows, assets, run.as_of)


@table_asset(Transactions, per_portfolio=True)
def transactions(
    ledger_entries: Frame[LedgerEntries],
    all_entries: AllPortfolios[LedgerEntries],
    splits: Frame[Splits],
    fx_rates: Frame[FxRates],
    shard: Shard,
) -> Frame[Transactions]:
    """The entries that count, in the base currency, numbered on from those of the earlier shards."""
    earlier = Shard(beyond=shard.first or "").filter(all_entries).filter(status="counted").select(pl.len()).collect()
    rows = transactions_core.transactions(ledger_entries, splits, fx_rates)
    return Transactions.cast(rows.with_columns(pl.col("transaction_id") + earlier.item()))


@table_asset(Charges, per_portfolio=True)
def charges(transactions: Frame[Transactions]) -> Frame[Charges]:
    """Every fee and tax, with what it was charged on."""
    return charges_core.charges(transactions)
