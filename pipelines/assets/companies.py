"""The company steps, and those of them that need settings, files or FMP."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.companies import checks, scorecards, symbols
from metrics_core.companies.insiders import insider_trading_statistics, insider_transactions
from metrics_core.companies.listings import quotes, ratios_ttm, valuations
from metrics_core.companies.rates import RateOverrides, company_currencies
from metrics_core.companies.scorecard_tables import ScorecardHistory
from metrics_core.companies.signals import scorecard_signals
from metrics_core.companies.statements import company_years, financial_statements
from metrics_core.companies.tables import CompanyAssets, FmpFetches, FmpRows
from metrics_core.entries.tables import LedgerEntries
from metrics_core.instruments.tables import Assets
from metrics_core.issues import issues
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame, Lazy
from pipelines.assets.makers import Functions, if_any
from pipelines.readers.files import InputFile, input_files
from pipelines.readers.fmp import read_fmp
from pipelines.sources.fmp import Fmp
from pipelines.sources.fmp_store import FmpStore
from pipelines.workspace import Workspace


def fmp_fetches(
    workspace: Workspace, fmp: Fmp, ledger_entries: Lazy[LedgerEntries], assets: Frame[Assets]
) -> Frame[FmpFetches]:
    settings = workspace.settings
    held = symbols.held_symbols(ledger_entries, assets, settings.companies.symbols)
    rows = [
        (request.symbol, request.endpoint.name, request.status, request.problem, request.fetched_at)
        for request in fmp.refresh(workspace, [*settings.watchlist, *held])
    ]
    schema = {**FmpFetches.empty().schema, "fetched_at": pl.Float64()}
    return FmpFetches.conform(pl.DataFrame(rows, schema=schema, orient="row"))


def fmp_rows(workspace: Workspace, fmp_fetches: Frame[FmpFetches]) -> Frame[FmpRows]:
    """What was fetched for a company that is no longer followed stays in `landing/`, unread."""
    paths = FmpStore(workspace.landing).replies(fmp_fetches["symbol"].unique())
    fetched = [InputFile(path, path.relative_to(workspace.root).as_posix()) for path in paths]
    return read_fmp([*input_files(workspace, "fmp"), *fetched])


def scorecard_history(
    workspace: Workspace, fmp_rows: Frame[FmpRows], fx_rates: Frame[FxRates], as_of: date
) -> Frame[ScorecardHistory]:
    settings = workspace.settings
    overrides = RateOverrides(settings.companies.risk_free_rate, settings.companies.equity_risk_premium)
    return scorecards.scorecard_history(fmp_rows, fx_rates, settings.watchlist, overrides, as_of)


def company_assets(
    workspace: Workspace, assets: Frame[Assets], fmp_rows: Frame[FmpRows], as_of: date
) -> Frame[CompanyAssets]:
    return symbols.company_assets(assets, fmp_rows, workspace.settings.companies.symbols, as_of)


def _unused_symbols(workspace: Workspace, assets: Frame[Assets]) -> Iterator[pl.DataFrame]:
    known = set(assets["asset"].str.to_uppercase())
    unused = [asset for asset in workspace.settings.companies.symbols if asset.upper() not in known]
    yield issues(
        pl.DataFrame({"asset": unused}, schema={"asset": pl.String}).with_columns(
            source_file=pl.lit(workspace.settings_file.name)
        ),
        "unused_setting",
        pl.format("[companies.symbols] names {}, which is the id of no asset.", "asset"),
    )


READERS: Functions = (fmp_rows,)
STEPS: Functions = (
    fmp_fetches,
    *if_any(quotes, valuations, ratios_ttm, financial_statements, insider_trading_statistics, insider_transactions),
    scorecard_history,
    *if_any(scorecards.company_scorecards, scorecard_signals, company_years),
    company_assets,
)
CHECKS: Functions = (
    *if_any(checks.fetch_issues, checks.scorecard_issues, checks.status_changes),
    checks.unmatched_stocks,
    _unused_symbols,
)
CURRENCIES: Functions = (company_currencies,)
