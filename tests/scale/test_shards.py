import pytest
from polars.testing import assert_frame_equal

from pipelines.orchestration.graph import ASSETS
from tests.scale.cluster import two_workers
from tests.support import PRICES, SETTINGS, Book, closes, holdbook, invoke, published, trades, write

SHARDED = [name for name, asset in ASSETS.items() if asset.per_portfolio]


def test_any_cut_into_shards_gives_the_same_tables(tmp_path):
    files = {
        "inputs/brokers/a/a.csv": trades("2024-12-05,transfer_in,X,5", "2024-12-06,pippo"),
        "inputs/brokers/loose.csv": trades(
            "2024-12-02,deposit,,,,100", "2024-12-02,buy,Y,30,9,,,1", "2024-12-20,sell,X,1,60"
        ),
        "inputs/brokers/n/a.csv": trades("2024-12-03,transfer_in,X,10", "2024-12-04,transfer_out,X,5"),
        "inputs/brokers/z/a.csv": trades(
            "2024-12-02,buy,X,10,100", "2024-12-03,transfer_out,X,10", "2024-12-10,split,X,2"
        ),
        PRICES: closes("2024-12-02,X,110", "2024-12-31,X,60"),
    }
    whole = Book(write(tmp_path / "whole", files), "2024-12-31")
    cut = Book(write(tmp_path / "cut", files | {SETTINGS: "portfolios_per_shard = 2"}), "2024-12-31")
    assert cut.one("holdings", portfolio="a")["cost_basis"] == 500
    for name in [*SHARDED, "health_issues"]:
        assert_frame_equal(cut[name], whole[name], check_exact=True)


@pytest.fixture
def cluster(demo_copy):
    with two_workers(demo_copy) as started:
        yield started


def test_two_workers_share_the_shards_and_give_the_same_tables(cluster, demo, demo_copy):
    import dagster as dg

    address, workers = cluster
    settings = (demo_copy / SETTINGS).read_text()
    write(demo_copy, {SETTINGS: f'portfolios_per_shard = 1\n{settings}\n[cluster]\nscheduler = "{address}"'})
    result = holdbook("run", "-w", demo_copy, "--select", ",".join(SHARDED))
    assert result.returncode == 0, result.stderr

    for name in SHARDED:
        assert len(list(demo_copy.glob(f"warehouse/parquet/{name}/*.parquet"))) == 2
    assert published(demo_copy, SHARDED) == published(demo, SHARDED)
    with dg.DagsterInstance.from_config(str(demo_copy / ".dagster")) as instance:
        events = instance.all_logs(instance.get_runs(limit=1)[0].run_id, of_type=dg.DagsterEventType.STEP_SUCCESS)
    assert {event.dagster_event.pid for event in events if "_task_" in event.step_key} == workers


def test_a_cluster_that_is_not_there_is_explained(tmp_path):
    result = invoke("run", "-w", write(tmp_path, {SETTINGS: '[cluster]\nscheduler = "carrier-pigeon://127.0.0.1"'}))
    assert (result.exit_code, "No Dask scheduler answers" in result.stderr) == (2, True)
