"""Pairs the rows of events that take several: exchanges of shares, redemptions, and cancelled trades."""

import polars as pl

from pipelines.readers.brokers.normalise.activities import with_account_key
from pipelines.readers.brokers.normalise.cancellations import pair_cancellations
from pipelines.readers.brokers.normalise.exchanges import pair_exchanges, with_merger_cash
from pipelines.readers.brokers.normalise.meanings import MEANING
from pipelines.readers.brokers.normalise.redemptions import pair_redemptions
from pipelines.readers.brokers.normalise.row_matching import EXPORT_BOTH_ROWS
from pipelines.readers.tabular.table import reject


def pair_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each pair booked as one event. An unmatched row is rejected, unless it is complete alone."""
    rows = with_account_key(rows).with_row_index("row").with_columns(security=pl.coalesce("isin", "ticker"))
    for meaning, pair in (
        ("cancellation", pair_cancellations),
        ("exchange", pair_exchanges),
        ("redemption", pair_redemptions),
    ):
        if meaning in rows["meaning"]:
            rows = pair(rows)
    return reject(
        with_merger_cash(rows) if "exchange" in rows else rows,
        (
            MEANING == "redemption",
            "This is one half of a redemption, and the other is in no export of this kind.",
            EXPORT_BOTH_ROWS,
        ),
    )
