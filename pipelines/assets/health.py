"""The health checks. To add one, call it in `portfolio_issues` or in `detected_issues`."""

from datetime import timedelta

import polars as pl

from metrics_core.actions.entry_checks import action_issues
from metrics_core.actions.split_checks import split_issues
from metrics_core.actions.tables import ActionEntries, CorporateActions, SplitReports, Splits
from metrics_core.allocation.checks import sleeve_issues
from metrics_core.allocation.tables import SleeveAllocation, SleeveAssets
from metrics_core.companies import checks as company_checks
from metrics_core.companies.scorecard_tables import CompanyScorecards, ScorecardHistory
from metrics_core.companies.tables import CompanyAssets, FmpFetches, FmpRows
from metrics_core.entries.checks import entry_issues
from metrics_core.entries.copies import copy_issues
from metrics_core.entries.tables import LedgerEntries
from metrics_core.entries.unvalued import unvalued_position_issues
from metrics_core.funds import checks as fund_checks
from metrics_core.funds.tables import FundEntries, FundMetrics, FundRows
from metrics_core.health.later_rows import future_row_issues, later_entry_issues, later_row_issues
from metrics_core.health.reading import reading_issues
from metrics_core.health.silencing import SILENCES, unsilenced
from metrics_core.inputs import AssetRows, BrokerRows, FxRows, PriceRows, SymbolLookups, YahooFetches
from metrics_core.instruments.assets import yahoo_symbols
from metrics_core.instruments.tables import Assets
from metrics_core.issues import worst_first
from metrics_core.issues.tables import DetectedIssues, HealthIssues, PortfolioIssues
from metrics_core.ledger.checks import in_transit_issues, missing_spin_off_issues
from metrics_core.ledger.tables import Legs, Transactions, Transfers
from metrics_core.lots.checks import history_issues
from metrics_core.lots.identities import identity_issues
from metrics_core.lots.tables import Lots, PositionChanges
from metrics_core.lots.transfer_checks import unlinked_transfer_issues
from metrics_core.market.bids import YahooBids
from metrics_core.market.checks import adjusted_price_issues, conflicting_quote_issues, contradicted_split_issues
from metrics_core.market.symbol_checks import lookup_issues
from metrics_core.market.tables import DailyPrices
from metrics_core.net_worth import private_fx_issues
from metrics_core.performance import checks as performance_checks
from metrics_core.performance.tables import DailyBenchmark
from metrics_core.portfolio.checks import fx as fx_checks
from metrics_core.portfolio.checks import plausibility, slips
from metrics_core.portfolio.checks import prices as price_checks
from metrics_core.portfolio.checks.returns import multiple_irr_issues
from metrics_core.portfolio.tables import AssetReturns, DailyCash, DailyPortfolio, DailyReturns, Holdings, PeriodReturns
from metrics_core.projects.checks import project_issues
from metrics_core.projects.tables import ProjectCashFlows, ProjectMetrics, ProjectRows
from metrics_core.quotes.tables import CurrenciesInUse, FxRates, Prices, ReportedPrices
from metrics_core.reconcile import exports
from metrics_core.reconcile.agreement import in_order
from metrics_core.reconcile.checks import reconciliation_issues
from metrics_core.reconcile.costs import broker_costs
from metrics_core.reconcile.funds import fund_totals
from metrics_core.reconcile.opening_rows import with_opening_rows
from metrics_core.reconcile.roll_forward import roll_forward, unfunded_commitments
from metrics_core.reconcile.statements import StatementRows, statement_checks, statement_figures
from metrics_core.reconcile.status import account_status
from metrics_core.reconcile.tables import AccountStatus, Reconciliations, StatementChecks
from metrics_core.schema import Frame, Lazy
from metrics_core.series.checks import series_issues
from metrics_core.series.tables import SeriesNav, SeriesReturns, ValuationRows
from pipelines.assets import _checks
from pipelines.assets._names import benchmarks
from pipelines.assets.inputs import problem_rows
from pipelines.orchestration.table_asset import RunParameters, table_asset
from pipelines.workspace import Workspace

STAGE = "Checking health"


