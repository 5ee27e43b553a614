"""Trade Republic's two exports date and name one event differently, so its own counts for all the days it covers."""

import polars as pl

from metrics_core.frames import SOURCE, days_between
from metrics_core.transaction_types import CASH_DIRECTION
from pipelines.readers.brokers import trade_republic, trade_republic_unofficial
from pipelines.readers.brokers.common import IS_EVENT
from pipelines.readers.brokers.lesser_exports import FOLDER, set_aside
from pipelines.readers.problems import FileProblem

MAX_DAYS_APART = 5
DAYS = ["date", "stamped_on"]


def without_unofficial_repeats(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    if "stamped_on" not in rows or trade_republic_unofficial.LAYOUT.name not in rows["format"]:
        return rows, []
    rows = rows.with_row_index("place")
    gross = pl.col("amount_native") * pl.col("type").replace_strict(CASH_DIRECTION, default=0)
    # A line may have become several rows, such as a purchase and its accrued interest.
    cash = (gross.fill_null(0.0) - pl.col("fee_native") - pl.col("tax_native")).sum().over(SOURCE).round(2)
    own, unofficial = (
        rows.filter(IS_EVENT, format=layout.name).select("place", *FOLDER, *DAYS, *SOURCE, cash=cash)
        for layout in (trade_republic.LAYOUT, trade_republic_unofficial.LAYOUT)
    )
    periods = own.group_by(*FOLDER, "source_file").agg(
        first=pl.min_horizontal(DAYS).min(), last=pl.max_horizontal(DAYS).max()
    )
    covered = unofficial.join(periods, on=FOLDER).filter(pl.col("date").is_between("first", "last"))["place"]
    is_covered = pl.col("place").is_in(covered.implode())
    problems = _disagreements(own, unofficial.filter(pl.col("cash") != 0).with_columns(is_covered=is_covered))
    return set_aside(rows, is_covered).drop("place"), problems


def _disagreements(own: pl.DataFrame, unofficial: pl.DataFrame) -> list[FileProblem]:
    """A row that is set aside needs a twin in the export that counts, and one that still counts must have none."""
    is_covered = pl.col("is_covered")
    twins = (
        unofficial.join(own, on=[*FOLDER, "cash"])
        .filter(days_between(pl.col("date"), pl.col("date_right")).abs() <= MAX_DAYS_APART)
        .filter(is_covered | ~is_covered.any().over("place_right"))
    )
    doubtful = unofficial.filter(is_covered != pl.col("place").is_in(twins["place"].implode()))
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
