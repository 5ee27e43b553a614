"""Brokers' files that look like copies of each other, so that rows count twice."""

from collections.abc import Iterator

import polars as pl

from metrics_core.copies import MIN_SHARED_ROWS, copy_message, possible_copies
from metrics_core.entries.keys import ACCOUNT
from metrics_core.entries.tables import COUNTS, LedgerEntries
from metrics_core.frames import SOURCE
from metrics_core.issues import issues
from metrics_core.schema import Frame, Lazy

# Rows with different references from the broker are different events, however alike they are.
CONTENT = ["date", "type", "asset", "quantity", "amount_native", "currency", "order_ref", "broker_id"]
PAIR = ["file", "other_file"]


def copies_in_other_accounts(ledger_entries: Lazy[LedgerEntries]) -> pl.DataFrame:
    """Issues for files that share most of their rows with a file of another account or portfolio."""
    # One split rightly stands in every account that holds the asset, and applies once.
    rows = ledger_entries.filter(COUNTS, pl.col("type") != "split").select(
        "source_file", *ACCOUNT, content=pl.struct(CONTENT).hash()
    )
    copies = possible_copies(rows.collect(), ACCOUNT, ["content"])
    return issues(copies, "possible_copy", copy_message(), subject="source_file")


def edited_copies(ledger_entries: Frame[LedgerEntries]) -> Iterator[pl.DataFrame]:
    """Issues for two files of one account that repeat most of each other's rows, and differ where they overlap.

    Such are a backup beside the corrected ledger, and a download that broke off. Exports of different periods differ
    too, but only one of them reaches further back, and only one further on.
    """
    if ledger_entries["counted_file"].null_count() == ledger_entries.height:
        return
    rows = ledger_entries.filter(pl.col("status").is_in(["counted", "repeated"]))
    pairs = _overlapping_files(rows)
    if pairs.is_empty():
        return
    event = [pl.coalesce(f"counted_{part}", f"source_{part}").alias(f"event_{part}") for part in ("file", "line")]
    rows = rows.select(*SOURCE, "date", "type", "is_typed", "status", *event)
    is_shared, day = pl.col("is_shared"), pl.col("date")
    shared_days = day.filter(is_shared)
    # -1 before the rows that both have, 0 among them, and 1 after them.
    part = sum((day - edge.over(PAIR)).dt.total_days().sign() for edge in (shared_days.min(), shared_days.max()))
    is_in_both_files = pl.col("source_file").n_unique().over(*PAIR, "part") > 1
    yield issues(
        pl.concat(pairs.with_columns(source_file=side).join(rows, on="source_file") for side in PAIR)
        .with_columns(is_shared=pl.col("source_file").n_unique().over(*PAIR, "event_file", "event_line") > 1)
        .with_columns(part=pl.sum_horizontal(part).sign())
        .filter(~is_shared)
        # An export may leave out some types of row. A ledger that lacks one of them has been edited.
        .filter(is_in_both_files | (pl.col("is_typed") & (pl.col("part") == 0)))
        .sort(pl.col("source_file").str.len_chars(), "source_file", "source_line", descending=[True, True, False])
        .unique(PAIR, keep="first"),
        "possible_copy",
        pl.format(
            "{} and {} share {} rows, but the {} of {} on this line is in only one. "
            "If it was corrected, deleted or cut off, the old row still counts.",
            *(*PAIR, "shared_rows", "type", "date"),
        ),
        subject="source_file",
    )


def _overlapping_files(rows: pl.DataFrame) -> pl.DataFrame:
    """Each `file` and `other_file` of one format that share more than half the rows of the shorter one."""
    files = rows.group_by("source_file").agg(pl.col("format").first(), rows=pl.len())
    both = ("source_file", "counted_file")
    return (
        rows.filter(status="repeated")
        .group_by(file=pl.min_horizontal(both), other_file=pl.max_horizontal(both))
        .agg(shared_rows=pl.len())
        .join(files, left_on="file", right_on="source_file")
        .join(files, left_on=["other_file", "format"], right_on=["source_file", "format"])
        .filter(
            pl.col("shared_rows") >= MIN_SHARED_ROWS,
            2 * pl.col("shared_rows") > pl.min_horizontal("rows", "rows_right"),
        )
        .select(*PAIR, "shared_rows")
    )
