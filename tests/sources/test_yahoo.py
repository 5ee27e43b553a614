"""The real yfinance against a server on loopback."""

import json
import shutil
import socket
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest
from pytest import approx

from pipelines.errors import HoldbookError
from pipelines.sources import yahoo_client
from pipelines.sources.yahoo_rates import as_closing_rates
from pipelines.sources.yahoo_store import YahooStore
from tests.sources.fake_yahoo import chart
from tests.support import ASSETS, LEDGER, PRICES, SETTINGS, Book, closes, invoke, trades, write

JAN, SPLIT_DAY = date(2024, 1, 2), date(2024, 2, 1)
STORED = "landing/yahoo/X.parquet"


def daily(first, last, close):
    return {first + timedelta(offset): close for offset in range((last - first).days + 1)}


@pytest.fixture
def waits(monkeypatch):
    seen = []
    monkeypatch.setattr(yahoo_client, "time", SimpleNamespace(sleep=seen.append))
    return seen


@pytest.fixture
def fetch(tmp_path, yahoo, waits):
    def run(files=None, as_of="2024-02-05", url=yahoo.url, base="USD", offline=False):
        defaults = {LEDGER: trades("2024-01-02,buy,X,10,100"), ASSETS: "asset,yahoo_symbol\nX,X"}
        settings = f'base_currency = "{base}"\n[yahoo]\nbase_url = "{url}"\ntimeout_seconds = 1'
        result = Book(write(tmp_path, defaults | (files or {}) | {SETTINGS: settings}), as_of, offline=offline)
        result["yahoo_closes"]
        return result

    return run


def recorded(shared, name):
    return json.loads((shared / "samples/yahoo" / name).read_text())


def test_adjusted_closes_are_stored_as_traded(fetch, yahoo):
    yahoo.charts["X"] = chart(
        daily(JAN, SPLIT_DAY, 100) | daily(SPLIT_DAY, date(2024, 2, 5), 25), splits={SPLIT_DAY: 4}
    )
    result = fetch()
    assert set(result.column("daily_portfolio", "invested_value")) == {1000}
    assert result.returns()["twr"] == 0
    assert result.rows("prices", "close", "source", date="2024-01-31") == [(100, "yahoo")]
    assert result.kinds() == set()


def test_a_split_that_two_accounts_and_yahoo_report_applies_once(fetch, yahoo):
    yahoo.charts["X"] = chart(
        daily(JAN, SPLIT_DAY, 100) | daily(SPLIT_DAY, date(2024, 2, 5), 50), splits={SPLIT_DAY: 2}
    )
    files = {
        LEDGER: trades(),
        "inputs/brokers/main/A/a.csv": trades("2024-01-02,buy,X,10,100", "2024-02-01,split,X,2"),
        "inputs/brokers/main/B/a.csv": trades("2024-01-02,buy,X,5,100", "2024-02-04,split,X,2"),
    }
    for _ in range(2):
        result = fetch(files)
        assert [sum(result.column("transactions", "quantity", account=name)) for name in "AB"] == [20, 10]
        assert result.rows("holdings", "quantity", "cost_basis") == [(30, 1500)]
        assert set(result.column("daily_portfolio", "invested_value")) == {1500}


def test_a_later_fetch_replaces_a_live_price_and_is_right_after_a_split(fetch, yahoo):
    january = daily(JAN, date(2024, 1, 30), 100)
    yahoo.charts["X"] = chart(january | {date(2024, 1, 31): 93})  # a live price
    fetch()
    yahoo.charts["X"] = chart(january | {date(2024, 1, 31): 100, SPLIT_DAY: 25}, splits={SPLIT_DAY: 4})
    result = fetch()
    assert yahoo.asked == [("X", date(2023, 12, 23))] * 2
    assert result.kinds() == set()
    assert result.column("prices", "close") == [100] * 30 + [25]
    assert result.one("holdings")["quantity"] == 40


def test_a_split_listed_weeks_late_is_applied_and_reported_until_the_next_fetch(fetch, yahoo):
    traded = daily(JAN, date(2024, 1, 9), 100) | daily(date(2024, 1, 10), date(2024, 2, 5), 80)
    yahoo.charts["X"] = chart(traded)
    fetch()
    yahoo.charts["X"] = chart(traded, splits={date(2024, 1, 10): 1.25})
    assert fetch().rows("holdings", "quantity", "market_value") == [approx((12.5, 1000))]
    message = fetch(offline=True).issue("revised_prices")["message"]
    assert message == "Yahoo has revised X: it now lists a split of 1.25 on 2024-01-10."
    assert fetch()["yahoo_fetches"]["revision"].to_list() == [None]


