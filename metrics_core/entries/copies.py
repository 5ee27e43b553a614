"""Brokers' files that look like copies of each other, so that rows count twice."""

from collections.abc import Iterator

import polars as pl

from metrics_core.copies import MIN_SHARED_ROWS, copy_message, possible_copies, share_most_rows
from metrics_core.entries.keys import ACCOUNT
from metrics_core.entries.tables import COUNTS, LedgerEntries
from metrics_core.frames import SOURCE, load
from metrics_core.issues import issues, once_per
from metrics_core.schema import Lazy

# Rows with different references from the broker are different events, however alike they are.
CONTENT = ["date", "type", "asset", "quantity", "amount_native", "currency", "order_ref", "broker_id"]
PAIR, COUNTED = ["file", "other_file"], ["counted_file", "counted_line"]
IS_BOOKED = pl.col("status").is_in(["counted", "repeated"])
# The words that people and their systems add to the name of a copy, or give to its folder.
BACKUP_NAME = r"(?i)[\W_](copy|kopie|copie|copia|backups?|bak|old|orig|archive|conflicted)([\W_\d]|$)| \(\d+\)\.\w+$"


def copy_issues(ledger_entries: Lazy[LedgerEntries]) -> list[pl.DataFrame]:
    """The `possible_copy` issues of brokers' files."""
    # One split rightly stands in every account that holds the asset, and applies once.
    counted = ledger_entries.filter(COUNTS, pl.col("type") != "split")
    rows = counted.select(*SOURCE, *ACCOUNT, "date", "is_typed", content=pl.struct(CONTENT).hash()).collect()
    found = [_copies_in_other_accounts(rows), *_pasted_twice(rows), *_edited_copies(ledger_entries)]
    return [*found, *_named_backups(ledger_entries, known=pl.concat(part["source_file"] for part in found))]


def _copies_in_other_accounts(rows: pl.DataFrame) -> pl.DataFrame:
    """Issues for files that share most of their rows with a file of another account or portfolio."""
    copies = possible_copies(rows, ACCOUNT, ["content"])
    if copies.height:
        # Two ledgers may well start alike, with a round deposit and a purchase, and then go their own ways.
        shared = pl.col("shared_rows")
        only_start_alike = (shared == MIN_SHARED_ROWS) & (shared < pl.max_horizontal("rows", "original_rows"))
        ledgers = rows.filter("is_typed")["source_file"].unique().implode()
        are_ledgers = pl.all_horizontal(pl.col("source_file", "original_file").is_in(ledgers))
        copies = copies.filter(~(only_start_alike & are_ledgers))
    return issues(copies, "possible_copy", copy_message(), subject="source_file")


def _pasted_twice(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Issues for ledgers in which successive rows of different days repeat earlier ones."""
    equal = rows.filter(pl.col("is_typed") & pl.col("content").is_duplicated())
    if equal.is_empty():
        return
    line, day = pl.col("source_line"), pl.col("date")
    yield issues(
        equal.with_columns(first_line=line.min().over("source_file", "content"))
        .filter(line > pl.col("first_line"))
        .sort(SOURCE)
        .with_columns(repeats=pl.len().over("source_file"))
        .filter(((line.shift(-1) == line + 1) & (day.shift(-1) != day)).any().over("source_file"))
        .unique("source_file", keep="first"),
        "possible_copy",
        pl.format("This row repeats line {}, and {} rows count twice, as if pasted in again.", "first_line", "repeats"),
        subject="source_file",
        remedy=pl.lit("Delete the repeated rows. If they are real, give each its own order_ref."),
    )


def _edited_copies(ledger_entries: Lazy[LedgerEntries]) -> Iterator[pl.DataFrame]:
    """Issues for two files of one account that repeat most of each other's rows, and differ where they overlap.

    Such are a backup beside the corrected ledger, and a download that broke off. Exports of different periods differ
    too, but only one of them reaches further back, and only one further on.
    """
    if ledger_entries.select("counted_file").drop_nulls().head(1).collect().is_empty():
        return
    rows = load(ledger_entries.filter(IS_BOOKED), *SOURCE, *COUNTED, "format", "date", "type", "is_typed", "status")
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
        # A cash account's export and a securities account's share their trades, and each has types of its own.
        .filter(~is_shared, pl.col("is_typed") | (pl.col("source_file").n_unique().over(*PAIR, "type") > 1))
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


def _named_backups(ledger_entries: Lazy[LedgerEntries], known: pl.Series) -> Iterator[pl.DataFrame]:
    """Issues for ledgers that are named like a backup, and add rows to a portfolio that another ledger covers.

    The name makes up for the shared rows that a short or much corrected ledger lacks.
    """
    typed = ledger_entries.filter("is_typed", IS_BOOKED)
    files = typed.select("source_file").unique().collect()
    below_portfolio = pl.col("source_file").str.replace(r"^inputs/brokers(/[^/]+)?/", "/")
    names = files.filter(below_portfolio.str.contains(BACKUP_NAME), ~pl.col("source_file").is_in(known.implode()))
    if names.is_empty():
        return
    rows = typed.select("portfolio", *SOURCE, "date", "type", "status", *COUNTED).collect()
    day = ["portfolio", "date", "type"]
    backups, others = (rows.join(names, on="source_file", how=how) for how in ("semi", "anti"))
    # A folder `old` beside a folder `new` is another account, so the original must be in or above the backup's folder.
    originals = (
        backups.select(*day, "source_file")
        .unique()
        .join(others.select(*day, other="source_file").unique(), on=day)
        .filter(pl.col("source_file").str.starts_with(pl.col("other").str.replace("[^/]*$", "")))
        .group_by(*day, "source_file")
        .agg(pl.col("other").min())
    )
    yield issues(
        backups.join(originals, on=[*day, "source_file"], how="left")
        .filter(pl.col("other").is_not_null().mean().over("source_file") > 0.5)
        .with_columns(pl.col("other").min().over("source_file"))
        .filter(status="counted")
        .join(rows, left_on=SOURCE, right_on=COUNTED, how="anti")
        .pipe(once_per, "source_file"),
        "possible_copy",
        pl.format(
            "{} is named like a copy of {}, but its {} of {} counts as well.{}",
            *("source_file", "other", "type", "date", "more"),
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
        .filter(share_most_rows("rows", "rows_right"))
        .select(*PAIR, "shared_rows")
    )
