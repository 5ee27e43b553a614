"""Removes the rows that a fund's reports repeat, and gives each row its effect on the fund's totals."""

from datetime import date

import polars as pl

from metrics_core.cashflows.checks import between_valuations
from metrics_core.frames import SOURCE, occurrence
from metrics_core.funds.restatements import with_restatements, without_restated
from metrics_core.funds.tables import (
    CLAWBACK,
    ENTRY_TYPES,
    EVENT_KEY,
    IS_CASH,
    RECALL,
    REFUND,
    SIGNED_ADJUSTMENTS,
    FundCashFlows,
    FundEntries,
    FundRows,
)
from metrics_core.inputs import was_read
from metrics_core.quotes.fx import with_rate
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame

ENTRY_TYPE, AMOUNT = pl.col("type"), pl.col("amount")
CASH_FLOW = pl.col("distribution_change") - pl.col("paid_in_change")


def reported_entries(fund_rows: Frame[FundRows]) -> pl.DataFrame:
    """The rows of every report, oldest report first, with their effects on paid-in and distributions.

    Repeats are still included: rows that agree in the `EVENT_KEY` columns describe the same event.
    """
    paid_in = (
        pl.when(ENTRY_TYPE.is_in(SIGNED_ADJUSTMENTS))
        .then(AMOUNT)
        .otherwise(AMOUNT.abs() * ENTRY_TYPE.replace_strict({"call": 1, RECALL: 1, REFUND: -1}, default=0))
    )
    distributed = AMOUNT.abs() * ENTRY_TYPE.replace_strict({"distribution": 1, CLAWBACK: -1}, default=0)
    # The sheets of a workbook count as one report, dated by its Report Date or the last day in any of them.
    report = pl.col("source_file").str.replace(r"(?i)(\.xls\w?|\.ods)#.*", "$1")
    last_day = pl.max_horizontal("date", "report_date").max()
    is_revision = pl.col("source_file").str.contains(r"(?i)(restate|revis|amend|correct)[^/]*$")
    return (
        was_read(fund_rows)
        .with_columns(reported_on=last_day.over("fund", report))
        .filter(ENTRY_TYPE.is_in(ENTRY_TYPES))
        .with_columns(
            paid_in_change=paid_in,
            distribution_change=distributed,
            size=pl.when(ENTRY_TYPE.is_in(SIGNED_ADJUSTMENTS) | (ENTRY_TYPE == "commitment"))
            .then(AMOUNT)
            .otherwise(AMOUNT.abs())
            .round(2),
        )
        .sort(
            last_day.over("fund", "source_file"),
            pl.col("date").max().over("fund", "source_file"),
            is_revision,
            *SOURCE,
            maintain_order=True,
        )
        .with_columns(copy=occurrence("source_file", *EVENT_KEY[:-1]))
        .pipe(with_restatements)
    )


def fund_entries(fund_rows: Frame[FundRows], as_of: date) -> Frame[FundEntries]:
    """Each fund's commitments, cash flows and NAVs up to `as_of`, each counted once.

    Equal rows within one report all count. Where reports repeat or restate a row, or give two NAVs for one day, the
    latest report is used.
    """
    rows = without_restated(reported_entries(fund_rows)).filter(pl.col("date") <= as_of)
    distinct = (
        rows.with_columns(
            reports=pl.len().over(EVENT_KEY), recallable=pl.col("recallable").drop_nulls().last().over(EVENT_KEY)
        )
        .unique(EVENT_KEY, keep="last", maintain_order=True)
        .filter((ENTRY_TYPE != "nav") | pl.struct("fund", "date", "type").is_last_distinct())
    )
    raises_unfunded = (ENTRY_TYPE == "commitment") | pl.col("recallable")
    return FundEntries.conform(
        pl.concat([distinct, _stated_commitments(fund_rows, distinct, as_of)], how="diagonal_relaxed")
        .with_columns(recallable=pl.col("recallable").fill_null(False) & (ENTRY_TYPE == "distribution"))
        .with_columns(unfunded_change=pl.when(raises_unfunded).then(AMOUNT).otherwise(0.0) - pl.col("paid_in_change"))
        .sort("fund", "date", *SOURCE, maintain_order=True)
    )


def fund_cash_flows(fund_entries: Frame[FundEntries], fx_rates: Frame[FxRates]) -> Frame[FundCashFlows]:
    """The entries that move cash, signed as the investor sees them, with each day's exchange rate."""
    return FundCashFlows.conform(
        with_rate(fund_entries.filter(IS_CASH), fx_rates, "currency", "fx_rate").with_columns(cash_flow=CASH_FLOW)
    )


def _stated_commitments(fund_rows: Frame[FundRows], entries: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """A commitment entry for each fund that has none: the latest total that a report states, on its first day."""
    first_days = entries.group_by("fund").agg(
        first_day=pl.col("date").min(), has_commitment=(ENTRY_TYPE == "commitment").any()
    )
    return (
        fund_rows.filter(ENTRY_TYPE == "stated commitment", pl.col("date").is_null() | (pl.col("date") <= as_of))
        .sort("date", *SOURCE)
        .unique("fund", keep="last")
        .join(first_days.filter(~pl.col("has_commitment")), on="fund")
        .with_columns(
            date="first_day", type=pl.lit("commitment"), paid_in_change=0.0, distribution_change=0.0, reports=1
        )
    )


def between_navs(moves: pl.DataFrame) -> pl.DataFrame:
    """The result of `between_valuations` for funds' cash flows and NAVs. A day's NAV comes after its cash."""
    is_nav = ENTRY_TYPE == "nav"
    in_order = moves.sort("fund", "date", is_nav, maintain_order=True).with_columns(
        value=pl.when(is_nav).then(AMOUNT), paid_in="paid_in_change", paid_out="distribution_change"
    )
    return between_valuations(in_order, "fund")
