"""Finding a symbol from an ISIN or a ticker, with the real yfinance against a server on loopback."""

import json
from datetime import date, timedelta

import pytest
from pytest import approx

from metrics_core.market.symbol_checks import lookup_issues
from tests.sources.fake_yahoo import chart
from tests.support import ASSETS, LEDGER, PRICES, SETTINGS, Book, closes, trades, write

ISIN = "XX0000000001"
BOUGHT, LAST = date(2024, 1, 2), date(2024, 2, 5)
TICKER = {LEDGER: trades("2024-01-02,buy,ABC,10,100")}


@pytest.fixture
def run(tmp_path, yahoo):
    def build(files=None, offline=False, setting=""):
        settings = f'[yahoo]\nbase_url = "{yahoo.url}"\nattempts = 1\n{setting}'
        defaults = {LEDGER: trades(f"2024-01-02,buy,{ISIN},10,100"), SETTINGS: settings}
        result = Book(write(tmp_path, defaults | (files or {})), "2024-02-05", offline=offline)
        result["symbol_lookups"]
        return result

    return build


def messages(result):
    return next(lookup_issues(result["symbol_lookups"]))["message"].to_list()


def test_the_symbol_that_agrees_is_used_and_remembered(run, yahoo):
    yahoo.found[ISIN] = ["OTHER", "GONE", "RIGHT"]
    yahoo.charts["OTHER"] = chart({BOUGHT: 50, LAST: 60}, "EUR")
    yahoo.charts["RIGHT"] = chart({BOUGHT: 101, LAST: 55}, "EUR", splits={LAST: 2})
    online = run()
    assert online.rows("yahoo_fetches", "symbol", "subject") == [("RIGHT", ISIN)]
    assert online.column("assets", "yahoo_symbol") == [None]
    assert messages(online) == []
    requests = yahoo.requests
    assert run(offline=True).rows("holdings", "quantity", "market_value") == [approx((20, 1100))]
    assert run().column("symbol_lookups", "symbol") == ["RIGHT"]
    assert yahoo.requests == requests


def test_a_listing_in_another_currency_is_compared_at_that_days_rate_and_comes_second(run, yahoo):
    yahoo.found = {ISIN: ["US"], "XX0000000002": ["US", "HOME"]}
    yahoo.charts |= {"US": chart({BOUGHT: 125}), "EURUSD=X": chart({BOUGHT: 1.25}), "HOME": chart({BOUGHT: 102}, "EUR")}
    result = run({LEDGER: trades(f"2024-01-02,buy,{ISIN},10,100", "2024-01-02,buy,XX0000000002,10,100")})
    assert result.column("symbol_lookups", "symbol") == ["US", "HOME"]


def test_candidates_that_disagree_are_listed_and_not_used(run, yahoo):
    yahoo.found[ISIN] = ["NEAR", "LATE"]
    yahoo.charts |= {"NEAR": chart({BOUGHT: 80}, "EUR"), "LATE": chart({LAST: 100}, "EUR")}
    assert run()["yahoo_fetches"].is_empty()
    assert messages(run(offline=True)) == [
        f"No symbol for {ISIN} agrees with your trades. Candidates: NEAR (in EUR, typically 25.0% from your prices); "
        "LATE (in EUR, with no close on the days of your trades)."
    ]
    run()
    assert yahoo.searched == [ISIN]
    run({LEDGER: trades(f"2024-01-02,buy,{ISIN},10,100", f"2024-02-05,buy,{ISIN},1,100")})
    assert yahoo.searched == [ISIN, ISIN]


@pytest.mark.parametrize("reply", [(500, "<html>"), (200, json.dumps({"finance": {"error": "busy"}}))])
def test_a_failed_search_is_reported_and_tried_again(run, yahoo, reply):
    yahoo.found[ISIN] = reply
    assert messages(run())[0].startswith(f"The search for {ISIN} failed: ")
    yahoo.found[ISIN], yahoo.charts["RIGHT"] = ["RIGHT"], chart({BOUGHT: 100}, "EUR")
    assert run().column("symbol_lookups", "symbol") == ["RIGHT"]


def test_a_recorded_search_that_found_nothing(run, yahoo, shared):
    yahoo.found[ISIN] = (200, next((shared / "samples/yahoo/search").iterdir()).read_text())
    assert run().rows("symbol_lookups", "symbol", "candidates", "problem") == [(None, None, None)]


