"""What a portfolio's flows would be worth in its benchmark. The benchmark's dividends are not added."""

from collections.abc import Collection, Mapping
from math import nan

import polars as pl

from metrics_core.frames import load, lookup, strict_sum
from metrics_core.market.tables import DailyPrices
from metrics_core.performance.tables import BenchmarkComparison, DailyBenchmark
from metrics_core.performance.windows import period_windows
from metrics_core.portfolio.daily_returns import DAY, SERIES
from metrics_core.portfolio.periods import rows_per_window
from metrics_core.portfolio.tables import DailyReturns, PeriodReturns
from metrics_core.schema import Frame, Lazy

LEVEL = pl.col("level")


def units_bought(amount: str) -> pl.Expr:
    """The benchmark units that the money in the column `amount` buys at the row's `level`; NaN if unknown."""
    return pl.when(pl.col(amount) == 0).then(0.0).otherwise(pl.col(amount) / LEVEL).fill_null(nan)


def daily_benchmark(
    daily_returns: Lazy[DailyReturns], daily_prices: Frame[DailyPrices], benchmarks: Mapping[str, str]
) -> Frame[DailyBenchmark]:
    """For each portfolio and day, its benchmark's level and return, and what its flows would be worth in it."""
    if not benchmarks:
        return DailyBenchmark.empty()
    levels = daily_prices.filter(pl.col("method") != "trade", pl.col("price_date") <= pl.col("date")).select(
        "date", benchmark="asset", level=pl.col("share_value") * pl.col("split_factor")
    )
    return DailyBenchmark.conform(
        load(daily_returns.filter(pl.col("portfolio").is_in(list(benchmarks))), basis="total")
        .with_columns(benchmark=pl.col("portfolio").replace_strict(dict(benchmarks), return_dtype=pl.String))
        .pipe(lookup, levels, ["benchmark", "date"])
        .with_columns(
            daily_return=LEVEL / LEVEL.shift().over("portfolio") - 1,
            value_in_benchmark=units_bought("net_flow").cum_sum().over("portfolio") * LEVEL,
        )
    )


def benchmark_comparison(
    period_returns: Frame[PeriodReturns],
    daily_returns: Lazy[DailyReturns],
    daily_benchmark: Frame[DailyBenchmark],
    with_dividends: Collection[str],
) -> Frame[BenchmarkComparison]:
    """For each portfolio, basis and period, its return and end value beside the benchmark's.

    `with_dividends` names the portfolios whose benchmark's price already includes dividends.
    """
    if daily_benchmark.is_empty():
        return BenchmarkComparison.empty()
    levels = daily_benchmark.select(*DAY, "level")
    last = daily_benchmark.unique("portfolio", keep="last").select("portfolio", "benchmark", last_level="level")
    windows = period_windows(period_returns).join(last, on="portfolio", maintain_order="left")
    flows = load(daily_returns.filter(pl.col("net_flow").ne_missing(0)), *SERIES, "date", "net_flow").join(
        levels, on=DAY, maintain_order="left"
    )
    bought = rows_per_window(windows, flows, SERIES).group_by("window").agg(bought=strict_sum(units_bought("net_flow")))
    value = (units_bought("start_value") + pl.col("bought").fill_null(0.0)) * pl.col("last_level")
    return BenchmarkComparison.conform(
        lookup(windows.with_columns(date="start_date"), levels, DAY)
        .pipe(lookup, bought, "window")
        .with_columns(
            includes_dividends=pl.col("portfolio").is_in(list(with_dividends)),
            excess_return=pl.col("twr") - pl.col("benchmark_return"),
            value_in_benchmark=value,
            excess_value=pl.col("end_value") - value,
        )
    )
