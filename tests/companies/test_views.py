import shutil

import duckdb
import pytest
from pytest import approx

from metrics_core.issues.company_kinds import COMPANY_KINDS
from pipelines.workspace import bundled
from tests.companies.replies import AS_OF, company, saved
from tests.support import ASSETS, LEDGER, PRICES, SETTINGS, Book, closes, trades, write

VIEWS = ("holding_scorecards", "portfolio_scorecards", "sector_ranks")
PE = "priceToEarningsRatioTTM"
SHARES = {"DEAR": 10, "XX0000000001": 20, "MINE": 5, "TWIN": 15, "FUND": 50}


def views_over(book):
    connection = duckdb.connect()
    for table in ("holdings", "company_assets", "company_scorecards"):
        connection.register(table, book[table].to_arrow())
    for view in VIEWS:
        connection.execute((bundled("sql") / "views" / f"{view}.sql").read_text(encoding="utf-8"))
    return lambda query: connection.execute(query).fetchall()


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    companies = {
        "DEAR": company(dcf=10, **{PE: 40}),
        "RISKY": company(longTermDebt=5000, interestExpense=500, isin="XX0000000001"),
        "BOTH": company(dcf=10, longTermDebt=5000, interestExpense=500, **{PE: -3}),
        "TWIN": company(currency="GBP", reportedCurrency="GBP"),
        "ALONE": company(sector="Fish"),
    }
    files = {
        SETTINGS: 'base_currency = "USD"\n[companies.symbols]\nmine = "BOTH"',
        ASSETS: "asset,type\nFUND,etf",
        LEDGER: trades(*(f"2025-01-02,buy,{asset},{shares},1" for asset, shares in SHARES.items())),
        PRICES: closes(*(f"{AS_OF},{asset},1,USD" for asset in SHARES)),
        "inputs/brokers/unvalued/ledger.csv": trades("2025-01-02,buy,DEAR,1,1", "2025-01-02,buy,YEN,1,1,,JPY"),
    }
    return Book(write(tmp_path_factory.mktemp("held"), saved(companies) | files), AS_OF)


@pytest.fixture(scope="module")
def query(held):
    return views_over(held)


def test_holdings_find_their_company_by_setting_isin_or_id_but_not_a_namesake(held, query):
    assert dict(query("SELECT asset, symbol FROM holding_scorecards WHERE portfolio = 'main'")) == {
        **{"DEAR": "DEAR", "XX0000000001": "RISKY", "MINE": "BOTH", "TWIN": None, "FUND": None}
    }
    assert held.issue("unmatched_company")["message"].startswith("TWIN is traded in USD, but FMP's TWIN in GBP")


def test_the_share_that_is_overvalued_or_risky(query):
    assert query("FROM portfolio_scorecards ORDER BY portfolio") == [
        approx(("main", 3, 0.35, 0.35, 0.15, 0.25, 0.35)),
        ("unvalued", 1, *[None] * 5),
    ]


def test_ranks_within_a_sector_share_ties_and_leave_losses_out(query):
    assert query("SELECT symbol, companies, percentile FROM sector_ranks WHERE metric = 'pe' ORDER BY symbol") == [
        ("ALONE", 1, None),
        ("DEAR", 3, 1),
        ("RISKY", 3, 0.25),
        ("TWIN", 3, 0.25),
    ]


def test_every_column_of_the_views_is_described(query):
    described = query(
        f"SELECT table_name, bool_and(comment IS NOT NULL) FROM duckdb_columns() WHERE table_name IN {VIEWS} GROUP BY 1"
    )
    assert dict(described) == dict.fromkeys(VIEWS, True)


def test_the_demo_scores_its_stocks_with_no_issue(tmp_path):
    demo = Book(shutil.copytree(bundled("data") / "demo", tmp_path / "demo"))
    assert views_over(demo)(
        "SELECT asset, valuation_status, safety_status FROM holding_scorecards WHERE symbol IS NOT NULL ORDER BY asset"
    ) == [("HARBOUR", "Fair", "Risky"), ("ORBIT", "Overvalued", "Safe")]
    assert not demo.kinds() & {"fetch_failed", *COMPANY_KINDS}
