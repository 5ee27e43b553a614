"""The portfolio steps that depend on settings."""

from datetime import date

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.instruments.assets import identify, price_names
from metrics_core.instruments.tables import Assets
from metrics_core.ledger.tables import Charges, Transactions
from metrics_core.lots import positions
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices, Prices
from metrics_core.portfolio import period_returns as returns
from metrics_core.portfolio.tables import DailyReturns, Flows, PeriodReturns
from metrics_core.schema import Frame, Lazy
from pipelines.workspace import Workspace


def position_changes(
    workspace: Workspace,
    transactions: Frame[Transactions],
    charges: Frame[Charges],
    splits: Frame[Splits],
    daily_prices: Frame[DailyPrices],
) -> Frame[PositionChanges]:
    methods = {name: workspace.settings.cost_method_of(name) for name in transactions["portfolio"].unique()}
    return positions.position_changes(transactions, charges, splits, daily_prices, methods)


def period_returns(
    workspace: Workspace,
    daily_returns: Lazy[DailyReturns],
    flows: Lazy[Flows],
    position_changes: Lazy[PositionChanges],
    prices: Frame[Prices],
    daily_prices: Frame[DailyPrices],
    assets: Frame[Assets],
    as_of: date,
) -> Frame[PeriodReturns]:
    chosen = benchmarks(workspace, assets)
    return returns.period_returns(daily_returns, flows, position_changes, prices, daily_prices, chosen, as_of)


def benchmarks(workspace: Workspace, assets: Frame[Assets]) -> dict[str, str]:
    """Each portfolio's benchmark, as an asset id."""
    named = [(name, section.benchmark) for name, section in workspace.settings.portfolios.items() if section.benchmark]
    rows = pl.DataFrame(named, schema={"portfolio": pl.String, "name": pl.String}, orient="row")
    return dict(identify(rows, price_names(assets), "name").select("portfolio", "asset").iter_rows())
