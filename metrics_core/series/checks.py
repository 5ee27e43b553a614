"""Health checks on valuation series."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.frames import days_between
from metrics_core.issues import figure, issues, once_per
from metrics_core.schema import Frame
from metrics_core.series.nav import LACKS_VALUATION, series_days
from metrics_core.series.tables import SeriesNav, SeriesReturns, ValuationRows

# Allows for a yearly statement, plus the weeks that it takes to arrive.
STALE_AFTER_DAYS = 425


def series_issues(
    valuation_rows: Frame[ValuationRows],
    series_nav: Frame[SeriesNav],
    series_returns: Frame[SeriesReturns],
    as_of: date,
) -> Iterator[pl.DataFrame]:
    """Issues for series with too few, missing, stale or inconsistent valuations, unused flows or several IRRs."""
    days = series_days(valuation_rows, as_of).with_columns(valuations=pl.col("valuation").count().over("series"))
    age = days_between(pl.col("date"), pl.lit(as_of))
    findings = [
        (
            "invalid_series",
            days.filter(pl.col("valuations") < 2),
            pl.format("{} has no returns: they need valuations on two days, and it has {}.", "series", "valuations"),
        ),
        (
            "invalid_series",
            series_nav.filter("is_infeasible"),
            pl.format(
                "{} has no returns: no growth rate fits the flow of {} on {} and the valuations around it.",
                *("series", figure("cashflow"), "date"),
            ),
        ),
        (
            "missing_valuation",
            series_nav.filter(LACKS_VALUATION, ~pl.col("is_infeasible")),
            pl.format(
                "{} has a flow but no valuation on {}, so it has no time-weighted return.{}", "series", "date", "more"
            ),
        ),
        (
            "flow_outside_window",
            days.filter(~pl.col("in_window"), pl.col("cashflow") != 0, pl.col("valuations") > 0),
            pl.format(
                "The flow of {} on {} is not between two valuations, and is left out.{}", "series", "date", "more"
            ),
        ),
        (
            "stale_valuation",
            series_nav.unique("series", keep="last").filter(age > STALE_AFTER_DAYS, pl.col("valuation") > 0),
            pl.format("The latest valuation of {} is from {}, {} days back.", "series", "date", age),
        ),
    ]
    for kind, found, message in findings:
        yield issues(once_per(found, "series"), kind, message, subject="series")
    yield issues(
        series_returns.filter(pl.col("roots") > 1),
        "multiple_irr",
        pl.format("Several money-weighted returns fit the cash flows of {}.", "series"),
        subject="series",
    )
