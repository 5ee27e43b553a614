"""Applies a format's `status` column: only what was carried out counts."""

import polars as pl

from pipelines.readers.brokers.normalise.meanings import meaning_where, normalised
from pipelines.readers.tabular.table import reject

BOOKED = ["executed", "posted", "settled", "completed", "filled"]
NOT_BOOKED = ["void", "voided", "draft", "pending", "cancelled", "canceled", "rejected", "expired", "failed"]


def with_statuses(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with those that did not happen as `cancelled`, and with those of an unknown status rejected."""
    status = normalised("status")
    return reject(
        rows.with_columns(meaning_where(status.is_in(NOT_BOOKED), "cancelled")),
        (
            ~status.is_in([*BOOKED, *NOT_BOOKED]),
            pl.format('The status "{}" does not say whether this happened.', "status"),
            "Export the file again once the order is settled.",
        ),
    )