@table_asset(Reconciliations, AccountStatus, StatementChecks)
def reconciliations(
    ledger_entries: Lazy[LedgerEntries],
    statement_rows: Frame[StatementRows],
    fund_rows: Frame[FundRows],
    fund_entries: Frame[FundEntries],
    assets: Frame[Assets],
    legs: Lazy[Legs],
    position_changes: Lazy[PositionChanges],
    splits: Frame[Splits],
    currencies_in_use: Frame[CurrenciesInUse],
    run: RunParameters,
) -> tuple[Frame[Reconciliations], Frame[AccountStatus], Frame[StatementChecks]]:
    """Each figure that a file states beside the computed one, and what that proves of each account."""
    stated = exports.stated_figures(ledger_entries)
    cash = exports.export_cash(stated, ledger_entries, run.as_of)
    positions = exports.export_positions(stated, legs, splits, run.as_of)
    costs = broker_costs(stated, positions, ledger_entries, position_changes, legs, run.base_currency)
    typed = statement_figures(statement_rows, assets, legs, position_changes, splits, currencies_in_use, run.as_of)
    unfunded = unfunded_commitments(fund_rows, fund_entries, run.as_of)
    of_funds = [fund_totals(fund_rows), roll_forward(fund_rows, fund_entries), unfunded]
    figures = in_order([cash, positions, exports.export_totals(stated), costs, typed, *of_funds])
    figures = with_opening_rows(figures, ledger_entries, legs, splits, assets)
    return figures, account_status(figures, ledger_entries, legs), statement_checks(figures)


@table_asset(PortfolioIssues, per_portfolio=True)
def portfolio_issues(
    ledger_entries: Frame[LedgerEntries],
    action_entries: Frame[ActionEntries],
    corporate_actions: Frame[CorporateActions],
    transactions: Frame[Transactions],
    transfers: Frame[Transfers],
    legs: Lazy[Legs],
    lots: Lazy[Lots],
    position_changes: Frame[PositionChanges],
    daily_cash: Frame[DailyCash],
    daily_portfolio: Lazy[DailyPortfolio],
    daily_returns: Lazy[DailyReturns],
    assets: Frame[Assets],
    splits: Frame[Splits],
    daily_prices: Frame[DailyPrices],
    fx_rates: Frame[FxRates],
    run: RunParameters,
) -> Frame[PortfolioIssues]:
    """The issues found by the checks that read a portfolio's whole history."""
    hand_kept = slips.hand_kept_files(ledger_entries)
    found = [
        *entry_issues(ledger_entries, assets),
        *history_issues(position_changes, transactions),
        *unlinked_transfer_issues(transactions, legs),
        *action_issues(action_entries, ledger_entries),
        *missing_spin_off_issues(corporate_actions, legs, splits),
        *in_transit_issues(transfers, legs),
        *identity_issues(legs, position_changes, lots),
        unvalued_position_issues(ledger_entries),
        *fx_checks.fx_issues(
            transactions, position_changes, daily_prices, daily_cash, fx_rates, run.as_of, run.base_currency
        ),
        *fx_checks.own_rate_issues(transactions, fx_rates),
        *price_checks.missing_prices(position_changes, daily_prices, run.as_of),
        *plausibility.thin_bases(daily_returns, daily_portfolio),
        *plausibility.trade_price_issues(position_changes, daily_prices, hand_kept),
        *plausibility.trade_price_steps(position_changes, daily_prices, hand_kept, run.as_of),
        *slips.slip_issues(hand_kept, ledger_entries, transactions, position_changes, daily_prices),
        *plausibility.overdrafts(daily_cash),
    ]
    return PortfolioIssues.cast(worst_first(found))


