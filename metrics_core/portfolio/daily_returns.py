"""The time-weighted return of each day."""

from math import nan

import polars as pl

from metrics_core.frames import load, with_daily_sums
from metrics_core.frames.sorted_groups import interleaved, starts_group
from metrics_core.lots.tables import PositionChanges
from metrics_core.portfolio.flows import daily_flows
from metrics_core.portfolio.tables import DailyCash, DailyPortfolio, DailyReturns, Flows
from metrics_core.schema import Frame, Lazy

SERIES = ["portfolio", "basis"]
DAY = ["portfolio", "date"]
# Less than half a cent is what rounding leaves in an emptied account, and too little to measure a return on.
NEGLIGIBLE = 0.005


def daily_returns(
    daily_portfolio: Frame[DailyPortfolio],
    position_changes: Lazy[PositionChanges],
    daily_cash: Frame[DailyCash],
    flows: Lazy[Flows],
) -> Frame[DailyReturns]:
    """Each portfolio's daily value, net flow, return, growth index and drawdown, on each basis."""
    days = (
        daily_portfolio.with_columns(series=pl.col("portfolio").rle_id())
        .pipe(with_daily_sums, load(position_changes.select(*DAY, traded="value_at_close")), "portfolio")
        .pipe(with_daily_sums, daily_cash.select(*DAY, cash_moved="change"), "portfolio")
    )
    daily = daily_flows(flows, SERIES)
    with_cash = days.filter(pl.col("portfolio").is_in(daily.filter(basis="account")["portfolio"].unique().implode()))
    securities = days.select(*DAY, "series", value="invested_value", value_added="traded")
    # `value_added` is what the day's transactions add to the basis, valued at the close.
    bases = {
        "account": with_cash.select(
            *DAY, "series", value="total_value", value_added=pl.col("traded") + pl.col("cash_moved")
        ),
        "price": securities,
        "total": securities,
    }
    returns = [
        DailyReturns.conform(
            _with_daily_returns(rows, daily.filter(basis=basis).drop("basis")).with_columns(basis=pl.lit(basis)),
            is_in_order=True,
        )
        for basis, rows in bases.items()
    ]
    return DailyReturns.cast(interleaved(returns, "portfolio"))


def _with_daily_returns(days: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    """The days of one basis, with their flows, return, growth index and drawdown."""
    index, series = pl.col("twr_index"), pl.col("series").set_sorted()
    return (
        with_daily_sums(days, flows, "portfolio")
        .with_columns(series, pl.col("value").fill_null(nan))
        .with_columns(yesterday=pl.when(starts_group("series")).then(0.0).otherwise(pl.col("value").shift()))
        .pipe(_with_growth)
        .with_columns(daily_return=pl.col("growth") - 1, twr_index=pl.col("growth").cum_prod().over("series"))
        .with_columns(drawdown=index / index.cum_max().clip(lower_bound=1).over("series") - 1)
        .drop("value_added", "capital", "yesterday", "growth")
    )


def _with_growth(days: pl.DataFrame) -> pl.DataFrame:
    """The days with `growth`, which is 1 + r = (C ÷ P) × (V + out) ÷ (C + in).

    First the market moves yesterday's holdings, and then the day's trades count. P is yesterday's value, C is
    yesterday's holdings at today's close, and V is today's value. Flows are netted, except on a day that starts with
    nothing held, where a round trip would otherwise have no capital to measure against.
    """
    yesterday, today, net = pl.col("yesterday"), pl.col("value"), pl.col("net_flow")
    starts_empty = yesterday.abs() < NEGLIGIBLE
    opening_at_close, paid_in, market_growth, trading_growth = map(
        pl.col, ["opening_at_close", "paid_in", "market_growth", "trading_growth"]
    )
    # A fee on an empty portfolio is not capital. Counted as `in`, it would show as a loss of 100%.
    gross_in = pl.when(pl.col("capital") > 0).then(pl.max_horizontal("capital", net)).otherwise(0.0)
    capital_invested = opening_at_close + paid_in
    is_known = (yesterday + today + net + pl.col("value_added")).is_not_nan()
    # An overdrawn account can lose more than it had, which no return can express.
    is_defined = is_known & (market_growth > -1e-9) & (trading_growth > -1e-9)
    growth = (
        days.with_columns(
            opening_at_close=pl.when(starts_empty).then(0.0).otherwise(today - pl.col("value_added")),
            paid_in=pl.when(starts_empty).then(gross_in).otherwise(net.clip(lower_bound=0)),
        )
        .with_columns(
            market_growth=pl.when(yesterday >= NEGLIGIBLE).then(opening_at_close / yesterday).otherwise(1.0),
            trading_growth=pl.when(capital_invested >= NEGLIGIBLE)
            .then((today + paid_in - net) / capital_invested)
            .otherwise(1.0),
        )
        .select(growth=pl.when(is_defined).then((market_growth * trading_growth).clip(lower_bound=0)).otherwise(nan))
    )
    return days.hstack(growth)
