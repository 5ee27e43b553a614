"""A total with an unknown part is NULL in the tables, and people are shown the rest."""

import pytest

from pipelines.cli.summary import print_summary
from pipelines.known_totals import net_worth_history
from pipelines.report import write_report
from pipelines.warehouse.query import connect
from pipelines.workspace import Workspace
from tests.support import LEDGER, PRICES, SETTINGS, closes, publish_quickly, trades, write


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    # There is no rate for rupees, and one fund has no NAV.
    deposits = ["2024-01-02,deposit,,,,1000", "2024-01-02,deposit,,,,900,INR"]
    files = {
        LEDGER: trades(*deposits, "2024-01-02,buy,X,5,80", "2024-01-03,buy,Y,1,800,,INR"),
        PRICES: closes("2024-01-02,X,80", "2024-12-31,X,96"),
        "inputs/funds/a.csv": "fund,date,type,amount\nOld,2024-01-02,call,50\nOld,2024-06-30,nav,70",
        "inputs/funds/b.csv": "fund,date,type,amount\nNew,2024-01-02,call,5",
        "inputs/statements/a.csv": "date,portfolio,asset,quantity\n2024-06-30,main,X,5\n2024-09-30,main,X,4",
        SETTINGS: "as_of = 2024-12-31",
    }
    return publish_quickly(write(tmp_path_factory.mktemp("partial"), files))


def test_the_tables_keep_null(root, query):
    assert query(root, "SELECT total_value, cost_basis, gain FROM portfolio_summary") == [(None, None, None)]
    assert query(root, "SELECT nav FROM fund_rollups WHERE name = 'all'") == [(None,)]


def test_the_summary_gives_the_known_parts_and_each_accounts_status(root, capsys):
    print_summary(Workspace.at(root))
    summary = " ".join(capsys.readouterr().out.split())
    assert (
        "Net worth 1,150.00 (portfolios 1,080.00, funds 70.00) without INR cash in main, Y in main and New" in summary
    )
    assert "Value 1,080.00 (securities 480.00, cash 600.00), and 900.00 INR with no exchange rate" in summary
    assert "The 1,080.00 is without INR cash and Y" in summary
    assert "Cost 400.00 for 1 holding, without Y Gain +80.00 without Y" in summary
    assert "Return unknown: no exchange rate for INR" in summary
    assert "main/default differs since 2024-09-30, confirmed until 2024-06-30 (1 position)" in summary


def test_the_report_gives_them_too(root):
    overview = write_report(Workspace.at(root)).read_text()
    page = next((root / "reports").glob("portfolio-main-*")).read_text()
    for text in ("1,150.00", "INR cash in main, Y in main and New", "without New", "Differs from 2024-09-30"):
        assert text in overview
    for text in ("1,080.00", "This leaves out INR cash and Y", "Differs from 2024-09-30"):
        assert text in page
    with connect(Workspace.at(root)) as warehouse:
        assert net_worth_history(warehouse)[-1]["total"] == 1150
