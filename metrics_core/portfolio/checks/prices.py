"""Health checks on prices that are missing or old."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta

import polars as pl

from metrics_core.entries.keys import POSITION
from metrics_core.frames import days_between, lookup, lookup_daily
from metrics_core.frames.sorted_groups import starts_group
from metrics_core.inputs import YahooFetches
from metrics_core.issues import figure, issues
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.holdings import holding_spans
from metrics_core.portfolio.tables import Holdings
from metrics_core.schema import Frame

STALE_AFTER_DAYS = 7
# Allows for closes that are given only quarterly.
LONGEST_GAP_DAYS = 100


def missing_prices(
    position_changes: Frame[PositionChanges], daily_prices: Frame[DailyPrices], as_of: date
) -> Iterator[pl.DataFrame]:
    """Issues for assets that have no close when they are first held, or a long gap in closes while held."""
    quotes = daily_prices.select("asset", "date", "price_date", "method")
    spans = holding_spans(position_changes, as_of)
    first_held = spans.filter(starts_group(*POSITION)).select(*POSITION, "date")
    has_no_price = pl.col("method").is_null()
    yield issues(
        lookup_daily(first_held, quotes, "asset").filter(
            has_no_price | (pl.col("method") == "trade") | (pl.col("price_date") > pl.col("date"))
        ),
        "missing_price",
        pl.when(has_no_price)
        .then(pl.format("{} has no close and no trade price, so it and its portfolio cannot be valued.", "asset"))
        .when(method="trade")
        .then(pl.format("{} has no close, so it is valued at its latest trade price.", "asset"))
        .otherwise(
            pl.format(
                "{} is held from {}, but its closes start on {}; that one stands in.", "asset", "date", "price_date"
            )
        ),
        severity=pl.when(has_no_price).then(pl.lit("error")).otherwise(pl.lit("warning")),
    )
    # A gap that reaches the valuation date is a stale price instead.
    gaps = (
        quotes.filter(days_between(pl.col("price_date"), pl.col("date")) > LONGEST_GAP_DAYS, method="close")
        .group_by("asset", "price_date")
        .agg(gap_end=pl.col("date").max())
        .filter(pl.col("gap_end") < as_of)
    )
    yield issues(
        spans.join(gaps, on="asset")
        .filter(pl.col("date") <= pl.col("gap_end"), pl.col("until") > pl.col("price_date"))
        .sort("price_date")
        .unique(POSITION, keep="first"),
        "price_gap",
        pl.format(
            "{} has no close after {} until {}, so its value stands still and then leaps.",
            "asset",
            "price_date",
            "gap_end",
        ),
    )


def benchmark_price_issues(
    daily_prices: Frame[DailyPrices], benchmarks: Mapping[str, str], as_of: date
) -> Iterator[pl.DataFrame]:
    """Issues for benchmarks with no close, or only an old one, on the valuation date."""
    quotes, has_no_price = daily_prices.select("asset", "date", "price_date", "method"), pl.col("method").is_null()
    chosen = pl.DataFrame(list(benchmarks.items()), schema=dict.fromkeys(POSITION, pl.String), orient="row")
    age = days_between(pl.col("price_date"), pl.lit(as_of))
    latest = lookup(chosen, quotes.filter(pl.col("method") != "trade", date=as_of), "asset")
    yield issues(latest.filter(has_no_price), "missing_price", pl.format("The benchmark {} has no close.", "asset"))
    yield issues(
        latest.filter(age > STALE_AFTER_DAYS),
        "stale_price",
        pl.format("The latest close of the benchmark {} is from {}, {} days back.", "asset", "price_date", age),
    )


def stale_prices(
    holdings: Frame[Holdings],
    daily_prices: Frame[DailyPrices],
    symbols: pl.DataFrame,
    yahoo_fetches: Frame[YahooFetches],
    as_of: date,
    now: datetime,
    stale_after: timedelta,
) -> pl.DataFrame:
    """Issues for holdings whose latest close is old, or whose price has not been fetched recently.

    The age of a fetch matters only when the valuation date is today, and only where the price in use was fetched.
    """
    age = days_between(pl.col("price_date"), pl.lit(as_of))
    seconds_since_fetch = now.timestamp() - pl.col("fetched_at")
    old_fetch = (
        (as_of == now.date()) & pl.col("source_line").is_null() & (seconds_since_fetch > stale_after.total_seconds())
    )
    return issues(
        holdings.select(POSITION)
        .join(daily_prices.filter(pl.col("method") != "trade", date=as_of), on="asset")
        .pipe(lookup, symbols, "asset")
        .pipe(lookup, yahoo_fetches.select("symbol", "fetched_at"), "symbol")
        .filter((age > STALE_AFTER_DAYS) | old_fetch),
        "stale_price",
        pl.when(age > STALE_AFTER_DAYS)
        .then(pl.format("The latest close of {} is from {}, {} days back.", "asset", "price_date", age))
        .otherwise(
            pl.format("The price of {} was last fetched {} hours ago.", "asset", figure(seconds_since_fetch // 3600))
        ),
    )


def zero_closes(holdings: Frame[Holdings], daily_prices: Frame[DailyPrices], as_of: date) -> Iterator[pl.DataFrame]:
    """Issues for holdings that are worth nothing only because a file's close is 0."""
    worthless = holdings.filter(price_native=0)
    if worthless.height:
        yield issues(
            worthless.select(POSITION).join(daily_prices.filter(date=as_of, method="close"), on="asset"),
            "possible_slip",
            pl.format(
                "The close of {} on {} is 0, so it is worth nothing. A 0 may stand for a blank.", "asset", "price_date"
            ),
            remedy=pl.lit("Delete the row if there was no close. If the shares are worthless, silence this issue."),
        )


def failed_fetches(yahoo_fetches: Frame[YahooFetches]) -> pl.DataFrame:
    """An issue for each Yahoo symbol whose latest fetch failed."""
    return issues(
        yahoo_fetches.drop_nulls("problem"),
        "fetch_failed",
        pl.format("No new prices for {}: {}.", "symbol", "problem"),
        subject="subject",
    )
