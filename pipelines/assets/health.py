from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from metrics_core.health import input_checks, market_checks, position_checks
from metrics_core.health.issues import issues, worst_first
from metrics_core.health.tables import HealthIssues, RejectedRows
from metrics_core.inputs import AssetRows, BrokerRows, FxRows, PriceRows, YahooFetches
from metrics_core.ledger.tables import Assets, LedgerEntries, Transactions
from metrics_core.market.tables import DailyPrices, FxRates, ReportedPrices, Splits
from metrics_core.portfolio.tables import AssetReturns, DailyCash, Holdings, PeriodReturns, PositionChanges
from metrics_core.schema import Frame
from pipelines.assets.portfolio import benchmarks
from pipelines.readers.files import PLACES, input_files, matches
from pipelines.workspace import Workspace


def rejected_rows(
    broker_rows: Frame[BrokerRows], asset_rows: Frame[AssetRows], price_rows: Frame[PriceRows], fx_rows: Frame[FxRows]
) -> Frame[RejectedRows]:
    return input_checks.rejected_rows(broker_rows, asset_rows, price_rows, fx_rows)


def health_issues(
    workspace: Workspace,
    broker_rows: Frame[BrokerRows],
    asset_rows: Frame[AssetRows],
    price_rows: Frame[PriceRows],
    fx_rows: Frame[FxRows],
    assets: Frame[Assets],
    ledger_entries: Frame[LedgerEntries],
    transactions: Frame[Transactions],
    yahoo_fetches: Frame[YahooFetches],
    reported_prices: Frame[ReportedPrices],
    splits: Frame[Splits],
    fx_rates: Frame[FxRates],
    daily_prices: Frame[DailyPrices],
    position_changes: Frame[PositionChanges],
    holdings: Frame[Holdings],
    daily_cash: Frame[DailyCash],
    period_returns: Frame[PeriodReturns],
    asset_returns: Frame[AssetReturns],
    as_of: date,
    base_currency: str,
) -> Frame[HealthIssues]:
    now, stale_after = workspace.settings.now(), timedelta(hours=workspace.settings.stale_after_hours)
    return worst_first(
        [
            *_workspace_issues(workspace, broker_rows),
            *input_checks.reading_issues(broker_rows, asset_rows, price_rows, fx_rows),
            *input_checks.entry_issues(ledger_entries, assets),
            *input_checks.quote_conflicts(reported_prices, splits, fx_rows),
            *position_checks.history_issues(position_changes, transactions),
            *position_checks.rate_issues(period_returns, asset_returns),
            *market_checks.split_issues(ledger_entries, reported_prices, splits),
            *market_checks.missing_prices(position_changes, daily_prices, benchmarks(workspace, assets), as_of),
            market_checks.stale_prices(holdings, daily_prices, assets, yahoo_fetches, as_of, now, stale_after),
            market_checks.failed_fetches(yahoo_fetches),
            *market_checks.fx_issues(
                transactions, position_changes, daily_prices, daily_cash, fx_rates, as_of, base_currency
            ),
        ]
    )


def _workspace_issues(workspace: Workspace, broker_rows: Frame[BrokerRows]) -> Iterator[pl.DataFrame]:
    """Files that no reader takes, and settings that apply to nothing."""
    files, settings = input_files(workspace), workspace.settings
    strays = [file.label for file in files if not any(matches(file, place) for place in PLACES.values())]
    yield issues(
        pl.DataFrame({"source_file": strays}, schema={"source_file": pl.String}),
        "ignored_file",
        pl.lit(f"The file was not read. Holdbook reads, in inputs/: {', '.join(PLACES.values())}"),
        subject="source_file",
    )
    portfolios = set(broker_rows["portfolio"].unique())
    unused = [
        (f"portfolios.{name}", "portfolio with transactions") for name in settings.portfolios if name not in portfolios
    ]
    unused += [
        (f'files."{name}"', "file in inputs/") for name in settings.files if not any(matches(f, name) for f in files)
    ]
    yield issues(
        pl.DataFrame(unused, schema={"section": pl.String, "thing": pl.String}, orient="row").with_columns(
            source_file=pl.lit(workspace.settings_file.name)
        ),
        "unused_setting",
        pl.format("[{}] matches no {}.", "section", "thing"),
        subject="section",
    )
