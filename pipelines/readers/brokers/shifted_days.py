"""One event that a broker's exports put on different days: when it was booked, and when it took effect."""

import polars as pl

from pipelines.readers.brokers.common import IS_EVENT
from pipelines.readers.brokers.partners import IS_NEAR, nearest


def with_common_day(rows: pl.DataFrame, subject: list[str]) -> pl.DataFrame:
    """Add `day`: the `date`, or that of a fuller export's event of the same `subject` and `size`.

    Each export must lack the event on the other's day, and one must cover that day. Exports of two periods may
    well have two equal deposits a week apart.
    """
    date, other_date = pl.col("date"), pl.col("date_right")
    sides = (
        rows.with_columns(first=date.min().over("source_file"), last=date.max().over("source_file"))
        .filter(IS_EVENT)
        .filter(pl.col("precedence").n_unique().over(*subject, "date") == 1)
        .group_by(*subject, "date", "precedence")
        .agg(pl.col("size").max().round(6), pl.col("first").min(), pl.col("last").max())
        .sort(*subject, "date")
        .with_row_index("row")
    )
    twins = nearest(
        sides.join(sides, on=[*subject, "size"], nulls_equal=True).filter(
            pl.col("precedence") > pl.col("precedence_right"),
            IS_NEAR,
            # An export's last day may not be complete.
            date.is_between("first_right", "last_right", "left") | other_date.is_between("first", "last", "left"),
        )
    )
    shifts = twins.select(*subject, "date", day=other_date)
    return rows.join(shifts, on=[*subject, "date"], how="left", nulls_equal=True, maintain_order="left").with_columns(
        day=pl.coalesce("day", date)
    )
