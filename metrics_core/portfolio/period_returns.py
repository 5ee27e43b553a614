"""Returns of each portfolio over each period."""

from collections.abc import Mapping
from datetime import date, timedelta
from math import nan

import numpy as np
import polars as pl

from metrics_core.cashflows.compounding import annualised, years_between
from metrics_core.frames import lookup, lookup_daily
from metrics_core.market.tables import DailyPrices, Prices
from metrics_core.portfolio.daily_returns import SERIES
from metrics_core.portfolio.flows import daily_flows
from metrics_core.portfolio.periods import (
    last_two_closes,
    money_weighted,
    previous_closes,
    with_periods,
)
from metrics_core.portfolio.tables import POSITION, DailyReturns, Flows, PeriodReturns, PositionChanges
from metrics_core.schema import Frame

# What was sold on Friday still belongs to the latest day's move on Sunday.
LONG_WEEKEND = timedelta(3)


def period_returns(
    daily_returns: Frame[DailyReturns],
    flows: Frame[Flows],
    position_changes: Frame[PositionChanges],
    prices: Frame[Prices],
    daily_prices: Frame[DailyPrices],
    benchmarks: Mapping[str, str],
    as_of: date,
) -> Frame[PeriodReturns]:
    """`benchmarks` maps a portfolio to an asset id."""
    days = daily_returns.select(*SERIES, "date", pl.col("value").fill_null(nan)).with_row_index("row")
    series = (
        days.group_by(SERIES, maintain_order=True)
        .agg(first_row=pl.col("row").first(), last_row=pl.col("row").last(), end_value=pl.col("value").last())
        .pipe(lookup, _previous_closes(position_changes, prices, as_of), "portfolio")
    )
    windows = with_periods(series, as_of)
    openings = days.filter(pl.col("date").is_in(windows["date"].unique().implode()))
    figures = money_weighted(
        lookup(windows, openings, [*SERIES, "date"]).with_columns(start_value=pl.col("value").fill_null(0.0)),
        daily_flows(flows, SERIES),
        SERIES,
        as_of,
    )
    return PeriodReturns.conform(
        figures.with_columns(twr=_chain(daily_returns, figures))
        .with_columns(twr_annualised=annualised(pl.col("twr"), years_between("start_date", "end_date")))
        .with_columns(asset=pl.col("portfolio").replace_strict(dict(benchmarks), default=None, return_dtype=pl.String))
        .pipe(with_price_return, daily_prices, "end_date")
        .with_columns(benchmark_return=pl.when("had_close").then("price_return"))
    )


def with_price_return(windows: pl.DataFrame, daily_prices: Frame[DailyPrices], end: str) -> pl.DataFrame:
    """Add the change in the price of `asset` from `start_date` to the date in the column `end`, across splits."""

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


def _previous_closes(position_changes: Frame[PositionChanges], prices: Frame[Prices], as_of: date) -> pl.DataFrame:
    current = (
        position_changes.unique(POSITION, keep="last")
        .filter((pl.col("quantity_held") > 0) | (pl.col("date") >= as_of - LONG_WEEKEND))
        .select(POSITION)
    )
    return previous_closes(current.join(last_two_closes(prices), on="asset"), "portfolio")


def _chain(daily_returns: Frame[DailyReturns], windows: pl.DataFrame) -> pl.Series:
    """Multiplies the days themselves: a ratio of index levels would be lost for good after one undefined day."""
    growth = np.append(1 + daily_returns["daily_return"].to_numpy(), 1.0)
    first, after_last = windows.select(pl.coalesce(pl.col("row") + 1, "first_row"), pl.col("last_row") + 1)
    bounds = np.column_stack([first.to_numpy(), after_last.to_numpy()]).ravel().astype(np.int64)
    return pl.Series(np.multiply.reduceat(growth, bounds)[::2] - 1)
