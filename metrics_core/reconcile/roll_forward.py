"""A capital account's opening NAV, closing NAV and unfunded commitment, beside what the counted cash flows give.

opening NAV = the previous closing NAV, and 0 in the first period
closing NAV = opening NAV + contributions − distributions + income and gains − costs
"""

from datetime import date

import polars as pl

from metrics_core.frames import SOURCE, lookup, lookup_as_of
from metrics_core.funds.entries import AMOUNT, CASH_FLOW, ENTRY_TYPE
from metrics_core.funds.tables import IS_CASH, PRINTED_UNFUNDED, FundEntries, FundRows
from metrics_core.reconcile.agreement import WHOLE_UNIT, compared
from metrics_core.reconcile.tables import Reconciliations
from metrics_core.schema import Frame

DAY, OPENING, NET_GAIN = pl.col("date"), pl.col("opening"), pl.col("net_gain")
NO_PREVIOUS_NAV = "No NAV is known for the start of the period, but the cash flows before it may be complete."


def roll_forward(fund_rows: Frame[FundRows], fund_entries: Frame[FundEntries]) -> pl.DataFrame:
    """Each period's stated opening and closing NAV beside the computed ones."""
    if not (fund_rows["opening_nav"].count() or fund_rows["net_gain"].count()):
        return Reconciliations.empty()
    periods = _with_start(_periods(fund_rows, fund_entries), fund_entries)
    closing = OPENING + pl.col("invested") - pl.col("invested_at_start") + NET_GAIN
    place = ["date", "currency", "rounding", *SOURCE]
    closings = compared(
        periods.select(*place, subject="fund", stated="amount", computed=closing).with_columns(
            figure=pl.lit("closing_nav")
        ),
        "fund_report",
    )
    # Without a NAV at its start, the cash flows since the last NAV may lie before the period or in it. They all lie
    # in it if the period rolls forward with them, and then nothing explains its opening NAV.
    is_decided = periods["has_start"] | closings["agrees"].fill_null(False)
    openings = compared(
        periods.select(*place, subject="fund", stated="opening_nav", computed="start_nav").with_columns(
            figure=pl.lit("opening_nav")
        ),
        "fund_report",
    )
    verdict = [
        pl.when(is_decided).then(pl.col("computed", "difference", "agrees")),
        pl.when(~is_decided).then(pl.lit(NO_PREVIOUS_NAV)).alias("note"),
    ]
    stated_openings = openings.with_columns(verdict).drop_nulls("stated")
    stated_closings = closings.with_columns(verdict).filter(closings["computed"].is_not_null())
    return pl.concat([stated_openings, stated_closings])


def unfunded_commitments(fund_rows: Frame[FundRows], fund_entries: Frame[FundEntries], as_of: date) -> pl.DataFrame:
    """The latest stated unfunded amount of each fund whose commitment is known, beside the computed one.

    Earlier ones are not compared, since a report's commitment does not say when it was raised or released.
    """
    if PRINTED_UNFUNDED not in fund_rows["type"]:
        return Reconciliations.empty()
    unfunded = fund_entries.filter((ENTRY_TYPE == "commitment").any().over("fund")).select(
        "fund", "date", computed=pl.col("unfunded_change").cum_sum().over("fund").clip(lower_bound=0)
    )
    return (
        fund_rows.with_columns(DAY.fill_null(DAY.max().over("fund", "source_file")))
        .filter(ENTRY_TYPE == PRINTED_UNFUNDED, as_of >= DAY)
        .sort("date", *SOURCE)
        .unique("fund", keep="last")
        .with_columns(subject="fund", figure=pl.lit("unfunded"), stated="amount")
        .pipe(lookup_as_of, unfunded, ["fund"])
        .drop_nulls("computed")
        .pipe(compared, "fund_report")
    )


def _periods(fund_rows: Frame[FundRows], fund_entries: Frame[FundEntries]) -> pl.DataFrame:
    """One row per NAV that counts and has a stated opening or gain. `opening` falls back on the file's previous NAV."""
    days = (
        fund_rows.filter(type="nav")
        .sort("date", *SOURCE)
        .group_by("fund", "source_file", "date", maintain_order=True)
        .agg(
            pl.col("amount", "currency", "rounding", "source_line").last(),
            pl.col("opening_nav").first(),
            net_gain=pl.when(NET_GAIN.count() > 0).then(NET_GAIN.sum()),
        )
        .with_columns(opening=pl.coalesce("opening_nav", AMOUNT.shift().over("fund", "source_file")))
        .filter(pl.col("opening_nav").is_not_null() | NET_GAIN.is_not_null())
    )
    return (
        days.join(fund_entries.filter(type="nav"), on=["fund", "date", "amount"], how="semi", maintain_order="left")
        .unique(["fund", "date"], keep="last")
        .sort("fund", "date")
    )


def _with_start(periods: pl.DataFrame, fund_entries: Frame[FundEntries]) -> pl.DataFrame:
    """The periods with the `start_nav` before them, and the net amount `invested` by their start and by their end.

    Other reports can give NAVs within a period, so it starts at the latest one that equals its opening, else at the
    previous one. `has_start` is false where that leaves open which cash flows belong to the period.
    """
    history = fund_entries.filter(IS_CASH).select(
        "fund", "date", invested=(-CASH_FLOW).cum_sum().over("fund"), last_flow="date"
    )
    inceptions = periods.select("fund", date=date.min, amount=0.0).unique()
    navs = (
        pl.concat([inceptions, fund_entries.filter(type="nav").select("fund", "date", "amount")])
        .pipe(lookup_as_of, history, ["fund"])
        .select("fund", "date", start="date", start_nav="amount", invested_at_start=pl.col("invested").fill_null(0.0))
    )
    eves = periods.select("fund", date=DAY - pl.duration(days=1), size=OPENING.round(0), end="date")
    equal = lookup_as_of(eves, navs.with_columns(size=pl.col("start_nav").round(0)), ["fund", "size"])
    starts = (
        pl.concat([equal.drop_nulls("start"), lookup_as_of(eves, navs, ["fund"])])
        .unique(["fund", "end"], keep="first")
        .pipe(lookup_as_of, history.drop("invested"), ["fund"])
        .select("fund", "start", "start_nav", "invested_at_start", "last_flow", date="end")
    )
    has_no_flows_between = (pl.col("last_flow") <= pl.col("start")).fill_null(True)
    opens_at_start = (OPENING - pl.col("start_nav")).abs() <= pl.col("rounding").fill_null(WHOLE_UNIT)
    return (
        lookup(periods, starts, ["fund", "date"])
        .pipe(lookup_as_of, history.drop("last_flow"), ["fund"])
        .with_columns(
            pl.col("invested").fill_null(0.0),
            has_start=opens_at_start.fill_null(False) | has_no_flows_between,
            opening=OPENING.fill_null(pl.when(pl.col("start") == date.min).then(0.0)),
        )
    )
