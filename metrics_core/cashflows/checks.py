"""The checks for mistyped amounts and years that funds and series share."""

import polars as pl

from metrics_core.frames import SOURCE, days_between
from metrics_core.issues import figure, issues, once_per

DAY, VALUE = pl.col("date"), pl.col("value")
# Below 100, because the right figure would have moved too, and the flows beside it dilute a slip.
MAX_STEP = 20
# The share of its value that an account rarely loses between two valuations.
IMPLAUSIBLE_LOSS = 0.2
MAX_DAYS_BEFORE_OTHERS = 5 * 365


def between_valuations(rows: pl.DataFrame, subject: str) -> pl.DataFrame:
    """One row per `value`, with the `previous` one, the day it was `opened` on, and the cash that moved in between.

    `rows` are in order of `subject` and date, with `paid_in`, `paid_out`, and `value` after that row's cash. Cash after
    the last value gets a row without one. `flow_file` and `flow_line` are the place of the largest flow.
    """
    size = pl.col("paid_in").abs() + pl.col("paid_out").abs()
    return (
        rows.with_columns(step=VALUE.is_not_null().cum_sum(reverse=True).over(subject))
        .group_by(subject, "step", maintain_order=True)
        .agg(
            pl.col("date", "value", *SOURCE).last(),
            pl.col("paid_in", "paid_out").sum(),
            flow_file=pl.col("source_file").get(size.arg_max()),
            flow_line=pl.col("source_line").get(size.arg_max()),
        )
        .with_columns(previous=VALUE.shift().over(subject), opened=DAY.shift().over(subject))
    )


def step_issues(steps: pl.DataFrame, subject: str) -> pl.DataFrame:
    """A warning for each `subject` with a value or flow that is out of all proportion, for `between_valuations`."""
    paid_in, paid_out, previous = pl.col("paid_in"), pl.col("paid_out"), pl.col("previous").fill_null(0.0)
    before, after = previous + paid_in, VALUE.fill_null(0.0) + paid_out
    # What is left after most has been paid out can multiply, as when an escrow is released.
    leaps = (before > 0) & (after > MAX_STEP * before) & (after > paid_in.cum_sum().over(subject))
    drops = (VALUE > 0) & (before > MAX_STEP * after)
    is_flow = pl.when(leaps).then(paid_out > VALUE.fill_null(0.0)).otherwise((paid_in > previous) & (previous > 0))
    found = steps.with_columns(is_flow=is_flow).filter(leaps | drops)
    message = pl.format(
        "{} goes from {} to {} by {}, with {} paid in and {} paid out. "
        "{} probably has a misplaced decimal mark, or is in another unit.{}",
        *(subject, figure(previous), figure(VALUE).fill_null("no newer value"), "date"),
        *(figure(paid_in), figure(paid_out)),
        pl.when("is_flow").then(pl.lit("This cash flow")).otherwise(pl.lit("This value, or the one before,")),
        "more",
    )
    found = found.with_columns(
        source_file=pl.when("is_flow").then("flow_file").otherwise("source_file"),
        source_line=pl.when("is_flow").then("flow_line").otherwise("source_line"),
    )
    return issues(once_per(found, subject), "possible_slip", message, subject=subject)


def backdated_issues(rows: pl.DataFrame, subject: str) -> pl.DataFrame:
    """A warning for a row that stands amid rows in order of date, but is dated years before them all."""
    is_first = DAY.min() == DAY
    later = DAY.filter(~is_first)
    is_in_order = (later == later.sort()).all() | (later == later.sort(descending=True)).all()
    is_amid = ~(is_first.first() | is_first.last())
    is_far = days_between(DAY.min(), later.min()) > MAX_DAYS_BEFORE_OTHERS
    found = (
        rows.select(subject, *SOURCE, "date")
        .drop_nulls()
        .filter((is_first & is_amid & is_far & is_in_order).over(subject, "source_file"))
    )
    message = pl.format("A row of {} is dated {}, years before the rows around it.", subject, "date")
    remedy = pl.lit("Check its year. If it is right, move the row to its place.")
    return issues(once_per(found, subject), "possible_slip", message, subject=subject, remedy=remedy)
