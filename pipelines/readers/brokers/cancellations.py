"""A trade and the row that undoes it. Either may be in several of the account's files."""

import polars as pl

from metrics_core.entries.repeats import with_slots
from pipelines.readers.brokers.chronology import with_sequence
from pipelines.readers.brokers.meanings import IS_TRADE, MEANING, instead
from pipelines.readers.brokers.partners import is_in, nearest, sound
from pipelines.readers.tabular.table import reject

UNDOES = MEANING == "cancellation"
TRADE = ["folder", "owner", "code", "size", "money"]


def cancelled(rows: pl.DataFrame) -> pl.DataFrame:
    """One copy of a row stands for them all, and all share its fate."""
    copies = _copies(rows)
    events = copies.filter(pl.col("row") == pl.col("first_copy"))
    pairs = nearest(
        events.filter("undoes")
        .join(events.filter(~pl.col("undoes")), on=TRADE)
        .filter(pl.col("date_right") <= pl.col("date")),
        (pl.col("order_ref") != pl.col("order_ref_right")).fill_null(True),
        pl.col("charge") != pl.col("charge_right"),
        pl.col("is_rebooked_right"),
    )
    undone = copies.filter(pl.col("first_copy").is_in(pl.concat([pairs["row"], pairs["row_right"]]).implode()))
    settled = (
        rows.with_columns(instead(is_in(undone.filter(~pl.col("is_unclear"))["row"]), "cancelled"))
        # Some of the free shares were taken back.
        .with_columns(instead(UNDOES & pl.col("may_stand_alone") & (pl.col("gross").fill_null(0) == 0), "free_shares"))
    )
    return reject(
        settled,
        (
            is_in(undone.filter("is_unclear")["row"]),
            "This trade follows the cancellation of an equal one in another export. It may be that or its replacement.",
            "Replace both files with one export of the whole period.",
        ),
        (
            UNDOES,
            "The row cancels a trade that is in none of this account's exports of this kind.",
            "Export a period that holds both rows.",
        ),
    )


def _copies(rows: pl.DataFrame) -> pl.DataFrame:
    """Trades and cancellations, each with the `first_copy` of it in any file.

    A trade that is booked again is no copy of the cancelled one. It has another id or order reference, or was posted
    on another day. One that only follows the cancellation in its file `is_unclear`, unless a file shows them all.
    """
    gross, posted = pl.col("gross"), pl.col("posted" if "posted" in rows else "date")
    own_id = pl.col("transaction_id") if "transaction_id" in rows else pl.lit(None, pl.String)
    row_id, is_free = pl.col("row_id"), MEANING == "free_shares"
    event = [*TRADE, "date", "posted", "row_id", "undoes", "charge"]
    first_undone, is_rebooked = pl.col("first_undone"), pl.col("is_rebooked")
    is_shown_whole = (pl.col("sequence") < first_undone).any().over(*TRADE, "date")
    return (
        sound(
            with_sequence(rows),
            UNDOES | IS_TRADE | is_free | (MEANING == "unvalued"),
        )
        .with_columns(
            posted=posted,
            row_id=own_id,
            undoes=UNDOES,
            code=pl.coalesce("ticker", "isin"),
            size=pl.col("quantity").abs(),
            money=pl.when(UNDOES).then(-gross.fill_null(0.0)).when(is_free).then(0.0).otherwise(gross).round(2),
            charge=pl.col("fee").fill_null(0.0).abs().round(2),
        )
        .with_columns(
            pl.when(row_id.is_not_null().all().over(TRADE)).then(row_id),
            first_undone=pl.col("sequence").filter("undoes").min().over(*TRADE, "date", "source_file"),
        )
        .with_columns(is_rebooked=(~UNDOES & row_id.is_null() & (pl.col("sequence") > first_undone)).fill_null(False))
        .sort("order_ref", "row", nulls_last=True)
        .pipe(with_slots, event, "order_ref")
        .with_columns(first_copy=pl.col("row").first().over(*event, "slot"))
        .with_columns(is_unclear=is_rebooked & first_undone.is_null().any().over("first_copy") & ~is_shown_whole)
        .select(*event, "order_ref", "row", "first_copy", "is_rebooked", "is_unclear")
    )
