"""The real client against a server on loopback."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from metrics_core.companies.checks import fetch_issues
from metrics_core.issues import worst_first
from pipelines.sources import fmp_client
from pipelines.sources.fmp import Fmp
from tests.companies.fake_fmp import KEY, SLOW
from tests.companies.replies import AS_OF, trade
from tests.support import ASSETS, LEDGER, SETTINGS, Book, invoke, trades, write

START = datetime(2025, 5, 15, 21, 30, tzinfo=UTC)
MARKET_WIDE, PER_COMPANY = 2, 13
QUOTA = json.dumps({"Error Message": "Limit Reach . Please upgrade your plan"})
NO_SYMBOL = 402, "Premium Query Parameter: 'Special Endpoint : This value set for 'symbol' is not available"
NO_ENDPOINT = 402, "Restricted Endpoint: please upgrade your plan"
HIGH_LIMIT = 402, "Premium Query Parameter: 'Special Parameters : The values for 'limit' must be between 0 and 10"


@pytest.fixture
def run(fmp, tmp_path):
    def run(hours=0, watchlist=("A",), settings="", key=KEY, offline=False, files=None, backoff=0):
        toml = f'watchlist = {list(watchlist)}\n[fmp]\nbase_url = "{fmp.url}"\nbackoff_seconds = {backoff}\n{settings}'
        book = Book(write(tmp_path, {SETTINGS: toml, ".env": f"FMP_API_KEY='{key}'"} | (files or {})), AS_OF)
        book.services = replace(book.services, fmp=Fmp(offline, lambda: START + timedelta(hours=hours)))
        book["fmp_fetches"]
        return book

    return run


def statuses(book, **where):
    return set(book.column("fmp_fetches", "status", **where))


def found(book):
    return worst_first(fetch_issues(book["fmp_fetches"]))


def stored(root):
    return {path: path.read_bytes() for path in root.glob("landing/fmp/**/*.*.json")}


def test_replies_land_unchanged_with_their_time_and_are_scored(run, fmp, tmp_path):
    book = run()
    calls = dict(fmp.calls)
    assert len(fmp.calls) == len(calls) == MARKET_WIDE + PER_COMPANY
    assert calls["income-statement"] == {"symbol": "A", "limit": "5", "period": "annual"}
    assert calls["insider-trading/search"] == {"symbol": "A", "limit": "500", "page": "0"}
    assert calls["treasury-rates"] == {"from": "2025-04-15", "to": AS_OF}
    assert (tmp_path / "landing/fmp/A/2025-05-15/quote.213000+0000.json").read_text() == fmp.body("quote")
    assert set(book["fmp_fetches"]["fetched_at"]) == {START.timestamp()}
    assert book.rows("company_scorecards", "altman_z", "wacc") == [pytest.approx((4.333, 0.09125))]
    assert book.kinds() == set()
    assert run(watchlist=["B"], offline=True)["fmp_rows"]["symbol"].drop_nulls().is_empty()


def test_each_endpoint_waits_for_its_refresh_age_and_older_replies_are_kept(run, fmp, tmp_path):
    run()
    fmp.asked()
    assert (statuses(run(hours=19)), fmp.asked()) == ({"fresh"}, [])
    run(hours=24, settings='refresh_hours = { "insider-trading/search" = 2, ratios-ttm = 48 }')
    assert {name for _, name in fmp.asked()} == {
        "treasury-rates",
        "quote",
        "discounted-cash-flow",
        "insider-trading-search",
    }
    assert len(stored(tmp_path)) == MARKET_WIDE + PER_COMPANY + 4


def test_the_budget_is_kept_and_the_stalest_go_first(run, fmp):
    book = run(watchlist="AB", settings="calls_per_run = 20")
    assert len(fmp.asked()) == 20
    assert (statuses(book, symbol="A"), statuses(book, symbol="B")) == ({"fetched"}, {"fetched", "over_budget"})
    assert found(book).select("kind", "severity").rows() == [("fmp_budget_spent", "info")]
    run(hours=24, watchlist="AB", settings="calls_per_run = 10")
    assert [symbol for symbol, _ in fmp.asked()] == ["B"] * 8 + [None, "A"]
    run(hours=48, watchlist="AB", settings="calls_per_run = 1")
    assert fmp.asked() == [("A", "discounted-cash-flow")]


@pytest.mark.parametrize(
    ("answer", "status", "calls"),
    [
        ((401, "{}"), "bad_key", 1),
        ((200, '{"Error Message": "Invalid API KEY."}'), "bad_key", 1),
        ((429, QUOTA), "quota_spent", 1),
        ((403, QUOTA), "quota_spent", 1),
        ((200, f"[{QUOTA}]"), "quota_spent", 1),
        (NO_SYMBOL, "symbol_not_in_plan", 4),
        (NO_ENDPOINT, "endpoint_not_in_plan", 4),
        ((402, "Premium Query Parameter: 'limit' is too high"), "limit_too_high", 4),
        ((200, json.dumps({"Error Message": f"Something broke for {KEY}"})), "error_reply", 4),
        ((200, "<html>Sign in to this network</html>"), "error_reply", 4),
        ((200, '[{"symbol": "OTHER", "price": 1}]'), "error_reply", 4),
        ((200, f'[{{"price": 1, "name": "{KEY}"}}]'), "error_reply", 4),
        ((302, ""), "error_reply", 4),
        ((503, "Down"), "error_reply", 9),
    ],
)
def test_failures_are_told_apart_and_overwrite_nothing(run, fmp, tmp_path, answer, status, calls):
    good = {"landing/fmp/A/2025-05-14/quote.120000+0000.json": '[{"price": 80}]'}
    fmp.override = lambda *_: answer
    book = run(files=good, settings=f"calls_per_run = {max(calls, 4)}")
    assert (statuses(book) - {"over_budget"}, len(fmp.calls)) == ({status}, calls)
    assert list(stored(tmp_path).values()) == [b'[{"price": 80}]']
    assert found(book).filter(severity="warning").height or status == "endpoint_not_in_plan"
    assert KEY not in str(book["fmp_fetches"].rows())


def test_what_the_plan_refuses_is_not_asked_again_for_a_week(run, fmp):
    def refuse(endpoint, query):
        if query.get("symbol") == "B" and endpoint != "profile":
            return NO_SYMBOL
        return NO_ENDPOINT if endpoint == "insider-trading-search" else None

    fmp.override = refuse
    book = run(watchlist="ABC")
    asked = fmp.asked()
    assert [name for symbol, name in asked if symbol == "B"] == ["quote", "profile"]
    assert [symbol for symbol, name in asked if name == "insider-trading-search"] == ["A"]
    assert found(book).select("severity", "subject").rows() == [("warning", "B"), ("info", "insider-trading-search")]
    assert (found(run(hours=1, watchlist="ABC")).height, fmp.asked()) == (2, [])
    fmp.override = lambda *_: None
    assert found(run(hours=168, watchlist="ABC")).is_empty()


def test_a_limit_that_is_too_high_is_lowered_once_for_all(run, fmp):
    fmp.override = lambda _, query: HIGH_LIMIT if int(query.get("limit", 0)) > 10 else None
    assert statuses(run(watchlist="AB")) == {"fetched"}
    assert [query["limit"] for path, query in fmp.calls if path == "insider-trading/search"] == ["500", "10", "10"]


def test_a_passing_failure_is_tried_again_and_a_silent_server_ends_the_fetching(run, fmp):
    fmp.override = lambda *_: (502, "") if len(fmp.calls) < 3 else None
    assert (statuses(run()), len(fmp.asked())) == ({"fetched"}, MARKET_WIDE + PER_COMPANY + 2)
    fmp.override = lambda *_: SLOW
    book = run(hours=24, settings="timeout_seconds = 0.1\nattempts = 2")
    assert (statuses(book), len(fmp.asked())) == ({"unreachable", "fresh"}, 2)
    assert found(book)["message"].item().startswith("FMP did not answer in time. Replies not refreshed: 4.")


@pytest.mark.parametrize(
    ("answer", "refused_calls", "expected_waits", "status"),
    [
        ((429, QUOTA), [3, 4], [10, 60], "fetched"),
        ((429, QUOTA), range(3, 99), [10, 60], "quota_spent"),
        ((429, "Limit Reach: 300 calls per minute"), [1], [10], "fetched"),
        ((429, QUOTA, ("Retry-After", "7")), [1], [7], "fetched"),
        ((429, QUOTA, ("Retry-After", "3600")), [3], [], "quota_spent"),
        ((429, "Bandwidth Limit Reach"), [3], [], "quota_spent"),
    ],
)
def test_a_limit_that_may_be_per_minute_is_waited_for(
    run, fmp, monkeypatch, answer, refused_calls, expected_waits, status
):
    waits = []
    monkeypatch.setattr(fmp_client, "time", SimpleNamespace(sleep=waits.append))
    fmp.override = lambda *_: answer if len(fmp.calls) in refused_calls else None
    assert (statuses(run(backoff=1), symbol="A"), waits) == ({status}, expected_waits)


@pytest.mark.parametrize(
    ("second_page", "pages_asked", "status", "bought"),
    [
        (None, 3, "fetched", 50),
        (NO_ENDPOINT, 2, "fetched", 20),
        ("the first", 2, "fetched", 20),
        ((404, ""), 2, "error_reply", None),
    ],
)
def test_insider_trades_are_paged_back_to_the_start_of_the_last_quarter(
    run, fmp, second_page, pages_asked, status, bought
):
    """Each trade is worth 10. Two equal ones lie on either side of a page's end."""
    days = ["2025-05-02", "2025-04-01", "2025-04-01", "2025-02-03", "2025-01-02", "2024-12-30", "2024-11-01"]

    def pages(endpoint, query):
        if endpoint != "insider-trading-search":
            return None
        page = 0 if second_page == "the first" else int(query["page"])
        if page and second_page:
            return second_page
        return 200, json.dumps([trade(day, "A", 1, 10) for day in days[2 * page : 2 * page + 2]])

    fmp.override = pages
    book = run(settings="insider_limit = 2")
    assert sum("page" in query for _, query in fmp.calls) == pages_asked
    assert statuses(book, endpoint="insider-trading-search") == {status}
    card = book.one("company_scorecards")
    assert card["insider_buy_value_at_trade"] == bought
    assert ("may not cover" in (card["notes"] or "")) == (bought == 20)


