import json
import os
import re

import pytest

from pipelines.settings.loading import load_settings
from tests.support import LEDGER, SETTINGS, csv_rows, holdbook, invoke, trades, write


def test_init_overwrites_nothing(tmp_path):
    write(tmp_path, {SETTINGS: 'base_currency = "USD"'})
    assert invoke("init", "-w", tmp_path).exit_code == 0
    assert (tmp_path / SETTINGS).read_text() == 'base_currency = "USD"'
    assert (tmp_path / "inputs/brokers/main").is_dir()


def test_every_setting_that_init_suggests_is_accepted(tmp_path):
    invoke("init", "-w", tmp_path)
    write(tmp_path, {SETTINGS: re.sub(r"(?m)^# (?=\[|\w+ = )", "", (tmp_path / SETTINGS).read_text())})
    assert load_settings(tmp_path / SETTINGS).cost_method_of("main") == "fifo"


def test_the_demo_refuses_a_real_workspace(tmp_path):
    result = invoke("demo", "-w", write(tmp_path, {LEDGER: "mine"}))
    assert (result.exit_code, (tmp_path / LEDGER).read_text()) == (2, "mine")
    assert not (tmp_path / SETTINGS).exists()


def test_the_demo_again_keeps_the_users_changes(demo_copy):
    edited = (demo_copy / SETTINGS).read_text() + "# my own remark\n"
    (demo_copy / SETTINGS).write_text(edited)
    assert invoke("demo", "-w", demo_copy).exit_code == 0
    assert (demo_copy / SETTINGS).read_text() == edited


def test_sql_in_each_format(demo):
    text = "SELECT asset, date, ratio, NULL AS nothing, 1.50 AS exact FROM splits"

    def output(form):
        return invoke("sql", "-w", demo, text, "--format", form).stdout

    assert json.loads(output("json")) == [
        {"asset": "ORBIT", "date": "2023-08-21", "ratio": 4, "nothing": None, "exact": 1.5}
    ]
    assert output("csv") == "asset,date,ratio,nothing,exact\nORBIT,2023-08-21,4.0,,1.50\n"
    assert output("table").split()[-4:] == ["ORBIT", "2023-08-21", "4", "1.50"]


def test_sql_from_a_file_and_the_workspace_from_the_environment(demo, tmp_path, monkeypatch):
    monkeypatch.setenv("HOLDBOOK_WORKSPACE", str(demo))
    write(tmp_path, {"q.sql": "-- how many\nSELECT count(*) AS n FROM portfolio_summary;".encode("utf-8-sig")})
    assert csv_rows(invoke("sql", "-f", tmp_path / "q.sql", "--format", "csv").stdout) == [{"n": "2"}]
    assert "daily_holdings" in invoke("sql").stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DELETE FROM holdings", "read-only"),
        ("COPY holdings TO 'out.csv'", "only reads"),
        ("FROM holdngs", "Did you mean holdings?"),
        (" -- nothing", "empty"),
    ],
)
def test_sql_refuses_with_a_reason(demo, text, message):
    result = invoke("sql", "-w", demo, text)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_sql_before_any_run(tmp_path):
    assert "holdbook run" in invoke("sql", "-w", tmp_path, "SELECT 1").stderr


def test_text_stays_text_in_a_spreadsheet_and_a_terminal(demo):
    assert invoke("sql", "-w", demo, "SELECT '=1+1' AS a, -5 AS b", "--format", "csv").stdout == "a,b\n'=1+1,-5\n"
    assert "[red] [2J" in invoke("sql", "-w", demo, "SELECT '[red]' || chr(27) || '[2J'").stdout


def test_read_puts_transactions_on_stdout_and_the_rest_on_stderr(tmp_path):
    write(tmp_path, {"a.csv": trades("2024-01-02,buy,X,10,5,,,1", "2024-01-03,pippo")})
    result = invoke("read", tmp_path / "a.csv", "--format", "json")
    [row] = json.loads(result.stdout)
    assert (row["asset"], row["quantity"], row["amount_native"], row["cash_native"], row["source_line"]) == (
        "X",
        10,
        50,
        -51,
        2,
    )
    assert result.exit_code == 1
    assert "Holdbook ledger" in result.stderr
    assert 'a.csv:3: "pippo"' in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_read_takes_a_flag_for_an_ambiguous_file(tmp_path):
    write(tmp_path, {"a.csv": trades("01/02/2024,deposit,,,,5")})
    assert invoke("read", tmp_path / "a.csv").exit_code == 2
    assert "2024-02-01" in invoke("read", tmp_path / "a.csv", "--date-order", "dmy").stdout


def test_read_of_a_missing_file(tmp_path):
    result = invoke("read", tmp_path / "nothing.csv")
    assert (result.exit_code, "No such file" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "arguments", [["--help"], ["sql", "SELECT 1"], ["read", LEDGER], ["add", LEDGER], ["--version"]]
)
def test_quick_commands_do_not_import_dagster(demo, arguments):
    result = holdbook(*arguments, cwd=demo, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert result.returncode == 0
    assert "typer" in result.stderr
    assert not re.search(r"\b(dagster|yfinance|scipy)\b", result.stderr)
