"""Workspaces written inline, and their tables computed by the real assets without Dagster's overhead."""

import csv
import io
import subprocess
import sys
from dataclasses import dataclass
from datetime import date
from textwrap import dedent

import duckdb
import polars as pl
import polars.selectors as cs
from typer.testing import CliRunner

from pipelines.cli.main import app
from pipelines.orchestration import graph
from pipelines.orchestration.table_asset import RunOptions
from pipelines.sources.fmp import Fmp
from pipelines.sources.yahoo import Yahoo
from pipelines.warehouse.parquet import ParquetTables
from pipelines.warehouse.publish import publish
from pipelines.warehouse.validation import validate
from pipelines.workspace import Workspace

LEDGER = "inputs/brokers/main/ledger.csv"
PRICES = "inputs/prices/closes.csv"
RATES = "inputs/fx/rates.csv"
ASSETS = "inputs/assets.csv"
SETTINGS = "holdbook.toml"


def write(root, files):
    for name, content in files.items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else dedent(content).lstrip("\n").encode())
    return root


def trades(*rows):
    return "\n".join(["date,type,asset,quantity,price,amount,currency,fee,tax,fx_rate,order_ref", *rows, ""])


def closes(*rows):
    return "\n".join(["date,asset,close,currency", *rows, ""])


def rates(*rows):
    return "\n".join(["date,from,to,rate", *rows, ""])


@dataclass(frozen=True)
class Services:
    workspace: Workspace
    yahoo: Yahoo
    fmp: Fmp
    requested_as_of: date | None

    def by_type(self):
        return {
            Workspace: self.workspace,
            Yahoo: self.yahoo,
            Fmp: self.fmp,
            RunOptions: RunOptions(self.requested_as_of),
        }


class Book:
    """Computes a table, and those it needs, when it is first asked for. Each is checked against its schema."""

    def __init__(self, root, as_of=None, offline=True):
        workspace = Workspace.at(root)
        day = date.fromisoformat(as_of) if isinstance(as_of, str) else as_of
        self.services = Services(workspace, Yahoo(workspace, offline=offline), Fmp(offline=True), day)
        self.tables = {}

    def __getitem__(self, name):
        if name not in self.tables:
            asset = graph.ASSETS[name]
            inputs = {
                needed: self[needed] if asset.needs_loaded(table) else self[needed].lazy()
                for needed, table in asset.inputs.items()
            }
            resources = self.services.by_type()
            parts = [asset.compute(inputs, resources, shard) for shard in asset.shards(self.services.workspace)]
            for table in asset.tables:
                rows = pl.concat(part[table].lazy().cast({cs.enum(): pl.String}).collect() for part in parts).rechunk()
                validate(table, rows)
                self.tables[table.table_name()] = rows
        return self.tables[name]

    def rows(self, table, *columns, **where):
        return self.where(table, where).select(columns).rows()

    def column(self, table, column, **where):
        return self.where(table, where)[column].to_list()

    def one(self, table, **where):
        [row] = self.where(table, where).rows(named=True)
        return row

    def returns(self, period="ALL", basis="total", portfolio="main"):
        return self.one("period_returns", portfolio=portfolio, basis=basis, period=period)

    def issue(self, kind):
        return self.one("health_issues", kind=kind)

    def kinds(self):
        """Without the two that come of giving only a few closes in a file, as most tests do."""
        return set(self["health_issues"]["kind"]) - {"missing_symbol", "price_gap"}

    def where(self, table, where):
        days = {
            key: date.fromisoformat(value) for key, value in where.items() if key == "date" and isinstance(value, str)
        }
        return self[table].filter(pl.lit(True), **(where | days))


def holdbook(*arguments, **options):
    """The command, as a real process."""
    command = [sys.executable, "-m", "pipelines", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def published(root, names=graph.TABLES):
    """Each table's rows, through one connection."""
    with duckdb.connect(root / "warehouse/holdbook.duckdb", read_only=True) as connection:
        return {name: connection.execute(f"FROM {name}").fetchall() for name in names}


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def invoke(*arguments):
    """The command, in this process, which saves the seconds that Dagster takes to import."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def publish_quickly(root):
    """A published warehouse, for tests of what reads one."""
    book, workspace = Book(root), Workspace.at(root)
    tables = ParquetTables(workspace.warehouse)
    for table, inputs in graph.LINEAGE.items():
        tables.stage(table, 0, book[table.table_name()], "test")
        tables.commit(table, 1, inputs, "test")
    publish(workspace, graph.LINEAGE)
    return root
