"""Marks the lines that change nothing, such as totals and sweeps."""

import polars as pl

from metrics_core.transaction_types import NON_EVENT, SHARE_MOVES

MONEY_COLUMNS = ["price_native", "amount_native", "fee_native", "tax_native", "stated_value"]
TOTAL_LINE = r"(?i)^\W*(grand |sub)?(total[ei]?s?|totaal|summe|gesamt)\b"
# The user's choice comes first, then the importer's. An undated line that starts with "Total" is a total.
NON_EVENT_KIND = pl.coalesce(
    pl.when(user_meaning="ignored").then("user_meaning"),
    "non_event_kind",
    pl.when(pl.col("date").is_null(), pl.col("raw").str.contains(TOTAL_LINE)).then(pl.lit("total")),
)
IS_EVENT = pl.col("problem").is_null() & (pl.col("type") != NON_EVENT)
MOVES_SHARES = pl.col("type").is_in(SHARE_MOVES)


def with_non_events(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each non-event's type set, and its money and any problem cleared.

    A non-event without a date takes the last of its file. `is_dated` marks the rows that have their own.
    """
    is_non_event = pl.col("non_event_kind").is_not_null()
    return rows.with_columns(non_event_kind=NON_EVENT_KIND).with_columns(
        pl.when(~is_non_event).then(pl.col("problem", "remedy", "exchange", "cost_share", "acquired", *MONEY_COLUMNS)),
        type=pl.when(is_non_event).then(pl.lit(NON_EVENT)).otherwise("type"),
        currency=pl.when(~is_non_event).then("currency"),
        is_dated=pl.col("date").is_not_null(),
        date=pl.coalesce("date", pl.when(is_non_event).then(pl.col("date").max().over("source_file"))),
    )
