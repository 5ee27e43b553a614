"""Returns of each portfolio over each period."""

from collections.abc import Mapping
from datetime import date, timedelta
from math import nan

import numpy as np
import polars as pl

from metrics_core.cashflows.compounding import annualised, years_between
from metrics_core.entries.keys import POSITION
from metrics_core.frames import load, lookup, lookup_daily
from metrics_core.frames.sorted_groups import SortedGroups, ends_group
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.daily_returns import SERIES
from metrics_core.portfolio.flows import daily_flows
from metrics_core.portfolio.periods import (
    last_two_closes,
    previous_closes,
    with_money_weighted_returns,
    with_periods,
)
from metrics_core.portfolio.tables import DailyReturns, Flows, PeriodReturns
from metrics_core.quotes.tables import Prices
from metrics_core.schema import Frame, Lazy

# A position sold on Friday still counts towards TODAY when the valuation date is the Sunday.
LONG_WEEKEND = timedelta(3)


def period_returns(
    daily_returns: Lazy[DailyReturns],
    flows: Lazy[Flows],
    position_changes: Lazy[PositionChanges],
    prices: Frame[Prices],
    daily_prices: Frame[DailyPrices],
    benchmarks: Mapping[str, str],
    as_of: date,
) -> Frame[PeriodReturns]:
    """Each portfolio's gain, money-weighted, time-weighted and benchmark return, per basis and period.

    `benchmarks` maps a portfolio to an asset id.
    """
    days = load(daily_returns, *SERIES, "date", "value", "daily_return").with_columns(pl.col("value").fill_null(nan))
    groups = SortedGroups(days, *SERIES)
    series = (
        groups.last(*SERIES, pl.col("value").alias("end_value"))
        .with_columns(first_row=groups.starts, last_row=groups.ends)
        .pipe(lookup, _previous_closes(position_changes, prices, as_of), "portfolio")
    )
    windows = with_periods(series, as_of)
    openings = days.with_row_index("row").filter(pl.col("date").is_in(windows["date"].unique().implode()))
    figures = with_money_weighted_returns(
        lookup(windows, openings, [*SERIES, "date"]).with_columns(start_value=pl.col("value").fill_null(0.0)),
        daily_flows(flows, SERIES),
        SERIES,
        as_of,
    )
    return PeriodReturns.conform(
        figures.with_columns(twr=_time_weighted_returns(days, figures))
        .with_columns(twr_annualised=annualised(pl.col("twr"), years_between("start_date", "end_date")))
        .with_columns(asset=pl.col("portfolio").replace_strict(dict(benchmarks), default=None, return_dtype=pl.String))
        .pipe(with_price_return, daily_prices, "end_date")
        .with_columns(benchmark_return=pl.when("had_close").then("price_return"))
    )


def with_price_return(windows: pl.DataFrame, daily_prices: Frame[DailyPrices], end: str) -> pl.DataFrame:
    """The windows with the split-adjusted price return of `asset`, from `start_date` to the date in column `end`.

    `had_close` says whether the starting price is a close of that day or before.
    """
    levels = daily_prices.select(
        "asset",
        "date",
        level=pl.col("share_value") * pl.col("split_factor"),
        level_native=pl.col("price_native") * pl.col("split_factor"),
        had_close=(pl.col("method") != "trade") & (pl.col("price_date") <= pl.col("date")),
    )
    first, last = (lookup_daily(windows.select("asset", day), levels, "asset", day) for day in ("start_date", end))
    return windows.with_columns(
        price_return=last["level"] / first["level"] - 1,
        price_return_native=last["level_native"] / first["level_native"] - 1,
        had_close=first["had_close"],
    )


def _previous_closes(position_changes: pl.LazyFrame, prices: Frame[Prices], as_of: date) -> pl.DataFrame:
    """Each portfolio's `previous_close`, among the assets that it holds or has only just sold."""
    current = (
        load(position_changes, *POSITION, "date", "quantity_held")
        .filter(ends_group(*POSITION))
        .filter((pl.col("quantity_held") > 0) | (pl.col("date") >= as_of - LONG_WEEKEND))
        .select(POSITION)
    )
    return previous_closes(current.join(last_two_closes(prices), on="asset"), "portfolio")


def _time_weighted_returns(daily_returns: pl.DataFrame, windows: pl.DataFrame) -> pl.Series:
    """Each window's time-weighted return.

    The daily returns are multiplied directly. A ratio of index levels would be undefined for every window after one
    undefined day.
    """
    growth = np.append(1 + daily_returns["daily_return"].to_numpy(), 1.0)
    first, after_last = windows.select(pl.coalesce(pl.col("row") + 1, "first_row"), pl.col("last_row") + 1)
    bounds = np.column_stack([first.to_numpy(), after_last.to_numpy()]).ravel().astype(np.int64)
    return pl.Series(np.multiply.reduceat(growth, bounds)[::2] - 1)
