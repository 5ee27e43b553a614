"""Figures that can be computed but are probably wrong: a unit error, a missed split, a missing deposit."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.frames import days_between, lookup
from metrics_core.health.issues import figure, issues, once_per
from metrics_core.inputs import SymbolLookups
from metrics_core.ledger.tables import Assets
from metrics_core.market.prices import yahoo_symbols
from metrics_core.market.splits import with_split_factor
from metrics_core.market.tables import DailyPrices, Prices, Splits
from metrics_core.portfolio.holdings import holding_spans
from metrics_core.portfolio.tables import POSITION, DailyCash, Holdings, PositionChanges
from metrics_core.schema import Frame

# A two-for-one split, less a bad day's move.
JUMP = 1.8
# Closes further apart than this may be that far apart for real; then only a change of unit stands out.
JUMP_WITHIN_DAYS, UNIT_JUMP = 35, 30
THREE_FOR_TWO = (1.47, 1.53)
TRADE_GAP, TRADE_CLOSE_WITHIN_DAYS = 1.25, 4
# Settlement and a transfer in the post take a few days.
OVERDRAWN_DAYS, OVERDRAWN_BY = 7, 1.0


def price_jumps(
    prices: Frame[Prices], splits: Frame[Splits], position_changes: Frame[PositionChanges], as_of: date
) -> Iterator[pl.DataFrame]:
    """Only while someone held the asset. A step that a known split explains is none."""
    held = (
        holding_spans(position_changes, as_of)
        .group_by("asset")
        .agg(since=pl.col("date").min(), until=pl.col("until").max())
    )
    before = (
        pl.col("date", "close", "currency", "split_factor", "source").shift().over("asset").name.prefix("previous_")
    )
    step = pl.col("previous_close") / pl.col("close")
    fall = step * pl.col("previous_split_factor") / pl.col("split_factor")
    size, gap = pl.max_horizontal(fall, 1 / fall), days_between(pl.col("previous_date"), pl.col("date"))
    is_jump = (
        (size >= UNIT_JUMP)
        | ((size >= JUMP) & (gap <= JUMP_WITHIN_DAYS))
        | (fall.is_between(*THREE_FOR_TWO) & (gap <= 4))
    )
    # A price file that runs smoothly over a split is reported as adjusted.
    is_adjusted = (step.log().abs() < size.log() / 3) & (pl.col("source") == "file") & (gap <= 7)
    cause = (
        pl.when(size >= UNIT_JUMP)
        .then(pl.lit("a change of unit, such as pence for pounds"))
        .otherwise(pl.lit("a split that is missing or wrong"))
    )
    yield issues(
        with_split_factor(prices.filter(pl.col("close") > 0).join(held, on="asset", maintain_order="left"), splits)
        .with_columns(before)
        .filter(pl.col("date") > pl.col("since"), pl.col("previous_date") <= pl.col("until"))
        .filter(pl.col("currency") == pl.col("previous_currency"), is_jump, ~is_adjusted)
        .pipe(once_per, "asset"),
        "price_jump",
        pl.format(
            "The close of {} goes from {} to {} on {}, which looks like {}.{}",
            *("asset", figure("previous_close"), figure("close"), "date", cause, "more"),
        ),
    )


def trade_prices(position_changes: Frame[PositionChanges], daily_prices: Frame[DailyPrices]) -> Iterator[pl.DataFrame]:
    ratio = pl.col("amount") / pl.col("value_at_close").abs()
    yield issues(
        position_changes.filter(
            pl.col("type").is_in(["buy", "sell"]), pl.col("amount") > 0, ~ratio.is_between(1 / TRADE_GAP, TRADE_GAP)
        )
        .pipe(
            lookup,
            daily_prices.select("asset", "date", "method", "price_date", "price_native", "native_currency"),
            ["asset", "date"],
        )
        .filter(
            pl.col("method") != "trade",
            days_between(pl.col("price_date"), pl.col("date")).abs() <= TRADE_CLOSE_WITHIN_DAYS,
        )
        .filter(ratio.is_finite())
        .pipe(once_per, *POSITION),
        "trade_price_mismatch",
        pl.format(
            "The {} of {} on {} was at {} {}, but the close was {}.{}",
            *("type", "asset", "date", figure((ratio * pl.col("price_native")).round_sig_figs(6)), "native_currency"),
            *(figure(pl.col("price_native").round_sig_figs(6)), "more"),
        ),
    )


def overdrafts(daily_cash: Frame[DailyCash]) -> Iterator[pl.DataFrame]:
    purse, balance = ["portfolio", "account", "cash_currency"], pl.col("balance_native")
    day_number = pl.col("date").cast(pl.Int32)
    yield issues(
        daily_cash.filter(balance < -OVERDRAWN_BY)
        .group_by(*purse, spell=(day_number.diff() != 1).fill_null(True).cum_sum())
        .agg(pl.col("date").min(), days=pl.len(), lowest=balance.min())
        .filter(pl.col("days") > OVERDRAWN_DAYS)
        .pipe(once_per, *purse),
        "negative_cash",
        pl.format(
            "From {}, the {} cash of the account {} is below zero for {} days, by up to {}.{}",
            *("date", "cash_currency", "account", "days", figure(-pl.col("lowest").round(2)), "more"),
        ),
        subject="cash_currency",
    )


def missing_symbols(
    holdings: Frame[Holdings], assets: Frame[Assets], symbol_lookups: Frame[SymbolLookups]
) -> Iterator[pl.DataFrame]:
    yield issues(
        holdings.select("asset")
        .unique()
        .join(yahoo_symbols(assets, symbol_lookups), on="asset", how="anti")
        .pipe(lookup, symbol_lookups, "asset"),
        "missing_symbol",
        pl.format(
            "{} has no Yahoo symbol, so its prices are not fetched.{}",
            "asset",
            pl.format(" Candidates: {}.", "candidates").fill_null(""),
        ),
    )
