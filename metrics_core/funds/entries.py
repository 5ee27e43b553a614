"""Counts each fund's rows once, and says what each does."""

from datetime import date

import polars as pl

from metrics_core.frames import SOURCE, occurrence
from metrics_core.funds.restatements import standing, with_restatements
from metrics_core.funds.tables import (
    CLAWBACK,
    ENTRY_TYPES,
    EVENT,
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

KIND, AMOUNT = pl.col("type"), pl.col("amount")
CASH_FLOW = pl.col("distribution_change") - pl.col("paid_in_change")


def reported_entries(fund_rows: Frame[FundRows]) -> pl.DataFrame:
    """Every report's rows, oldest report first, with their effects. Rows that share an `EVENT` are the same one."""
    paid_in = (
        pl.when(KIND.is_in(SIGNED_ADJUSTMENTS))
        .then(AMOUNT)
        .otherwise(AMOUNT.abs() * KIND.replace_strict({"call": 1, RECALL: 1, REFUND: -1}, default=0))
    )
    distributed = AMOUNT.abs() * KIND.replace_strict({"distribution": 1, CLAWBACK: -1}, default=0)
    # The sheets of a workbook are one report, as late as the last day in any of them.
    report = pl.col("source_file").str.replace(r"(?i)(\.xls\w?|\.ods)#.*", "$1")
    return (
        was_read(fund_rows)
        .with_columns(reported_on=pl.col("date").max().over("fund", report))
        .filter(KIND.is_in(ENTRY_TYPES))
        .with_columns(
            paid_in_change=paid_in,
            distribution_change=distributed,
            size=pl.when(KIND.is_in(SIGNED_ADJUSTMENTS) | (KIND == "commitment"))
            .then(AMOUNT)
            .otherwise(AMOUNT.abs())
            .round(2),
        )
        .sort(pl.col("date").max().over("fund", "source_file"), *SOURCE, maintain_order=True)
        .with_columns(copy=occurrence("source_file", *EVENT[:-1]))
        .pipe(with_restatements)
    )


def fund_entries(fund_rows: Frame[FundRows], as_of: date) -> Frame[FundEntries]:
    """Equal rows in one report all count.

    Of a repeated or restated row, and of two NAVs for one day, the latest report's is used.
    """
    rows = standing(reported_entries(fund_rows)).filter(pl.col("date") <= as_of)
    once = (
        rows.with_columns(reports=pl.len().over(EVENT), recallable=pl.col("recallable").drop_nulls().last().over(EVENT))
        .unique(EVENT, keep="last", maintain_order=True)
        .filter((KIND != "nav") | pl.struct("fund", "date", "type").is_last_distinct())
    )
    restores = (KIND == "commitment") | pl.col("recallable")
    return FundEntries.conform(
        pl.concat([once, _stated_commitments(fund_rows, once, as_of)], how="diagonal_relaxed")
        .with_columns(recallable=pl.col("recallable").fill_null(False) & (KIND == "distribution"))
        .with_columns(unfunded_change=pl.when(restores).then(AMOUNT).otherwise(0.0) - pl.col("paid_in_change"))
        .sort("fund", "date", *SOURCE, maintain_order=True)
    )


def fund_cash_flows(fund_entries: Frame[FundEntries], fx_rates: Frame[FxRates]) -> Frame[FundCashFlows]:
    return FundCashFlows.conform(
        with_rate(fund_entries.filter(IS_CASH), fx_rates, "currency", "fx_rate").with_columns(cash_flow=CASH_FLOW)
    )


def _stated_commitments(fund_rows: Frame[FundRows], entries: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Where no row commits anything, the latest stated total does, from the fund's first day."""
    first_days = entries.group_by("fund").agg(first_day=pl.col("date").min(), commits=(KIND == "commitment").any())
    return (
        fund_rows.filter(KIND == "stated commitment", pl.col("date").is_null() | (pl.col("date") <= as_of))
        .sort("date", *SOURCE)
        .unique("fund", keep="last")
        .join(first_days.filter(~pl.col("commits")), on="fund")
        .with_columns(
            date="first_day", type=pl.lit("commitment"), paid_in_change=0.0, distribution_change=0.0, reports=1
        )
    )
