"""What is held on each day and on the last one, and what sales have gained."""

from datetime import date

import dataframely as dy
import polars as pl

from metrics_core.frames import day_numbers, each_day, lookup, strict_sum
from metrics_core.ledger.tables import Assets
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.tables import POSITION, DailyHoldings, Holdings, PositionChanges, RealisedGains
from metrics_core.schema import Frame

MARKET_VALUE = pl.col("quantity") * pl.col("share_value")


def holding_spans(position_changes: Frame[PositionChanges], as_of: date) -> pl.DataFrame:
    """One row per stretch from `date` to `until` over which a position stays the same."""
    next_change = pl.col("date").shift(-1).over(POSITION)
    return (
        position_changes.unique([*POSITION, "date"], keep="last", maintain_order=True)
        .select(
            *(*POSITION, "date", "cost_basis", "cost_basis_native"),
            quantity="quantity_held",
            until=(next_change - pl.duration(days=1)).fill_null(as_of),
        )
        .filter(pl.col("quantity") > 0)
    )


def daily_holdings(
    position_changes: Frame[PositionChanges], daily_prices: Frame[DailyPrices], as_of: date
) -> dy.LazyFrame[DailyHoldings]:
    """Lazy, because a large book's rows do not fit in memory. Days without a position are never made."""
    row = pl.col("origin") + pl.col("date").cast(pl.Int32)
    return DailyHoldings.cast(
        lookup(holding_spans(position_changes, as_of), day_numbers(daily_prices, "asset"), "asset")
        .with_columns(pl.when(pl.col("date") >= pl.col("first"), pl.col("until") <= pl.col("last")).then("origin"))
        .lazy()
        .with_columns(date=each_day(pl.col("date"), pl.col("until")))
        .explode("date")
        # By position, which is several times faster than a join on asset and date.
        .with_columns(pl.lit(daily_prices[name].rechunk()).gather(row) for name in ("price_native", "share_value"))
        .with_columns(market_value=MARKET_VALUE)
    )


def holdings(
    position_changes: Frame[PositionChanges], daily_prices: Frame[DailyPrices], assets: Frame[Assets], as_of: date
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
