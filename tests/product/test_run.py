import json
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import duckdb
import pytest
from pytest import approx

from pipelines.errors import HoldbookError
from pipelines.orchestration.graph import LINEAGE, TABLES
from pipelines.readers.brokers import reading
from pipelines.warehouse import publish
from pipelines.workspace import Workspace
from tests.sources.fake_yahoo import chart
from tests.support import ASSETS, LEDGER, PRICES, SETTINGS, closes, csv_rows, holdbook, invoke, published, trades, write

SMALL = {
    LEDGER: trades("2023-01-01,buy,X,10,100"),
    PRICES: closes("2023-01-01,X,100", "2024-12-31,X,121"),
    SETTINGS: "as_of = 2024-12-31",
}


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_demo_has_two_warnings_no_error_and_says_that_it_is_invented(demo_run, query):
    root, result = demo_run
    assert result.returncode == 0, result.stderr
    assert re.search(r"[+-]\d+\.\d% \([+-]\d+\.\d% p\.a\.\)", result.stdout)
    assert "invented" in result.stdout
    assert "DEBUG" not in result.stdout + result.stderr
    assert query(root, "SELECT asset, ratio FROM splits") == [("ORBIT", 4)]
    assert query(root, "SELECT quantity FROM holdings WHERE asset IN ('ORBIT', 'LUMEN')") == [((15 + 5) * 4 - 25,)]
    assert query(root, "SELECT kind, subject FROM health_issues WHERE severity <> 'info'") == [
        ("allocation_drift", "Bonds"),
        ("concentration", "ORBIT"),
    ]
    assert query(root, "SELECT count(DISTINCT kind) FROM net_worth") == [(3,)]


def test_the_demo_has_a_spin_off_and_lots_in_two_accounts(demo, query):
    assert query(demo, "SELECT asset, to_asset, cost_share FROM corporate_actions WHERE kind = 'spin_off'") == [
        ("HARBOUR", "BEACON", pytest.approx(0.2, abs=1e-3))
    ]
    # The second account has 10 shares of 2021 by transfer and 5 × 4 of its own, and sells 25.
    lots = "SELECT account, year(acquired), quantity FROM {} WHERE asset = 'ORBIT'"
    assert query(demo, lots.format("lot_sales")) == [("second", 2021, 10), ("second", 2022, 15)]
    assert query(demo, lots.format("lots")) == [("default", 2021, 15 * 4 - 10), ("second", 2022, 5)]


def test_a_second_run_changes_nothing(demo, demo_copy):
    inputs = files_in(demo_copy / "inputs")
    assert invoke("run", "-w", demo_copy).exit_code == 0
    assert files_in(demo_copy / "inputs") == inputs
    assert published(demo_copy) == published(demo)


def test_the_public_directa_sample(shared, tmp_path, query):
    (tmp_path / "inputs/brokers/main").mkdir(parents=True)
    shutil.copy(shared / "samples/brokers/directa/e2g__directa-export.csv", tmp_path / "inputs/brokers/main/export.csv")
    result = invoke("run", "-w", tmp_path, "--offline", "--as-of", "2025-01-01")
    assert result.exit_code == 1
    assert query(tmp_path, "SELECT count(*), sum(cost_basis) FROM holdings") == [(10, approx(1851.17))]
    assert query(tmp_path, "SELECT source_line FROM rejected_rows") == [(34,), (35,)]
    assert query(tmp_path, "SELECT subject, source_line FROM health_issues WHERE kind = 'oversold'") == [
        ("IT0005366601", 33)
    ]
    assert "inputs/brokers/main/export.csv:34" in result.stdout


def test_the_summary_and_an_unreadable_file(tmp_path):
    result = invoke("run", "-w", write(tmp_path, SMALL | {"inputs/brokers/main/scan.pdf": "%PDF-1.4"}), "--offline")
    assert result.exit_code == 1
    for text in (
        "1,210.00",
        "+210.00",
        "+21.0% (+10.0% p.a.)",
        "scan.pdf: The file is a PDF",
        "To do: Export",
        "holdbook.duckdb",
    ):
        assert text in result.stdout


def test_an_empty_workspace_has_every_table_with_its_comments(tmp_path, query):
    assert invoke("init", "-w", tmp_path).exit_code == 0
    result = invoke("run", "-w", tmp_path, "--offline")
    assert (result.exit_code, "No transactions" in result.stdout) == (0, True)
    assert {name for (name,) in query(tmp_path, "SELECT table_name FROM duckdb_tables() WHERE comment > ''")} == set(
        TABLES
    )
    columns = "duckdb_columns() AS c JOIN duckdb_tables() USING (table_oid)"
    assert query(tmp_path, f"SELECT column_name FROM {columns} WHERE c.comment IS NULL") == []
    assert query(tmp_path, "SELECT tags['storage_version'] FROM duckdb_databases() WHERE NOT internal") == [
        ("v1.0.0+",)
    ]


