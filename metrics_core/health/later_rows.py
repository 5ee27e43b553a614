"""Rows that do not count because they are dated after the valuation date."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, AnyFrame, load
from metrics_core.issues import issues, once_per
from metrics_core.schema import Lazy

# Brokers date a row by its settlement, which may be some days ahead.
DAYS_AHEAD = timedelta(days=7)
DAY = pl.col("date")
CHECK_THE_DATE = pl.lit("Check its year, and the order of day and month. If it is only planned, start the row with #.")


def future_row_issues(rows: AnyFrame, as_of: date, today: date) -> pl.DataFrame:
    """An issue for each file with rows that are dated both after the valuation date and in the future."""
    return issues(
        once_per(load(rows.filter(max(as_of, today + DAYS_AHEAD) < DAY), *SOURCE, "date"), "source_file"),
        "ignored_row",
        pl.format("The row is dated {}, which is in the future, so it does not count.{}", "date", "more"),
        subject="source_file",
        remedy=CHECK_THE_DATE,
    )


def later_entry_issues(ledger_entries: Lazy[LedgerEntries], as_of: date, today: date) -> Iterator[pl.DataFrame]:
    """An issue for each broker's file with rows after the valuation date. It warns if a date looks mistyped."""
    later = load(ledger_entries, "portfolio", *SOURCE, "date", status="after_as_of")
    return _later_issues(later, ledger_entries.filter("is_typed").select("portfolio", *SOURCE, "date"), as_of, today)


def later_row_issues(rows: pl.DataFrame, as_of: date, today: date) -> Iterator[pl.DataFrame]:
    """The same issues for the rows of funds or series."""
    dated = rows.select(*SOURCE, "date").drop_nulls()
    return _later_issues(dated.filter(as_of < DAY).unique(), dated.lazy(), as_of, today)


def _later_issues(later: pl.DataFrame, typed: pl.LazyFrame, as_of: date, today: date) -> Iterator[pl.DataFrame]:
    """The issues for the `later` rows. `typed` has every row of the files that people type."""
    if later.is_empty():
        return
    yield future_row_issues(later, as_of, today)
    past = later.filter(today + DAYS_AHEAD >= DAY)
    yield issues(
        past.sort("date", "source_line")
        .with_columns(rows=pl.len().over("source_file"))
        .unique("source_file", keep="first"),
        "later_rows",
        pl.format("Rows after the valuation date, {}, do not count: {}, from {} on.", pl.lit(as_of), "rows", "date"),
        subject="source_file",
    )
    typed = typed.filter(pl.col("source_file").is_in(past["source_file"].unique().implode()))
    # In a file that is not in order of date, a row's neighbours say nothing.
    others = DAY.filter(as_of >= DAY).diff().dt.total_days()
    is_in_order = ((others >= 0).all() | (others <= 0).all()).over("source_file")
    is_among_earlier_rows = pl.all_horizontal((DAY.shift(step) <= as_of).over("source_file") for step in (1, -1))
    yield issues(
        typed.collect()
        .unique(SOURCE)
        .sort(SOURCE)
        .filter(DAY.is_between(as_of, today + DAYS_AHEAD, "right"), is_among_earlier_rows, is_in_order)
        .pipe(once_per, "source_file"),
        "ignored_row",
        pl.format(
            "The row is dated {}, after the valuation date, but stands between earlier rows. It does not count.{}",
            *("date", "more"),
        ),
        subject="source_file",
        remedy=CHECK_THE_DATE,
    )