def test_a_revision_from_before_the_purchase_is_taken_without_an_issue(fetch, yahoo):
    for close in (90, 99):
        yahoo.charts["X"] = chart({date(2023, 12, 28): close} | daily(JAN, SPLIT_DAY, 100))
        result = fetch()
    assert (result.column("prices", "close")[0], result.kinds()) == (99, set())


def test_fils_become_dinars_also_where_they_were_stored_as_fils(fetch, yahoo, tmp_path):
    yahoo.charts["X"] = chart({JAN: 850}, "KWF")
    assert fetch(base="KWD").rows("prices", "close", "currency") == [(0.85, "KWD")]
    store = YahooStore(tmp_path / "landing")
    history = store.read("X")
    store.write("X", replace(history, bars=history.bars.with_columns(close=850.0, currency=pl.lit("KWF"))))
    assert fetch(base="KWD", offline=True).rows("prices", "close", "currency") == [(0.85, "KWD")]


@pytest.mark.parametrize(
    ("bars", "closing"),
    [([4, 5, 8, 9], [3, 4, 5, 8]), ([5, 6, 7, 8], [4, 5, 6, 7]), ([3, 9], [2, 8]), ([9, 10], [8, 10])],
    ids=["Monday's bar closes Friday", "bars on a weekend", "a gap", "the live rate keeps its day"],
)
def test_an_exchange_rate_closes_the_trading_day_before_its_bar(bars, closing):
    days = pl.DataFrame({"date": [date(2024, 1, day) for day in bars], "close": 1.0})
    assert as_closing_rates(days, datetime(2024, 1, 10, 21, tzinfo=UTC))["date"].dt.day().to_list() == closing


def test_the_open_of_a_live_bar_closes_the_day_before():
    live = pl.DataFrame({"date": [date(2024, 1, 10)], "open": 1.1, "close": 1.2})
    closing = as_closing_rates(live, datetime(2024, 1, 10, 21, tzinfo=UTC))
    assert closing.select("date", "close").rows() == [(date(2024, 1, 9), 1.1), (date(2024, 1, 10), 1.2)]


def test_rates_stored_by_the_first_release_are_redated_once_by_the_next_fetch(yahoo, tmp_path):
    """Stored are Yahoo's bars of 2, 3 and 4 January: 1.25, 1.1 and 1. The reply lacks the first two."""
    root = shutil.copytree(Path(__file__).parents[1] / "workspaces/format-1", tmp_path / "copy")
    write(root, {SETTINGS: f'[yahoo]\nbase_url = "{yahoo.url}"'})
    yahoo.charts["EURUSD=X"] = chart({date(2024, 1, 4): 1.0, date(2024, 1, 5): 0.8})
    for _ in range(2):
        result = Book(root, "2024-01-04", offline=False)
        rates = result.rows("yahoo_closes", "date", "close", symbol="EURUSD=X")
        assert [(day.day, rate) for day, rate in rates] == [(1, 1.25), (2, 1.1), (3, 1.0), (4, 0.8)]
        assert result.one("yahoo_fetches", symbol="EURUSD=X")["revision"] is None


def test_a_rate_limit_in_one_step_ends_the_fetching_of_that_run_alone(tmp_path, yahoo, query):
    yahoo.charts["X"], yahoo.found["XX0000000001"] = chart({JAN: 100}, "EUR"), (429, "Too Many Requests")
    files = {
        LEDGER: trades("2024-01-02,buy,X,10,100", "2024-01-02,buy,XX0000000001,1,1"),
        ASSETS: "asset,yahoo_symbol\nX,X",
        SETTINGS: f'[yahoo]\nbase_url = "{yahoo.url}"\nattempts = 1',
    }
    invoke("run", "-w", write(tmp_path, files), "--select", "yahoo_fetches")
    assert query(tmp_path, "SELECT problem FROM yahoo_fetches") == [("Yahoo is limiting the number of requests",)]
    assert yahoo.asked == []
    invoke("run", "-w", tmp_path, "--select", "yahoo_fetches")
    assert query(tmp_path, "SELECT status FROM yahoo_fetches") == [("fetched",)]


