"""What is held, what it cost and what it is worth."""

import polars as pl

from metrics_core import net_worth as net_worth_core
from metrics_core.actions.tables import Splits
from metrics_core.frames import days_between
from metrics_core.funds.tables import FundEntries
from metrics_core.instruments.tables import Assets
from metrics_core.ledger.tables import Charges, Transactions
from metrics_core.lots import positions
from metrics_core.lots.tables import PositionChanges, RealisedGains
from metrics_core.lots.transfers import MAX_DAYS_IN_TRANSIT
from metrics_core.market.tables import DailyPrices
from metrics_core.net_worth import NetWorth
from metrics_core.portfolio import holdings as holdings_core
from metrics_core.portfolio import valuation
from metrics_core.portfolio.tables import DailyCash, DailyHoldings, DailyPortfolio, Holdings
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame, Lazy
from metrics_core.series.tables import SeriesNav, ValuationRows
from pipelines.orchestration.shards import Shard
from pipelines.orchestration.table_asset import AllPortfolios, RunParameters, table_asset
from pipelines.workspace import Workspace

STAGE = "Valuing holdings"


@table_asset(PositionChanges, per_portfolio=True)
def position_changes(
    transactions: AllPortfolios[Transactions],
    charges: AllPortfolios[Charges],
    splits: Frame[Splits],
    daily_prices: Frame[DailyPrices],
    workspace: Workspace,
    shard: Shard,
) -> Frame[PositionChanges]:
    """Every change in the quantity or cost of a position.

    Transferred shares keep their cost, so portfolios that are linked to the shard's by transfers are computed with it.
    """
    linked = _linked_portfolios(transactions, shard)
    trades = Transactions.cast(_with_linked(transactions, shard, linked))
    fees = Charges.cast(_with_linked(charges, shard, linked))
    methods = {name: workspace.settings.cost_method_of(name) for name in trades["portfolio"].unique()}
    changes = positions.position_changes(trades, fees, splits, daily_prices, methods)
    return PositionChanges.cast(changes.filter(~pl.col("portfolio").is_in(linked)))


def _with_linked(rows: pl.LazyFrame, shard: Shard, linked: list[str]) -> pl.DataFrame:
    """The shard's rows, followed by those of the linked portfolios."""
    others = [rows.filter(pl.col("portfolio").is_in(linked))] if linked else []
    return pl.concat([shard.filter(rows), *others]).collect()


def _linked_portfolios(transactions: pl.LazyFrame, shard: Shard) -> list[str]:
    """The portfolios outside the shard that a chain of possible transfers, in either direction, connects with it."""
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


@table_asset(Holdings, per_portfolio=True)
def holdings(
    position_changes: Lazy[PositionChanges], daily_prices: Frame[DailyPrices], assets: Frame[Assets], run: RunParameters
) -> Frame[Holdings]:
    """Open positions on the valuation date, at that day's prices."""
    return holdings_core.holdings(position_changes, daily_prices, assets, run.as_of)


@table_asset(RealisedGains, per_portfolio=True)
def realised_gains(position_changes: Frame[PositionChanges]) -> Frame[RealisedGains]:
    """The proceeds, cost and gain of each sale."""
    return holdings_core.realised_gains(position_changes)


@table_asset(DailyHoldings, per_portfolio=True)
def daily_holdings(
    position_changes: Lazy[PositionChanges], daily_prices: Frame[DailyPrices], run: RunParameters
) -> Lazy[DailyHoldings]:
    """Each position's quantity, cost and value on every day that it is held."""
    return holdings_core.daily_holdings(position_changes, daily_prices, run.as_of)


@table_asset(DailyCash, per_portfolio=True)
def daily_cash(transactions: Lazy[Transactions], fx_rates: Frame[FxRates], run: RunParameters) -> Frame[DailyCash]:
    """Each account's cash in each currency on every day."""
    return valuation.daily_cash(transactions, fx_rates, run.as_of)


@table_asset(DailyPortfolio, per_portfolio=True)
def daily_portfolio(
    daily_holdings: Lazy[DailyHoldings],
    daily_cash: Frame[DailyCash],
    transactions: Lazy[Transactions],
    run: RunParameters,
) -> Frame[DailyPortfolio]:
    """Each portfolio's securities and cash on every day."""
    return valuation.daily_portfolio(daily_holdings, daily_cash, transactions, run.as_of)


@table_asset(NetWorth)
def net_worth(
    daily_portfolio: Lazy[DailyPortfolio],
    fund_entries: Frame[FundEntries],
    series_nav: Frame[SeriesNav],
    valuation_rows: Frame[ValuationRows],
    fx_rates: Frame[FxRates],
    run: RunParameters,
) -> Lazy[NetWorth]:
    """The value of each portfolio, fund and valuation series on every day."""
    return net_worth_core.net_worth(daily_portfolio, fund_entries, series_nav, valuation_rows, fx_rates, run.as_of)
