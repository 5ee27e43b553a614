"""One event that a broker's exports put on different days: when it was booked, and when it took effect."""

import polars as pl

from metrics_core.transaction_types import CONVERSION, EXTERNAL_CASH, SHARE_MOVES
from pipelines.readers.brokers.common import IS_EVENT
from pipelines.readers.brokers.partners import DISTANCE, IS_NEAR, nearest

# An order of the evening may count for the next trading day.
OVER_A_WEEKEND = 3


def with_common_day(rows: pl.DataFrame, subject: list[str]) -> pl.DataFrame:
    """Add `day`: the `date`, or that of a fuller export's event of the same `subject` and `size`.

    Each export must lack the event on the other's day, and one must cover that day. Exports of two periods may
    well have two equal deposits a week apart.
    """
    date, other_date = pl.col("date"), pl.col("date_right")
    # A correction of income or tax bears the date of what it corrects, which may be long before the export's period.
    is_on_time = pl.col("type").is_in([*SHARE_MOVES, *EXTERNAL_CASH, CONVERSION])
    is_order = pl.col("is_order") | pl.col("is_order_right")
    sides = (
        rows.with_columns(
            first=date.filter(IS_EVENT, is_on_time).min().over("source_file"), last=date.max().over("source_file")
        )
        .filter(IS_EVENT)
        .filter(pl.col("precedence").n_unique().over(*subject, "date") == 1)
        .group_by(*subject, "date", "precedence")
        .agg(
            pl.col("size").max().round(6),
            pl.col("first").min(),
            pl.col("last").max(),
            is_order=pl.col("order_ref").is_not_null().any(),
        )
        .sort(*subject, "date")
        .with_row_index("row")
    )
    twins = nearest(
        sides.join(sides, on=[*subject, "size"], nulls_equal=True).filter(
            pl.col("precedence") > pl.col("precedence_right"),
            IS_NEAR & (~is_order | (DISTANCE <= OVER_A_WEEKEND)),
            # An export's last day may not be complete.
            date.is_between("first_right", "last_right", "left") | other_date.is_between("first", "last", "left"),
        )
    )
    shifts = twins.select(*subject, "date", day=other_date)
    return rows.join(shifts, on=[*subject, "date"], how="left", nulls_equal=True, maintain_order="left").with_columns(
        day=pl.coalesce("day", date)
    )
