"""Company data from FMP, and the scorecards made from it.

Most workspaces have none, and Polars takes as long over no rows as over a thousand, so these return early.
"""

import polars as pl

from metrics_core.companies import insiders, listings, scorecards, signals, statements, symbols
from metrics_core.companies.rates import RateOverrides
from metrics_core.companies.scorecard_tables import CompanyScorecards, CompanyYears, ScorecardHistory, ScorecardSignals
from metrics_core.companies.tables import (
    CompanyAssets,
    FinancialStatements,
    FmpFetches,
    FmpRows,
    InsiderTradingStatistics,
    InsiderTransactions,
    Quotes,
    RatiosTtm,
    Valuations,
)
from metrics_core.entries.tables import LedgerEntries
from metrics_core.instruments.tables import Assets
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame, Lazy
from pipelines.orchestration.table_asset import RunParameters, table_asset
from pipelines.sources.fmp import Fmp
from pipelines.workspace import Workspace

STAGE = "Scoring companies"


@table_asset(FmpFetches)
def fmp_fetches(
    workspace: Workspace, fmp: Fmp, ledger_entries: Lazy[LedgerEntries], assets: Frame[Assets]
) -> Frame[FmpFetches]:
    """The outcome of each request to FMP, for the watchlist and the companies held."""
    settings = workspace.settings
    held = symbols.held_symbols(ledger_entries, assets, settings.companies.symbols)
    rows = [
        (request.symbol, request.endpoint.name, request.status, request.problem, request.fetched_at)
        for request in fmp.refresh(workspace, [*settings.watchlist, *held])
    ]
    schema = {**FmpFetches.empty().schema, "fetched_at": pl.Float64()}
    return FmpFetches.conform(pl.DataFrame(rows, schema=schema, orient="row"))


@table_asset(Quotes)
def quotes(fmp_rows: Frame[FmpRows], run: RunParameters) -> Frame[Quotes]:
    """Each company's share price and market value, by date."""
    if fmp_rows.is_empty():
        return Quotes.empty()
    return listings.quotes(fmp_rows, run.as_of)


@table_asset(Valuations)
def valuations(fmp_rows: Frame[FmpRows], run: RunParameters) -> Frame[Valuations]:
    """FMP's valuations of each company, by date."""
    if fmp_rows.is_empty():
        return Valuations.empty()
    return listings.valuations(fmp_rows, run.as_of)


@table_asset(RatiosTtm)
def ratios_ttm(fmp_rows: Frame[FmpRows], run: RunParameters) -> Frame[RatiosTtm]:
    """FMP's trailing-twelve-month ratios of each company, by date."""
    if fmp_rows.is_empty():
        return RatiosTtm.empty()
    return listings.ratios_ttm(fmp_rows, run.as_of)


@table_asset(FinancialStatements)
def financial_statements(fmp_rows: Frame[FmpRows], run: RunParameters) -> Frame[FinancialStatements]:
    """Each company's statements, one row per fiscal period."""
    if fmp_rows.is_empty():
        return FinancialStatements.empty()
    return statements.financial_statements(fmp_rows, run.as_of)


@table_asset(InsiderTradingStatistics)
def insider_trading_statistics(fmp_rows: Frame[FmpRows], run: RunParameters) -> Frame[InsiderTradingStatistics]:
    """Each company's insider purchases and sales, by quarter."""
    if fmp_rows.is_empty():
        return InsiderTradingStatistics.empty()
    return insiders.insider_trading_statistics(fmp_rows, run.as_of)


@table_asset(InsiderTransactions)
def insider_transactions(fmp_rows: Frame[FmpRows], run: RunParameters) -> Frame[InsiderTransactions]:
    """The trades that each company's insiders reported."""
    if fmp_rows.is_empty():
        return InsiderTransactions.empty()
    return insiders.insider_transactions(fmp_rows, run.as_of)


@table_asset(ScorecardHistory)
def scorecard_history(
    fmp_rows: Frame[FmpRows], fx_rates: Frame[FxRates], workspace: Workspace, run: RunParameters
) -> Frame[ScorecardHistory]:
    """Each company's scorecard on each day that has new data for it."""
    settings = workspace.settings
    overrides = RateOverrides(settings.companies.risk_free_rate, settings.companies.equity_risk_premium)
    return scorecards.scorecard_history(fmp_rows, fx_rates, settings.watchlist, overrides, run.as_of)


@table_asset(CompanyScorecards)
def company_scorecards(scorecard_history: Frame[ScorecardHistory], run: RunParameters) -> Frame[CompanyScorecards]:
    """Each company's latest scorecard."""
    if scorecard_history.is_empty():
        return CompanyScorecards.empty()
    return scorecards.company_scorecards(scorecard_history, run.as_of)


@table_asset(ScorecardSignals)
def scorecard_signals(company_scorecards: Frame[CompanyScorecards]) -> Frame[ScorecardSignals]:
    """The signals behind each status of a scorecard."""
    if company_scorecards.is_empty():
        return ScorecardSignals.empty()
    return signals.scorecard_signals(company_scorecards)


@table_asset(CompanyYears)
def company_years(financial_statements: Frame[FinancialStatements]) -> Frame[CompanyYears]:
    """Each company's main figures by fiscal year."""
    if financial_statements.is_empty():
        return CompanyYears.empty()
    return statements.company_years(financial_statements)


@table_asset(CompanyAssets)
def company_assets(
    assets: Frame[Assets], fmp_rows: Frame[FmpRows], workspace: Workspace, run: RunParameters
) -> Frame[CompanyAssets]:
    """The FMP symbol of each asset that is a company's share."""
    return symbols.company_assets(assets, fmp_rows, workspace.settings.companies.symbols, run.as_of)
