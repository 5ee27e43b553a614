import json
import os
import signal
import socket
import subprocess
import sys
import time
from urllib.request import ProxyHandler, Request, build_opener

import dagster as dg
import pytest

from pipelines.orchestration.graph import TABLES
from pipelines.orchestration.wiring import build_definitions, run_config
from pipelines.workspace import Workspace
from tests.support import LEDGER, SETTINGS, invoke, trades, write


def test_every_table_is_a_described_asset_with_a_row_count_and_health_kinds_are_checks(tmp_path):
    write(tmp_path, {LEDGER: trades("2024-01-02,sell,X,1,5", "2024-01-02,buy,Y,1,5")})
    definitions = build_definitions(Workspace.at(tmp_path))
    for spec in map(definitions.resolve_asset_graph().get, map(dg.AssetKey, TABLES)):
        columns = spec.metadata["dagster/column_schema"].columns
        assert spec.description and spec.group_name != "default"
        assert columns and all(column.description for column in columns)

    result = definitions.resolve_job_def("everything").execute_in_process(
        run_config(Workspace.at(tmp_path), offline=True)
    )
    rows = {
        event.asset_key.path[-1]: event.materialization.metadata["dagster/row_count"].value
        for event in result.get_asset_materialization_events()
        if event.asset_key.path[-1] in TABLES
    }
    assert (rows["transactions"], rows["holdings"]) == (2, 1)
    failed = {check.check_name: check.severity for check in result.get_asset_check_evaluations() if not check.passed}
    assert failed == {"oversold": dg.AssetCheckSeverity.ERROR, "missing_price": dg.AssetCheckSeverity.WARN}


def test_the_schedule_follows_the_settings(tmp_path):
    write(tmp_path, {SETTINGS: 'schedule = "0 7 * * *"\ntimezone = "Asia/Tokyo"'})
    schedule = build_definitions(Workspace.at(tmp_path)).resolve_schedule_def("daily")
    assert (schedule.cron_schedule, schedule.execution_timezone, schedule.job_name) == (
        "0 7 * * *",
        "Asia/Tokyo",
        "everything",
    )


def test_a_busy_port_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = invoke("ui", "-w", tmp_path, "--port", taken.getsockname()[1])
    assert (result.exit_code, "--port" in result.stderr) == (2, True)


def eventually(check, seconds=120):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if result := check():
                return result
        except OSError:
            pass
        time.sleep(0.5)
    raise TimeoutError


@pytest.fixture
def graphql(demo_copy):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "pipelines", "ui", "-w", demo_copy, "--port", str(port)]
    server = subprocess.Popen(command, start_new_session=True)

    def ask(text):
        request = Request(
            f"http://127.0.0.1:{port}/graphql",
            json.dumps({"query": text}).encode(),
            {"Content-Type": "application/json"},
        )
        with build_opener(ProxyHandler({})).open(request, timeout=60) as reply:
            return json.load(reply)["data"]

    yield ask
    os.killpg(server.pid, signal.SIGKILL)
    server.wait()


def test_the_ui_shows_command_line_runs_and_a_rerun_of_one_asset_is_published(graphql, demo_copy, query):
    def statuses():
        return [
            run["status"]
            for run in graphql("{ runsOrError { ... on Runs { results { status } } } }")["runsOrError"]["results"]
        ]

    assert eventually(statuses) == ["SUCCESS"]
    # Of the same size and time, the edit is one that the sensor cannot see: only the rerun can publish it.
    rates = demo_copy / "inputs/fx/EURUSD.csv"
    before = rates.stat()
    edited = (
        write(demo_copy, {"edited": rates.read_text().replace("2025-12-31,EUR,USD,1.12", "2025-12-31,EUR,NOK,11.5")})
        / "edited"
    )
    os.utime(edited, ns=(before.st_atime_ns, before.st_mtime_ns))
    edited.replace(rates)
    selector = 'repositoryLocationName: "holdbook", repositoryName: "__repository__", jobName: "__ASSET_JOB"'
    selector += ', assetSelection: [{path: ["fx_rows"]}], assetCheckSelection: []'
    launch = f"mutation {{ launchRun(executionParams: {{selector: {{{selector}}}}}) {{ __typename }} }}"
    eventually(lambda: graphql(launch)["launchRun"]["__typename"] == "LaunchRunSuccess")
    eventually(lambda: statuses()[0] in ("SUCCESS", "FAILURE"))
    assert statuses() == ["SUCCESS", "SUCCESS"]
    assert query(demo_copy, "SELECT rate FROM fx_rows WHERE to_currency = 'NOK'") == [(11.5,)]


def test_the_sensor_asks_for_a_run_once_per_change(demo_copy):
    sensor = build_definitions(Workspace.at(demo_copy)).resolve_sensor_def("inputs_changed")
    context = dg.build_sensor_context()

    def asks():
        return isinstance(sensor(context), dg.RunRequest)

    for file in [demo_copy / SETTINGS, *(demo_copy / "inputs").rglob("*")]:
        os.utime(file, (1e9, 1e9))
    assert not asks()
    new = write(demo_copy, {"inputs/brokers/main/new.csv": trades()}) / "inputs/brokers/main/new.csv"
    assert not asks()  # it may still be being copied
    os.utime(new, (1e9, 1e9))
    assert [asks(), asks()] == [True, False]
    write(demo_copy, {"inputs/brokers/main/~$new.xlsx": "lock"})
    assert not asks()
    new.unlink()
    assert asks()
