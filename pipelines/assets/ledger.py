"""From the brokers' rows to transactions, events and legs."""

import polars as pl

from metrics_core.actions import decisions
from metrics_core.actions.tables import ActionEntries, CorporateActions, SplitReports, Splits
from metrics_core.entries.tables import LedgerEntries
from metrics_core.inputs import AssetRows, BrokerRows
from metrics_core.instruments import assets as assets_core
from metrics_core.instruments.tables import Assets
from metrics_core.ledger import charges as charges_core
from metrics_core.ledger import entries
from metrics_core.ledger import events as events_core
from metrics_core.ledger import legs as legs_core
from metrics_core.ledger import transactions as transactions_core
from metrics_core.ledger import transfers as transfers_core
from metrics_core.ledger.tables import Charges, Events, Legs, Transactions, Transfers
from metrics_core.market.tables import DailyPrices
from metrics_core.quotes.tables import FxRates, Prices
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


@table_asset(ActionEntries, CorporateActions)
def corporate_actions(
    ledger_entries: Lazy[LedgerEntries],
    split_reports: Frame[SplitReports],
    splits: Frame[Splits],
    prices: Lazy[Prices],
    assets: Frame[Assets],
    fx_rates: Frame[FxRates],
) -> tuple[Frame[ActionEntries], Frame[CorporateActions]]:
    """What each corporate action does to each account, and each accepted action with its evidence."""
    return decisions.decide_actions(ledger_entries, split_reports, splits, prices, assets, fx_rates)


@table_asset(Transactions, per_portfolio=True)
def transactions(
    ledger_entries: Frame[LedgerEntries],
    all_entries: AllPortfolios[LedgerEntries],
    action_entries: Frame[ActionEntries],
    splits: Frame[Splits],
    fx_rates: Frame[FxRates],
    shard: Shard,
) -> Frame[Transactions]:
    """The entries that count, in the base currency, numbered on from those of the earlier shards."""
    earlier = Shard(beyond=shard.first or "").filter(all_entries).filter(status="counted").select(pl.len()).collect()
    return transactions_core.transactions(ledger_entries, action_entries, splits, fx_rates, first_id=earlier.item() + 1)


@table_asset(Charges, per_portfolio=True)
def charges(transactions: Frame[Transactions]) -> Frame[Charges]:
    """Every fee and tax, with what it was charged on."""
    return charges_core.charges(transactions)


@table_asset(Events, per_portfolio=True)
def events(transactions: Lazy[Transactions]) -> Frame[Events]:
    """What happened in each account, under an id that a new export keeps."""
    return events_core.events(transactions)


@table_asset(Transfers)
def transfers(transactions: Lazy[Transactions]) -> Frame[Transfers]:
    """The two sides of each transfer of shares, within a portfolio or between two."""
    return transfers_core.transfers(transactions)


@table_asset(Legs, per_portfolio=True)
def legs(
    transactions: Frame[Transactions],
    charges: Frame[Charges],
    transfers: Frame[Transfers],
    daily_prices: Frame[DailyPrices],
) -> Frame[Legs]:
    """The effects of each event on shares, cash, income and charges."""
    return legs_core.legs(transactions, charges, transfers, daily_prices)
