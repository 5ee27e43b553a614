"""Private funds.

Most workspaces have none, and Polars takes as long over no rows as over a thousand, so these return early.
"""

from metrics_core.funds import breakdown, entries, metrics
from metrics_core.funds.tables import (
    FundBreakdown,
    FundCashFlows,
    FundEntries,
    FundHistory,
    FundMetrics,
    FundRollups,
    FundRows,
)
from metrics_core.instruments.tables import Assets
from metrics_core.market.tables import DailyPrices
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame
from pipelines.assets._names import asset_ids
from pipelines.orchestration.table_asset import RunParameters, table_asset
from pipelines.workspace import Workspace

STAGE = "Measuring funds"


@table_asset(FundEntries)
def fund_entries(fund_rows: Frame[FundRows], run: RunParameters) -> Frame[FundEntries]:
    """The funds' rows that count, each with its effect on paid-in, distributions and unfunded."""
    if fund_rows.is_empty():
        return FundEntries.empty()
    return entries.fund_entries(fund_rows, run.as_of)


@table_asset(FundCashFlows)
def fund_cash_flows(fund_entries: Frame[FundEntries], fx_rates: Frame[FxRates]) -> Frame[FundCashFlows]:
    """The cash paid to and received from each fund."""
    if fund_entries.is_empty():
        return FundCashFlows.empty()
    return entries.fund_cash_flows(fund_entries, fx_rates)


@table_asset(FundMetrics)
def fund_metrics(
    fund_entries: Frame[FundEntries],
    fund_rows: Frame[FundRows],
    assets: Frame[Assets],
    daily_prices: Frame[DailyPrices],
    fx_rates: Frame[FxRates],
    workspace: Workspace,
    run: RunParameters,
) -> Frame[FundMetrics]:
    """Each fund's totals, multiples and rates of return on the valuation date."""
    if fund_rows.is_empty():
        return FundMetrics.empty()
    # A section for a fund also holds for each owner's stake in it.
    settings, stakes = workspace.settings.funds, fund_rows.select("fund", "partnership").unique().iter_rows()
    sections = ({name: settings[whole] for name, whole in stakes if whole in settings} | settings).items()
    named = {name: fund.benchmark for name, fund in sections if fund.benchmark}
    benchmarks = dict(zip(named, asset_ids(named.values(), assets, daily_prices["asset"]), strict=True))
    vintages = {name: fund.vintage for name, fund in sections if fund.vintage}
    return metrics.fund_metrics(fund_entries, fund_rows, daily_prices, fx_rates, benchmarks, vintages, run.as_of)


@table_asset(FundHistory)
def fund_history(fund_entries: Frame[FundEntries], run: RunParameters) -> Frame[FundHistory]:
    """Each fund's totals and multiples over time."""
    if fund_entries.is_empty():
        return FundHistory.empty()
    return metrics.fund_history(fund_entries, run.as_of)


@table_asset(FundRollups)
def fund_rollups(
    fund_cash_flows: Frame[FundCashFlows],
    fund_metrics: Frame[FundMetrics],
    fx_rates: Frame[FxRates],
    run: RunParameters,
) -> Frame[FundRollups]:
    """The metrics of groups of funds, from their pooled cash flows."""
    if fund_cash_flows.is_empty() and fund_metrics.is_empty():
        return FundRollups.empty()
    return metrics.fund_rollups(fund_cash_flows, fund_metrics, fx_rates, run.as_of)


@table_asset(FundBreakdown)
def fund_breakdown(fund_metrics: Frame[FundMetrics]) -> Frame[FundBreakdown]:
    """The calculation behind each of a fund's metrics."""
    if fund_metrics.is_empty():
        return FundBreakdown.empty()
    return breakdown.fund_breakdown(fund_metrics)