def test_an_online_run_fetches_and_an_offline_one_does_not(tmp_path, yahoo, query):
    yahoo.charts["X.AS"] = chart({date(2024, 12, 30): 130}, "EUR")
    files = {
        LEDGER: SMALL[LEDGER],
        ASSETS: "asset,yahoo_symbol\nX,X.AS",
        SETTINGS: f'[yahoo]\nbase_url = "{yahoo.url}"',
    }
    assert "Fetching X.AS (1/1)" in invoke("run", "-w", write(tmp_path, files)).stderr
    requests = yahoo.requests
    shutil.rmtree(tmp_path / "warehouse")
    assert invoke("run", "-w", tmp_path, "--offline").exit_code == 0
    assert query(tmp_path, "SELECT market_value FROM holdings") == [(1300,)]
    assert yahoo.requests == requests


def test_a_partial_run_is_published_and_says_what_it_left_behind(demo_copy, query):
    write(demo_copy, {"inputs/prices/z.csv": closes("2025-12-31,WORLD,100")})
    world = "SELECT DISTINCT price_native FROM holdings WHERE asset = 'WORLD'"
    assert "outdated_table" in invoke("run", "-w", demo_copy, "--select", "price_rows,reported_prices,prices").stdout
    assert query(demo_copy, "SELECT close FROM prices WHERE asset = 'WORLD' AND date = '2025-12-31'") == [(100,)]
    assert query(demo_copy, world) == [(96,)]
    assert "outdated_table" not in invoke("run", "-w", demo_copy, "--select", "price_rows+").stdout
    assert query(demo_copy, world) == [(100,)]


def test_a_partial_run_keeps_the_valuation_date_unless_it_is_given_another(tmp_path, query):
    write(tmp_path, SMALL)
    dates = "SELECT as_of, (SELECT max(date) FROM daily_holdings) FROM run_parameters"
    assert invoke("run", "-w", tmp_path, "--as-of", "2024-06-30", "--select", "daily_holdings").exit_code == 0
    assert invoke("run", "-w", tmp_path, "--select", "daily_holdings").exit_code == 0
    assert query(tmp_path, dates) == [(date(2024, 6, 30),) * 2]
    invoke("run", "-w", tmp_path, "--as-of", "2024-07-31", "--select", "holdings")
    assert query(tmp_path, dates) == [(date(2024, 7, 31),) * 2]


def test_a_partial_run_rebuilds_damaged_tables_and_keeps_the_valuation_date(tmp_path):
    invoke("run", "-w", write(tmp_path, SMALL), "--as-of", "2024-06-30")
    before, stored = published(tmp_path), tmp_path / "warehouse/parquet"
    (stored / "transactions/part-00000.parquet").write_bytes(b"PAR1")
    (stored / "run_parameters/.manifest.json").write_text("{")
    shutil.rmtree(stored / "lots")
    with (stored / "holdings/part-00000.parquet").open("r+b") as same_size:
        same_size.write(bytes(100))
    with pytest.raises(HoldbookError, match=r"damaged.*lots, run_parameters, transactions"):
        publish.publish(Workspace.at(tmp_path), LINEAGE)
    result = invoke("run", "-w", tmp_path, "--select", "assets")
    assert "rebuilt too: holdings, lots, run_parameters, transactions." in result.stderr
    assert published(tmp_path) == before

    manifest = stored / "transactions/.manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"columns": "of another release"}))
    assert "every table is rebuilt" in invoke("run", "-w", tmp_path, "--select", "assets").stderr
    assert published(tmp_path) == before


def test_a_table_that_breaks_its_schema_blocks_the_run(demo_copy, monkeypatch):
    before = (demo_copy / "warehouse/holdbook.duckdb").read_bytes()
    normalise = reading.normalise
    monkeypatch.setattr(reading, "normalise", lambda *arguments: normalise(*arguments).with_columns(type="note"))
    result = invoke("run", "-w", demo_copy)
    assert (result.exit_code, "broker_rows failed" in result.stderr) == (2, True)
    assert (demo_copy / "warehouse/holdbook.duckdb").read_bytes() == before


