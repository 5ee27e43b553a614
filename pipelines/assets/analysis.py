"""The steps of allocation, risk and benchmarks."""

from collections.abc import Iterator

import polars as pl

from metrics_core.allocation import sleeves
from metrics_core.allocation.checks import LIMITS, concentration_issues, sleeve_issues
from metrics_core.allocation.tables import SleeveAllocation, SleeveAssets
from metrics_core.instruments.tables import Assets
from metrics_core.issues import issues
from metrics_core.lots.tables import POSITION
from metrics_core.market.tables import DailyPrices
from metrics_core.performance import benchmark, risk
from metrics_core.performance.calendar import calendar_returns, monthly_income
from metrics_core.performance.tables import BenchmarkComparison, DailyBenchmark, RiskMetrics
from metrics_core.performance.value_changes import value_changes
from metrics_core.portfolio.tables import DailyReturns, Holdings, PeriodReturns
from metrics_core.schema import Frame, Lazy
from pipelines.assets.makers import Functions, sharded
from pipelines.assets.names import asset_ids
from pipelines.assets.portfolio import benchmarks
from pipelines.errors import HoldbookError
from pipelines.settings.loading import key_name
from pipelines.settings.portfolios import path_of
from pipelines.workspace import Workspace


def sleeve_assets(workspace: Workspace, assets: Frame[Assets]) -> Frame[SleeveAssets]:
    listed = [
        (portfolio, sleeve.name, name)
        for portfolio, section in workspace.settings.portfolios.items()
        for sleeve in section.sleeves
        for name in sleeve.assets
    ]
    rows = pl.DataFrame(listed, schema=dict.fromkeys(["portfolio", "sleeve", "name"], pl.String), orient="row")
    ids = pl.Series(asset_ids(rows["name"], assets), dtype=pl.String)
    members = rows.with_columns(asset=ids).unique([*POSITION, "sleeve"], maintain_order=True)
    # The settings alone cannot tell that two names are aliases of one asset.
    for (portfolio, asset), twice in members.filter(pl.struct(POSITION).is_duplicated()).group_by(POSITION):
        places = " and ".join(f'"{sleeve}" (as {name})' for sleeve, name in twice.select("sleeve", "name").iter_rows())
        raise HoldbookError(
            f"{workspace.settings_file}: {key_name(('portfolios', portfolio, 'sleeves'))} put {asset} in both {places}."
        )
    return SleeveAssets.conform(members)


def sleeve_allocation(
    workspace: Workspace, sleeve_assets: Frame[SleeveAssets], holdings: Frame[Holdings]
) -> Frame[SleeveAllocation]:
    rows = []
    for portfolio, section in workspace.settings.portfolios.items():
        names = [sleeve.name for sleeve in section.sleeves]
        for sleeve in section.sleeves:
            path = path_of(sleeve, section.sleeves)
            own = {"sleeve": sleeve.name, "parent": sleeve.parent, "target": sleeve.target}
            rows.append(
                {"portfolio": portfolio, "path": path, "rank": list(map(names.index, path))}
                | own
                | section.bands.model_dump()
            )
    return sleeves.sleeve_allocation(pl.DataFrame(rows, schema=sleeves.SLEEVES), sleeve_assets, holdings)


def daily_benchmark(
    workspace: Workspace, daily_returns: Lazy[DailyReturns], daily_prices: Frame[DailyPrices], assets: Frame[Assets]
) -> Frame[DailyBenchmark]:
    return benchmark.daily_benchmark(daily_returns, daily_prices, benchmarks(workspace, assets))


def benchmark_comparison(
    workspace: Workspace,
    period_returns: Frame[PeriodReturns],
    daily_returns: Lazy[DailyReturns],
    daily_benchmark: Frame[DailyBenchmark],
) -> Frame[BenchmarkComparison]:
    with_dividends = [
        name for name, section in workspace.settings.portfolios.items() if section.benchmark_includes_dividends
    ]
    return benchmark.benchmark_comparison(period_returns, daily_returns, daily_benchmark, with_dividends)


def risk_metrics(
    workspace: Workspace,
    daily_returns: Lazy[DailyReturns],
    period_returns: Frame[PeriodReturns],
    daily_benchmark: Frame[DailyBenchmark],
) -> Frame[RiskMetrics]:
    return risk.risk_metrics(daily_returns, period_returns, daily_benchmark, workspace.settings.risk_free_rate)


def _concentration(workspace: Workspace, holdings: Frame[Holdings], assets: Frame[Assets]) -> Iterator[pl.DataFrame]:
    limits = [
        (portfolio, limit.max, limit.type and limit.type.lower())
        for portfolio, section in workspace.settings.portfolios.items()
        for limit in section.concentration
    ]
    return concentration_issues(pl.DataFrame(limits, schema=LIMITS, orient="row"), holdings, assets)


def _late_benchmarks(daily_benchmark: Frame[DailyBenchmark]) -> Iterator[pl.DataFrame]:
    day = pl.col("date")
    yield issues(
        daily_benchmark.group_by("portfolio", "benchmark")
        .agg(begins=day.min(), priced=day.filter(pl.col("level").is_not_null()).min())
        .filter(pl.col("priced") > pl.col("begins")),
        "missing_price",
        pl.format(
            "The benchmark {} has no close before {}, so longer periods are not compared.", "benchmark", "priced"
        ),
        subject="benchmark",
    )


ALLOCATION: Functions = (sleeve_assets, sleeve_allocation)
PERFORMANCE: Functions = sharded(
    daily_benchmark, benchmark_comparison, risk_metrics, calendar_returns, monthly_income, value_changes
)
CHECKS: Functions = (sleeve_issues, _concentration, _late_benchmarks)
