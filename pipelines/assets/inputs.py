"""The user's files and the stored replies, as tables."""

import polars as pl

from metrics_core.companies.tables import FmpFetches, FmpRows
from metrics_core.frames import AnyFrame, load
from metrics_core.funds.tables import FundRows
from metrics_core.health import reading
from metrics_core.inputs import AssetRows, BrokerRows, FxRows, PriceRows
from metrics_core.inputs import RunParameters as RunParametersTable
from metrics_core.issues.tables import RejectedRows
from metrics_core.projects.tables import ProjectRows
from metrics_core.reconcile.statements import StatementRows
from metrics_core.schema import Frame, Lazy
from metrics_core.series.tables import ValuationRows
from pipelines.orchestration.shards import Shard
from pipelines.orchestration.table_asset import RunOptions, RunParameters, table_asset
from pipelines.readers.assets import read_assets
from pipelines.readers.brokers import owner_of, read_brokers
from pipelines.readers.files import InputFile, input_files
from pipelines.readers.fmp import read_fmp
from pipelines.readers.funds import read_funds
from pipelines.readers.fx import read_fx
from pipelines.readers.prices import read_prices
from pipelines.readers.projects import read_projects
from pipelines.readers.statements import read_statements
from pipelines.readers.valuations import read_valuations
from pipelines.sources.fmp_store import FmpStore
from pipelines.workspace import Workspace

STAGE = "Reading your files"


@table_asset(RunParametersTable)
def run_parameters(workspace: Workspace, options: RunOptions) -> Frame[RunParametersTable]:
    """The base currency and the valuation date: the one asked for, else the setting, else today."""
    settings = workspace.settings
    as_of = options.as_of or settings.as_of or settings.now().date()
    return RunParametersTable.conform(pl.DataFrame({"as_of": [as_of], "base_currency": [settings.base_currency]}))


@table_asset(BrokerRows, per_portfolio=True)
def broker_rows(workspace: Workspace, shard: Shard, run: RunParameters) -> Frame[BrokerRows]:
    """The rows of the brokers' exports and of hand-written ledgers."""
    # A folder name that cannot be decoded is spelled differently in the tables, and that spelling decides its shard.
    files = input_files(workspace, "brokers", lambda name: shard.holds(name) or not name.isprintable())
    files = [file for file in files if shard.holds(owner_of(file)[0])]
    return read_brokers(files, run.base_currency)


@table_asset(AssetRows)
def asset_rows(workspace: Workspace) -> Frame[AssetRows]:
    """The rows of `assets.csv`."""
    return read_assets(input_files(workspace, "assets"))


@table_asset(PriceRows)
def price_rows(workspace: Workspace) -> Frame[PriceRows]:
    """The rows of the user's price files."""
    return read_prices(input_files(workspace, "prices"))


@table_asset(FxRows)
def fx_rows(workspace: Workspace) -> Frame[FxRows]:
    """The rows of the user's exchange rate files."""
    return read_fx(input_files(workspace, "fx"))


@table_asset(StatementRows)
def statement_rows(workspace: Workspace) -> Frame[StatementRows]:
    """The holdings and cash balances that the user copied from statements."""
    return read_statements(input_files(workspace, "statements"))


@table_asset(FundRows)
def fund_rows(workspace: Workspace, run: RunParameters) -> Frame[FundRows]:
    """The rows of the private funds' files and reports."""
    currencies = {name: fund.currency for name, fund in workspace.settings.funds.items() if fund.currency}
    return read_funds(input_files(workspace, "funds"), run.base_currency, currencies)


@table_asset(ValuationRows)
def valuation_rows(workspace: Workspace, run: RunParameters) -> Frame[ValuationRows]:
    """The valuations and flows of each valuation series."""
    return read_valuations(input_files(workspace, "valuations"), run.base_currency)


@table_asset(ProjectRows)
def project_rows(workspace: Workspace) -> Frame[ProjectRows]:
    """The rows of the projects' cash flow files."""
    return read_projects(input_files(workspace, "projects"))


@table_asset(FmpRows)
def fmp_rows(workspace: Workspace, fmp_fetches: Frame[FmpFetches]) -> Frame[FmpRows]:
    """The records of FMP's replies, saved by the user or fetched for a company that is still followed."""
    paths = FmpStore(workspace.landing).replies(fmp_fetches["symbol"].unique())
    fetched = [InputFile(path, path.relative_to(workspace.root).as_posix()) for path in paths]
    return read_fmp([*input_files(workspace, "fmp"), *fetched])


@table_asset(RejectedRows)
def rejected_rows(
    broker_rows: Lazy[BrokerRows],
    asset_rows: Lazy[AssetRows],
    price_rows: Lazy[PriceRows],
    fx_rows: Lazy[FxRows],
    statement_rows: Lazy[StatementRows],
    fund_rows: Lazy[FundRows],
    valuation_rows: Lazy[ValuationRows],
    project_rows: Lazy[ProjectRows],
    fmp_rows: Lazy[FmpRows],
) -> Frame[RejectedRows]:
    """The lines of any input file that could not be read."""
    portfolio_files = [broker_rows, asset_rows, price_rows, fx_rows, statement_rows]
    return reading.rejected_rows(problem_rows(*portfolio_files, fund_rows, valuation_rows, project_rows, fmp_rows))


def problem_rows(*input_rows: AnyFrame) -> list[pl.DataFrame]:
    """The rows of each reader's table that report a problem."""
    return [load(rows.filter(pl.col("problem_kind").is_not_null())) for rows in input_rows]
