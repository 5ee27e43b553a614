"""Figures that can be computed but are probably wrong: a unit error, or a missing deposit."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.actions.splits import VISIBLE_RATIO
from metrics_core.entries.keys import CASH_ACCOUNT, POSITION
from metrics_core.frames import SOURCE, days_between, load, lookup, lookup_daily
from metrics_core.inputs import SymbolLookups
from metrics_core.instruments.assets import yahoo_symbols
from metrics_core.instruments.tables import Assets
from metrics_core.issues import figure, issues, once_per, share
from metrics_core.issues.causes import SLIP_FACTOR, is_about, is_hundredfold, likeliest_cause
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.tables import DailyCash, DailyPortfolio, DailyReturns, Holdings
from metrics_core.schema import Frame, Lazy

# Prices this many times apart are in different units, such as pence and pounds.
UNIT_JUMP = 30
# A trade is suspect if its price is this factor from a close that is at most so many days away.
TRADE_GAP, TRADE_CLOSE_WITHIN_DAYS = 1.25, 4
# A trade this near its close is doubted only if its price is exactly that close in another currency.
ORDINARY_GAP = 1.05
# Skipping the trades within this of their close spares most of them the search for a rate.
NEGLIGIBLE_GAP = 1.02
# Over longer than this, a price can really move by the factor of a slip.
STEP_WITHIN_DAYS = 730
# A day's return above this is suspect if the day's base is this many times smaller than the money that moved.
LARGE_RETURN, THIN_BASE_FACTOR = 0.25, 5
TOTALS = ["invested_value", "cash", "total_value"]
# Settlement and bank transfers take a few days.
OVERDRAWN_DAYS, OVERDRAWN_BY = 7, 1.0


def trade_price_issues(
    position_changes: Frame[PositionChanges], daily_prices: Frame[DailyPrices], hand_kept_files: pl.Series
) -> Iterator[pl.DataFrame]:
    """Issues for trades far from their day's close, and for hand-kept ones that are at it but in another currency.

    Against an older close, or for a transfer's cost, only a gap as large as a wrong unit counts.
    """
    is_trade = pl.col("type").is_in(["buy", "sell"])
    paid = pl.when(is_trade).then("amount").when(type="transfer_in").then("cost_added")
    # Cash for a fraction is at the price of the action's day, which can be weeks before.
    is_fraction = pl.col("event_kind") == "cash_in_lieu"
    ratio = paid / pl.col("value_at_close").abs()
    is_recent = days_between(pl.col("price_date"), pl.col("date")).abs() <= TRADE_CLOSE_WITHIN_DAYS
    quotes = daily_prices.select(
        "asset", "date", "method", "price_date", "price_native", "native_currency", day_rate="fx_rate"
    )
    is_far, day_rate = ~is_about(ratio, 1, TRADE_GAP), pl.col("day_rate")
    allowance = pl.when(is_about(ratio, 1, ORDINARY_GAP)).then(1e-9).otherwise(day_rate.log().abs() / 3)
    is_unconverted = (ratio * day_rate).log().abs() < allowance
    could_lack_currency = pl.col("source_file").is_in(hand_kept_files.implode()) & ~is_about(ratio, 1, NEGLIGIBLE_GAP)
    cause = (
        pl.when(is_unconverted & (is_about(ratio * day_rate, 1, TRADE_GAP)))
        .then(pl.format(" The row's own price fits that close, so its currency is probably {}.", "native_currency"))
        .otherwise(likeliest_cause(ratio))
    )
    yield issues(
        position_changes.filter(~is_fraction, paid > 0, ratio.is_finite(), is_far | could_lack_currency)
        .pipe(lookup_daily, quotes, "asset")
        .filter(is_far | is_unconverted)
        .filter(pl.col("method") != "trade", (is_trade & is_recent) | ~ratio.is_between(1 / UNIT_JUMP, UNIT_JUMP))
        .pipe(once_per, *POSITION),
        "trade_price_mismatch",
        pl.format(
            "The {} of {} on {} was at {} {}, but the close of {} was {}.{}{}",
            *("type", "asset", "date", figure((ratio * pl.col("price_native")).round_sig_figs(6)), "native_currency"),
            *("price_date", figure(pl.col("price_native").round_sig_figs(6)), cause, "more"),
        ),
    )


def trade_price_steps(
    position_changes: Frame[PositionChanges], daily_prices: Frame[DailyPrices], hand_kept_files: pl.Series, as_of: date
) -> Iterator[pl.DataFrame]:
    """Issues for steps between the trade prices of an asset without closes: a slip, or a split that is upside down."""
    without_closes = load(daily_prices.select("asset", "date", "method"), "asset", date=as_of, method="trade")["asset"]
    if without_closes.is_empty() or hand_kept_files.is_empty():
        return
    price = pl.col("price")
    carried = pl.col("date", "price", "split_factor", *SOURCE)
    trades = (
        position_changes.filter(pl.col("asset").is_in(without_closes.implode()))
        .filter(pl.col("event_kind").is_in(["buy", "sell", "reinvest"]), pl.col("amount_native") > 0)
        .pipe(lookup_daily, daily_prices.select("asset", "date", "split_factor"), "asset")
        .with_columns(price=(pl.col("amount_native") / pl.col("quantity").abs()).round_sig_figs(6))
        .with_columns(carried.shift().over(POSITION).name.prefix("previous_"))
    )
    ratio, fall = pl.col("split_factor") / pl.col("previous_split_factor"), pl.col("previous_price") / price
    is_upside_down = ~is_about(ratio, 1, VISIBLE_RATIO) & is_about(fall * ratio, 1, VISIBLE_RATIO)
    is_soon = days_between(pl.col("previous_date"), pl.col("date")) <= STEP_WITHIN_DAYS
    # A penny stock can really soar, and worthless shares are sold for a token price. Only a shifted mark counts there.
    step = pl.max_horizontal(fall / ratio, ratio / fall)
    is_penny_stock = pl.min_horizontal(price, "previous_price") < 1
    is_slip = pl.when(is_penny_stock).then(is_hundredfold(step, 1, 1.3)).otherwise(step > SLIP_FACTOR)
    yield issues(
        trades.filter(is_upside_down | (is_soon & is_slip))
        .filter(pl.any_horizontal(pl.col("source_file", "previous_source_file").is_in(hand_kept_files.implode())))
        .pipe(once_per, *POSITION),
        "possible_slip",
        pl.format(
            "{} is traded at {} on {}, but at {} on {}, on line {} of {}.{}{}",
            *("asset", figure(price), "date", figure("previous_price"), "previous_date"),
            *("previous_source_line", "previous_source_file"),
            pl.when(is_upside_down)
            .then(pl.format(" The split by {} between them is probably upside down.", figure(ratio)))
            .otherwise(likeliest_cause(fall / ratio)),
            "more",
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
