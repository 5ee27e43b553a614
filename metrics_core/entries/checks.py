"""Brokers' rows that contradict themselves or each other."""

from collections.abc import Iterator

import polars as pl

from metrics_core.entries.entries import AMOUNT_AT_PRICE, counted
from metrics_core.entries.keys import ACCOUNT
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, lookup
from metrics_core.instruments.tables import Assets
from metrics_core.issues import figure, issues, once_per
from metrics_core.issues.causes import likeliest_cause
from metrics_core.schema import Frame

# Both as a share of the amount: its gap from quantity × price, and from another file's rounding of it.
AMOUNT_TOLERANCE = 0.02
ROUNDING_TOLERANCE = 0.005


def entry_issues(ledger_entries: Frame[LedgerEntries], assets: Frame[Assets]) -> Iterator[pl.DataFrame]:
    """Issues for copies of a row that differ, and for trades whose amount is not quantity × price."""
    yield _differing_charge_issues(ledger_entries)
    yield _differing_id_issues(ledger_entries)
    yield _near_repeat_issues(counted(ledger_entries))
    yield _amount_issues(counted(ledger_entries), assets)


def _differing_charge_issues(ledger_entries: Frame[LedgerEntries]) -> pl.DataFrame:
    """Issues for repeated rows whose fees and taxes differ from those of the copy that counts."""
    charged = pl.col("fee_native") + pl.col("tax_native")
    original = ["counted_file", "counted_line", "type", "currency"]
    originals = ledger_entries.select(
        "type", "currency", counted_file="source_file", counted_line="source_line", counted_charges=charged
    )
    return issues(
        ledger_entries.filter(status="repeated")
        .pipe(lookup, originals, original)
        .filter((charged - pl.col("counted_charges")).abs() >= 0.01),
        "conflicting_rows",
        pl.format(
            "The {} of {} repeats line {} of {}, which counts, but has fees and taxes of {} instead of {}.",
            *("type", "date", "counted_line", "counted_file", figure(charged), figure("counted_charges")),
        ),
    )


def _differing_id_issues(ledger_entries: Frame[LedgerEntries]) -> pl.DataFrame:
    """Issues for rows that are taken for copies, although the broker gives each an id of its own."""
    original = ["counted_file", "counted_line", "type"]
    repeats = ledger_entries.filter(pl.col("broker_id").is_not_null(), status="repeated")
    originals = ledger_entries.filter(pl.col("source_file").is_in(repeats["counted_file"].implode())).select(
        "type", counted_file="source_file", counted_line="source_line", counted_id="broker_id"
    )
    # Equal rows of one day may be paired in any order, so an id must be missing from the whole file.
    known_ids = originals.select("counted_file", broker_id="counted_id")
    return issues(
        repeats.join(known_ids, on=known_ids.columns, how="anti")
        .join(originals.drop_nulls("counted_id"), on=original)
        .pipe(once_per, "source_file", "counted_file"),
        "conflicting_rows",
        pl.format(
            "The {} of {} counts once with line {} of {}, but has the id {} instead of {}.{}",
            *("type", "date", "counted_line", "counted_file", "broker_id", "counted_id", "more"),
        ),
        remedy=pl.lit("If they are two events, export that day in one file, or give each account a folder of its own."),
    )


def _amount_issues(entries: pl.DataFrame, assets: Frame[Assets]) -> pl.DataFrame:
    """Issues for trades whose amount is not quantity × price."""
    gap = (pl.col("amount_native") - AMOUNT_AT_PRICE).abs()
    ratio = pl.col("amount_native") / AMOUNT_AT_PRICE
    cause = (
        pl.when((ratio == 0) | ratio.is_infinite())
        .then(pl.lit(" A 0 may stand for an empty cell."))
        .otherwise(likeliest_cause(ratio))
    )
    return issues(
        entries.filter(pl.col("type").is_in(["buy", "sell"]))
        .pipe(lookup, assets.select("asset", "price_scale"), "asset")
        .filter(gap > AMOUNT_TOLERANCE * pl.col("amount_native"), gap > 0.01)
        .pipe(once_per, "portfolio", "asset"),
        "amount_mismatch",
        pl.format(
            "The {} of {} on {} has an amount of {}, but quantity × price is {}.{}{}",
            *("type", "asset", "date", figure("amount_native"), figure(AMOUNT_AT_PRICE), cause, "more"),
        ),
    )


def _near_repeat_issues(entries: pl.DataFrame) -> pl.DataFrame:
    """Issues for rows in two files of one account that differ only in the rounding of their amount. Both count."""
    same = [*ACCOUNT, "date", "type", "asset", "currency", "quantity"]
    rows = entries.filter(pl.col("source_file").n_unique().over(ACCOUNT) > 1).select(
        *same, "amount_native", "order_ref", *SOURCE
    )
    gap = (pl.col("amount_native") / pl.col("amount_native_other") - 1).abs()
    return issues(
        rows.join(rows, on=same, suffix="_other", nulls_equal=True)
        .filter(pl.col("source_file") > pl.col("source_file_other"), gap > 0, gap < ROUNDING_TOLERANCE)
        .filter((pl.col("order_ref") == pl.col("order_ref_other")).fill_null(True))
        .sort(*SOURCE, "source_file_other", "source_line_other")
        .unique(SOURCE, keep="first"),
        "conflicting_rows",
        pl.format(
            "The {} of {} looks like line {} of {}, but its amount is {} instead of {}. Both count.",
            *(
                "type",
                "date",
                "source_line_other",
                "source_file_other",
                figure("amount_native"),
                figure("amount_native_other"),
            ),
        ),
    )
