"""Insider trading, totalled over the calendar quarter of each date and the quarter before."""

from datetime import date

import polars as pl

from metrics_core.companies.endpoints import INSIDER_STATISTICS, INSIDER_TRADES
from metrics_core.companies.replies import known_replies, records, with_latest
from metrics_core.companies.tables import FmpRows, InsiderTradingStatistics, InsiderTransactions
from metrics_core.frames import lookup, occurrence, strict_sum
from metrics_core.schema import Frame

DAY = ["symbol", "date"]
WINDOW_START = pl.col("date").dt.truncate("1q").dt.offset_by("-1q")
QUARTER_START = pl.date("year", 3 * pl.col("quarter") - 2, 1)
SIDE, SHARES = pl.col("acquisition_or_disposition"), pl.col("securities_transacted")


def insider_trading_statistics(fmp_rows: Frame[FmpRows], as_of: date) -> Frame[InsiderTradingStatistics]:
    """FMP's insider totals per company and quarter, from the latest reply known by `as_of`."""
    quarters = records(known_replies(fmp_rows, as_of), INSIDER_STATISTICS).filter(as_of >= QUARTER_START)
    return InsiderTradingStatistics.conform(quarters.unique(["symbol", "year", "quarter"], keep="last"))


def insider_transactions(fmp_rows: Frame[FmpRows], as_of: date) -> Frame[InsiderTransactions]:
    """Every insider trade known by `as_of`, counted once however many replies list it."""
    return InsiderTransactions.conform(_distinct_trades(known_replies(fmp_rows, as_of)).rename({"traded_on": "date"}))


def with_insiders(days: pl.DataFrame, replies: pl.DataFrame) -> pl.DataFrame:
    """Each company and day with its insider totals for the two quarters, and its latest insider trade.

    A total is 0 if a reply from within the two quarters shows nothing, and NULL if there is no such reply.
    """
    quarters, trades = records(replies, INSIDER_STATISTICS), _distinct_trades(replies)
    windows = (
        days.select(*DAY, start=WINDOW_START)
        .pipe(with_latest, quarters, statistics_file="source_file", statistics_date="received")
        .pipe(with_latest, records(replies, INSIDER_TRADES), trades_date="received")
    )

    def total(column: str, reply_date: str) -> pl.Expr:
        return pl.when(pl.col(reply_date) >= pl.col("start")).then(pl.col(column).fill_null(0).fill_nan(None))

    totals = (
        windows.pipe(lookup, _totals_from_statistics(windows, quarters), DAY)
        .pipe(lookup, _totals_from_trades(windows, trades), DAY)
        .with_columns(
            *(total(column, "statistics_date") for column in ("acquired", "disposed")),
            *(total(column, "trades_date") for column in ("insider_buy_value_at_trade", "insider_sell_value_at_trade")),
        )
    )
    return lookup(days, totals, DAY)


def _distinct_trades(replies: pl.DataFrame) -> pl.DataFrame:
    """The distinct insider trades, in date order.

    Trades have no id, so equal rows within one reply count as separate trades, and equal rows in two replies as one.
    """
    return (
        records(replies, INSIDER_TRADES)
        .with_columns(repeat=occurrence("source_file", "record"))
        .unique(["symbol", "record", "repeat"], keep="first")
        .with_columns(traded_on=pl.coalesce("transaction_date", "filing_date", "date"))
        .drop("date")
        .sort("symbol", "traded_on", "filing_date", -pl.col("position"), "source_file")
    )


def _totals_from_statistics(windows: pl.DataFrame, quarters: pl.DataFrame) -> pl.DataFrame:
    """The shares `acquired` and `disposed` of in each window, from FMP's quarterly statistics."""
    reported = quarters.select(
        "total_acquired", "total_disposed", statistics_file="source_file", quarter_start=QUARTER_START
    )
    return (
        windows.join(reported.unique(["statistics_file", "quarter_start"], keep="last"), on="statistics_file")
        .filter(pl.col("quarter_start").is_between("start", "date"))
        .sort("quarter_start")
        .group_by(DAY)
        .agg(acquired=strict_sum(pl.col("total_acquired")), disposed=strict_sum(pl.col("total_disposed")))
    )


def _totals_from_trades(windows: pl.DataFrame, trades: pl.DataFrame) -> pl.DataFrame:
    """The values bought and sold in each window, and the latest trade, from FMP's list of single trades."""
    in_window = pl.col("traded_on") >= pl.col("start")
    value = SHARES * pl.col("price")

    def at_trade_prices(side: str) -> pl.Expr:
        values = value.filter(in_window, SIDE.eq(side))
        return pl.when(values.len() > 0, values.count() == 0).then(float("nan")).otherwise(values.sum())

    needed = trades.filter(SIDE.is_in(["A", "D"])).select(
        "symbol", "known_on", "traded_on", "reporting_name", "transaction_type", "price", SIDE, SHARES
    )
    return (
        windows.select(*DAY, "start")
        .join(needed, on="symbol", maintain_order="left_right")
        .filter(pl.col("known_on") <= pl.col("date"))
        .group_by(DAY)
        .agg(
            insider_buy_value_at_trade=at_trade_prices("A"),
            insider_sell_value_at_trade=at_trade_prices("D"),
            unpriced_trades=(in_window & (value.fill_null(0) == 0)).sum(),
            listed_shares=SHARES.filter(in_window).sum(),
            list_starts_late=in_window.all(),
            latest_trade_date=pl.col("traded_on").last(),
            latest_trade_name=pl.col("reporting_name").last(),
            latest_trade_action=SIDE.last().replace({"A": "Bought", "D": "Sold"}),
            latest_trade_type=pl.col("transaction_type").last(),
            latest_trade_shares=SHARES.last(),
        )
    )
