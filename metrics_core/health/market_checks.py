"""Prices, splits and exchange rates that are missing, old or at odds."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta

import polars as pl

from metrics_core.frames import SOURCE, days_between, lookup
from metrics_core.health.issues import figure, issues
from metrics_core.health.kinds import KINDS
from metrics_core.inputs import YahooFetches
from metrics_core.ledger.tables import LedgerEntries, Transactions
from metrics_core.market.prices import splits_without_step
from metrics_core.market.splits import SAME_RATIO, split_reports
from metrics_core.market.tables import DailyPrices, FxRates, ReportedPrices, Splits
from metrics_core.portfolio.holdings import holding_spans
from metrics_core.portfolio.tables import POSITION, DailyCash, Holdings, PositionChanges
from metrics_core.schema import Frame

STALE_AFTER_DAYS = 7


def missing_prices(
    position_changes: Frame[PositionChanges],
    daily_prices: Frame[DailyPrices],
    benchmarks: Mapping[str, str],
    as_of: date,
) -> Iterator[pl.DataFrame]:
    quotes = daily_prices.select("asset", "date", "price_date", "method")
    first_held = holding_spans(position_changes, as_of).group_by(POSITION).agg(pl.col("date").min())
    has_no_price = pl.col("method").is_null()
    yield issues(
        lookup(first_held, quotes, ["asset", "date"]).filter(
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
    """A fetch's age matters only for today's figures, and only where the price in use was fetched."""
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


def failed_fetches(yahoo_fetches: Frame[YahooFetches]) -> pl.DataFrame:
    return issues(
        yahoo_fetches.drop_nulls("problem"),
        "fetch_failed",
        pl.format("No new prices for {}: {}.", "symbol", "problem"),
        subject="subject",
    )


def split_issues(
    ledger_entries: Frame[LedgerEntries], reported_prices: Frame[ReportedPrices], splits: Frame[Splits]
) -> Iterator[pl.DataFrame]:
    reports = split_reports(ledger_entries, reported_prices)
    applied = reports.filter("leads").select("event", applied="ratio", applied_from="source_file")
    yield issues(
        reports.filter(~pl.col("leads"))
        .join(applied, on="event", maintain_order="left_right")
        .filter(((pl.col("ratio") / pl.col("applied") - 1).abs() > SAME_RATIO).all().over("date", *SOURCE))
        .unique(["date", *SOURCE], keep="first"),
        "split_mismatch",
        pl.format(
            "The split of {} on {} has a ratio of {} here, but {} in {}, which is applied.",
            *("asset", "date", figure("ratio"), figure("applied"), "applied_from"),
        ),
    )
    is_download = pl.col("is_download")
    yield issues(
        splits_without_step(reported_prices, splits),
        "adjusted_prices",
        pl.when(is_download)
        .then(
            pl.format(
                "This download's closes of {} before {} were multiplied by {} to undo a split.",
                "asset",
                "date",
                figure("ratio"),
            )
        )
        .otherwise(
            pl.format(
                "The closes of {} show no step at its split on {}, so values before it are off by a factor of {}.",
                *("asset", "date", figure("ratio")),
            )
        ),
        severity=pl.when(is_download).then(pl.lit("info")).otherwise(pl.lit("error")),
        remedy=pl.when(is_download).then(pl.lit("None is needed.")).otherwise(pl.lit(KINDS["adjusted_prices"].remedy)),
    )


def fx_issues(
    transactions: Frame[Transactions],
    position_changes: Frame[PositionChanges],
    daily_prices: Frame[DailyPrices],
    daily_cash: Frame[DailyCash],
    fx_rates: Frame[FxRates],
    as_of: date,
    base_currency: str,
) -> Iterator[pl.DataFrame]:
    """Looks at the days on which a currency was used, and at the last day where it is still held."""
    still_held = holding_spans(position_changes, as_of).filter(until=as_of).select(*POSITION, date="until")
    priced = pl.concat([position_changes.select(*POSITION, "date"), still_held]).join(
        daily_prices, on=["asset", "date"]
    )
    uses = pl.concat(
        [
            transactions.filter(pl.col("cash_native") != 0).select("portfolio", "date", currency="settlement_currency"),
            transactions.filter(pl.col("amount_native") > 0, type="transfer_in").select(
                "portfolio", "date", currency="settlement_currency"
            ),
            priced.select("portfolio", "date", currency="native_currency"),
            priced.select("portfolio", "date", currency="quote_currency"),
            daily_cash.filter(pl.col("balance_native") != 0, date=as_of).select(
                "portfolio", "date", currency="cash_currency"
            ),
        ]
    )
    return rate_issues(uses, fx_rates, as_of, base_currency)


def rate_issues(
    uses: pl.DataFrame, fx_rates: Frame[FxRates], as_of: date, base_currency: str
) -> Iterator[pl.DataFrame]:
    """For rows of `portfolio`, `currency` and `date` that need a rate."""
    rates = (
        uses.filter(pl.col("currency") != base_currency)
        .unique()
        .pipe(lookup, fx_rates.drop(SOURCE), ["currency", "date"])
        .sort("date")
    )
    cause, pair = ["portfolio", "currency"], pl.format("{} in {}", "currency", pl.lit(base_currency))
    yield issues(
        rates.filter(pl.col("rate").is_null()).unique(cause),
        "missing_fx",
        pl.format("There is no rate for {}, so the figures that need it are unknown.", pair),
        subject="currency",
    )
    is_old = (pl.col("date") == as_of) & (days_between(pl.col("rate_date"), pl.col("date")) > STALE_AFTER_DAYS)
    yield issues(
        rates.filter((pl.col("method") != "quoted") | is_old).unique(cause, keep="first"),
        "estimated_fx",
        pl.when(pl.col("method").is_in(["implied", "later_trade"]))
        .then(
            pl.format(
                "There is no quote for {} on {}, so the rate of your own trade on {} stands in.",
                pair,
                "date",
                "rate_date",
            )
        )
        .otherwise(pl.format("The rate for {} on {} is that of {}.", pair, "date", "rate_date")),
        subject="currency",
    )