@table_asset(DetectedIssues)
def detected_issues(
    portfolio_issues: Frame[PortfolioIssues],
    broker_rows: Lazy[BrokerRows],
    asset_rows: Lazy[AssetRows],
    price_rows: Lazy[PriceRows],
    fx_rows: Frame[FxRows],
    statement_rows: Lazy[StatementRows],
    fund_rows: Frame[FundRows],
    valuation_rows: Frame[ValuationRows],
    project_rows: Frame[ProjectRows],
    fmp_rows: Lazy[FmpRows],
    assets: Frame[Assets],
    ledger_entries: Lazy[LedgerEntries],
    symbol_lookups: Frame[SymbolLookups],
    yahoo_fetches: Frame[YahooFetches],
    yahoo_bids: Frame[YahooBids],
    reported_prices: Frame[ReportedPrices],
    split_reports: Frame[SplitReports],
    splits: Frame[Splits],
    prices: Frame[Prices],
    daily_prices: Frame[DailyPrices],
    fx_rates: Frame[FxRates],
    position_changes: Lazy[PositionChanges],
    holdings: Frame[Holdings],
    period_returns: Frame[PeriodReturns],
    asset_returns: Frame[AssetReturns],
    daily_benchmark: Frame[DailyBenchmark],
    sleeve_assets: Frame[SleeveAssets],
    sleeve_allocation: Frame[SleeveAllocation],
    reconciliations: Frame[Reconciliations],
    fund_entries: Frame[FundEntries],
    fund_metrics: Frame[FundMetrics],
    series_nav: Frame[SeriesNav],
    series_returns: Frame[SeriesReturns],
    project_cash_flows: Frame[ProjectCashFlows],
    project_metrics: Frame[ProjectMetrics],
    fmp_fetches: Frame[FmpFetches],
    company_assets: Frame[CompanyAssets],
    company_scorecards: Frame[CompanyScorecards],
    scorecard_history: Frame[ScorecardHistory],
    workspace: Workspace,
    run: RunParameters,
) -> Frame[DetectedIssues]:
    """The issues of every check, worst first."""
    as_of, base_currency, settings = run.as_of, run.base_currency, workspace.settings
    today = settings.now().date()
    symbols, stale_after = yahoo_symbols(assets, symbol_lookups), timedelta(hours=settings.stale_after_hours)
    found = [
        portfolio_issues,
        # Files and settings
        *reading_issues(problem_rows(broker_rows, asset_rows, price_rows, fx_rows, statement_rows)),
        *reading_issues(problem_rows(fund_rows, valuation_rows, project_rows, fmp_rows)),
        *_checks.workspace_issues(workspace, broker_rows, fund_rows, valuation_rows, project_rows),
        *_checks.unused_symbols(workspace, assets),
        *copy_issues(ledger_entries),
        *later_entry_issues(ledger_entries, as_of, today),
        *(future_row_issues(rows, as_of, today) for rows in (price_rows, fx_rows, statement_rows)),
        # Prices and exchange rates
        *lookup_issues(symbol_lookups),
        price_checks.failed_fetches(yahoo_fetches),
        *_checks.failed_bids(yahoo_bids),
        *conflicting_quote_issues(reported_prices, splits, fx_rows),
        *_checks.contradicted_currency_signs(price_rows, reported_prices),
        *split_issues(split_reports, splits, ledger_entries),
        *contradicted_split_issues(split_reports, splits, prices),
        *adjusted_price_issues(reported_prices, splits),
        *price_checks.zero_closes(holdings, daily_prices, as_of),
        price_checks.stale_prices(holdings, daily_prices, symbols, yahoo_fetches, as_of, settings.now(), stale_after),
        *performance_checks.price_jumps(prices, splits, position_changes, daily_benchmark.lazy(), as_of),
        *performance_checks.revised_prices(yahoo_fetches, position_changes, daily_benchmark.lazy(), as_of),
        *plausibility.missing_symbols(holdings, assets, symbol_lookups),
        *fx_checks.rate_jumps(fx_rates),
        *fx_checks.odd_rate_issues(ledger_entries, fx_rates),
        # Holdings, returns and benchmarks
        *reconciliation_issues(reconciliations),
        *multiple_irr_issues(period_returns, asset_returns),
        *sleeve_issues(sleeve_allocation, sleeve_assets, holdings),
        *_checks.concentration(workspace, holdings, assets),
        *price_checks.benchmark_price_issues(daily_prices, benchmarks(workspace, assets), as_of),
        *performance_checks.benchmark_rates(daily_benchmark.lazy(), daily_prices, fx_rates, as_of, base_currency),
        *_checks.late_benchmarks(daily_benchmark),
        *company_checks.unmatched_stocks(holdings, company_assets, fmp_fetches, as_of),
    ]
    # Most workspaces have none of the following, and Polars takes as long over no rows as over a thousand.
    if fund_rows.height:
        found += fund_checks.fund_issues(fund_metrics, fund_entries, as_of)
        found += fund_checks.benchmark_issues(fund_metrics, fund_entries, daily_prices, fx_rates)
        found += fund_checks.report_issues(fund_rows, as_of)
        found += later_row_issues(fund_rows, as_of, today)
    if valuation_rows.height:
        found += series_issues(valuation_rows, series_nav, series_returns, as_of)
        found += later_row_issues(valuation_rows, as_of, today)
    if fund_entries.height or series_nav.height:
        found += private_fx_issues(fund_entries, series_nav, fx_rates, as_of, base_currency)
    if project_cash_flows.height:
        found += project_issues(project_cash_flows, project_metrics)
    if fmp_fetches.height:
        found += company_checks.fetch_issues(fmp_fetches)
    if scorecard_history.height:
        found += company_checks.scorecard_issues(company_scorecards, base_currency)
        found += company_checks.status_changes(scorecard_history)
    return DetectedIssues.cast(worst_first(found))


@table_asset(HealthIssues)
def health_issues(detected_issues: Frame[DetectedIssues], workspace: Workspace) -> Frame[HealthIssues]:
    """The detected issues that the settings do not silence."""
    silences = [silence.model_dump() for silence in workspace.settings.silence]
    return unsilenced(detected_issues, pl.DataFrame(silences, schema=SILENCES))
