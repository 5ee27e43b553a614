"""Where each period starts, and its money-weighted figures. Portfolios and single positions share these rules."""

from collections.abc import Sequence
from datetime import date, timedelta
from math import nan

import numpy as np
import polars as pl

from metrics_core.cashflows.compounding import annualised, compounded, years_between
from metrics_core.cashflows.solver import solve_dated
from metrics_core.frames import lookup, rows_as_of
from metrics_core.frames.sorted_groups import SortedGroups, ordered
from metrics_core.market.tables import Prices
from metrics_core.portfolio.daily_returns import NEGLIGIBLE
from metrics_core.schema import Frame

PERIOD_DAYS = {"1W": 7, "1M": 30, "1Y": 365, "3Y": 1095, "5Y": 1825}
BEFORE_ANY_HISTORY = date(1800, 1, 1)


def period_starts(as_of: date) -> dict[str, date]:
    starts = {period: as_of - timedelta(days) for period, days in PERIOD_DAYS.items()}
    return starts | {"TODAY": as_of - timedelta(1), "YTD": date(as_of.year - 1, 12, 31), "ALL": BEFORE_ANY_HISTORY}


def rows_per_window(windows: pl.DataFrame, rows: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Each dated row, without `by`, once per `window` that it is in: those of its series whose `opens` it is after."""
    rows = ordered(rows, *by, "date")
    series = SortedGroups(rows, *by)
    opening = windows.select("window", *by, date=pl.col("opens") + pl.duration(days=1))
    members = (
        opening.with_columns(first=rows_as_of(opening, rows, by, "date", "forward"))
        .drop_nulls("first")
        .select("window", "first")
    )
    first = members["first"].to_numpy().astype(np.int64)
    counts = series.ends[series.ends.searchsorted(first)] + 1 - first
    places = np.arange(counts.sum()) + (first - counts.cumsum() + counts).repeat(counts)
    return rows.drop(by).rechunk()[places].with_columns(window=members["window"].to_numpy().repeat(counts))


def with_periods(series: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Each series once per period; `date` is the day after which its flows count. Needs `previous_close`."""
    starts = period_starts(as_of)
    periods = pl.DataFrame({"period": list(starts), "date": list(starts.values())})
    return series.join(periods, how="cross", maintain_order="left_right").with_columns(
        date=pl.when(period="TODAY").then(pl.coalesce("previous_close", "date")).otherwise("date")
    )


def last_two_closes(prices: Frame[Prices]) -> pl.DataFrame:
    return prices.select("asset", "date").filter(pl.col("asset").ne_missing(pl.col("asset").shift(-2)))


def previous_closes(closes: pl.DataFrame, by: str) -> pl.DataFrame:
    """The close before the latest one, where there are two."""
    days = pl.col("date").unique()
    return closes.group_by(by).agg(previous_close=days.filter(days < days.max()).max())


def money_weighted(windows: pl.DataFrame, flows: pl.DataFrame, by: list[str], as_of: date) -> pl.DataFrame:
    """Add the period figures to windows that have a `date`, `start_value` and `end_value` (NaN where unknown).

    `flows` has each day's `net_flow` and `capital` for the series named by `by`.
    """
    numbered = windows.with_row_index("window").rename({"date": "opens"})
    dated = rows_per_window(numbered, flows, by)
    # A day whose flows cancel, such as an uncovered sale, puts no money in and must not start the clock.
    real_days = pl.col("date").filter(pl.col("net_flow").abs() >= NEGLIGIBLE)
    totals = dated.group_by(pl.col("window").set_sorted()).agg(
        pl.col("capital").sum(),
        net_flows=pl.col("net_flow").sum(),
        first_flow=pl.coalesce(real_days.min(), pl.col("date").min()),
        last_flow=pl.coalesce(real_days.max(), pl.col("date").max()),
    )
    starts_empty, ends_empty = (pl.col(value).abs() < NEGLIGIBLE for value in ("start_value", "end_value"))
    nominal_start = pl.when(period="ALL").then(as_of).otherwise("opens")
    framed = (
        lookup(numbered, totals, "window")
        .with_columns(
            pl.col("net_flows", "capital").fill_null(0.0),
            start_date=pl.when(starts_empty).then(pl.coalesce("first_flow", nominal_start)).otherwise("opens"),
            end_date=as_of,
            mwr_end_date=pl.when(ends_empty).then(pl.coalesce("last_flow", as_of)).otherwise(as_of),
            starts_empty=starts_empty,
        )
        .with_columns(absolute_return=pl.col("end_value") - pl.col("start_value") - pl.col("net_flows"))
    )
    return lookup(framed, _rates(framed, dated), "window").pipe(_with_returns)


def _rates(framed: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    """The investor pays the start value and each inflow, and receives each outflow and the end value."""
    dated = pl.concat(
        [
            framed.select("window", date="start_date", amount=-pl.col("start_value")),
            flows.select("window", "date", amount=-pl.col("net_flow")),
            framed.select("window", date="end_date", amount="end_value"),
        ]
    )
    # Less than half a cent is no flow; as the first or last one, it would add a meaningless root.
    return solve_dated(dated.filter(pl.col("amount").abs() >= NEGLIGIBLE), "window")


def _with_returns(solved: pl.DataFrame) -> pl.DataFrame:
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
