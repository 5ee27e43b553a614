"""The time-weighted return of each day."""

from math import nan

import polars as pl

from metrics_core.frames import lookup, strict_sum
from metrics_core.portfolio.flows import daily_flows
from metrics_core.portfolio.tables import DailyCash, DailyPortfolio, DailyReturns, Flows, PositionChanges
from metrics_core.schema import Frame

SERIES = ["portfolio", "basis"]
DAY = ["portfolio", "date"]
# Less than half a cent is what rounding leaves in an emptied account, and no base for a return.
NEGLIGIBLE = 0.005


def daily_returns(
    daily_portfolio: Frame[DailyPortfolio],
    position_changes: Frame[PositionChanges],
    daily_cash: Frame[DailyCash],
    flows: Frame[Flows],
) -> Frame[DailyReturns]:
    traded = position_changes.group_by(DAY).agg(traded=strict_sum(pl.col("value_at_close")))
    cash_moved = daily_cash.group_by(DAY).agg(cash_moved=strict_sum(pl.col("change")))
    days = (
        daily_portfolio.pipe(lookup, traded, DAY)
        .pipe(lookup, cash_moved, DAY)
        .with_columns(pl.col("traded", "cash_moved").fill_null(0.0))
    )
    with_cash = days.join(flows.filter(basis="account"), on="portfolio", how="semi", maintain_order="left")
    bases = pl.concat(
        [
            days.select(*DAY, basis=pl.lit("price"), value="invested_value", added="traded"),
            days.select(*DAY, basis=pl.lit("total"), value="invested_value", added="traded"),
            with_cash.select(
                *DAY, basis=pl.lit("account"), value="total_value", added=pl.col("traded") + pl.col("cash_moved")
            ),
        ]
    )
    index = pl.col("twr_index")
    return DailyReturns.conform(
        lookup(bases, daily_flows(flows, SERIES), [*SERIES, "date"])
        .with_columns(pl.col("net_flow", "capital").fill_null(0.0), pl.col("value").fill_null(nan))
        .with_columns(yesterday=pl.col("value").shift(fill_value=0).over(SERIES))
        .with_columns(growth=_growth())
        .with_columns(daily_return=pl.col("growth") - 1, twr_index=pl.col("growth").cum_prod().over(SERIES))
        .with_columns(drawdown=index / index.cum_max().clip(lower_bound=1).over(SERIES) - 1)
    )


def _growth() -> pl.Expr:
    """1 + r = (C ÷ P) × (V + out) ÷ (C + in): first the market moves yesterday's holdings, then the day's trades count.

    P is yesterday's value, C yesterday's holdings at today's close and V today's value. Flows are netted,
    except on a day that starts with nothing, where a round trip would otherwise have no base.
    """
    yesterday, today, net = pl.col("yesterday"), pl.col("value"), pl.col("net_flow")
    starts_empty = yesterday.abs() < NEGLIGIBLE
    carried = pl.when(starts_empty).then(0.0).otherwise(today - pl.col("added"))
    # A lone fee on an empty portfolio is no capital: as `in`, it would be a loss of 100%.
    gross_in = pl.when(pl.col("capital") > 0).then(pl.max_horizontal("capital", net)).otherwise(0.0)
    paid_in = pl.when(starts_empty).then(gross_in).otherwise(net.clip(lower_bound=0))
    at_work = carried + paid_in

    market = pl.when(yesterday >= NEGLIGIBLE).then(carried / yesterday).otherwise(1.0)
    trading = pl.when(at_work >= NEGLIGIBLE).then((today + paid_in - net) / at_work).otherwise(1.0)
    is_known = (yesterday + today + net + pl.col("added")).is_not_nan()
    # An overdrawn account can lose more than it had, which no return can express.
    return (
        pl.when(is_known, market > -1e-9, trading > -1e-9).then((market * trading).clip(lower_bound=0)).otherwise(nan)
    )