def test_a_request_that_keeps_failing_does_not_starve_the_others(run, fmp):
    fmp.override = lambda endpoint, _: (404, "") if endpoint == "treasury-rates" else None
    for hours in (0, 1):
        run(hours, settings="calls_per_run = 1")
    assert fmp.asked() == [(None, "treasury-rates"), (None, "market-risk-premium")]


def test_the_environment_s_key_wins_and_a_malformed_one_is_not_sent(run, fmp, monkeypatch):
    assert (statuses(run(key="two words")), fmp.asked()) == ({"bad_key"}, [])
    monkeypatch.setenv("FMP_API_KEY", KEY)
    assert statuses(run(key="wrong")) == {"fetched"}


HELD = {
    ASSETS: "asset,type,yahoo_symbol\nPLAIN,stock,\nMAPPED,stock,MAP.MI\nSOLD,stock,\nSPLIT,stock,\nFUND,etf,\n"
    "US0000000001,stock,\nUS0000000002,stock,",
    LEDGER: trades(
        *(f"2025-01-02,buy,{name},10,5" for name in ("PLAIN", "MAPPED", "SOLD", "SPLIT", "FUND")),
        *("2025-01-02,buy,US0000000001,1,5", "2025-01-02,buy,US0000000002,1,5", "2025-02-03,sell,SOLD,10,5"),
        *("2025-02-03,sell,SPLIT,10,5", "2025-02-03,split,SPLIT,2"),
    ),
}


