"""Figures that can be computed but are probably wrong: a unit error, or a missing deposit."""

from collections.abc import Iterator

import polars as pl

from metrics_core.entries.keys import CASH_ACCOUNT, POSITION
from metrics_core.frames import days_between, lookup, lookup_daily
from metrics_core.inputs import SymbolLookups
from metrics_core.instruments.assets import yahoo_symbols
from metrics_core.instruments.tables import Assets
from metrics_core.issues import figure, issues, once_per, share
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.tables import DailyCash, DailyPortfolio, DailyReturns, Holdings
from metrics_core.schema import Frame, Lazy

# Prices this many times apart are in different units, such as pence and pounds.
UNIT_JUMP = 30
# A trade is suspect if its price is this factor from a close that is at most so many days away.
TRADE_GAP, TRADE_CLOSE_WITHIN_DAYS = 1.25, 4
# A day's return above this is suspect if the day's base is this many times smaller than the money that moved.
LARGE_RETURN, THIN_BASE_FACTOR = 0.25, 5
TOTALS = ["invested_value", "cash", "total_value"]
# Settlement and bank transfers take a few days.
OVERDRAWN_DAYS, OVERDRAWN_BY = 7, 1.0


def trade_price_issues(
    position_changes: Frame[PositionChanges], daily_prices: Frame[DailyPrices]
) -> Iterator[pl.DataFrame]:
    """Issues for trades far from their day's close.

    Against an older close, or for a transfer's cost, only a gap as large as a wrong unit counts.
    """
    is_trade = pl.col("type").is_in(["buy", "sell"])
    paid = pl.when(is_trade).then("amount").when(type="transfer_in").then("cost_added")
    # Cash for a fraction is at the price of the action's day, which can be weeks before.
    is_fraction = pl.col("event_kind") == "cash_in_lieu"
    ratio = paid / pl.col("value_at_close").abs()
    is_recent = days_between(pl.col("price_date"), pl.col("date")).abs() <= TRADE_CLOSE_WITHIN_DAYS
    quotes = daily_prices.select("asset", "date", "method", "price_date", "price_native", "native_currency")
    yield issues(
        position_changes.filter(~is_fraction, paid > 0, ratio.is_finite(), ~ratio.is_between(1 / TRADE_GAP, TRADE_GAP))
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
    """Issues for large daily returns on a nearly empty portfolio, as when a purchase comes before its deposit."""
    large_returns = daily_returns.filter(pl.col("daily_return").abs() > LARGE_RETURN).collect()
    if large_returns.is_empty():
        return
    day = ["portfolio", "date"]
    totals = daily_portfolio.filter(pl.col("portfolio").is_in(large_returns["portfolio"].unique().implode())).collect()
    yesterday = totals.select("portfolio", pl.col("date") + pl.duration(days=1), pl.col(TOTALS).name.suffix("_before"))
    is_account = pl.col("basis") == "account"
    base = pl.when(is_account).then("total_value_before").otherwise("invested_value_before")
    cash_moved = (pl.col("cash") - pl.col("cash_before")).abs()
    moved = pl.max_horizontal(
        pl.col("net_flow").abs(), pl.when(is_account).then(pl.max_horizontal("invested_value_before", cash_moved))
    )
    yield issues(
        large_returns.join(totals, on=day)
        .join(yesterday, on=day)
        .filter(base > 0, moved >= THIN_BASE_FACTOR * base)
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
    """Issues for cash that stays below zero for longer than settlement takes."""
    balance = pl.col("balance_native")
    day_number = pl.col("date").cast(pl.Int32)
    yield issues(
        daily_cash.filter(balance < -OVERDRAWN_BY)
        .group_by(*CASH_ACCOUNT, spell=(day_number.diff() != 1).fill_null(True).cum_sum())
        .agg(pl.col("date").min(), days=pl.len(), lowest=balance.min())
        .filter(pl.col("days") > OVERDRAWN_DAYS)
        .pipe(once_per, *CASH_ACCOUNT),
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
    """Issues for held assets whose prices cannot be fetched."""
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
