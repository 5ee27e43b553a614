"""Health checks on valuation series."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.cashflows.checks import backdated_issues, between_valuations, step_issues
from metrics_core.cashflows.compounding import years_between
from metrics_core.copies import copy_message, possible_copies
from metrics_core.frames import days_between
from metrics_core.inputs import was_read
from metrics_core.issues import figure, issues, once_per
from metrics_core.schema import Frame
from metrics_core.series.nav import FLOW, IS_DEBT, LACKS_VALUATION, VALUE, series_days
from metrics_core.series.tables import SeriesNav, SeriesReturns, ValuationRows

# Allows for a yearly statement, plus the weeks that it takes to arrive.
STALE_AFTER_DAYS = 425
# A yearly gain or loss that is suspect if the cash flows would explain it with the other sign.
SUSPECT_RETURN = 0.2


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
            series_nav.filter("is_infeasible"),
            pl.format(
                "{} has no returns: no growth rate fits the flow of {} on {} and the valuations around it.",
                *("series", figure("cashflow"), "date"),
            ),
        ),
        (
            "missing_valuation",
            series_nav.filter(LACKS_VALUATION, ~IS_DEBT, ~pl.col("is_infeasible")),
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
            series_nav.unique("series", keep="last").filter(age > STALE_AFTER_DAYS, VALUE != 0),
            pl.format("The latest valuation of {} is from {}, {} days back.", "series", "date", age),
        ),
    ]
    for kind, found, message in findings:
        yield issues(once_per(found, "series"), kind, message, subject="series")
    # A house that was valued once counts in net worth, and nothing about it is wrong.
    is_only_valued = (pl.col("valuations") == 1) & (pl.len().over("series") == 1)
    yield issues(
        once_per(days.filter(pl.col("valuations") < 2).with_columns(is_only_valued=is_only_valued), "series"),
        "invalid_series",
        pl.format("{} has no returns: they need valuations on two days, and it has {}.", "series", "valuations"),
        subject="series",
        severity=pl.when("is_only_valued").then(pl.lit("info")).otherwise(pl.lit("error")),
    )
    rows = was_read(valuation_rows)
    copies = possible_copies(rows.filter(VALUE != 0), ["series"], ["date", "cashflow", "valuation", "currency"])
    yield issues(copies, "possible_copy", copy_message(), subject="series")
    yield _copies_of_one_valuation(rows)
    yield backdated_issues(rows, "series")
    yield from _slip_issues(days.filter("in_window"))
    yield issues(
        series_returns.filter(pl.col("roots") > 1),
        "multiple_irr",
        pl.format("Several money-weighted returns fit the cash flows of {}.", "series"),
        subject="series",
    )


def _copies_of_one_valuation(rows: pl.DataFrame) -> pl.DataFrame:
    """A warning for each series of one valuation that another has too, if its name is the other's with an addition."""
    name, equal = pl.col("series"), ["date", "valuation", "currency"]
    copies = (
        rows.filter(pl.len().over("series") == 1)
        .sort(name.str.len_chars(), name)
        .with_columns(pl.col("series", "source_file").first().over(equal).name.suffix("_original"))
        .filter(
            pl.col("source_file") != pl.col("source_file_original"),
            name.str.contains(pl.col("series_original"), literal=True),
        )
    )
    message = pl.format("The valuation of {} is also in {}, and counts twice.", name, "source_file_original")
    return issues(copies, "possible_copy", message, subject="series")


def _slip_issues(days: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Warnings for figures that are out of proportion, flows with the wrong sign, and a 0 that may mean a blank."""
    owed = pl.when(IS_DEBT).then(-1).otherwise(1)
    moves = days.with_columns(
        value=VALUE * owed, paid_in=(-FLOW * owed).clip(lower_bound=0), paid_out=(FLOW * owed).clip(lower_bound=0)
    )
    # The first day's flow is already in its valuation.
    steps = between_valuations(moves, "series").drop_nulls("previous")
    yield step_issues(steps, "series")
    steps = steps.join(days.filter(IS_DEBT), on="series", how="anti")
    value, previous, net_paid_in = pl.col("value"), pl.col("previous"), pl.col("paid_in") - pl.col("paid_out")
    gain, gain_if_reversed = value - previous - net_paid_in, value - previous + net_paid_in
    has_flow, fits_reversed = net_paid_in != 0, 3 * gain_if_reversed.abs() < gain.abs()
    suspect_gain = SUSPECT_RETURN * previous * years_between("opened", "date")
    # A short step can be that far off by chance, so it takes either half a year's worth or a run of them.
    is_large = gain.abs() > pl.max_horizontal(suspect_gain, SUSPECT_RETURN * previous / 2)
    # One bad year among many deposits is the market's doing, so the other flows in that direction have a say.
    is_large &= (gain_if_reversed.abs().sum() < gain.abs().sum()).over("series", net_paid_in.sign())
    is_habit = (
        (has_flow.sum() > 2)
        & (gain_if_reversed.abs().filter(has_flow).sum() * 2 < gain.abs().filter(has_flow).sum())
        & (gain.filter(has_flow).sum().abs() > suspect_gain.filter(has_flow).sum())
    ).over("series")
    yield issues(
        once_per(steps.filter(fits_reversed & (is_large | is_habit)).with_columns(source_line="flow_line"), "series"),
        "possible_slip",
        pl.format(
            "A cash flow of {} probably has the wrong sign. In the period to {}, the gain is {} as written, "
            "and {} with the other sign.{}",
            *("series", "date", figure(gain), figure(gain_if_reversed), "more"),
        ),
        subject="series",
        remedy=pl.lit("Write deposits as negative and withdrawals as positive. If they are, silence this issue."),
    )
    yield issues(
        once_per(steps.filter(value == 0, 2 * pl.col("paid_out") < previous + pl.col("paid_in"), has_flow), "series"),
        "possible_slip",
        pl.format(
            "{} falls from {} to 0 on {}. The 0 may stand for a blank.{}", "series", figure(previous), "date", "more"
        ),
        subject="series",
        remedy=pl.lit("Leave the valuation empty where it is not known. If all was lost, silence this issue."),
    )