@pytest.mark.parametrize(
    "case",
    [
        {"offline": True},
        {"setting": "look_up_isins = false"},
        {"files": {ASSETS: f"asset,yahoo_symbol,aliases\nMINE,OWN,{ISIN}"}},
        {"files": TICKER, "offline": True},
        {"files": TICKER, "setting": "look_up_isins = false"},
        {"files": TICKER, "setting": "look_up_tickers = false"},
        {"files": TICKER | {PRICES: closes("2024-01-02,abc,100")}},
        {"files": {LEDGER: trades("2024-01-02,buy,Flat in Rome,1,100", "2024-01-02,buy,912828XX1,1,100")}},
    ],
)
def test_when_nothing_is_searched_for(run, yahoo, case):
    assert run(**case)["symbol_lookups"].is_empty()
    assert yahoo.requests == 0


def test_a_damaged_memory_is_replaced(run, yahoo):
    yahoo.found[ISIN], yahoo.charts["RIGHT"] = ["RIGHT"], chart({BOUGHT: 100}, "EUR")
    assert run({"landing/yahoo/lookups.json": '{"XX'}).column("symbol_lookups", "symbol") == ["RIGHT"]


def test_a_candidate_that_fails_ends_no_search_and_is_tried_again(run, yahoo):
    yahoo.found = {ISIN: ["BROKEN", "RIGHT"], "XX0000000002": ["BROKEN"]}
    yahoo.charts |= dict.fromkeys(["BROKEN", "RIGHT"], chart({BOUGHT: 100}, "EUR"))
    yahoo.faults["BROKEN"] = [(500, "<html>")] * 50
    files = {LEDGER: trades(f"2024-01-02,buy,{ISIN},10,100", "2024-01-02,buy,XX0000000002,10,100")}
    assert run(files).column("symbol_lookups", "symbol") == ["RIGHT", None]
    yahoo.faults.clear()
    assert run(files).column("symbol_lookups", "symbol") == ["RIGHT", "BROKEN"]


@pytest.mark.parametrize(("found", "chosen"), [(["DEAD", "LIVE"], "LIVE"), ([], "DEAD")])
def test_a_listing_that_has_stopped_trading_gives_way_to_a_live_one(run, yahoo, found, chosen):
    yahoo.found[ISIN] = ["DEAD"]
    yahoo.charts |= {"DEAD": chart({BOUGHT: 100}, "EUR"), "LIVE": chart({BOUGHT: 102, LAST: 110}, "EUR")}
    run()["yahoo_fetches"]
    yahoo.found[ISIN] = found
    long_ago = {ISIN: {"symbol": "DEAD", "candidates": [], "searched_on": "2024-01-03", "trades": 1}}
    assert run({"landing/yahoo/lookups.json": json.dumps(long_ago)}).column("symbol_lookups", "symbol") == [chosen]


@pytest.mark.parametrize(
    ("ticker", "symbol"), [("abc", "ABC"), ("BRK.B", "BRK-B"), ("BRK/B", "BRK-B"), ("BRK B", "BRK-B"), ("V.L", "V.L")]
)
def test_a_ticker_that_agrees_as_it_is_needs_no_search(run, yahoo, ticker, symbol):
    yahoo.charts[symbol] = chart({BOUGHT: 101, LAST: 120, date.today() - timedelta(1): 130}, "EUR")
    files = {LEDGER: trades(f"2024-01-02,buy,{ticker},10,100")}
    assert run(files).rows("yahoo_fetches", "symbol", "subject") == [(symbol, ticker)]
    assert yahoo.searched == []
    assert run(files, offline=True).column("holdings", "market_value") == [approx(1200)]


def test_a_ticker_of_another_company_gives_way_to_the_listing_that_agrees(run, yahoo):
    yahoo.found["ABC"] = ["ABC", "ABCD", "ABC.PA"]
    yahoo.charts |= {
        "ABC": chart({BOUGHT: 30}, "EUR"),
        "ABCD": chart({BOUGHT: 100}, "EUR"),
        "ABC.PA": chart({BOUGHT: 102}, "EUR"),
    }
    assert run(TICKER).rows("symbol_lookups", "isin", "ticker", "symbol") == [(None, "ABC", "ABC.PA")]


