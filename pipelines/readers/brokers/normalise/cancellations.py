"""Pairs a trade with the row that cancels it. Either may be in several of the account's files."""

import polars as pl

from metrics_core.entries.repeats import with_slots
from pipelines.readers.brokers.normalise.chronology import with_sequence
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, meaning_where
from pipelines.readers.brokers.normalise.row_matching import accepted, is_among, nearest_pairs
from pipelines.readers.tabular.table import reject

IS_CANCELLATION = MEANING == "cancellation"
TRADE = ["folder", "account_key", "code", "size", "money"]


def pair_cancellations(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each cancellation and its trade as `cancelled`. An unmatched cancellation is rejected.

    Only the first copy of a row is matched, and its copies in overlapping exports get the same result.
    """
    copies = _with_first_copy(rows)
    events = copies.filter(pl.col("row") == pl.col("first_copy"))
    pairs = nearest_pairs(
        events.filter("is_cancellation")
        .join(events.filter(~pl.col("is_cancellation")), on=TRADE)
        .filter(pl.col("date_right") <= pl.col("date")),
        (pl.col("order_ref") != pl.col("order_ref_right")).fill_null(True),
        pl.col("charge") != pl.col("charge_right"),
        pl.col("is_rebooked_right"),
    )
    matched = copies.filter(pl.col("first_copy").is_in(pl.concat([pairs["row"], pairs["row_right"]]).implode()))
    paired = (
        rows.with_columns(meaning_where(is_among(matched.filter(~pl.col("is_unclear"))["row"]), "cancelled"))
        # An unmatched reversal of free shares takes back only some of them.
        .with_columns(
            meaning_where(
                IS_CANCELLATION & pl.col("needs_no_other_leg") & (pl.col("gross").fill_null(0) == 0), "free_shares"
            )
        )
    )
    return reject(
        paired,
        (
            is_among(matched.filter("is_unclear")["row"]),
            "This trade follows the cancellation of an equal one in another export. It may be that or its replacement.",
            "Replace both files with one export of the whole period.",
        ),
        (
            IS_CANCELLATION,
            "The row cancels a trade that is in none of this account's exports of this kind.",
            "Export a period that holds both rows.",
        ),
    )


def _with_first_copy(rows: pl.DataFrame) -> pl.DataFrame:
    """The trades and cancellations, each with `first_copy`: the number of its first copy in any file.

    A trade that is booked again is not a copy of the cancelled one: it has another id, order reference or posting date.
    If it has none of these and only follows the cancellation, it `is_unclear`, unless one file has all three rows.
    """
    gross = pl.col("gross")
    row_id, is_free = pl.col("row_id"), MEANING == "free_shares"
    event = [*TRADE, "date", "posted", "row_id", "is_cancellation", "charge"]
    first_cancellation, is_rebooked = pl.col("first_cancellation"), pl.col("is_rebooked")
    is_complete_in_a_file = (pl.col("sequence") < first_cancellation).any().over(*TRADE, "date")
    return (
        accepted(
            with_sequence(rows),
            IS_CANCELLATION | IS_TRADE | is_free | (MEANING == "unvalued"),
        )
        .with_columns(
            posted=pl.coalesce("posted", "date"),
            row_id="transaction_id",
            is_cancellation=IS_CANCELLATION,
            code=pl.coalesce("ticker", "isin"),
            size=pl.col("quantity").abs(),
            money=pl.when(IS_CANCELLATION)
            .then(-gross.fill_null(0.0))
            .when(is_free)
            .then(0.0)
            .otherwise(gross)
            .round(2),
            charge=pl.col("fee").fill_null(0.0).abs().round(2),
        )
        .with_columns(
            pl.when(row_id.is_not_null().all().over(TRADE)).then(row_id),
            first_cancellation=pl.col("sequence").filter("is_cancellation").min().over(*TRADE, "date", "source_file"),
        )
        .with_columns(
            is_rebooked=(~IS_CANCELLATION & row_id.is_null() & (pl.col("sequence") > first_cancellation)).fill_null(
                False
            )
        )
        .sort("order_ref", "row", nulls_last=True)
        .pipe(with_slots, event, "order_ref")
        .with_columns(first_copy=pl.col("row").first().over(*event, "slot"))
        .with_columns(
            is_unclear=is_rebooked & first_cancellation.is_null().any().over("first_copy") & ~is_complete_in_a_file
        )
        .select(*event, "order_ref", "row", "first_copy", "is_rebooked", "is_unclear")
    )
