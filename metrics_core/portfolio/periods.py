"""Where each period starts, and its money-weighted figures. Portfolios and single positions share these rules.

A "window" is one period of one series. It covers the days after its `opens` date.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from math import nan

import numpy as np
import polars as pl

from metrics_core.cashflows.compounding import annualised, compounded, years_between
from metrics_core.cashflows.solver import solve_dated
from metrics_core.frames import lookup, rows_as_of
from metrics_core.frames.sorted_groups import SortedGroups, ordered
from metrics_core.portfolio.daily_returns import NEGLIGIBLE
from metrics_core.quotes.tables import Prices
from metrics_core.schema import Frame

PERIOD_DAYS = {"1W": 7, "1M": 30, "1Y": 365, "3Y": 1095, "5Y": 1825}
BEFORE_ANY_HISTORY = date(1800, 1, 1)


def period_starts(as_of: date) -> dict[str, date]:
    """Each period's nominal start date. The period runs from that day's close to `as_of`."""
    starts = {period: as_of - timedelta(days) for period, days in PERIOD_DAYS.items()}
    return starts | {"TODAY": as_of - timedelta(1), "YTD": date(as_of.year - 1, 12, 31), "ALL": BEFORE_ANY_HISTORY}


def rows_per_window(windows: pl.DataFrame, rows: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Each row repeated for every window of its series that opens before the row's date.

    `by` names the series. The result has `window` in place of those columns.
    """
    rows = ordered(rows, *by, "date")
    series = SortedGroups(rows, *by)
    opening = windows.select("window", *by, date=pl.col("opens") + pl.duration(days=1))
    first_rows = (
        opening.with_columns(first=rows_as_of(opening, rows, by, "date", "forward"))
        .drop_nulls("first")
        .select("window", "first")
    )
    first = first_rows["first"].to_numpy().astype(np.int64)
    counts = series.ends[series.ends.searchsorted(first)] + 1 - first
    indices = np.arange(counts.sum()) + (first - counts.cumsum() + counts).repeat(counts)
    return rows.drop(by).rechunk()[indices].with_columns(window=first_rows["window"].to_numpy().repeat(counts))


def with_periods(series: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Each series repeated for every period, with `date` as the day after which its flows count.

    `series` needs `previous_close`, which is where TODAY starts.
    """
    starts = period_starts(as_of)
    periods = pl.DataFrame({"period": list(starts), "date": list(starts.values())})
    return series.join(periods, how="cross", maintain_order="left_right").with_columns(
        date=pl.when(period="TODAY").then(pl.coalesce("previous_close", "date")).otherwise("date")
    )


def last_two_closes(prices: Frame[Prices]) -> pl.DataFrame:
    """The `asset` and `date` of each asset's last two closes."""
    return prices.select("asset", "date").filter(pl.col("asset").ne_missing(pl.col("asset").shift(-2)))


def previous_closes(closes: pl.DataFrame, by: str) -> pl.DataFrame:
    """For each `by`, the date of the close before its latest, as `previous_close`; NULL if it has only one."""
    days = pl.col("date").unique()
    return closes.group_by(by).agg(previous_close=days.filter(days < days.max()).max())


def with_money_weighted_returns(windows: pl.DataFrame, flows: pl.DataFrame, by: list[str], as_of: date) -> pl.DataFrame:
    """The windows with their dates, net flows, gain, simple return and money-weighted return.

    `windows` has `date`, `start_value` and `end_value` (NaN where unknown). `flows` has each day's `net_flow` and
    `capital` for the series named by `by`.
    """
    numbered = windows.with_row_index("window").rename({"date": "opens"})
    dated = rows_per_window(numbered, flows, by)
    # A day whose flows cancel, such as an uncovered sale, puts no money in and must not start the clock.
    flow_days = pl.col("date").filter(pl.col("net_flow").abs() >= NEGLIGIBLE)
    totals = dated.group_by(pl.col("window").set_sorted()).agg(
        pl.col("capital").sum(),
        net_flows=pl.col("net_flow").sum(),
        first_flow=pl.coalesce(flow_days.min(), pl.col("date").min()),
        last_flow=pl.coalesce(flow_days.max(), pl.col("date").max()),
    )
    starts_empty, ends_empty = (pl.col(value).abs() < NEGLIGIBLE for value in ("start_value", "end_value"))
    nominal_start = pl.when(period="ALL").then(as_of).otherwise("opens")
    with_dates = (
        lookup(numbered, totals, "window")
        .with_columns(
            pl.col("net_flows", "capital").fill_null(0.0),
            start_date=pl.when(starts_empty).then(pl.coalesce("first_flow", nominal_start)).otherwise("opens"),
            end_date=as_of,
            mwr_end_date=pl.when(ends_empty).then(pl.coalesce("last_flow", as_of)).otherwise(as_of),
        )
        .with_columns(absolute_return=pl.col("end_value") - pl.col("start_value") - pl.col("net_flows"))
    )
    return lookup(with_dates, _xirr_per_window(with_dates, dated), "window").pipe(_with_returns)


def _xirr_per_window(with_dates: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    """Each window's XIRR. The investor pays the start value and inflows, and receives outflows and the end value."""
    dated = pl.concat(
        [
            with_dates.select("window", date="start_date", amount=-pl.col("start_value")),
            flows.select("window", "date", amount=-pl.col("net_flow")),
            with_dates.select("window", date="end_date", amount="end_value"),
        ]
    )
    # Drop amounts under half a cent: as the first or last flow, one would add a meaningless root.
    return solve_dated(dated.filter(pl.col("amount").abs() >= NEGLIGIBLE), "window")


def _with_returns(solved: pl.DataFrame) -> pl.DataFrame:
    """The windows with their simple and money-weighted returns. Without an XIRR, the simple return stands in."""
    gain, invested = pl.col("absolute_return"), pl.col("start_value") + pl.col("capital")
    years = years_between("start_date", "mwr_end_date")
    simple = pl.when(gain.is_nan()).then(nan).when(invested >= NEGLIGIBLE).then(gain / invested).otherwise(0.0)
    has_rate = pl.col("log_rate").is_not_null() & (invested >= NEGLIGIBLE)
    return solved.with_columns(
        simple_return=simple,
        mwr=pl.when(has_rate).then(compounded(pl.col("log_rate"), years)).otherwise(simple),
        mwr_annualised=pl.when(has_rate).then("rate").otherwise(annualised(simple, years)),
        mwr_method=pl.when(gain.is_nan())
        .then(None)
        .when(has_rate)
        .then(pl.lit("xirr"))
        .when(invested >= NEGLIGIBLE)
        .then(pl.lit("simple"))
        .otherwise(pl.lit("no_capital")),
        mwr_roots=pl.col("root_count").fill_null(0),
    )
