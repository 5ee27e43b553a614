"""Health checks on the prices and rates of what is held or compared with."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import POSITION
from metrics_core.entries.quantities import with_split_factor
from metrics_core.frames import days_between
from metrics_core.inputs import YahooFetches
from metrics_core.issues import figure, issues, once_per
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.prices import MAX_GAP_OVER_SPLIT_DAYS
from metrics_core.market.tables import DailyPrices
from metrics_core.performance.tables import DailyBenchmark
from metrics_core.portfolio.checks.fx import rate_issues
from metrics_core.portfolio.checks.plausibility import UNIT_JUMP
from metrics_core.quotes.fx import YAHOO_PAIR
from metrics_core.quotes.tables import FxRates, Prices
from metrics_core.schema import Frame, Lazy

# A two-for-one split, less a bad day's move.
JUMP = 1.8
# The further apart two closes are, in days, the larger the move that could be real.
JUMP_WITHIN_DAYS, LARGE_JUMP, LARGE_JUMP_WITHIN_DAYS = 35, 4, 100
THREE_FOR_TWO = (1.44, 1.56)


def price_jumps(
    prices: Frame[Prices],
    splits: Frame[Splits],
    position_changes: Lazy[PositionChanges],
    daily_benchmark: Lazy[DailyBenchmark],
    as_of: date,
) -> Iterator[pl.DataFrame]:
    """Issues for steps in the closes that no known split explains, while the asset was held or compared with."""
    day = pl.col("date")
    watched = _days_in_use(position_changes, daily_benchmark, as_of)
    before = pl.col("date", "close", "currency", "split_factor", "source_file").shift().over("asset")
    step = pl.col("previous_close") / pl.col("close")
    fall = step * pl.col("previous_split_factor") / pl.col("split_factor")
    size, gap = pl.max_horizontal(fall, 1 / fall), days_between(pl.col("previous_date"), day)
    is_same_currency = pl.col("currency") == pl.col("previous_currency")
    is_jump = (
        (size >= UNIT_JUMP)
        | ((size >= LARGE_JUMP) & (gap <= LARGE_JUMP_WITHIN_DAYS))
        | ((size >= JUMP) & (gap <= JUMP_WITHIN_DAYS))
        | (fall.is_between(*THREE_FOR_TWO) & (gap <= MAX_GAP_OVER_SPLIT_DAYS))
    )
    # A price file that runs smoothly over a split is reported as adjusted.
    is_adjusted = (step.log().abs() < size.log() / 3) & (pl.col("source") == "file") & (gap <= MAX_GAP_OVER_SPLIT_DAYS)
    cause = (
        pl.when(pl.col("previous_close") == 0)
        .then(pl.lit("a gap that was written as zero"))
        .when(~is_same_currency | (size >= UNIT_JUMP))
        .then(pl.lit("a change of unit, such as pence for pounds, or a misplaced decimal mark"))
        .otherwise(pl.lit("a split that is missing or wrong"))
    )
    yield issues(
        with_split_factor(prices.join(watched, on="asset", maintain_order="left"), splits)
        .with_columns(before.name.prefix("previous_"))
        # A fall to zero that lasts is a write-off.
        .filter(day > pl.col("since"), pl.col("previous_date") <= pl.col("until"), pl.col("close") > 0)
        .filter(
            pl.when(is_same_currency)
            .then(is_jump & ~is_adjusted)
            .otherwise(pl.col("source_file") == pl.col("previous_source_file"))
        )
        .pipe(once_per, "asset"),
        "price_jump",
        pl.format(
            "The close of {} goes from {} {} to {} {} on {}, which looks like {}.{}",
            *(
                "asset",
                figure("previous_close"),
                "previous_currency",
                figure("close"),
                "currency",
                "date",
                cause,
                "more",
            ),
        ),
    )


def revised_prices(
    yahoo_fetches: Frame[YahooFetches],
    position_changes: Lazy[PositionChanges],
    daily_benchmark: Lazy[DailyBenchmark],
    as_of: date,
) -> Iterator[pl.DataFrame]:
    """Issues for Yahoo's revisions of exchange rates, and of an asset's days while it was held or compared with."""
    if yahoo_fetches["revision"].null_count() == yahoo_fetches.height:
        return
    in_use = _days_in_use(position_changes, daily_benchmark, as_of)
    was_in_use = (pl.col("revised_until") >= pl.col("since")) & (pl.col("revised_from") <= pl.col("until"))
    yield issues(
        yahoo_fetches.filter(pl.col("revised_from") <= as_of)
        .join(in_use, left_on="subject", right_on="asset", how="left")
        .filter(was_in_use | pl.col("symbol").str.contains(YAHOO_PAIR)),
        "revised_prices",
        pl.format("Yahoo has revised {}: {}.", "symbol", "revision"),
        subject="subject",
    )


def _days_in_use(
    position_changes: Lazy[PositionChanges], daily_benchmark: Lazy[DailyBenchmark], as_of: date
) -> pl.DataFrame:
    """Each asset with the first day (`since`) and the last (`until`) on which it was held or compared with."""
    day = pl.col("date")
    last_day = pl.when(pl.col("quantity_held").sort_by("step").last() > 0).then(as_of).otherwise(day.max())
    return (
        pl.concat(
            [
                position_changes.group_by(POSITION).agg(since=day.min(), until=last_day).drop("portfolio"),
                daily_benchmark.group_by(asset="benchmark").agg(since=day.min(), until=day.max()),
            ]
        )
        .group_by("asset")
        .agg(pl.col("since").min(), pl.col("until").max())
        .collect()
    )


def benchmark_rates(
    daily_benchmark: Lazy[DailyBenchmark],
    daily_prices: Frame[DailyPrices],
    fx_rates: Frame[FxRates],
    as_of: date,
    base_currency: str,
) -> Iterator[pl.DataFrame]:
    """Issues for benchmarks whose currency has a missing, estimated or old rate on the valuation date."""
    today = daily_benchmark.filter(date=as_of).select("date", asset="benchmark").unique().collect()
    uses = today.join(daily_prices, on=["asset", "date"]).select(
        "date", portfolio=pl.lit(None, pl.String), currency="quote_currency"
    )
    return rate_issues(uses, fx_rates, as_of, base_currency)
