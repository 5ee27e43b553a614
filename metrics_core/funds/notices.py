"""Finds a payment that two of a fund's files list on different days, such as a notice's and a statement's."""

import polars as pl

from metrics_core.frames import SOURCE, days_between
from metrics_core.funds.restatements import MAX_REDATING_DAYS
from metrics_core.funds.tables import IS_CASH

DAY = pl.col("date")


def redated_flows(reported: pl.DataFrame) -> pl.DataFrame:
    """Each day's flows of one type that a statement seems to list on a nearby day, `date_other`, and not on theirs.

    A statement is a file with a NAV or several dates. Equal payments can also recur, so the day must lie within the
    statement, or be known only from notices and lie before the statement's end. A day's rows are added up, because a
    notice may itemise what a statement gives as one amount.
    """
    file, payment = ["fund", "source_file"], ["fund", "type", "amount"]
    days = (
        reported.with_columns(
            is_statement=((pl.col("type") == "nav").any() | (DAY.n_unique() > 1)).over(file),
            first=DAY.min().over(file),
            last=DAY.max().over(file),
        )
        .filter(IS_CASH)
        .group_by(*file, "type", "date", maintain_order=True)
        .agg(pl.col("source_line", "is_statement", "first", "last").first(), amount=pl.col("size").sum().round(2))
        .group_by(*payment, "date")
        .agg(pl.col(*SOURCE, "first", "last").last(), pl.col("is_statement").any(), files=pl.col("source_file"))
        .sort(*payment, "date")
    )
    neighbour = pl.col("date", *SOURCE, "first", "last", "is_statement", "files")
    pairs = pl.concat(days.with_columns(neighbour.shift(step).over(payment).name.suffix("_other")) for step in (1, -1))
    return pairs.filter(
        pl.col("is_statement_other"),
        days_between(DAY, pl.col("date_other")).abs() <= MAX_REDATING_DAYS,
        pl.col("last_other") >= DAY,
        (pl.col("first_other") <= DAY) | ~pl.col("is_statement"),
        pl.col("files").list.set_intersection("files_other").list.len() == 0,
    ).sort(SOURCE)