def test_a_ticker_that_disagrees_is_not_used_and_one_that_yahoo_lacks_is_no_warning(run, yahoo):
    yahoo.charts["ABC"] = chart({BOUGHT: 80, LAST: 80}, "EUR")
    result = run({LEDGER: trades("2024-01-02,buy,ABC,10,100", "2024-01-02,buy,HOUSE,1,100")})
    assert result["yahoo_fetches"].is_empty()
    assert messages(result) == [
        "No symbol for ABC agrees with your trades. Candidates: ABC (in EUR, typically 25.0% from your prices)."
    ]


def test_a_ticker_among_the_aliases_is_looked_up(run, yahoo):
    yahoo.charts["ABC"] = chart({BOUGHT: 100}, "EUR")
    result = run(TICKER | {ASSETS: "asset,aliases\nAcme,ABC"})
    assert result.rows("symbol_lookups", "asset", "symbol") == [("Acme", "ABC")]


def test_a_close_of_the_users_own_does_not_take_away_a_symbol_that_was_found(run, yahoo):
    yahoo.charts["ABC"] = chart({BOUGHT: 100}, "EUR")
    run(TICKER)
    assert run(TICKER | {PRICES: closes("2024-01-03,ABC,99")}).column("symbol_lookups", "symbol") == ["ABC"]


@pytest.mark.parametrize(
    ("row", "remedy"),
    [
        ("AAPL,AAPL", "AAPL,,,,AAPL"),
        ("IWDA,IWDA.AS", "IWDA,,,,IWDA.AS"),
        (f"{ISIN},AAPL", f"{ISIN},,,,AAPL"),
        ("AAPL,Apple", None),
        ("SAP,SAP,stock", None),
        ("AAPL,AAPL,,,AAPL", None),
    ],
)
def test_a_symbol_typed_as_the_name_is_reported_with_the_row_to_type(book, row, remedy):
    rows = book({ASSETS: f"asset,name,type,currency,yahoo_symbol,aliases,price_scale\n{row}"})["asset_rows"]
    expected = [(2, f"Move it to the yahoo_symbol column: {remedy}")] if remedy else []
    assert rows.drop_nulls("problem").select("source_line", "remedy").rows() == expected


@pytest.mark.parametrize(("ticker", "other"), [("ABCL", "ABC.L"), ("ABC.L", "ABCL")])
def test_an_exchanges_suffix_is_no_part_of_the_ticker(run, yahoo, ticker, other):
    yahoo.found[ticker], yahoo.charts[other] = [other], chart({BOUGHT: 100}, "EUR")
    assert run({LEDGER: trades(f"2024-01-02,buy,{ticker},10,100")}).column("symbol_lookups", "symbol") == [None]


@pytest.mark.parametrize(("price", "is_listed", "symbol"), [(151, True, "ABC"), (90, True, None), (90, False, "ABC")])
def test_a_tickers_symbol_is_checked_against_new_trades(run, yahoo, price, is_listed, symbol):
    yahoo.charts["ABC"] = chart({BOUGHT: 100, LAST: 150}, "EUR")
    assert run(TICKER).column("symbol_lookups", "symbol") == ["ABC"]
    if not is_listed:
        yahoo.charts.clear()
    later = run({LEDGER: trades("2024-01-02,buy,ABC,10,100", f"2024-02-05,buy,ABC,1,{price}")})
    assert later.column("symbol_lookups", "symbol") == [symbol]


def test_a_ticker_is_matched_in_its_trades_currency_and_pence_are_pounds(run, yahoo):
    yahoo.found["ABC"] = ["ABC", "ABC.L"]
    yahoo.charts |= {
        "ABC": chart({BOUGHT: 100, LAST: 100}, "USD"),
        "ABC.L": chart({BOUGHT: 10_100, LAST: 12_000}, "GBp"),
        "GBPUSD=X": chart({BOUGHT - timedelta(1): 1.25, BOUGHT: 1.25, LAST: 1.25}, "USD"),
    }
    result = run({LEDGER: trades("2024-01-02,buy,ABC,10,100,,GBP,,,1.2")})
    assert result.rows("holdings", "price_native", "native_currency") == [(approx(120), "GBP")]