def test_an_earlier_transaction_fetches_earlier_closes(fetch, yahoo):
    yahoo.charts["X"] = chart(daily(date(2023, 1, 2), SPLIT_DAY, 100))
    fetch()
    assert fetch({LEDGER: trades("2023-06-01,buy,X,1,100")})["prices"]["date"].min() == date(2023, 5, 22)


def test_a_split_after_the_valuation_date_changes_no_figure(fetch, yahoo):
    yahoo.charts["X"] = chart({JAN: 100, SPLIT_DAY: 25}, splits={SPLIT_DAY: 4})
    assert fetch(as_of="2024-01-03").rows("holdings", "quantity", "price_native") == [(10, 100)]


def test_pence_become_pounds_and_the_exchange_rate_is_fetched_too(fetch, yahoo):
    yahoo.charts = {"X": chart({JAN: 260}, "GBp"), "EURGBP=X": chart({JAN: 0.8}, "GBP")}
    result = fetch({LEDGER: trades("2024-01-02,buy,X,200,3")}, "2024-01-02", base="EUR")
    assert result.rows("prices", "close", "currency") == [(2.6, "GBP")]
    assert result.one("holdings")["market_value"] == approx(650)


def test_a_close_belongs_to_the_exchanges_own_day(fetch, yahoo):
    yahoo.charts["SYD.AX"] = chart({JAN: 100, date(2024, 1, 3): None}, zone="Australia/Sydney", hour=23)
    assert fetch({ASSETS: "asset,yahoo_symbol\nX,SYD.AX"}).column("prices", "date") == [date(2024, 1, 3)]


def test_a_price_file_wins_on_its_days(fetch, yahoo):
    yahoo.charts["X"] = chart(daily(JAN, date(2024, 1, 3), 100))
    assert fetch({PRICES: closes("2024-01-03,X,101")}).rows("prices", "close", "source") == [
        (100, "yahoo"),
        (101, "file"),
    ]


@pytest.mark.parametrize(
    ("fault", "reason", "expected_waits"),
    [
        ((429, "Too Many Requests"), "limiting", [1, 2]),
        ((500, "<html>Oops</html>"), "could not be read", [1, 2]),
        ((200, "Will be right back"), "could not be read", [1, 2]),
        ("drop", "broke off", [1, 2]),
        ("no bars", "no closes", []),
    ],
)
def test_a_failed_fetch_keeps_what_was_stored(fetch, yahoo, tmp_path, waits, fault, reason, expected_waits):
    yahoo.charts["X"] = chart(daily(JAN, SPLIT_DAY, 110))
    fetch()
    stored = (tmp_path / STORED).read_bytes()
    yahoo.faults["X"] = [fault] * 50
    result = fetch()
    assert (tmp_path / STORED).read_bytes() == stored
    assert result.one("holdings")["market_value"] == 1100
    assert reason in result.one("health_issues", kind="fetch_failed", subject="X")["message"]
    assert waits == expected_waits


def test_a_passing_fault_is_retried(fetch, yahoo, waits):
    yahoo.charts["X"], yahoo.faults["X"] = chart(daily(JAN, SPLIT_DAY, 110)), [(500, "Oops")] * 2
    assert fetch().kinds() == set()
    assert waits == [1]


def test_an_unknown_symbol_does_not_stop_the_others(fetch, yahoo):
    yahoo.charts["X"] = chart(daily(JAN, SPLIT_DAY, 110))
    result = fetch({ASSETS: "asset,yahoo_symbol\nTypo,NOSUCH\nX,X"})
    assert result.rows("yahoo_fetches", "symbol", "status") == [("NOSUCH", "failed"), ("X", "fetched")]
    assert "does not know" in result.issue("fetch_failed")["message"]


def test_a_rate_limit_ends_the_fetching(fetch, yahoo):
    yahoo.charts = dict.fromkeys(["A", "X"], chart({JAN: 1}))
    yahoo.faults["A"] = [(429, "")] * 50
    result = fetch({ASSETS: "asset,yahoo_symbol\nA,A\nX,X\nY,Y\nZ,Z", LEDGER: trades("2024-01-02,buy,X,1,1,,CHF")})
    assert {symbol for symbol, _ in yahoo.asked} == {"A"}
    assert all("limiting" in problem for problem in result.column("yahoo_fetches", "problem"))


