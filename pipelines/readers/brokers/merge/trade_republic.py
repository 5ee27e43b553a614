"""Merges Trade Republic's two exports, which date and name one event differently."""

import polars as pl

from metrics_core.frames import SOURCE, days_between
from metrics_core.transaction_types import CASH_DIRECTION
from pipelines.readers.brokers.formats.trade_republic import OFFICIAL, UNOFFICIAL
from pipelines.readers.brokers.merge.accounts import BROKER_ACCOUNT
from pipelines.readers.brokers.merge.overlapping_exports import mark_superseded
from pipelines.readers.brokers.normalise.non_events import IS_EVENT
from pipelines.readers.problems import FileProblem

MAX_DAYS_APART = 5
DAYS = ["date", "timestamp_date"]


def without_unofficial_overlap(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    """The rows with unofficial ones superseded on all days that an official export covers; and the conflicts."""
    if OFFICIAL.name not in rows["format"] or UNOFFICIAL.name not in rows["format"]:
        return rows, []
    rows = rows.with_row_index("row")
    gross = pl.col("amount_native") * pl.col("type").replace_strict(CASH_DIRECTION, default=0)
    # A line may have become several rows, such as a purchase and its accrued interest.
    cash = (gross.fill_null(0.0) - pl.col("fee_native") - pl.col("tax_native")).sum().over(SOURCE).round(2)
    official, unofficial = (
        rows.filter(IS_EVENT, format=importer.name).select("row", *BROKER_ACCOUNT, *DAYS, *SOURCE, cash=cash)
        for importer in (OFFICIAL, UNOFFICIAL)
    )
    periods = official.group_by(*BROKER_ACCOUNT, "source_file").agg(
        first=pl.min_horizontal(DAYS).min(), last=pl.max_horizontal(DAYS).max()
    )
    covered = unofficial.join(periods, on=BROKER_ACCOUNT).filter(pl.col("date").is_between("first", "last"))["row"]
    is_covered = pl.col("row").is_in(covered.implode())
    problems = _disagreements(official, unofficial.filter(pl.col("cash") != 0).with_columns(is_covered=is_covered))
    return mark_superseded(rows, is_covered).drop("row"), problems


def _disagreements(official: pl.DataFrame, unofficial: pl.DataFrame) -> list[FileProblem]:
    """Problems for superseded rows that the official export lacks, and for counted rows that it also has."""
    is_covered = pl.col("is_covered")
    matches = (
        unofficial.join(official, on=[*BROKER_ACCOUNT, "cash"])
        .filter(days_between(pl.col("date"), pl.col("date_right")).abs() <= MAX_DAYS_APART)
        .filter(is_covered | ~is_covered.any().over("row_right"))
    )
    doubtful = unofficial.filter(is_covered != pl.col("row").is_in(matches["row"].implode()))
    return [
        FileProblem(
            row["source_file"],
            "conflicting_exports",
            f"The {row['cash']:,.2f} on {row['date']} "
            + (
                "is not in Trade Republic's own export, which counts for that day."
                if row["is_covered"]
                else "counts, but Trade Republic's own export seems to have it on another day."
            ),
            "Take Trade Republic's own export for the whole history, or delete the unofficial rows that it covers.",
            row["source_line"],
        )
        for row in doubtful.unique(["source_file", "is_covered"], keep="first").iter_rows(named=True)
    ]