def test_a_reader_neither_blocks_a_run_nor_sees_it(demo_copy):
    dates = "SELECT max(date)::VARCHAR AS day FROM daily_portfolio"
    with duckdb.connect(demo_copy / "warehouse/holdbook.duckdb") as reader:
        assert holdbook("run", "-w", demo_copy, "--as-of", "2024-12-31").returncode == 0
        assert reader.execute(dates).fetchall() == [("2025-12-31",)]
    assert csv_rows(invoke("sql", "-w", demo_copy, dates, "--format", "csv").stdout) == [{"day": "2024-12-31"}]


def test_two_runs_at_once_take_turns(tmp_path, query):
    write(tmp_path, SMALL)
    with ThreadPoolExecutor() as pool:
        results = list(
            pool.map(lambda day: holdbook("run", "-w", tmp_path, "--as-of", day), ["2024-06-30", "2024-12-31"])
        )
    assert [result.returncode for result in results] == [0, 0]
    assert query(tmp_path, "SELECT as_of = (SELECT max(date) FROM daily_returns) FROM run_parameters") == [(True,)]


def test_a_large_table_is_a_view_over_a_file_that_later_runs_leave_alone(demo, demo_copy, query, monkeypatch):
    monkeypatch.setattr(publish, "LARGE_ROWS", 1000)
    total = "SELECT count(*), max(market_value) FROM daily_holdings"
    invoke("run", "-w", demo_copy, "--select", "daily_holdings")
    assert query(demo_copy, "SELECT view_name FROM duckdb_views() WHERE view_name = 'daily_holdings'")
    os.link(demo_copy / "warehouse/holdbook.duckdb", demo_copy / "earlier.duckdb")
    invoke("run", "-w", demo_copy, "--as-of", "2025-06-30")
    with duckdb.connect(demo_copy / "earlier.duckdb", read_only=True) as earlier:
        assert earlier.execute(total).fetchall() == query(demo, total) != query(demo_copy, total)
    invoke("run", "-w", demo_copy, "--select", "daily_holdings")
    assert len(list(demo_copy.glob("warehouse/snapshots/daily_holdings-*"))) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('cost_metod = "fifo"', "cost_metod is not a setting. Did you mean cost_method?"),
        ('cost_method = "lofo"', "cost_method should be 'average', 'fifo', 'lifo' or 'hifo', but is 'lofo'"),
        ("[portfolios.main]\ncost_method = 1", "portfolios.main.cost_method should be"),
        ('[portfolios.main]\nbase_currency = "USD"', "Move base_currency above"),
        ('base_currency = "euro"', "base_currency should be the three-letter code"),
        ("base_currency = EUR", "base_currency = EUR"),
        ('stale_after_hours = "a day"', "stale_after_hours should be a valid number"),
        ('schedule = "every day"', "schedule should be a cron line"),
        ('timezone = "Mars/Olympus"', "timezone should be a time zone"),
        ('as_of = "soon"', "as_of should be a date"),
        ('[files."*.csv"]\nencoding = "klingon"', 'files."*.csv".encoding should be an encoding'),
        ("portfolios = 3", "portfolios should be a [section]"),
    ],
)
def test_a_mistake_in_the_settings_is_named_with_its_key(tmp_path, settings, message):
    result = invoke("run", "-w", write(tmp_path, {SETTINGS: settings}), "--offline")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "warehouse").exists()


def test_settings_that_apply_to_nothing_are_mentioned(book):
    result = book(SMALL | {SETTINGS: '[portfolios.mian]\ncost_method = "fifo"\n[files."x/*"]\ndate_order = "dmy"'})
    assert result.column("health_issues", "subject", kind="unused_setting") == ['files."x/*"', "portfolios.mian"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--as-of", "31/12/2024"], "--as-of should be a date"),
        (["--select", "holdngs"], "Did you mean holdings?"),
        (["-w", "no/such/folder"], "There is no folder"),
    ],
)
def test_a_mistake_in_the_options(tmp_path, arguments, message):
    result = invoke("run", "-w", tmp_path, "--offline", *arguments)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_a_small_workspace_runs_on_one_thread(tmp_path):
    """Polars must not be imported before that is chosen, though checking `silence` needs it."""
    write(tmp_path, SMALL | {SETTINGS: 'silence = [{ kind = "missing_symbol" }]'})
    program = (
        "import os, pipelines.cli.main as cli; "
        "cli.app(['run', '--select', 'run_parameters'], standalone_mode=False); "
        "print(os.environ['POLARS_MAX_THREADS'])"
    )
    environment = {name: value for name, value in os.environ.items() if name != "POLARS_MAX_THREADS"}
    environment["HOLDBOOK_WORKSPACE"] = str(tmp_path)
    result = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert result.stdout.endswith("\n1\n"), result.stderr
