from datetime import date

import pytest

from pipelines.errors import HoldbookError
from tests.support import ASSETS, LEDGER, PRICES, RATES, SETTINGS, closes, rates, trades

STATEMENT = "inputs/statements/broker.csv"
DEPOSIT, BUY = "2024-12-02,deposit,,,,1500", "2024-12-02,buy,X,10,100"
CLEAN = {
    LEDGER: trades(DEPOSIT, BUY, "2024-12-20,dividend,X,,,10"),
    PRICES: closes("2024-12-02,X,100", "2024-12-30,X,101", "2024-12-31,X,102"),
    ASSETS: "asset,yahoo_symbol,aliases\nX,X.AS,XX0000000001",
}


def statement(*rows):
    return {STATEMENT: "\n".join(["date,portfolio,asset,quantity", *rows])}


def last_closes(before, after):
    return {PRICES: closes(f"2024-12-02,X,{before}", f"2024-12-30,X,{before}", f"2024-12-31,X,{after}")}


def test_a_clean_portfolio_raises_nothing(book):
    files = statement(
        "2024-12-01,main,X,0",
        "2024-12-02,main,xx0000000001,10.00004",
        "2024-12-20,main,eur,510",
        "2025-06-30,main,X,99",
    )
    result = book(CLEAN | files)
    assert result["health_issues"].is_empty()
    assert result.column("statement_checks", "agrees") == [True] * 3


@pytest.mark.parametrize(
    ("files", "kind", "subject", "words"),
    [
        (
            statement("2024-12-10,main,X,12", "2024-12-31,main,X,12"),
            "statement_mismatch",
            "X",
            "shows 12 shares of X, but the transactions of main give 10",
        ),
        (statement("2024-12-19,main,EUR,510"), "statement_mismatch", "EUR", "510 EUR in cash"),
        (statement("2024-12-19,main,NEW,5"), "statement_mismatch", "NEW", "give 0"),
        (last_closes(100, 10_100), "price_jump", "X", "change of unit"),
        (last_closes(100, 51), "price_jump", "X", "split"),
        (last_closes(100, 66.8), "price_jump", "X", "split"),
        (
            {LEDGER: trades(DEPOSIT, "2024-12-02,buy,X,10,1", "2024-12-03,buy,X,10,1")},
            "trade_price_mismatch",
            "X",
            "at 1 EUR, but the close of 2024-12-02 was 100",
        ),
        ({LEDGER: trades(BUY, "2024-12-10,deposit,,,,1000")}, "negative_cash", "EUR", "for 8 days, by up to 1000"),
        ({ASSETS: "asset\nX"}, "missing_symbol", "X", "no Yahoo symbol"),
        (
            {LEDGER: trades(DEPOSIT, BUY, "2024-12-20,dividend,Y,,,10")},
            "income_without_holding",
            "Y",
            "no earlier purchase",
        ),
        (
            {LEDGER: trades(DEPOSIT, BUY, "2024-12-20,deposit,,,,10,USD"), RATES: rates("2024-12-20,USD,EUR,0.9")},
            "estimated_fx",
            "USD",
            "that of 2024-12-20",
        ),
    ],
)
def test_one_cause_gives_one_issue(book, files, kind, subject, words):
    issue = book(CLEAN | files).one("health_issues")
    assert (issue["kind"], issue["subject"]) == (kind, subject)
    assert words in issue["message"]


@pytest.mark.parametrize(
    "files",
    [
        last_closes(100, 72),
        last_closes(100, 25)
        | {LEDGER: trades(DEPOSIT, BUY, "2024-12-31,split,X,4")}
        | statement("2024-12-31,main,X,40"),
        {PRICES: closes("2024-11-01,X,1", "2024-11-04,X,100", "2024-12-02,X,100", "2024-12-31,X,102")},
        {
            LEDGER: trades("2024-01-28,buy,X,10,30"),
            PRICES: closes(*(f"2024-{n + 1:02}-28,X,{30 + 6 * n}" for n in range(12)), "2024-12-31,X,100"),
        },
        {LEDGER: trades(DEPOSIT, "2024-12-02,buy,X,10,115", "2024-12-03,buy,X,1,0")},
        {LEDGER: trades(BUY, "2024-12-09,deposit,,,,1000")},
        statement("2024-12-31,main,X,4", "2024-12-31,main,X,6")
        | {"inputs/statements/again.csv": "date,portfolio,asset,quantity\n2024-12-31,main,X,10"},
    ],
    ids=[
        "a bad day",
        "a known split",
        "before it was held",
        "a good year",
        "a volatile day and a gift",
        "settlement",
        "two accounts, saved twice",
    ],
)
def test_what_must_not_fire(book, files):
    assert book(CLEAN | files)["health_issues"].is_empty()


def test_a_known_issue_can_be_silenced_and_stays_on_record(book):
    files = statement("2024-12-31,main,X,12", "2024-12-31,main,Y,1") | {
        SETTINGS: 'silence = [{kind = "statement_mismatch", subject = "x"}]'
    }
    result = book(CLEAN | files)
    assert result.column("health_issues", "subject") == ["Y"]
    assert result.column("detected_issues", "subject") == ["X", "Y"]


def test_a_misspelt_kind_is_refused(book):
    with pytest.raises(HoldbookError, match=r'silence\[1\].kind should be .* "price_jump"'):
        book({SETTINGS: 'silence = [{kind = "price_jumps"}]'})["health_issues"]


def test_the_macro_gives_the_return_between_any_two_days(demo, query):
    expected = query(
        demo,
        "SELECT twr FROM calendar_returns WHERE basis = 'total' AND span = 'year' AND year(first_day) = 2024 "
        "ORDER BY portfolio",
    )
    found = query(
        demo, "SELECT twr_between(portfolio, '2023-12-31', '2024-12-31') FROM portfolio_summary ORDER BY portfolio"
    )
    assert found == [pytest.approx(row) for row in expected]
    [(first, last)] = query(
        demo,
        "SELECT min_by(close, date), max_by(close, date) FROM prices WHERE asset = 'WORLD' AND date BETWEEN "
        "'2024-04-02' AND '2024-04-17'",
    )
    assert query(demo, "SELECT twr_between('junior', '2024-04-02', '2024-04-17', on_basis := 'price')") == [
        (pytest.approx(last / first - 1),)
    ]
    undefined = [
        ("main", date(2025, 1, 1), date(2026, 1, 1)),
        ("main", date(2025, 1, 1), date(2024, 1, 1)),
        ("nobody", date(2024, 1, 1), date(2025, 1, 1)),
    ]
    assert [query(demo, "SELECT twr_between('{}', '{}', '{}')".format(*case)) for case in undefined] == [[(None,)]] * 3
