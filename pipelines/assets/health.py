"""Every check, gathered into one table. Like a step, a check names what it needs by its parameters."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import chain

import polars as pl

from metrics_core.actions.checks import split_issues
from metrics_core.entries.checks import entry_issues
from metrics_core.funds.tables import FundRows
from metrics_core.health import reading
from metrics_core.health.silencing import SILENCES, unsilenced
from metrics_core.inputs import BrokerRows, SymbolLookups, YahooFetches
from metrics_core.instruments.assets import yahoo_symbols
from metrics_core.instruments.tables import Assets
from metrics_core.issues import issues, worst_first
from metrics_core.issues.tables import DetectedIssues, HealthIssues, RejectedRows
from metrics_core.lots.checks import history_issues
from metrics_core.market.checks import quote_conflicts
from metrics_core.market.symbol_checks import lookup_issues
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.checks import fx as fx_checks
from metrics_core.portfolio.checks import plausibility
from metrics_core.portfolio.checks import prices as price_checks
from metrics_core.portfolio.checks.returns import rate_issues
from metrics_core.portfolio.tables import Holdings
from metrics_core.projects.tables import ProjectRows
from metrics_core.reconcile.exports import export_issues
from metrics_core.reconcile.statements import statement_issues
from metrics_core.schema import Frame, Lazy
from metrics_core.series.tables import ValuationRows
from pipelines.assets import analysis, bids, companies, inputs, private
from pipelines.assets.makers import Functions, Gathered, Passed, Sharded, sharded
from pipelines.assets.portfolio import benchmarks
from pipelines.readers.files import PLACES, input_files, matches
from pipelines.settings.loading import key_name
from pipelines.workspace import Workspace


def _price_issues(
    workspace: Workspace,
    holdings: Frame[Holdings],
    daily_prices: Frame[DailyPrices],
    assets: Frame[Assets],
    symbol_lookups: Frame[SymbolLookups],
    yahoo_fetches: Frame[YahooFetches],
    as_of: date,
) -> Iterator[pl.DataFrame]:
    now, stale_after = workspace.settings.now(), timedelta(hours=workspace.settings.stale_after_hours)
    yield from price_checks.benchmark_prices(daily_prices, benchmarks(workspace, assets), as_of)
    symbols = yahoo_symbols(assets, symbol_lookups)
    yield price_checks.stale_prices(holdings, daily_prices, symbols, yahoo_fetches, as_of, now, stale_after)
    yield price_checks.failed_fetches(yahoo_fetches)


def _workspace_issues(
    workspace: Workspace,
    broker_rows: Lazy[BrokerRows],
    fund_rows: Frame[FundRows],
    valuation_rows: Frame[ValuationRows],
    project_rows: Frame[ProjectRows],
) -> Iterator[pl.DataFrame]:
    """Files that no reader takes, and settings that apply to nothing."""
    files, settings = input_files(workspace), workspace.settings
    strays = [file.label for file in files if not any(matches(file, place) for place in PLACES.values())]
    yield issues(
        pl.DataFrame({"source_file": strays}, schema={"source_file": pl.String}),
        "ignored_file",
        pl.lit(f"The file was not read. Holdbook reads, in inputs/: {', '.join(PLACES.values())}"),
        subject="source_file",
    )
    known = {
        "portfolios": set(broker_rows.select("portfolio").unique().collect().to_series()),
        "funds": set(fund_rows["fund"].unique()),
        "series": set(valuation_rows["series"].unique()),
        "projects": set(project_rows["project"].unique()),
        "files": {pattern for pattern in settings.files if any(matches(file, pattern) for file in files)},
    }
    unused = [key_name((kind, name)) for kind in known for name in getattr(settings, kind) if name not in known[kind]]
    yield issues(
        pl.DataFrame({"section": unused}, schema={"section": pl.String}).with_columns(
            source_file=pl.lit(workspace.settings_file.name)
        ),
        "unused_setting",
        pl.format("[{}] matches nothing in inputs/, so it has no effect.", "section"),
        subject="section",
    )


_problems = tuple(Passed(reader, pl.col("problem_kind").is_not_null()) for reader in inputs.READERS)
rejected_rows = Gathered(RejectedRows, reading.rejected_rows, _problems)
CHECKS: Functions = (
    _workspace_issues,
    Gathered(HealthIssues, reading.reading_issues, _problems),
    Sharded(entry_issues),
    quote_conflicts,
    Sharded(history_issues),
    rate_issues,
    split_issues,
    *sharded(fx_checks.fx_issues, fx_checks.own_rates, price_checks.missing_prices, plausibility.thin_bases),
    fx_checks.benchmark_rates,
    fx_checks.rate_jumps,
    _price_issues,
    bids.failed_bids,
    statement_issues,
    plausibility.price_jumps,
    Sharded(plausibility.trade_prices),
    Sharded(plausibility.overdrafts),
    plausibility.missing_symbols,
    *analysis.CHECKS,
    Sharded(export_issues),
    lookup_issues,
    *private.CHECKS,
    *companies.CHECKS,
)
detected_issues = Gathered(DetectedIssues, lambda found: worst_first(chain.from_iterable(found)), CHECKS)


def health_issues(workspace: Workspace, detected_issues: Frame[DetectedIssues]) -> Frame[HealthIssues]:
    silences = [silence.model_dump() for silence in workspace.settings.silence]
    return unsilenced(detected_issues, pl.DataFrame(silences, schema=SILENCES))
