"""Finds a payment that two of a fund's files list on different days, such as a notice's and a statement's."""

import polars as pl

from metrics_core.cashflows.checks import IMPLAUSIBLE_LOSS
from metrics_core.frames import SOURCE, days_between
from metrics_core.funds.entries import AMOUNT, ENTRY_TYPE, between_navs
from metrics_core.funds.restatements import MAX_REDATING_DAYS
from metrics_core.funds.tables import EVENT_KEY, IS_CASH

DAY = pl.col("date")
# Less than a quarter, since equal quarterly calls are common.
MAX_NOTICE_DAYS = 80


def redated_flows(reported: pl.DataFrame) -> pl.DataFrame:
    """Each day's flows of one type that a statement seems to list on a nearby day, `date_other`, and not on theirs.

    A statement is a file with a NAV or several dates. Equal payments can also recur, so the day must lie within the
    statement, or be known only from notices and lie before the statement's end. A day's rows are added up, because a
    notice may itemise what a statement gives as one amount.
    Where only notices list a call, or the days lie further apart, the next NAV must show that it was paid once.
    A notice from before the statement's first day `may_be_separate`, unless the next NAV shows that too.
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
    days_apart = days_between(DAY, pl.col("date_other")).abs()
    pairs = pairs.filter(
        days_apart <= MAX_NOTICE_DAYS, pl.col("files").list.set_intersection("files_other").list.len() == 0
    )
    is_in_statement = (
        pl.col("is_statement_other")
        & (days_apart <= MAX_REDATING_DAYS)
        & (pl.col("last_other") >= DAY)
        & ((pl.col("first_other") <= DAY) | ~pl.col("is_statement"))
    )
    others = pairs.filter(~is_in_statement, ~pl.col("is_statement"), ENTRY_TYPE == "call")
    listed = pairs.filter(is_in_statement).with_columns(may_be_separate=pl.col("first_other") > DAY)
    if others.is_empty() and not listed["may_be_separate"].any():
        return listed.sort(SOURCE)
    loss = pl.col("loss")
    is_unpaid = (IMPLAUSIBLE_LOSS * pl.col("invested") < AMOUNT) & (2 * (loss - AMOUNT).abs() < loss)
    # A call that counts twice looks like a loss, and a distribution like a gain.
    shows_in_nav = (2 * pl.when(ENTRY_TYPE == "distribution").then(-loss).otherwise(loss) > AMOUNT).fill_null(False)
    navs = _losses_between_navs(reported)
    found = [
        _with_next_nav(listed, navs).with_columns(pl.col("may_be_separate") & ~shows_in_nav),
        _with_next_nav(others, navs).filter(is_unpaid).with_columns(may_be_separate=False),
    ]
    return pl.concat(part.select(listed.columns) for part in found).sort(SOURCE)


def _losses_between_navs(reported: pl.DataFrame) -> pl.DataFrame:
    """Each NAV's day, with what was `invested` since the NAV before, and the `loss` on that."""
    moves = reported.filter(IS_CASH | (ENTRY_TYPE == "nav")).unique(EVENT_KEY).sort(SOURCE)
    invested = pl.col("previous").fill_null(0.0) + pl.col("paid_in")
    return between_navs(moves).select(
        "fund", valued_on="date", invested=invested, loss=invested - pl.col("paid_out") - pl.col("value")
    )


def _with_next_nav(flows: pl.DataFrame, navs: pl.DataFrame) -> pl.DataFrame:
    return flows.sort("date").join_asof(
        navs, left_on="date", right_on="valued_on", by="fund", strategy="forward", check_sortedness=False
    )