def test_held_stocks_are_fetched_under_their_symbols(run):
    book = run(
        watchlist=[], files=HELD, settings='calls_per_run = 0\n[companies.symbols]\nUS0000000001 = "set"\nX = "X"'
    )
    assert set(book["fmp_fetches"]["symbol"]) == {None, "PLAIN", "MAP.MI", "SPLIT", "SET"}
    assert book.issue("unmatched_company")["subject"] == "US0000000002"
    assert book.issue("unused_setting")["subject"] == "X"


def test_holding_stocks_raises_nothing_offline_or_without_a_key(run, fmp, tmp_path):
    assert statuses(run(watchlist=[], files=HELD, offline=True)) == {"offline"}
    book = run(watchlist=[], key="")
    assert (statuses(book), book.kinds(), book["company_scorecards"].height) == ({"no_key"}, {"missing_price"}, 0)
    assert (fmp.calls, (tmp_path / "landing").exists()) == ([], False)


def test_a_whole_run_leaves_the_key_in_no_file_and_no_output(fmp, tmp_path, monkeypatch):
    monkeypatch.setenv("FMP_API_KEY", KEY)
    fmp.override = lambda endpoint, _: (400, f"Bad request from {KEY}") if endpoint == "ratios-ttm" else None
    write(tmp_path, {SETTINGS: f'base_currency = "USD"\nwatchlist = ["A"]\n[fmp]\nbase_url = "{fmp.url}"'})
    result = invoke("run", "-w", tmp_path)
    assert (result.exit_code, len(fmp.calls)) == (0, MARKET_WIDE + PER_COMPANY)
    assert "Bad request from [key]" in result.stdout
    assert "Undervalued" in result.stdout
    assert KEY not in result.output
    assert [path for path in tmp_path.rglob("*") if path.is_file() and KEY.encode() in path.read_bytes()] == []
