"""Time-weighted, money-weighted and Modified Dietz returns of each series."""

from datetime import date

import polars as pl

from metrics_core.cashflows.compounding import annualised, compounded, years_between
from metrics_core.cashflows.solver import solve_dated
from metrics_core.frames import days_between, lookup
from metrics_core.schema import Frame
from metrics_core.series.nav import series_days
from metrics_core.series.tables import SeriesNav, SeriesReturns, ValuationRows


def series_returns(
    series_nav: Frame[SeriesNav], valuation_rows: Frame[ValuationRows], as_of: date
) -> Frame[SeriesReturns]:
    """Each series' time-weighted, money-weighted and Modified Dietz return, one row for each.

    The returns are NULL for a debt, and for a series with fewer than two valuations or with contradictory figures.
    """
    day, value = pl.col("date"), pl.col("valuation")
    # A flow on the first day is already inside that day's valuation.
    paid_in = pl.when(day > day.min()).then(-pl.col("cashflow")).otherwise(0.0)
    dietz_weight = days_between(day, day.max()) / days_between(day.min(), day.max())
    windows = series_nav.group_by("series").agg(
        start_date=day.min(),
        end_date=day.max(),
        start_value=value.first(),
        end_value=value.last(),
        net_flows=paid_in.sum(),
        average_capital=value.first() + (paid_in * dietz_weight).sum(),
        twr=pl.when(pl.col("growth").first().is_not_null()).then(pl.col("growth").product() - 1),
        is_valid=(pl.len() > 1) & ~pl.col("is_infeasible").any() & (value >= 0).all(),
    )
    flows = pl.concat(
        [
            windows.select("series", date="start_date", amount=-pl.col("start_value")),
            series_nav.select("series", "date", amount=-paid_in.over("series")),
            windows.select("series", date="end_date", amount="end_value"),
        ]
    )
    figures = (
        series_days(valuation_rows, as_of)
        .select("series", "currency")
        .unique()
        .pipe(lookup, windows, "series")
        .pipe(lookup, solve_dated(flows, "series"), "series")
        .with_columns(gain=pl.col("end_value") - pl.col("start_value") - pl.col("net_flows"))
    )
    years = years_between("start_date", "end_date")
    dietz = pl.when(pl.col("average_capital") > 0).then(pl.col("gain") / pl.col("average_capital"))
    metrics = {
        "twr": (pl.col("twr"), annualised(pl.col("twr"), years)),
        "mwr_xirr": (compounded(pl.col("log_rate"), years), pl.col("rate")),
        "modified_dietz": (dietz, annualised(dietz, years)),
    }
    return SeriesReturns.stack(
        [
            figures.with_columns(
                metric=pl.lit(metric),
                period_return=pl.when("is_valid").then(whole_window),
                annualised=pl.when("is_valid").then(per_year),
                roots=pl.when(metric == "mwr_xirr").then("root_count"),
            )
            for metric, (whole_window, per_year) in metrics.items()
        ]
    )
