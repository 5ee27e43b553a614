"""What is held, what it cost and what it is worth."""

import polars as pl

from metrics_core import net_worth as net_worth_core
from metrics_core.actions.tables import Splits
from metrics_core.funds.tables import FundEntries
from metrics_core.instruments.tables import Assets
from metrics_core.ledger.tables import Charges, Legs, Transactions, Transfers
from metrics_core.ledger.transfers import sending_portfolios
from metrics_core.lots import positions
from metrics_core.lots.tables import Lots, LotSales, PositionChanges, RealisedGains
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


@table_asset(PositionChanges, Lots, LotSales, per_portfolio=True)
def position_changes(
    legs: AllPortfolios[Legs],
    charges: AllPortfolios[Charges],
    transfers: Frame[Transfers],
    splits: Frame[Splits],
    daily_prices: Frame[DailyPrices],
    workspace: Workspace,
    shard: Shard,
    run: RunParameters,
) -> tuple[Frame[PositionChanges], Frame[Lots], Frame[LotSales]]:
    """Every change in the quantity or cost of a position, the open lots, and the lots that each sale took.

    Transferred shares keep their lots, so the portfolios that send shares to the shard's are booked with them.
    """
    senders = sending_portfolios(transfers, set(filter(shard.holds, transfers["to_portfolio"].unique())))
    others = pl.col("portfolio").is_in([name for name in senders if not shard.holds(name)])

    def with_senders(rows: pl.LazyFrame) -> pl.LazyFrame:
        return pl.concat([shard.filter(rows), rows.filter(others)]) if senders else shard.filter(rows)

    changes, lots, sales = positions.book_positions(
        with_senders(legs), with_senders(charges), splits, daily_prices, workspace.settings.cost_method_of, run.as_of
    )
    return (
        PositionChanges.cast(changes.filter(~others)),
        Lots.cast(lots.filter(~others)),
        LotSales.cast(sales.filter(~others)),
    )


@table_asset(Holdings, per_portfolio=True)
def holdings(
    position_changes: Lazy[PositionChanges], daily_prices: Frame[DailyPrices], assets: Frame[Assets], run: RunParameters
) -> Frame[Holdings]:
    """Open positions on the valuation date, at that day's prices."""
    return holdings_core.holdings(position_changes, daily_prices, assets, run.as_of)


@table_asset(RealisedGains, per_portfolio=True)
def realised_gains(position_changes: Frame[PositionChanges]) -> Frame[RealisedGains]:
    """The proceeds, cost and gain of each sale."""
    return positions.realised_gains(position_changes)


@table_asset(DailyHoldings, per_portfolio=True)
def daily_holdings(
    position_changes: Lazy[PositionChanges], daily_prices: Frame[DailyPrices], run: RunParameters
) -> Lazy[DailyHoldings]:
    """Each position's quantity, cost and value on every day that it is held."""
    return holdings_core.daily_holdings(position_changes, daily_prices, run.as_of)


@table_asset(DailyCash, per_portfolio=True)
def daily_cash(legs: Lazy[Legs], fx_rates: Frame[FxRates], run: RunParameters) -> Frame[DailyCash]:
    """Each account's cash in each currency on every day."""
    return valuation.daily_cash(legs, fx_rates, run.as_of)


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
