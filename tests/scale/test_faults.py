"""Real processes, killed or starved at chosen moments."""

import resource
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from datetime import date, timedelta

import pytest

from tests.sources.fake_yahoo import chart
from tests.support import ASSETS, LEDGER, SETTINGS, holdbook, invoke, published, trades, write

VALUES = (
    "SELECT (SELECT as_of FROM run_parameters), (SELECT max(date) FROM daily_holdings), "
    "(SELECT sum(market_value) FROM holdings)"
)
BEFORE, AFTER = [(date(2024, 6, 28),) * 2 + (1000,)], [(date(2024, 12, 31),) * 2 + (1300,)]


def leftovers(root):
    return list(root.glob("[lw]*/**/.*.draft*"))


def kill_when(root, has_come, *options):
    command = [sys.executable, "-m", "pipelines", "run", "-w", root, *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while not has_come():
            assert run.poll() is None, "the run ended before that moment"
            time.sleep(0.001)
        run.kill()


@pytest.fixture
def online(tmp_path, yahoo):
    first = {date(2024, 1, 2) + timedelta(day): 100 for day in range(179)}
    later = {date(2024, 6, 29) + timedelta(day): min(100 + day, 130) for day in range(186)}
    yahoo.charts["X"] = chart(first, "EUR")
    files = {LEDGER: trades("2024-01-02,buy,X,10,100"), ASSETS: "asset,yahoo_symbol\nX,X"}
    write(tmp_path, files | {SETTINGS: f'history_runs = 2\n[yahoo]\nbase_url = "{yahoo.url}"'})
    yield tmp_path, lambda: yahoo.charts.update(X=chart(first | later, "EUR"))


def test_killed_runs_and_a_full_disk_leave_all_whole_and_the_next_run_clears_up(online, yahoo, query):
    root, new_close_arrives = online
    kill_when(root, lambda: any(root.glob(".dagster/history/runs/index.db*")))  # while the very first sets up
    assert invoke("run", "-w", root, "--as-of", "2024-06-28").exit_code == 0
    new_close_arrives()
    stored, fetches = (root / "landing/yahoo/X.parquet").read_bytes(), len(yahoo.asked)

    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    starved = holdbook("run", "-w", root, preexec_fn=no_room)
    assert (starved.returncode, "Traceback" in starved.stderr) == (2, False), starved.stderr
    assert (root / "landing/yahoo/X.parquet").read_bytes() == stored

    last_table = root / "warehouse/parquet/health_issues/.manifest.json"
    built_at = last_table.stat().st_mtime

    def is_publishing():
        with suppress(FileNotFoundError):
            return last_table.stat().st_mtime > built_at

    kill_when(root, lambda: len(yahoo.asked) > fetches, "--as-of", "2024-12-31")
    assert query(root, VALUES) == BEFORE
    assert leftovers(root)
    kill_when(root, is_publishing, "--as-of", "2024-12-31")
    assert query(root, VALUES) in (BEFORE, AFTER)  # the rename is only moments away

    assert invoke("run", "-w", root, "--as-of", "2024-12-31", "--offline").exit_code == 0
    assert query(root, VALUES) == AFTER
    assert query(root, "FROM health_issues") == leftovers(root) == []
    assert len(list(root.glob(".dagster/history/runs/*-*.db"))) == 2


def test_ctrl_c_ends_a_waiting_download_at_once_with_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(100)
        settings = f'[yahoo]\nbase_url = "http://127.0.0.1:{silent.getsockname()[1]}"\ntimeout_seconds = 100'
        write(tmp_path, {ASSETS: "asset,yahoo_symbol\nX,X", SETTINGS: settings})
        with (
            subprocess.Popen(
                [sys.executable, "-m", "pipelines", "run", "-w", tmp_path],
                stderr=subprocess.PIPE,
                text=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
            ) as run,
            silent.accept()[0],
        ):
            run.send_signal(signal.SIGINT)
            printed = run.communicate(timeout=20)[1]
    assert (run.returncode, printed.splitlines()[-2:]) == (130, ["Fetching X (1/1)", "Interrupted."])


def test_ctrl_c_during_the_first_imports_gives_one_line(tmp_path):
    write(tmp_path, {"typer.py": "import os, signal, time\nos.kill(os.getpid(), signal.SIGINT)\ntime.sleep(20)"})
    start = (
        "import runpy, signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "sys.path.insert(0, sys.argv[1]); runpy.run_module('pipelines', run_name='__main__')"
    )
    run = subprocess.run([sys.executable, "-c", start, tmp_path], capture_output=True, text=True, timeout=60)
    assert (run.returncode, run.stderr) == (130, "Interrupted.\n")


def test_a_disk_that_fills_while_publishing_keeps_the_previous_warehouse(demo_copy):
    database = demo_copy / "warehouse/holdbook.duckdb"
    before = database.read_bytes()

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) // 2,) * 2)

    shutil.rmtree(demo_copy / ".dagster")
    result = holdbook("run", "-w", demo_copy, "--select", "holdings", preexec_fn=little_room)
    assert (result.returncode, "Nothing was published" in result.stderr, "Traceback" in result.stderr) == (
        2,
        True,
        False,
    )
    assert (database.read_bytes(), leftovers(demo_copy)) == (before, [])


def test_a_moved_workspace_without_its_warehouse_or_one_file_gives_the_rest_unchanged(demo, demo_copy):
    shutil.rmtree(demo_copy / "warehouse")
    shutil.rmtree(demo_copy / "inputs/projects")
    write(demo_copy, {SETTINGS: f"portfolios_per_shard = 1\n{(demo_copy / SETTINGS).read_text()}"})
    moved = demo_copy.rename(demo_copy.with_name("moved"))
    assert holdbook("run", "-w", moved, "--offline").returncode == 0
    original = published(demo)
    for name, rows in published(moved).items():
        if not name.endswith("_issues"):
            assert _rounded(rows) == _rounded([] if name.startswith("project") else original[name]), name


def _rounded(rows):
    """Another cut into shards may sum in another order."""
    return [[f"{cell:.11g}" if isinstance(cell, float) else cell for cell in row] for row in rows]


@pytest.mark.parametrize("year", ["0224", "20244"])
def test_a_slip_in_a_year_never_becomes_centuries_of_rows(book, year):
    files = {
        LEDGER: trades("2024-12-30,buy,X,1,1", f"{year}-01-02,buy,X,1,1"),
        "inputs/funds/a.csv": f"fund,date,type,amount\nA,{year}-01-02,call,5",
        "inputs/valuations/a.csv": f"date,valuation\n{year}-01-02,5",
    }
    result = book(files)
    assert (result["rejected_rows"].height, result["net_worth"].height) == (3, 2)
