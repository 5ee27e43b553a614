"""What is held on each day, and on the last one."""

from datetime import date
from typing import cast

import polars as pl

from metrics_core.entries.keys import POSITION
from metrics_core.frames import AnyFrame, day_numbers, days_between, each_day, load, lookup, strict_sum
from metrics_core.frames.sorted_groups import SortedGroups, ends_group
from metrics_core.instruments.tables import Assets
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.tables import DailyHoldings, Holdings
from metrics_core.schema import Frame, Lazy

# Few enough to stay in the processor's cache.
ROWS_AT_ONCE = 125_000
MARKET_VALUE = pl.col("quantity") * pl.col("share_value")


def holding_spans(position_changes: AnyFrame, as_of: date) -> pl.DataFrame:
    """One row per span of days, from `date` to `until`, over which an open position stays the same."""
    next_change = pl.when(~ends_group(*POSITION)).then(pl.col("date").shift(-1))
    return (
        load(position_changes, *POSITION, "date", "cost_basis", "cost_basis_native", "quantity_held")
        .select(
            *(*POSITION, "date", "cost_basis", "cost_basis_native"),
            quantity="quantity_held",
            until=(next_change - pl.duration(days=1)).fill_null(as_of),
        )
        .filter(pl.col("until") >= pl.col("date"), pl.col("quantity") > 0)
    )


def daily_holdings(
    position_changes: Lazy[PositionChanges], daily_prices: Frame[DailyPrices], as_of: date
) -> Lazy[DailyHoldings]:
    """Each position on every day that it is held; lazy, because a large book's rows do not fit in memory.

    `portfolio` and `asset` are enums, which makes it a third quicker to build and write. They are stored as text.
    """
    spans = lookup(holding_spans(position_changes, as_of), day_numbers(daily_prices, "asset"), "asset")
    spans = spans.with_columns(
        *(pl.col(name).cast(pl.Enum(spans[name].unique().sort())) for name in POSITION),
        pl.when(pl.col("date") >= pl.col("first"), pl.col("until") <= pl.col("last")).then("origin"),
    ).drop("first", "last")
    pieces = SortedGroups(
        spans, (days_between(pl.col("date"), pl.col("until")) + 1).cast(pl.Int64).cum_sum() // ROWS_AT_ONCE
    )
    row = pl.col("origin") + pl.col("date").cast(pl.Int32)
    days = (
        pl.concat(
            [spans[first : last + 1].lazy() for first, last in zip(pieces.starts, pieces.ends, strict=True)]
            or [spans.lazy()]
        )
        .with_columns(date=each_day(pl.col("date"), pl.col("until")))
        .explode("date")
        # By position, which is several times faster than a join on asset and date.
        .with_columns(pl.lit(daily_prices[name].rechunk()).gather(row) for name in ("price_native", "share_value"))
        .with_columns(market_value=MARKET_VALUE)
        .select(DailyHoldings.column_names())
    )
    return cast("Lazy[DailyHoldings]", days)


def holdings(
    position_changes: Lazy[PositionChanges], daily_prices: Frame[DailyPrices], assets: Frame[Assets], as_of: date
) -> Frame[Holdings]:
    """The positions that are open on the valuation date, at that day's prices."""
    value, cost = pl.col("market_value"), pl.col("cost_basis")
    return Holdings.conform(
        holding_spans(position_changes, as_of)
        .filter(until=as_of)
        .pipe(lookup, daily_prices.filter(date=as_of), "asset")
        .pipe(lookup, assets.select("asset", "name"), "asset")
        .with_columns(market_value=MARKET_VALUE)
        .with_columns(
            average_cost=cost / pl.col("quantity"),
            weight=value / strict_sum(value).over("portfolio"),
            unrealised_gain=value - cost,
            unrealised_return=(value - cost) / cost,
            unrealised_fx_gain=pl.col("cost_basis_native") * pl.col("fx_rate") - cost,
        )
    )
