"""Volatility, Sharpe, Sortino, drawdown and beta."""

import math

import polars as pl

from metrics_core.frames import load, lookup, lookup_daily
from metrics_core.frames.sorted_groups import starts_group
from metrics_core.performance.tables import DailyBenchmark, RiskMetrics
from metrics_core.performance.windows import period_windows
from metrics_core.portfolio.daily_returns import DAY, NEGLIGIBLE
from metrics_core.portfolio.periods import rows_per_window
from metrics_core.portfolio.tables import DailyReturns, PeriodReturns
from metrics_core.schema import Frame, Lazy

TRADING_DAYS = 252
# A deviation this small is float error, and dividing by it would give an enormous, meaningless ratio.
ROUNDING = 1e-12
FRIDAY = 5
RETURN = pl.col("growth") - 1


def risk_metrics(
    daily_returns: Lazy[DailyReturns],
    period_returns: Frame[PeriodReturns],
    daily_benchmark: Frame[DailyBenchmark],
    risk_free_rate: float,
) -> Frame[RiskMetrics]:
    """Each portfolio's risk figures for each period; NULL for a period that has a day with an unknown return."""
    windows = period_windows(period_returns).filter(basis="total").select("portfolio", "period", "opens", "start_date")
    days = (
        load(daily_returns, *DAY, "daily_return", "value", basis="total")
        .select(
            *DAY,
            growth=(1 + pl.col("daily_return")).fill_null(math.nan),
            was_invested=(pl.col("value").shift() >= NEGLIGIBLE).fill_null(False) & ~starts_group("portfolio"),
        )
        .pipe(lookup_daily, daily_benchmark.select(*DAY, market=1 + pl.col("daily_return")), "portfolio")
    )
    windows = windows.with_row_index("window")
    weekdays = _fold_weekends(rows_per_window(windows, days, ["portfolio"]))
    figures = _risk_figures(weekdays, risk_free_rate / TRADING_DAYS)
    return RiskMetrics.conform(
        lookup(windows, figures, "window").with_columns(
            pl.col("weekdays").fill_null(0),
            peak_date=pl.when(pl.col("trough_date").is_not_null()).then(pl.coalesce("peak_date", "start_date")),
        )
    )


def _fold_weekends(days: pl.DataFrame) -> pl.DataFrame:
    """The weekdays only, with each weekend's growth compounded into the Monday after it.

    Counting the two quiet days as observations would dilute every figure.
    """
    weekday = pl.col("weekday")

    def folded(column: str) -> pl.Expr:
        def days_back(count: int) -> pl.Expr:
            is_same_window = (pl.col("window") == pl.col("window").shift(count)).fill_null(False)
            return pl.when(is_same_window & (weekday == 1)).then(pl.col(column).shift(count)).otherwise(1.0)

        return pl.col(column) * days_back(1) * days_back(2)

    return (
        days.with_columns(weekday=pl.col("date").dt.weekday())
        .with_columns(folded("growth"), folded("market"))
        .filter(weekday <= FRIDAY)
        .with_columns(pl.col("window").set_sorted())
    )


def _risk_figures(weekdays: pl.DataFrame, daily_risk_free: float) -> pl.DataFrame:
    """The risk figures of each `window` whose daily returns are all known."""
    excess, day, index, peak = RETURN - daily_risk_free, pl.col("date"), pl.col("index"), pl.col("peak")
    drawdown, is_at_peak = pl.col("drawdown"), pl.col("is_at_peak")
    trough = day.get(drawdown.arg_min())
    has_fallen = drawdown.min() < -ROUNDING

    def annualised_ratio(deviation: pl.Expr) -> pl.Expr:
        return pl.when(deviation > ROUNDING, pl.len() > 1).then(excess.mean() / deviation * math.sqrt(TRADING_DAYS))

    # Beta leaves out days that start with nothing held, since the portfolio cannot follow the market on them.
    portfolio, market = (
        pl.col(name).filter("was_invested", pl.col("market").is_not_null()) for name in ("growth", "market")
    )
    return (
        weekdays.with_columns(index=pl.col("growth").cum_prod().over("window"))
        .with_columns(peak=index.cum_max().clip(lower_bound=1).over("window"))
        .with_columns(drawdown=index / peak - 1, is_at_peak=index >= peak * (1 - ROUNDING))
        .group_by("window")
        .agg(
            weekdays=pl.len(),
            volatility=RETURN.std() * math.sqrt(TRADING_DAYS),
            sharpe=annualised_ratio(RETURN.std()),
            sortino=annualised_ratio((excess.clip(upper_bound=0) ** 2).mean().sqrt()),
            max_drawdown=pl.when(has_fallen).then(drawdown.min()).otherwise(0.0),
            is_known=index.last().is_not_nan(),
            peak_date=pl.when(has_fallen).then(day.filter(is_at_peak, day < trough).max()),
            trough_date=pl.when(has_fallen).then(trough),
            recovery_date=pl.when(has_fallen).then(day.filter(is_at_peak, day > trough).min()),
            beta=pl.when(market.std() > ROUNDING).then(
                ((portfolio - portfolio.mean()) * (market - market.mean())).sum() / (market.var() * (market.len() - 1))
            ),
        )
        .filter("is_known")
    )
