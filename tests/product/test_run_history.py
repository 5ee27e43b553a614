"""The fast run history, and the fall-back to Dagster's own."""

import re
import sys
from collections import Counter
from pathlib import Path

import dagster as dg

from pipelines.orchestration.instance import TESTED_DAGSTER_VERSIONS
from tests.support import LEDGER, invoke, trades, write

FAST_HISTORY = "pipelines.orchestration.fast_history"


def recorded_run(root):
    """The status and the events of a new run, as Dagster's own classes read them back."""
    write(root, {LEDGER: trades("2024-01-02,buy,X,1,5")})
    assert invoke("run", "-w", root, "--offline", "--select", "assets").exit_code == 0
    with dg.DagsterInstance.from_config(str(root / ".dagster")) as instance:
        [run] = instance.get_runs()
        assert instance.get_latest_materialization_event(dg.AssetKey("assets")).run_id == run.run_id
        return run.status, Counter((log.step_key, log.dagster_event_type) for log in instance.all_logs(run.run_id))


def test_an_untested_dagster_records_the_same_run_without_the_fast_history(tmp_path, monkeypatch):
    fast = recorded_run(tmp_path / "fast")
    assert FAST_HISTORY in sys.modules

    monkeypatch.setattr(dg, "__version__", "1.13.0")
    monkeypatch.setitem(sys.modules, FAST_HISTORY, None)  # importing it now fails, as it may on another version
    assert recorded_run(tmp_path / "fallback") == fast


def test_the_pinned_dagster_is_a_tested_version():
    pins = (Path(__file__).parents[2] / "requirements.txt").read_text()
    assert re.search(r"^dagster==(\S+)", pins, re.MULTILINE)[1] in TESTED_DAGSTER_VERSIONS
