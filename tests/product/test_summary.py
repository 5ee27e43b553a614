"""The summary and `holdbook health`: causes, withheld returns and length."""

import re

import pytest

from pipelines.cli.summary import print_summary
from pipelines.health.causes import causes
from pipelines.health.issues import Issue
from pipelines.report import write_report
from pipelines.workspace import Workspace
from tests.support import ASSETS, LEDGER, PRICES, SETTINGS, closes, invoke, publish_quickly, trades, write

BOUGHT = "2024-01-02,buy,X,10,100"
QUOTES = {PRICES: closes("2024-01-02,X,100", "2024-03-28,X,110"), SETTINGS: "as_of = 2024-03-28"}


def summary(root, capsys):
    print_summary(Workspace.at(root))
    return capsys.readouterr().out


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    files = {
        LEDGER: trades(BOUGHT, "2024-01-02,buy,S,1,20", "2024-01-02,buy,L,1,300", "2024-02-01,sell,GONE,1,50"),
        "inputs/brokers/late/a.csv": trades(BOUGHT, "2024-02-01,sell,GONE,4,50"),
        "inputs/brokers/torn/a.csv": trades(BOUGHT, "2024-02-01,buy,X,many,50"),
        ASSETS: "asset,name\nS,Small Co\nL,Large Co",
    }
    return publish_quickly(write(tmp_path_factory.mktemp("troubled"), files | QUOTES))


def test_causes_come_largest_first_and_an_unpriced_asset_is_one_issue(troubled, capsys, query):
    text = summary(troubled, capsys)
    assert re.findall(r"(?m)^  (?:error|warning|info) (.*)", text) == [
        "rejected_row",
        "missing_price: 2 issues, concerning 320.00 EUR",
        "oversold: 2 issues, concerning 250.00 EUR",
        "missing_symbol",  # of X, whose closes are in a file
    ]
    assert "main: Large Co (L) has no close" in text
    assert text.count("To do:") == 4
    kinds = query(troubled, "SELECT kind FROM health_issues WHERE subject = 'L' ORDER BY kind")
    assert kinds == [("missing_price",), ("missing_symbol",)]


def test_only_a_material_error_withholds_the_returns(troubled, capsys, query):
    returns = dict(re.findall(r"(?ms)^(main|late|torn)$.*?Return  (.*?)$", summary(troubled, capsys)))
    assert returns["main"].startswith("+7.6%")  # 100 on 1,320, beside an oversale of 50
    assert returns["late"] == "withheld: 200.00 in sales of shares never bought, against securities of at most 1,100.00"
    assert returns["torn"] == "withheld: 1 of its 2 rows could not be read"
    assert query(troubled, "SELECT count(mwr) FROM portfolio_summary") == [(3,)]
    overview = write_report(Workspace.at(troubled)).read_text()
    assert "The returns of late are withheld: 200.00" in overview
    assert ("+7.6%" in overview, "+10.0%" in overview) == (True, False)


def test_health_lists_every_issue(troubled):
    listed = invoke("health", "-w", troubled).stdout
    assert listed.count("\n  - ") == 6
    assert "Small Co (S) has no close" in listed
    assert invoke("health", "-w", troubled, "oversold", "--portfolio", "late").stdout.startswith("Health: 1 error\n")
    assert "Did you mean oversold?" in invoke("health", "-w", troubled, "oversld").stderr


@pytest.mark.parametrize("portfolios", [4, 18])
def test_a_crowded_workspace_fits_in_60_lines(demo_copy, capsys, portfolios):
    rows = [BOUGHT, "2024-01-03,buy,Y,1,5,,INR", "2024-02-01,sell,Z,1,5", "2024-02-02,dividend,Q,,,3", "what,buy"]
    files = {f"inputs/brokers/p{number}/a.csv": trades(*rows) for number in range(portfolios - 2)}
    funds = (f"F{number},2024-01-02,call,5" for number in range(12))
    files["inputs/funds/many.csv"] = "\n".join(["fund,date,type,amount", *funds])
    text = summary(publish_quickly(write(demo_copy, files)), capsys)
    assert text.count("\n") <= 60
    for part in ("Net worth", "Funds", "Series", "Projects", "Companies", "more causes", "health -w", "Warehouse:"):
        assert part in text


def test_a_few_days_gain_compounded_over_years_is_no_headline(tmp_path, capsys):
    files = {LEDGER: trades(BOUGHT, "2024-01-04,sell,X,9,200"), SETTINGS: "as_of = 2024-03-28"}
    text = summary(publish_quickly(write(tmp_path, files)), capsys)
    assert "Return  money-weighted too large to mean anything, +100.0%" in text


def test_only_the_income_before_the_purchase_counts_against_the_returns(tmp_path, capsys):
    rows = trades("2024-01-01,dividend,X,,,5", BOUGHT, "2024-03-01,dividend,X,,,200")
    text = summary(publish_quickly(write(tmp_path, QUOTES | {LEDGER: rows})), capsys)
    assert "income_without_holding: concerning 5.00 EUR" in text
    assert "withheld" not in text


def test_an_outdated_table_comes_before_the_causes_that_it_puts_in_doubt():
    large = Issue("oversold", "error", "main", "X", "", "", None, None, amounts={"main": 1000.0})
    outdated = Issue("outdated_table", "warning", None, None, "", "", None, None)
    assert [cause.kind for cause in causes([large, outdated])] == ["outdated_table", "oversold"]


def test_the_report_never_folds_an_error_away(tmp_path, monkeypatch):
    kinds = dict.fromkeys("abcdef", "warning") | {"oversold": "error"}
    issues = [
        Issue(kind, severity, "main", "X", f"About {kind}.", "", None, None, amounts={"main": 9.0 - place})
        for place, (kind, severity) in enumerate(kinds.items())
    ]
    monkeypatch.setattr("pipelines.report.published_issues", lambda _: issues)
    root = publish_quickly(write(tmp_path, QUOTES | {LEDGER: trades(BOUGHT)}))
    shown, folded = write_report(Workspace.at(root)).read_text().split("1 further cause")
    assert ("About oversold." in shown, "About f." in folded) == (True, True)


def test_a_report_for_one_portfolio_does_not_name_the_file_of_anothers_split(tmp_path):
    others = {f"inputs/brokers/secret{ratio}/a.csv": trades(BOUGHT, f"2024-02-05,split,X,{ratio}") for ratio in (2, 3)}
    root = publish_quickly(write(tmp_path, QUOTES | others | {LEDGER: trades(BOUGHT)}))
    page = write_report(Workspace.at(root), "main").read_text()
    assert ("The split of X" in page, "secret" in page) == (True, False)
