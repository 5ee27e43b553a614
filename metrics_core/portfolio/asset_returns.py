"""Returns of each position over each period."""

from datetime import date
from math import nan

import polars as pl

from metrics_core.entries.keys import POSITION
from metrics_core.frames import load, lookup, lookup_as_of, lookup_daily
from metrics_core.frames.sorted_groups import SortedGroups
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.flows import daily_flows
from metrics_core.portfolio.period_returns import with_price_return
from metrics_core.portfolio.periods import last_two_closes, previous_closes, with_money_weighted_returns, with_periods
from metrics_core.portfolio.tables import AssetReturns, Flows
from metrics_core.quotes.tables import Prices
from metrics_core.schema import Frame, Lazy

SERIES = [*POSITION, "basis"]


def asset_returns(
    position_changes: Lazy[PositionChanges],
    flows: Lazy[Flows],
    prices: Frame[Prices],
    daily_prices: Frame[DailyPrices],
    as_of: date,
) -> Frame[AssetReturns]:
    """Each position's gain and money-weighted return, over each period in which it was held or had a flow."""
    own_flows = daily_flows(flows.filter(pl.col("basis") != "account"), SERIES)
    changes = load(position_changes, *POSITION, "date", "quantity", "quantity_held")
    quantities = changes.filter(pl.col("quantity") != 0).select(*POSITION, "date", "quantity_held", last_change="date")

    def with_value(rows: pl.DataFrame, name: str) -> pl.DataFrame:
        """The rows with the position's market value on their date, as the column `name`."""
        held = pl.col("quantity_held")
        return (
            lookup_as_of(rows, quantities, POSITION)
            .pipe(lookup_daily, daily_prices.select("asset", "date", "share_value"), "asset")
            .with_columns(
                pl.when(held > 0).then((held * pl.col("share_value")).fill_null(nan)).otherwise(0.0).alias(name)
            )
        )

    series = (
        with_value(SortedGroups(own_flows, *SERIES).first(*SERIES).with_columns(date=as_of), "end_value")
        .select(
            *SERIES, "end_value", held_until=pl.when(pl.col("quantity_held") > 0).then(as_of).otherwise("last_change")
        )
        .pipe(lookup, previous_closes(last_two_closes(prices), "asset"), "asset")
    )
    inception = changes.group_by("portfolio").agg(inception=pl.col("date").min())
    period_began = pl.when(period="ALL").then("inception").otherwise("opens")
    return AssetReturns.conform(
        with_money_weighted_returns(with_value(with_periods(series, as_of), "start_value"), own_flows, SERIES, as_of)
        .filter((pl.col("quantity_held") > 0) | pl.col("first_flow").is_not_null())
        .pipe(lookup, inception, "portfolio")
        .with_columns(
            is_short_holding=((pl.col("start_date") > period_began) & (pl.col("capital") > 0)).fill_null(False),
            held_until=pl.when(pl.col("held_until") >= pl.col("start_date")).then("held_until"),
        )
        .pipe(with_price_return, daily_prices, "held_until")
    )
