"""Matches an event that a broker's exports date differently, such as by its booking and its value date."""

import polars as pl

from metrics_core.transaction_types import CONVERSION, EXTERNAL_CASH, SHARE_MOVES
from pipelines.readers.brokers.normalise.non_events import IS_EVENT
from pipelines.readers.brokers.normalise.row_matching import DAYS_APART, IS_NEAR, nearest_pairs

# An evening order may be dated on the next trading day, which can be after a weekend.
MAX_DAYS_APART_FOR_ORDERS = 3


def with_event_day(rows: pl.DataFrame, subject: list[str]) -> pl.DataFrame:
    """The rows with `day`: their `date`, or that of the same event in an export that takes precedence.

    The same event has the same `subject` and `size`. Each export must lack it on the other's date, and one must cover
    that date, since exports of different periods may well have two equal deposits a week apart.
    """
    date, other_date = pl.col("date"), pl.col("date_right")
    # A correction of income or tax bears the date of what it corrects, which may be long before the export's period.
    is_never_backdated = pl.col("type").is_in([*SHARE_MOVES, *EXTERNAL_CASH, CONVERSION])
    is_order = pl.col("is_order") | pl.col("is_order_right")
    events = (
        rows.with_columns(
            first=date.filter(IS_EVENT, is_never_backdated).min().over("source_file"),
            last=date.max().over("source_file"),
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
    matches = nearest_pairs(
        events.join(events, on=[*subject, "size"], nulls_equal=True).filter(
            pl.col("precedence") > pl.col("precedence_right"),
            IS_NEAR & (~is_order | (DAYS_APART <= MAX_DAYS_APART_FOR_ORDERS)),
            # An export's last day may not be complete.
            date.is_between("first_right", "last_right", "left") | other_date.is_between("first", "last", "left"),
        )
    )
    shifts = matches.select(*subject, "date", day=other_date)
    return rows.join(shifts, on=[*subject, "date"], how="left", nulls_equal=True, maintain_order="left").with_columns(
        day=pl.coalesce("day", date)
    )
