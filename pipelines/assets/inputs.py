from datetime import date

import polars as pl

from metrics_core.inputs import AssetRows, BrokerRows, FxRows, PriceRows, RunParameters
from metrics_core.reconcile.statements import StatementRows
from metrics_core.schema import Frame
from pipelines.assets import companies, private
from pipelines.assets.makers import Functions, Sharded
from pipelines.assets.shards import Shard
from pipelines.readers.assets import read_assets
from pipelines.readers.brokers import owner_of, read_brokers
from pipelines.readers.files import input_files
from pipelines.readers.fx import read_fx
from pipelines.readers.prices import read_prices
from pipelines.readers.statements import read_statements
from pipelines.workspace import Workspace


def run_parameters(workspace: Workspace, requested_as_of: date | None) -> Frame[RunParameters]:
    settings = workspace.settings
    as_of = requested_as_of or settings.as_of or settings.now().date()
    return RunParameters.conform(pl.DataFrame({"as_of": [as_of], "base_currency": [settings.base_currency]}))


def broker_rows(workspace: Workspace, shard: Shard, base_currency: str) -> Frame[BrokerRows]:
    # A name that cannot be decoded is another in the tables, so its shard is known only from its file's label.
    files = input_files(workspace, "brokers", lambda name: shard.holds(name) or not name.isprintable())
    files = [file for file in files if shard.holds(owner_of(file)[0])]
    return read_brokers(files, base_currency)


def asset_rows(workspace: Workspace) -> Frame[AssetRows]:
    return read_assets(input_files(workspace, "assets"))


def price_rows(workspace: Workspace) -> Frame[PriceRows]:
    return read_prices(input_files(workspace, "prices"))


def fx_rows(workspace: Workspace) -> Frame[FxRows]:
    return read_fx(input_files(workspace, "fx"))


def statement_rows(workspace: Workspace) -> Frame[StatementRows]:
    return read_statements(input_files(workspace, "statements"))


READERS: Functions = (
    Sharded(broker_rows),
    asset_rows,
    price_rows,
    fx_rows,
    statement_rows,
    *private.READERS,
    *companies.READERS,
)
