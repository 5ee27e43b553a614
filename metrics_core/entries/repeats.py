"""Counts once what several exports of one account repeat.

Equal rows inside one file are all real, so an event happened as often as the file that shows it most often
says. Equal rows with different order references are different events, wherever they stand.
"""

import polars as pl

from metrics_core.entries.keys import ACCOUNT, ROW
from metrics_core.frames import lookup, occurrence
from metrics_core.transaction_types import TYPED_ACTIONS

# A corporate action that the user typed in a ledger file.
IS_TYPED_ACTION = (pl.col("is_typed") & pl.col("event_kind").is_in(TYPED_ACTIONS)).fill_null(False)
# A spreadsheet turns a long number into 1.23E+13, which no longer identifies anything.
ROUNDED_BY_SPREADSHEET = r"(?i)^\d([.,]\d+)?e\+\d+$"


def with_counted_copy(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries with `counted_file` and `counted_line`, which point from a repeated row to the copy that counts.

    That copy takes over `acquired`, so a typed copy of a broker's sale can name the lot that it sold.
    """
    reference = pl.col("order_ref")
    candidates = (
        entries.filter(pl.col("source_file").n_unique().over(ACCOUNT) > 1)
        .with_columns(
            event=pl.struct(
                *ACCOUNT,
                "date",
                "type",
                "asset",
                "currency",
                "instrument",
                # A typed corporate action is no copy of the broker's report: it overrides that later.
                IS_TYPED_ACTION,
                pl.col("quantity", "split_ratio", "shares_added").round(8),
                pl.col("amount_native").round(2),
            ).rank("dense"),
            reference=pl.when(~reference.str.contains(ROUNDED_BY_SPREADSHEET)).then(
                reference.str.to_uppercase().str.strip_chars_start("0")
            ),
            rows_that_day=pl.len().over("source_file", "date"),
        )
        .sort("event", pl.col("reference").is_null(), "fee_native", "tax_native", "sequence")
    )
    is_repeat = pl.col("counted_file") != pl.col("source_file")
    copies = (
        with_slots(candidates, ["event"], "reference")
        # Preferring the fullest file keeps one day's rows, and so their order, in one file.
        .sort(pl.col("reference").is_null(), "rows_that_day", "source_file", descending=[False, True, False])
        .select(
            *ROW,
            counted_file=pl.col("source_file").first().over("event", "slot"),
            counted_line=pl.col("source_line").first().over("event", "slot"),
            named_lot=pl.col("acquired").min().over("event", "slot"),
        )
        .with_columns(pl.when(is_repeat).then(pl.col("counted_file", "counted_line")))
    )
    return lookup(entries, copies, ROW).with_columns(acquired=pl.coalesce("acquired", "named_lot")).drop("named_lot")


def with_slots(rows: pl.DataFrame, event: list[str], reference: str) -> pl.DataFrame:
    """The rows with `slot`, which numbers equal events from 1. Rows with the same `event` and `slot` are copies.

    If one file shows a purchase twice and another once, their slots are 1, 2 and 1. Rows with a `reference` must come
    first, and take the first slots. A row without one takes its place among its own file's equal rows.
    """
    has_no_reference = pl.col(reference).is_null()
    slot = (
        pl.when(has_no_reference)
        .then(occurrence(*event, "source_file"))
        .otherwise(pl.struct(has_no_reference.alias("has_no_reference"), reference, "copy").rank("dense").over(event))
    )
    return rows.with_columns(copy=occurrence(*event, "source_file", reference)).with_columns(slot=slot)
