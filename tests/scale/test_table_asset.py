"""Assets made for the test, run beside the real ones."""

import operator

import dagster as dg
import polars as pl
import pytest

from metrics_core.inputs import BrokerRows
from metrics_core.schema import Frame, Lazy, Table, portfolio_name, whole
from pipelines.orchestration import graph, wiring
from pipelines.orchestration.table_asset import AllPortfolios, table_asset
from pipelines.workspace import Workspace
from tests.scale.cluster import two_workers
from tests.support import SETTINGS, Book, invoke, trades, write

STAGE = "Testing"
BUY = "2024-01-02,buy,X,1,5"
TWO_SHARDS = {
    "inputs/brokers/a/a.csv": trades(BUY),
    "inputs/brokers/b/b.csv": trades(BUY, BUY),
    SETTINGS: "portfolios_per_shard = 1\noffline = true",
}


class OwnRows(Table):
    """One row per portfolio."""

    portfolio = portfolio_name(key=True)
    rows = whole("The rows of its shard.")


class AllRows(OwnRows):
    """One row per portfolio, with the rows of every shard."""


@table_asset(OwnRows, AllRows, per_portfolio=True)
def row_counts(own: Frame[BrokerRows], every: AllPortfolios[BrokerRows]):
    portfolios = own.select("portfolio").unique()
    return (
        OwnRows.conform(portfolios.with_columns(rows=own.height)),
        AllRows.conform(portfolios.with_columns(rows=every.collect().height)),
    )


def register(asset, set_item):
    for table in asset.tables:
        set_item(graph.ASSETS, table.table_name(), asset)
        set_item(graph.TABLES, table.table_name(), table)
        set_item(graph.LINEAGE, table, list(asset.inputs))


def dask_setup(_worker):
    """Dask calls this in each worker that preloads this module."""
    register(row_counts, operator.setitem)


def test_one_function_gives_several_tables_and_each_can_be_selected_alone(tmp_path, monkeypatch, query):
    register(row_counts, monkeypatch.setitem)
    root = write(tmp_path, TWO_SHARDS)
    assert Book(root).rows("all_rows", "rows") == [(3,), (3,)]
    invoke("run", "-w", root, "--select", "own_rows,all_rows")
    assert query(root, "FROM own_rows") == [("a", 1), ("b", 2)]
    assert query(root, "FROM all_rows") == [("a", 3), ("b", 3)]

    write(root, {"inputs/brokers/a/a.csv": trades(BUY, BUY, BUY)})
    invoke("run", "-w", root, "--select", "broker_rows,all_rows")
    assert query(root, "FROM own_rows") == [("a", 1), ("b", 2)]
    assert query(root, "FROM all_rows") == [("a", 5), ("b", 5)]
    [(outdated,)] = query(root, "SELECT message FROM health_issues WHERE kind = 'outdated_table'")
    assert ("own_rows" in outdated, "all_rows" in outdated) == (True, False)


def test_a_functions_tables_are_materialised_alone_or_together_as_the_ui_does_it(tmp_path, query, monkeypatch):
    register(row_counts, monkeypatch.setitem)
    job = wiring.build_definitions(Workspace.at(write(tmp_path, TWO_SHARDS))).resolve_implicit_global_asset_job_def()

    def materialise(*names):
        result = job.execute_in_process(asset_selection=list(map(dg.AssetKey, names)))
        assert tuple(event.asset_key.to_user_string() for event in result.get_asset_materialization_events()) == names
        return query(tmp_path, "FROM own_rows"), query(tmp_path, "FROM all_rows")

    materialise("run_parameters", "broker_rows")
    assert materialise("all_rows") == ([], [("a", 3), ("b", 3)])
    write(tmp_path, {"inputs/brokers/a/a.csv": trades(BUY, BUY, BUY)})
    assert materialise("broker_rows", "own_rows", "all_rows") == ([("a", 3), ("b", 2)], [("a", 5), ("b", 5)])


def test_a_cluster_stores_only_the_selected_tables_of_a_function(tmp_path, query, monkeypatch):
    register(row_counts, monkeypatch.setitem)
    root = write(tmp_path / "workspace", TWO_SHARDS)
    monkeypatch.setenv("HOLDBOOK_WORKSPACE", str(root))
    with two_workers(root, "--preload", __name__) as (address, _):
        write(root, {SETTINGS: f'{TWO_SHARDS[SETTINGS]}\n[cluster]\nscheduler = "{address}"'})
        assert invoke("run", "--select", "all_rows").exit_code == 0
        assert (query(root, "FROM own_rows"), query(root, "FROM all_rows")) == ([], [("a", 3), ("b", 3)])

        write(root, {"inputs/brokers/a/a.csv": trades(BUY, BUY, BUY)})
        assert invoke("run", "--select", "broker_rows,own_rows,all_rows").exit_code == 0
        assert query(root, "FROM own_rows") == [("a", 3), ("b", 2)]
        assert query(root, "FROM all_rows") == [("a", 5), ("b", 5)]


def test_a_parameter_is_known_by_its_annotation_and_never_by_its_name():
    @table_asset(OwnRows)
    def renamed(anything: Lazy[BrokerRows]): ...

    def unannotated(broker_rows: pl.DataFrame): ...

    assert renamed.inputs == {"broker_rows": BrokerRows}
    with pytest.raises(TypeError, match="broker_rows of unannotated"):
        table_asset(OwnRows)(unannotated)
