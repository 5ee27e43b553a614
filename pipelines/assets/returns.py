"""Flows, returns, risk and the comparison with a benchmark."""

from metrics_core.instruments.tables import Assets
from metrics_core.ledger.tables import Charges, Legs, Transactions
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices
from metrics_core.performance import benchmark, calendar, risk
from metrics_core.performance import value_changes as value_changes_core
from metrics_core.performance.tables import (
    BenchmarkComparison,
    CalendarReturns,
    DailyBenchmark,
    MonthlyIncome,
    RiskMetrics,
    ValueChanges,
)
from metrics_core.portfolio import asset_returns as asset_returns_core
from metrics_core.portfolio import daily_returns as daily_returns_core
from metrics_core.portfolio import flows as flows_core
from metrics_core.portfolio import period_returns as period_returns_core
from metrics_core.portfolio.tables import AssetReturns, DailyCash, DailyPortfolio, DailyReturns, Flows, PeriodReturns
from metrics_core.quotes.tables import Prices
from metrics_core.schema import Frame, Lazy
from pipelines.assets._names import benchmarks
from pipelines.orchestration.table_asset import RunParameters, table_asset
from pipelines.workspace import Workspace

STAGE = "Computing returns"


@table_asset(Flows, per_portfolio=True)
def flows(position_changes: Lazy[PositionChanges], legs: Lazy[Legs], charges: Lazy[Charges]) -> Frame[Flows]:
    """The money that goes into and out of each portfolio, on each basis."""
    return flows_core.flows(position_changes, legs, charges)


@table_asset(DailyReturns, per_portfolio=True)
def daily_returns(
    daily_portfolio: Frame[DailyPortfolio],
    position_changes: Lazy[PositionChanges],
    daily_cash: Frame[DailyCash],
    flows: Lazy[Flows],
) -> Frame[DailyReturns]:
    """Each portfolio's return on every day, on each basis."""
    return daily_returns_core.daily_returns(daily_portfolio, position_changes, daily_cash, flows)


@table_asset(PeriodReturns, per_portfolio=True)
def period_returns(
    daily_returns: Lazy[DailyReturns],
    flows: Lazy[Flows],
    position_changes: Lazy[PositionChanges],
    prices: Frame[Prices],
    daily_prices: Frame[DailyPrices],
    assets: Frame[Assets],
    workspace: Workspace,
    run: RunParameters,
) -> Frame[PeriodReturns]:
    """Each portfolio's gain and its time- and money-weighted returns over each period."""
    return period_returns_core.period_returns(
        daily_returns, flows, position_changes, prices, daily_prices, benchmarks(workspace, assets), run.as_of
    )


@table_asset(AssetReturns, per_portfolio=True)
def asset_returns(
    position_changes: Lazy[PositionChanges],
    flows: Lazy[Flows],
    prices: Frame[Prices],
    daily_prices: Frame[DailyPrices],
    run: RunParameters,
) -> Frame[AssetReturns]:
    """Each position's gain and money-weighted return over each period."""
    return asset_returns_core.asset_returns(position_changes, flows, prices, daily_prices, run.as_of)


@table_asset(DailyBenchmark, per_portfolio=True)
def daily_benchmark(
    daily_returns: Lazy[DailyReturns], daily_prices: Frame[DailyPrices], assets: Frame[Assets], workspace: Workspace
) -> Frame[DailyBenchmark]:
    """The level of each portfolio's benchmark on every day."""
    return benchmark.daily_benchmark(daily_returns, daily_prices, benchmarks(workspace, assets))


@table_asset(BenchmarkComparison, per_portfolio=True)
def benchmark_comparison(
    period_returns: Frame[PeriodReturns],
    daily_returns: Lazy[DailyReturns],
    daily_benchmark: Frame[DailyBenchmark],
    workspace: Workspace,
) -> Frame[BenchmarkComparison]:
    """Each portfolio's returns beside those of its benchmark, over each period."""
    with_dividends = [
        name for name, section in workspace.settings.portfolios.items() if section.benchmark_includes_dividends
    ]
    return benchmark.benchmark_comparison(period_returns, daily_returns, daily_benchmark, with_dividends)


@table_asset(RiskMetrics, per_portfolio=True)
def risk_metrics(
    daily_returns: Lazy[DailyReturns],
    period_returns: Frame[PeriodReturns],
    daily_benchmark: Frame[DailyBenchmark],
    workspace: Workspace,
) -> Frame[RiskMetrics]:
    """Each portfolio's volatility, drawdown and risk-adjusted returns over each period."""
    return risk.risk_metrics(daily_returns, period_returns, daily_benchmark, workspace.settings.risk_free_rate)


@table_asset(CalendarReturns, per_portfolio=True)
def calendar_returns(daily_returns: Lazy[DailyReturns]) -> Frame[CalendarReturns]:
    """Each portfolio's return in each calendar month and year."""
    return calendar.calendar_returns(daily_returns)


@table_asset(MonthlyIncome, per_portfolio=True)
def monthly_income(legs: Lazy[Legs], charges: Lazy[Charges]) -> Frame[MonthlyIncome]:
    """Each portfolio's income in each month."""
    return calendar.monthly_income(legs, charges)


@table_asset(ValueChanges, per_portfolio=True)
def value_changes(
    period_returns: Frame[PeriodReturns],
    daily_portfolio: Lazy[DailyPortfolio],
    flows: Lazy[Flows],
    transactions: Lazy[Transactions],
    legs: Lazy[Legs],
    charges: Lazy[Charges],
    position_changes: Lazy[PositionChanges],
    daily_prices: Frame[DailyPrices],
    daily_cash: Frame[DailyCash],
    run: RunParameters,
) -> Frame[ValueChanges]:
    """The change in each portfolio's value over each period, split into its causes."""
    return value_changes_core.value_changes(
        period_returns,
        daily_portfolio,
        flows,
        transactions,
        legs,
        charges,
        position_changes,
        daily_prices,
        daily_cash,
        run.as_of,
        run.base_currency,
    )
