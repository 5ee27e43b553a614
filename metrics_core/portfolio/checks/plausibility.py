"""Figures that can be computed but are probably wrong: a unit error, a missed split, a missing deposit."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.actions.splits import with_split_factor
from metrics_core.actions.tables import Splits
from metrics_core.frames import days_between, lookup, lookup_daily
from metrics_core.inputs import SymbolLookups
from metrics_core.instruments.assets import yahoo_symbols
from metrics_core.instruments.tables import Assets
from metrics_core.issues import figure, issues, once_per, share
from metrics_core.lots.tables import POSITION, PositionChanges
from metrics_core.market.prices import MAX_GAP_OVER_SPLIT_DAYS
from metrics_core.market.tables import DailyPrices, Prices
from metrics_core.performance.tables import DailyBenchmark
from metrics_core.portfolio.tables import DailyCash, DailyPortfolio, DailyReturns, Holdings
from metrics_core.schema import Frame, Lazy

# A two-for-one split, less a bad day's move.
JUMP = 1.8
# The further apart two closes are, in days, the larger the move that could be real.
JUMP_WITHIN_DAYS, LARGE_JUMP, LARGE_JUMP_WITHIN_DAYS, UNIT_JUMP = 35, 4, 100, 30
THREE_FOR_TWO = (1.44, 1.56)
TRADE_GAP, TRADE_CLOSE_WITHIN_DAYS = 1.25, 4
# A day's return above this is suspect if the day's base is this many times smaller than the money that moved.
LEAP, THIN = 0.25, 5
TOTALS = ["invested_value", "cash", "total_value"]
# Settlement and a transfer in the post take a few days.
OVERDRAWN_DAYS, OVERDRAWN_BY = 7, 1.0


def price_jumps(
    prices: Frame[Prices],
    splits: Frame[Splits],
    position_changes: Lazy[PositionChanges],
    daily_benchmark: Lazy[DailyBenchmark],
    as_of: date,
) -> Iterator[pl.DataFrame]:
    """Only while the asset was held or compared with. A step that a known split explains is none."""
    day = pl.col("date")
    last_day = pl.when(pl.col("quantity_held").sort_by("step").last() > 0).then(as_of).otherwise(day.max())
    watched = (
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
        .then(pl.lit("a change of unit, such as pence for pounds"))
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


def trade_prices(position_changes: Frame[PositionChanges], daily_prices: Frame[DailyPrices]) -> Iterator[pl.DataFrame]:
    """A close from another week, or a transfer's old cost, can only show an error of unit."""
    is_trade = pl.col("type").is_in(["buy", "sell"])
    paid = pl.when(is_trade).then("amount").when(type="transfer_in").then("cost_added")
    ratio = paid / pl.col("value_at_close").abs()
    is_recent = days_between(pl.col("price_date"), pl.col("date")).abs() <= TRADE_CLOSE_WITHIN_DAYS
    quotes = daily_prices.select("asset", "date", "method", "price_date", "price_native", "native_currency")
    yield issues(
        position_changes.filter(paid > 0, ratio.is_finite(), ~ratio.is_between(1 / TRADE_GAP, TRADE_GAP))
        .pipe(lookup_daily, quotes, "asset")
        .filter(pl.col("method") != "trade", (is_trade & is_recent) | ~ratio.is_between(1 / UNIT_JUMP, UNIT_JUMP))
        .pipe(once_per, *POSITION),
        "trade_price_mismatch",
        pl.format(
            "The {} of {} on {} was at {} {}, but the close of {} was {}.{}",
            *("type", "asset", "date", figure((ratio * pl.col("price_native")).round_sig_figs(6)), "native_currency"),
            *("price_date", figure(pl.col("price_native").round_sig_figs(6)), "more"),
        ),
    )


def thin_bases(daily_returns: Lazy[DailyReturns], daily_portfolio: Lazy[DailyPortfolio]) -> Iterator[pl.DataFrame]:
    """A dividend into a nearly empty portfolio, or a purchase before its deposit, makes a return of no meaning."""
    leaps = daily_returns.filter(pl.col("daily_return").abs() > LEAP).collect()
    if leaps.is_empty():
        return
    day = ["portfolio", "date"]
    totals = daily_portfolio.filter(pl.col("portfolio").is_in(leaps["portfolio"].unique().implode())).collect()
    yesterday = totals.select("portfolio", pl.col("date") + pl.duration(days=1), pl.col(TOTALS).name.suffix("_before"))
    is_account = pl.col("basis") == "account"
    base = pl.when(is_account).then("total_value_before").otherwise("invested_value_before")
    cash_moved = (pl.col("cash") - pl.col("cash_before")).abs()
    moved = pl.max_horizontal(
        pl.col("net_flow").abs(), pl.when(is_account).then(pl.max_horizontal("invested_value_before", cash_moved))
    )
    yield issues(
        leaps.join(totals, on=day)
        .join(yesterday, on=day)
        .filter(base > 0, moved >= THIN * base)
        .sort("basis")
        .pipe(once_per, "portfolio"),
        "thin_base",
        pl.format(
            "On {} the {} return is {}, on a value of only {}, so time-weighted returns over that day mean little.{}",
            *("date", "basis", share("daily_return"), figure(base.round(2)), "more"),
        ),
        subject="portfolio",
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
