"""Builds the fund tables: figures on the valuation date, their quarterly history, and roll-ups."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from metrics_core.frames import SOURCE, lookup, strict_sum
from metrics_core.funds.entries import AMOUNT, ENTRY_TYPE
from metrics_core.funds.measures import DISTRIBUTED, NAV, PAID_IN, with_fund_figures, with_multiples
from metrics_core.funds.public_market import with_public_market
from metrics_core.funds.tables import (
    ADJUSTMENTS,
    CLAWBACK,
    RECALL,
    REFUND,
    SIGNED_ADJUSTMENTS,
    FundCashFlows,
    FundEntries,
    FundHistory,
    FundMetrics,
    FundRollups,
    FundRows,
)
from metrics_core.market.tables import DailyPrices
from metrics_core.quotes.fx import with_rate
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame


def total_of(*kinds: str, signed: bool = False) -> pl.Expr:
    """The sum of the amounts of the given entry types: absolute amounts, unless `signed`."""
    return (AMOUNT if signed else AMOUNT.abs()).filter(ENTRY_TYPE.is_in(kinds)).sum()


PAID_IN_SIMPLE = (total_of("call") - total_of(*ADJUSTMENTS, signed=True)).clip(lower_bound=0)


def fund_metrics(
    fund_entries: Frame[FundEntries],
    fund_rows: Frame[FundRows],
    daily_prices: Frame[DailyPrices],
    fx_rates: Frame[FxRates],
    benchmarks: Mapping[str, str],
    vintages: Mapping[str, int],
    as_of: date,
) -> Frame[FundMetrics]:
    """Each fund's totals, multiples, IRRs and benchmark comparison on the valuation date.

    `benchmarks` and `vintages` are keyed by fund, and hold only what the settings give.
    """
    has_commitment = (ENTRY_TYPE == "commitment").any()
    totals = fund_entries.group_by("fund").agg(
        pl.col("currency").first(),
        calls=total_of("call"),
        gross_distributions=total_of("distribution"),
        adjustments=total_of(*ADJUSTMENTS, signed=True),
        refunds=total_of(REFUND),
        clawbacks=total_of(CLAWBACK),
        recalls=total_of(RECALL),
        call_adjustments=total_of(*SIGNED_ADJUSTMENTS, signed=True),
        paid_in_simple=PAID_IN_SIMPLE,
        recallable=AMOUNT.filter("recallable").sum(),
        commitment=pl.when(has_commitment).then(total_of("commitment", signed=True)),
        unfunded=pl.when(has_commitment).then(pl.col("unfunded_change").sum().clip(lower_bound=0)),
        first_year=pl.coalesce(pl.col("date").filter(ENTRY_TYPE == "call").min(), pl.col("date").min()).dt.year(),
    )
    stated_vintage = (
        fund_rows.filter(type="vintage")
        .sort("date", *SOURCE)
        .unique("fund", keep="last")
        .select("fund", stated_vintage=AMOUNT)
    )
    fund = pl.col("fund")
    return FundMetrics.conform(
        with_fund_figures(totals.with_columns(date=as_of), fund_entries)
        .pipe(lookup, stated_vintage, "fund")
        .with_columns(
            vintage=pl.coalesce(
                fund.replace_strict(dict(vintages), default=None, return_dtype=pl.Int64), "stated_vintage", "first_year"
            ),
            benchmark=fund.replace_strict(dict(benchmarks), default=None, return_dtype=pl.String),
            dpi_simple=pl.col("gross_distributions") / pl.col("paid_in_simple"),
            recallable_outstanding=(pl.col("recallable") - pl.col("recalls")).clip(lower_bound=0),
        )
        .pipe(with_public_market, fund_entries, daily_prices, fx_rates)
    )


def fund_history(fund_entries: Frame[FundEntries], as_of: date) -> Frame[FundHistory]:
    """Each fund's figures at every quarter end since its first entry, and on the valuation date."""
    first_quarter = pl.col("date").min().dt.truncate("1q")
    quarter_end = pl.col("date").dt.offset_by("2mo").dt.month_end()
    quarters = (
        fund_entries.group_by("fund")
        .agg(pl.col("currency").first(), first_quarter)
        .with_columns(date=pl.date_ranges("date", as_of, "3mo"))
        .explode("date")
        .with_columns(date=quarter_end.clip(upper_bound=as_of))
    )
    return FundHistory.conform(
        with_fund_figures(quarters, fund_entries).with_columns(
            net_cash_flow=DISTRIBUTED - PAID_IN, net_gain=DISTRIBUTED + NAV - PAID_IN
        )
    )


def fund_rollups(
    fund_cash_flows: Frame[FundCashFlows], fund_metrics: Frame[FundMetrics], fx_rates: Frame[FxRates], as_of: date
) -> Frame[FundRollups]:
    """Multiples and IRRs for each vintage and for all funds, from pooled cash flows in the base currency.

    Flows are converted at the rates of their dates, and NAVs at that of the valuation date. IRRs are never averaged.
    """
    funds = with_rate(fund_metrics.with_columns(date=as_of), fx_rates, "currency", "rate").with_columns(
        pl.col("nav", "unfunded") * pl.col("rate"), lacks_nav=NAV.is_null() & (PAID_IN > 0), has_nav=NAV.is_not_null()
    )
    members = pl.concat(
        [funds.with_columns(point=pl.col("vintage").cast(pl.String)), funds.with_columns(point=pl.lit("all"))]
    )
    needs_nav = pl.col("has_nav") | pl.col("lacks_nav")
    pools = members.group_by("point").agg(
        funds=pl.len(),
        funds_without_nav=pl.col("lacks_nav").sum(),
        nav=strict_sum(NAV.filter(needs_nav)),
        unfunded=pl.when(pl.col("commitment").is_not_null().any()).then(
            strict_sum(pl.col("unfunded").filter(pl.col("commitment").is_not_null()))
        ),
    )
    flows = (
        members.select("point", "fund")
        .join(fund_cash_flows, on="fund", maintain_order="left_right")
        .with_columns(pl.col("paid_in_change", "distribution_change") * pl.col("fx_rate"))
    )
    navs = members.filter(needs_nav).select("point", date="valued_on", amount="nav")
    return FundRollups.conform(
        with_multiples(pools, flows, navs).with_columns(
            name="point", vintage=pl.col("point").cast(pl.Int64, strict=False)
        )
    )
