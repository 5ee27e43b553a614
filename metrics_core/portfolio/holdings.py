"""What is held on each day and on the last one, and what sales have gained."""

from datetime import date
from typing import cast

import polars as pl

from metrics_core.frames import AnyFrame, day_numbers, days_between, each_day, load, lookup, strict_sum
from metrics_core.frames.sorted_groups import SortedGroups, ends_group
from metrics_core.instruments.tables import Assets
from metrics_core.lots.tables import POSITION, PositionChanges, RealisedGains
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.tables import DailyHoldings, Holdings
from metrics_core.schema import Frame, Lazy

# As many as stay in the processor's cache.
ROWS_AT_ONCE = 125_000
MARKET_VALUE = pl.col("quantity") * pl.col("share_value")


def holding_spans(position_changes: AnyFrame, as_of: date) -> pl.DataFrame:
    """One row per stretch from `date` to `until` over which a position stays the same."""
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
    """Lazy, because a large book's rows do not fit in memory. Days without a position are never made.

    Its names are enums, which takes a third off the time of making and writing it. The warehouse stores them as text.
    """
    spans = lookup(holding_spans(position_changes, as_of), day_numbers(daily_prices, "asset"), "asset")
    spans = spans.with_columns(
        *(pl.col(name).cast(pl.Enum(spans[name].unique(maintain_order=True))) for name in POSITION),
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


def realised_gains(position_changes: Frame[PositionChanges]) -> Frame[RealisedGains]:
    """A fee on an asset that is not held has no cost basis to join, so it is a loss at once."""
    is_sale = pl.col("type") == "sell"
    proceeds = pl.when(is_sale).then(pl.col("amount") - pl.col("charges")).otherwise(0.0)
    cost = pl.col("cost_removed")
    return RealisedGains.conform(
        position_changes.filter(is_sale | ((pl.col("type") == "fee") & (pl.col("quantity_held") == 0))).with_columns(
            quantity=pl.col("quantity").abs(),
            proceeds=proceeds,
            cost=cost,
            realised_gain=proceeds - cost,
            realised_fx_gain=pl.when(is_sale)
            .then(pl.col("cost_removed_native") * pl.col("fx_rate") - cost)
            .otherwise(0.0),
        )
    )
