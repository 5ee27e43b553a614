"""Each series' valuations, with missing ones imputed where the settings allow, and its NAV per unit."""

from collections.abc import Collection
from datetime import date
from math import nan

import polars as pl

from metrics_core.cashflows.compounding import years_between
from metrics_core.cashflows.solver import solve_dated
from metrics_core.frames import SOURCE, lookup
from metrics_core.inputs import was_read
from metrics_core.schema import Frame
from metrics_core.series.tables import SeriesNav, ValuationRows

VALUE, FLOW = pl.col("valuation"), pl.col("cashflow")
LACKS_VALUATION = VALUE.is_null() & (FLOW != 0)
IS_DEBT = (VALUE < 0).any().over("series")
ROUNDING = 1e-9


def series_days(valuation_rows: Frame[ValuationRows], as_of: date) -> pl.DataFrame:
    """One row per series and day, with the day's summed flows and its last valuation.

    `in_window` marks the days from the series' first valuation to its last.
    """
    valued_days = pl.col("date").filter(VALUE.is_not_null())
    flows_cancel = FLOW.sum().abs() <= ROUNDING * FLOW.abs().sum()
    day, row_index = pl.col("date"), pl.int_range(pl.len())
    is_newest_first = ((day <= day.shift()).all() & (day.last() < day.first())).over("series")
    return (
        was_read(valuation_rows)
        .sort(pl.when(is_newest_first).then(-row_index).otherwise(row_index))
        .filter(pl.col("date") <= as_of)
        .group_by("series", "date", maintain_order=True)
        .agg(
            VALUE.drop_nulls().last(),
            pl.col("currency").first(),
            pl.col(SOURCE).sort_by(VALUE.is_not_null(), maintain_order=True).last(),
            cashflow=pl.when(flows_cancel).then(0.0).otherwise(FLOW.sum()),
        )
        .sort("series", "date")
        .with_columns(
            in_window=pl.col("date").is_between(valued_days.min(), valued_days.max()).over("series").fill_null(False)
        )
    )


def series_nav(valuation_rows: Frame[ValuationRows], lenient: Collection[str], as_of: date) -> Frame[SeriesNav]:
    """Each series' valuations, growth, units and NAV per unit, from its first valuation to its last.

    `lenient` names the series whose missing valuations are imputed.
    """
    days = series_days(valuation_rows, as_of).filter("in_window").with_row_index("row")
    is_lenient = pl.col("series").is_in(list(lenient)) & ~IS_DEBT
    imputed = _imputed_valuations(days.filter(is_lenient))
    return SeriesNav.conform(
        lookup(days, imputed, "row")
        .with_columns(
            is_imputed=pl.col("imputed").is_not_null(),
            is_infeasible=LACKS_VALUATION & is_lenient & pl.col("imputed").is_null(),
            valuation=pl.coalesce("valuation", "imputed"),
        )
        .pipe(_with_units)
    )


def _imputed_valuations(days: pl.DataFrame) -> pl.DataFrame:
    """An `imputed` valuation for each `row` without one, where a constant growth rate fits.

    The rate is the one that leads from the previous given valuation, through the flows, to the next.
    """
    numbered = days.with_columns(segment=VALUE.is_not_null().cum_sum().cast(pl.Int64))
    gaps = numbered.filter(VALUE.is_null()).select("row", "segment", "date", amount=FLOW)
    given = numbered.drop_nulls("valuation")
    opening = given.select("segment", "date", amount=-VALUE).join(gaps, on="segment", how="semi")
    closing = given.select(pl.col("segment") - 1, "date", amount=VALUE + FLOW).join(gaps, on="segment", how="semi")
    rates = solve_dated(pl.concat([opening, gaps.drop("row"), closing]), "segment")

    growth = (pl.col("log_rate") * years_between("opened", "date")).exp()
    value = growth * (pl.col("opening") - (pl.col("amount") / growth).cum_sum().over("segment"))
    return (
        lookup(gaps, opening.select("segment", opened="date", opening=-pl.col("amount")), "segment")
        .pipe(lookup, rates, "segment")
        .with_columns(imputed=value)
        # Reject a rate at which the account would be overdrawn between the two valuations.
        .filter((pl.col("imputed") >= -ROUNDING * pl.col("amount").abs().max()).all().over("segment"))
        .select("row", pl.col("imputed").clip(lower_bound=0))
    )


def _with_units(days: pl.DataFrame) -> pl.DataFrame:
    """The days with `growth`, `nav_per_unit` and `units`.

    Flows happen at the end of the day, so growth is the value before the flow divided by the previous value.
    A debt has none.
    """
    previous = VALUE.forward_fill().shift().over("series")
    growth = (
        pl.when(previous.is_null())
        .then(1.0)
        .when(LACKS_VALUATION)
        .then(nan)
        .when(previous > 0)
        .then((VALUE + FLOW) / previous)
        # For an account that was empty, the return is measured on that day's deposit.
        .when(FLOW < 0)
        .then(VALUE / -FLOW)
        .when(VALUE.is_not_null())
        .then(pl.when(VALUE + FLOW == 0).then(1.0).otherwise(-1.0))
    )
    index, is_funded = pl.col("index"), VALUE > 0
    first_nav_per_unit = (VALUE / index).filter(is_funded).first().over("series")
    has_gap = LACKS_VALUATION.any().over("series") | pl.col("is_infeasible").any().over("series")
    return (
        days.with_columns(growth=pl.when(~IS_DEBT).then(growth))
        .with_columns(is_infeasible=pl.col("is_infeasible") | (pl.col("growth") < -ROUNDING).fill_null(False))
        .with_columns(growth=pl.when(~has_gap).then(pl.col("growth").clip(lower_bound=0)))
        .with_columns(index=pl.col("growth").cum_prod().over("series"))
        .with_columns(nav_per_unit=first_nav_per_unit * index)
        .with_columns(units=VALUE / pl.col("nav_per_unit"))
    )
