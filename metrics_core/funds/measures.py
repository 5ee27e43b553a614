"""Multiples and IRRs at any date, for one fund or a pool. Metrics, history and roll-ups all use these.

A "point" is one fund or pool on one date, for which figures are wanted.
"""

import polars as pl

from metrics_core.cashflows.solver import solve_dated
from metrics_core.frames import lookup, lookup_as_of, strict_sum
from metrics_core.funds.entries import CASH_FLOW
from metrics_core.funds.tables import IS_CASH, FundEntries
from metrics_core.schema import Frame

PAID_IN, DISTRIBUTED, NAV = pl.col("paid_in"), pl.col("distributions"), pl.col("nav")


def with_nav(points: pl.DataFrame, fund_entries: Frame[FundEntries]) -> pl.DataFrame:
    """Each `fund` and `date` with its `nav` and the net amount `invested` so far.

    The NAV is the latest reported one, adjusted for the cash flows after its date.
    """
    running = (
        fund_entries.filter(IS_CASH)
        .select("fund", "date", invested=(-CASH_FLOW).cum_sum().over("fund"), last_flow="date")
        .unique(["fund", "date"], keep="last", maintain_order=True)
    )
    reported = lookup_as_of(fund_entries.filter(type="nav"), running, ["fund"]).select(
        "fund", "date", reported_nav="amount", nav_date="date", invested_at_nav=pl.col("invested").fill_null(0.0)
    )
    invested_since_nav = pl.col("invested").fill_null(0.0) - pl.col("invested_at_nav")
    return (
        lookup_as_of(points, running, ["fund"])
        .pipe(lookup_as_of, reported, ["fund"])
        .with_columns(
            nav=(pl.col("reported_nav") + invested_since_nav).clip(lower_bound=0),
            valued_on=pl.max_horizontal("nav_date", "last_flow"),
        )
    )


def with_multiples(points: pl.DataFrame, flows: pl.DataFrame, navs: pl.DataFrame) -> pl.DataFrame:
    """The points with paid-in, distributions, DPI, RVPI, TVPI and IRRs.

    `points` has a `nav` for each `point`. `flows` has the point's dated cash flows, and `navs` the dated residual
    values that end its IRR.
    """
    totals = flows.group_by("point").agg(
        paid_in=strict_sum(pl.col("paid_in_change")), distributions=strict_sum(pl.col("distribution_change"))
    )
    dated = flows.select("point", "date", amount=CASH_FLOW)
    irrs_with_nav = solve_dated(pl.concat([dated, navs.select("point", "date", "amount")]), "point")
    return (
        lookup(points, totals, "point")
        .pipe(lookup, irrs_with_nav.select("point", irr="rate", irr_roots="root_count"), "point")
        .pipe(lookup, solve_dated(dated, "point").select("point", irr_realised="rate"), "point")
        .with_columns(
            PAID_IN.fill_null(0.0).fill_nan(None).clip(lower_bound=0),
            DISTRIBUTED.fill_null(0.0),
            pl.col("irr_roots").fill_null(0),
        )
        .with_columns(
            pl.when(PAID_IN > 0).then(pl.col("irr", "irr_realised")).name.keep(),
            dpi=DISTRIBUTED / PAID_IN,
            rvpi=NAV / PAID_IN,
            tvpi=(DISTRIBUTED + NAV) / PAID_IN,
        )
    )


def with_fund_figures(points: pl.DataFrame, fund_entries: Frame[FundEntries]) -> pl.DataFrame:
    """Each `fund` and `date` with its NAV, multiples and IRRs on that date. Without a NAV, the IRR is the flows'."""
    valued = with_nav(points, fund_entries).with_row_index("point")
    flows = (
        valued.select("point", "fund", until="date")
        .join(fund_entries.filter(IS_CASH), on="fund", maintain_order="left_right")
        .filter(pl.col("date") <= pl.col("until"))
    )
    return with_multiples(valued, flows, valued.drop_nulls("nav").select("point", date="valued_on", amount="nav"))
