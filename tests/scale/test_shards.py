import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal

from pipelines.orchestration.graph import ASSETS
from tests.product.test_dagster import eventually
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
def cluster(demo_copy, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", Path(sys.executable).with_name("dask")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", str(port), *local],
        *[["worker", address, "--nthreads", "1", "--no-nanny", *local]] * 2,
    ]
    options = {
        "env": os.environ | {"HOLDBOOK_WORKSPACE": str(demo_copy)},
        "cwd": tmp_path,
        "stderr": subprocess.DEVNULL,
    }
    processes = [subprocess.Popen([dask, *command], start_new_session=True, **options) for command in commands]
    yield address, {process.pid for process in processes[1:]}
    for process in processes:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_two_workers_share_the_shards_and_give_the_same_tables(cluster, demo, demo_copy):
    import dagster as dg
    from distributed import Client

    address, workers = cluster
    with eventually(lambda: Client(address)) as client:
        client.wait_for_workers(2, timeout=60)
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
