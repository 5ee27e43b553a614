"""The steps of funds, series and projects, and the net worth that they add up to."""

from datetime import date

import polars as pl

from metrics_core.funds import metrics as funds
from metrics_core.funds.breakdown import fund_breakdown
from metrics_core.funds.checks import benchmark_issues, fund_issues, report_issues
from metrics_core.funds.entries import fund_cash_flows, fund_entries
from metrics_core.funds.tables import FundEntries, FundMetrics, FundRows
from metrics_core.instruments.tables import Assets
from metrics_core.market.tables import DailyPrices
from metrics_core.net_worth import private_fx_issues
from metrics_core.projects import metrics as projects
from metrics_core.projects.checks import project_issues
from metrics_core.projects.tables import ProjectCashFlows, ProjectRows
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame
from metrics_core.series import nav
from metrics_core.series.checks import series_issues
from metrics_core.series.returns import series_returns
from metrics_core.series.tables import SeriesNav, ValuationRows
from pipelines.assets.makers import Functions, if_any
from pipelines.assets.names import asset_ids
from pipelines.readers.files import input_files
from pipelines.readers.funds import read_funds
from pipelines.readers.projects import read_projects
from pipelines.readers.valuations import read_valuations
from pipelines.settings.private import ProjectSettings
from pipelines.workspace import Workspace


def fund_rows(workspace: Workspace, base_currency: str) -> Frame[FundRows]:
    currencies = {name: fund.currency for name, fund in workspace.settings.funds.items() if fund.currency}
    return read_funds(input_files(workspace, "funds"), base_currency, currencies)


def valuation_rows(workspace: Workspace, base_currency: str) -> Frame[ValuationRows]:
    return read_valuations(input_files(workspace, "valuations"), base_currency)


def project_rows(workspace: Workspace) -> Frame[ProjectRows]:
    return read_projects(input_files(workspace, "projects"))


def fund_metrics(
    workspace: Workspace,
    fund_entries: Frame[FundEntries],
    fund_rows: Frame[FundRows],
    assets: Frame[Assets],
    daily_prices: Frame[DailyPrices],
    fx_rates: Frame[FxRates],
    as_of: date,
) -> Frame[FundMetrics]:
    sections = workspace.settings.funds.items()
    named = {name: fund.benchmark for name, fund in sections if fund.benchmark}
    benchmarks = dict(zip(named, asset_ids(named.values(), assets, daily_prices["asset"]), strict=True))
    vintages = {name: fund.vintage for name, fund in sections if fund.vintage}
    return funds.fund_metrics(fund_entries, fund_rows, daily_prices, fx_rates, benchmarks, vintages, as_of)


def series_nav(workspace: Workspace, valuation_rows: Frame[ValuationRows], as_of: date) -> Frame[SeriesNav]:
    lenient = [name for name in valuation_rows["series"].drop_nulls().unique() if workspace.settings.is_lenient(name)]
    return nav.series_nav(valuation_rows, lenient, as_of)


def project_cash_flows(workspace: Workspace, project_rows: Frame[ProjectRows]) -> Frame[ProjectCashFlows]:
    settings = workspace.settings
    defaults = {"discount_rate": settings.discount_rate, "settings_file": workspace.settings_file.name}
    terms = [
        {"project": name} | defaults | settings.projects.get(name, ProjectSettings()).model_dump(exclude_none=True)
        for name in project_rows["project"].drop_nulls().unique()
    ]
    return projects.project_cash_flows(project_rows, pl.DataFrame(terms, schema=projects.TERMS))


READERS: Functions = (fund_rows, valuation_rows, project_rows)
FUNDS: Functions = if_any(
    fund_entries, fund_cash_flows, fund_metrics, funds.fund_history, funds.fund_rollups, fund_breakdown
)
SERIES: Functions = if_any(series_nav, series_returns)
PROJECTS: Functions = if_any(project_cash_flows, projects.project_metrics, projects.project_npv_profile)
CHECKS: Functions = if_any(
    fund_issues, benchmark_issues, report_issues, series_issues, project_issues, private_fx_issues
)