@pytest.mark.parametrize(("listens", "reason"), [(False, "cannot be reached"), (True, "did not answer")])
def test_without_a_network_the_run_goes_on_with_stored_prices(fetch, yahoo, waits, listens, reason):
    yahoo.charts["X"] = chart(daily(JAN, SPLIT_DAY, 110))
    fetch()
    with socket.socket() as dead_end:
        dead_end.bind(("127.0.0.1", 0))
        if listens:
            dead_end.listen()
        result = fetch(url=f"http://127.0.0.1:{dead_end.getsockname()[1]}")
    assert result.one("holdings")["market_value"] == 1100
    assert reason in result.issue("fetch_failed")["message"]
    assert waits == []


def test_offline_opens_no_connection(fetch, yahoo):
    assert fetch(offline=True).kinds() == {"missing_price"}
    assert yahoo.requests == 0


def test_a_damaged_history_is_reported_offline_and_replaced_online(fetch, yahoo):
    yahoo.charts["X"] = chart(daily(JAN, SPLIT_DAY, 110))
    assert "damaged" in fetch({STORED: b"PAR1 rubbish"}, offline=True).issue("fetch_failed")["message"]
    assert fetch().one("holdings")["market_value"] == 1100


def test_landing_from_a_newer_release_is_left_alone(fetch):
    with pytest.raises(HoldbookError, match="newer Holdbook"):
        fetch({"landing/format.json": '{"version": 99}'})


def test_an_old_fetch_is_stale_only_for_todays_figures(fetch, yahoo, tmp_path):
    yesterday = date.today() - timedelta(1)
    yahoo.charts["X"] = chart({JAN: 100, yesterday - timedelta(1): 110})
    assert fetch(as_of=None).kinds() == set()
    store = YahooStore(tmp_path / "landing")
    store.write("X", replace(store.read("X"), fetched_at=store.read("X").fetched_at - timedelta(hours=25)))
    assert "25 hours ago" in fetch(as_of=None, offline=True).issue("stale_price")["message"]
    assert fetch(as_of=yesterday, offline=True).kinds() == set()


def test_recorded_reply_with_a_split(fetch, yahoo, shared):
    """The recording ends before the 10:1 split of 2024, which it is adjusted for; a live reply lists that too."""
    reply = recorded(shared, "NVDA_2021.json")
    later = chart({date(2024, 6, 10): 121.79}, splits={date(2024, 6, 10): 10})["chart"]["result"][0]
    [result] = reply["chart"]["result"]
    result["timestamp"] += later["timestamp"]
    result["events"]["splits"] |= later["events"]["splits"]
    for group in ("quote", "adjclose"):
        for name, values in result["indicators"][group][0].items():
            values += later["indicators"][group][0][name]
    yahoo.charts["NVDA"] = reply
    book = fetch(
        {LEDGER: trades("2021-02-01,buy,NVDA,10,529.48"), ASSETS: "asset,yahoo_symbol\nNVDA,NVDA"}, "2021-12-31"
    )
    assert book.one("prices", date="2021-02-01")["close"] == approx(529.48, abs=0.005)
    assert book.rows("splits", "date", "ratio") == [(date(2021, 7, 20), 4)]
    assert book.rows("holdings", "quantity", "price_native") == [approx((40, 294.11), abs=0.005)]


@pytest.mark.parametrize(
    ("name", "symbol", "day", "close", "currency"),
    [
        ("MSFT_2021.json", "MSFT", "2021-02-01", 239.65, "USD"),
        ("AAPL_2020_split.json", "AAPL", "2020-08-31", 129.04, "USD"),
        ("OCDO.L_2020-01.json", "OCDO.L", "2020-01-02", 12.595, "GBP"),
    ],
)
def test_recorded_closes(fetch, yahoo, shared, name, symbol, day, close, currency):
    yahoo.charts[symbol] = recorded(shared, name)
    result = fetch({LEDGER: trades(f"{day},buy,X,1,1"), ASSETS: f"asset,yahoo_symbol\nX,{symbol}"}, day, base=currency)
    assert result.rows("holdings", "quantity", "price_native", "native_currency") == [
        (1, approx(close, abs=1e-4), currency)
    ]


def test_recorded_exchange_rate(fetch, yahoo, shared):
    yahoo.charts["EURUSD=X"] = reply = recorded(shared, "EURUSD=X_2020-01.json")
    result = fetch({LEDGER: trades("2020-01-02,deposit,,,,1000,USD"), ASSETS: "asset"}, "2020-01-02", base="EUR")
    start_of_the_third = reply["chart"]["result"][0]["indicators"]["quote"][0]["close"][2]
    assert result.one("daily_portfolio")["cash"] == approx(1000 / start_of_the_third)
