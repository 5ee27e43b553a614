"""Brokers' rows that contradict themselves or each other."""

from collections.abc import Iterator

import polars as pl

from metrics_core.entries.entries import AMOUNT_AT_PRICE, counted
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, lookup
from metrics_core.instruments.tables import Assets
from metrics_core.issues import figure, issues, once_per
from metrics_core.schema import Frame

AMOUNT_TOLERANCE = 0.02
ROUNDED_AMOUNT = 0.005


def entry_issues(ledger_entries: Frame[LedgerEntries], assets: Frame[Assets]) -> Iterator[pl.DataFrame]:
    """Issues for copies of a row that differ, and for trades whose amount is not quantity × price."""
    charged = pl.col("fee_native") + pl.col("tax_native")
    original = ["counted_file", "counted_line", "type", "currency"]
    originals = ledger_entries.select(
        "type", "currency", counted_file="source_file", counted_line="source_line", counted_charges=charged
    )
    yield issues(
        ledger_entries.filter(status="repeated")
        .pipe(lookup, originals, original)
        .filter((charged - pl.col("counted_charges")).abs() >= 0.01),
        "conflicting_rows",
        pl.format(
            "The {} of {} repeats line {} of {}, which counts, but has fees and taxes of {} instead of {}.",
            *("type", "date", "counted_line", "counted_file", figure(charged), figure("counted_charges")),
        ),
    )
    yield _near_repeats(counted(ledger_entries))
    gap = (pl.col("amount_native") - AMOUNT_AT_PRICE).abs()
    yield issues(
        counted(ledger_entries)
        .filter(pl.col("type").is_in(["buy", "sell"]))
        .pipe(lookup, assets.select("asset", "price_scale"), "asset")
        .filter(gap > AMOUNT_TOLERANCE * pl.col("amount_native"), gap > 0.01)
        .pipe(once_per, "portfolio", "asset"),
        "amount_mismatch",
        pl.format(
            "The {} of {} on {} has an amount of {}, but quantity × price is {}.{}",
            *("type", "asset", "date", figure("amount_native"), figure(AMOUNT_AT_PRICE), "more"),
        ),
    )


def _near_repeats(entries: pl.DataFrame) -> pl.DataFrame:
    """Rows in two files of one account that differ only in the rounding of their amount. Both count."""
    same = ["portfolio", "account", "date", "type", "asset", "currency", "quantity"]
    rows = entries.filter(pl.col("source_file").n_unique().over(same[:2]) > 1).select(
        *same, "amount_native", "order_ref", *SOURCE
    )
    gap = (pl.col("amount_native") / pl.col("amount_native_other") - 1).abs()
    return issues(
        rows.join(rows, on=same, suffix="_other", nulls_equal=True)
        .filter(pl.col("source_file") > pl.col("source_file_other"), gap > 0, gap < ROUNDED_AMOUNT)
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
