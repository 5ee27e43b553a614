"""Faults that users of other trackers have met. Each is a portfolio of one workspace, which is computed once."""

from datetime import date

import pytest
from pytest import approx

from tests.brokers.exports import under_header
from tests.sources.fake_yahoo import FakeYahoo, chart
from tests.support import ASSETS, PRICES, RATES, SETTINGS, Book, closes, rates, trades, write

THREE_FILLS = trades(*["2021-01-04,buy,E,2,50"] * 3)
SPLIT = "2021-02-04,split,B,2"
FILES = {
    "adjusted/a": trades("2021-01-04,buy,A,10,100"),
    "split/a/a": trades("2021-01-04,buy,B,10,100", SPLIT),
    "split/b/a": trades("2021-01-04,buy,B,5,100", SPLIT),
    "new_isin/a": under_header(
        "degiro_account",
        "04-02-2021,06:00,,NEW,NEW,STOCK SPLIT: Buy 3 New@0 EUR,,EUR,0,,,",
        "04-02-2021,06:00,,OLD,OLD,STOCK SPLIT: Sell 9 Old@0 EUR,,EUR,0,,,",
        "04-01-2021,10:00,,OLD,OLD,Buy 9 Old@10 EUR,,EUR,-90,,,a",
    ),
    "pence/a": trades("2021-01-04,buy,D,200,,500,GBP"),
    "copies/a": THREE_FILLS,
    "copies/b": THREE_FILLS,
    "ids/a": trades(*["2021-01-04,buy,F,5,10"] * 2),
    "ids/b": trades("2021-01-04,buy,F,5,10,,,,,,p", "2021-01-04,buy,F,5,10,,,,,,q", "2021-01-05,buy,F,1,10,,,,,,r"),
    "accounts/a/a": trades("2021-01-04,buy,G,4,25"),
    "accounts/b/a": trades("2021-01-04,buy,G,4,25"),
    "newest_first/a": trades("2021-01-04,sell,H,10,11", "2021-01-04,buy,H,10,10"),
    "dollar/a": trades("2021-01-04,buy,I,10,100,,USD,,,0.8"),
    "yen/a": trades("2021-01-04,buy,J,10,20", "2021-02-04,dividend,J,,,320,JPY"),
    "bond/a": trades("2021-01-04,buy,K,2000,98,1960"),
    "sender/a": trades("2021-01-04,buy,L,10,100", "2021-02-04,transfer_out,L,10"),
    "receiver/a": trades("2021-02-04,transfer_in,L,10"),
    "emptied/a": trades(
        *("2021-01-04,deposit,,,,1000", "2021-01-04,buy,M,10,100"),
        *("2021-01-05,sell,M,10,101", "2021-01-05,withdrawal,,,,1010"),
    ),
    "late_dividend/a": trades("2021-01-04,buy,N,10,100", "2021-02-04,sell,N,10,110", "2021-02-11,dividend,N,,,20"),
    "ruin/a": trades("2021-01-01,buy,O,10,100"),
    "no_deposit/a": trades("2021-01-04,buy,P,10,100"),
    "at_the_close/a": trades("2021-01-04,buy,Q,10,100", "2021-02-04,buy,Q,10,110"),
    "swapped/a": "Date,Action,Symbol,Description,Price,Quantity,Fees & Comm,Amount\n01/04/2021,Buy,R,R,$20,3,,-$60",
}
CLOSES = closes(
    *("2021-01-04,D,260,GBp", "2021-01-04,I,100,USD", "2021-06-01,K,99", "2021-01-04,L,100", "2021-02-04,L,120"),
    *("2021-01-04,M,100", "2021-01-05,M,101", "2021-01-04,N,100", "2021-02-04,N,110", "2021-01-01,O,100"),
    *("2022-01-01,O,0.5", "2021-01-04,P,100", "2021-06-01,P,110", "2021-01-04,Q,100", "2021-02-04,Q,110"),
    "2021-06-01,Q,121",
)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    before, after = date(2021, 1, 4), date(2021, 2, 4)
    yahoo = FakeYahoo()
    yahoo.charts["A"] = chart({before: 100, after: 25}, "EUR", splits={after: 4})
    yahoo.charts["B"] = chart({before: 100, after: 50}, "EUR", splits={after: 2})
    files = {f"inputs/brokers/{name}.csv": content for name, content in FILES.items()} | {
        PRICES: CLOSES,
        RATES: rates(
            "2021-01-04,USD,EUR,0.8", "2021-06-01,USD,EUR,0.9", "2021-01-04,EUR,JPY,160", "2021-01-04,GBP,EUR,1.25"
        ),
        ASSETS: "asset,yahoo_symbol,price_scale\nA,A,\nB,B,\nK,,0.01",
        SETTINGS: f'[yahoo]\nbase_url = "{yahoo.url}"',
    }
    root = write(tmp_path_factory.mktemp("cases"), files)
    for _ in range(2):
        result = Book(root, "2022-01-01", offline=False)
        result["yahoo_closes"]
    yahoo.shutdown()
    yahoo.server_close()
    return result


@pytest.mark.parametrize(
    ("portfolio", "expected"),
    [
        ("split", {"quantity": 30, "cost_basis": 1500}),
        ("new_isin", {"asset": "NEW", "quantity": 3, "cost_basis": 90}),
        ("pence", {"price_native": 2.6, "market_value": 520 * 1.25}),
        ("copies", {"quantity": 6}),
        ("ids", {"quantity": 11}),
        ("accounts", {"quantity": 8}),
        ("dollar", {"cost_basis": 800, "market_value": 900, "unrealised_fx_gain": 100}),
        ("yen", {"cost_basis": 200}),
        ("bond", {"cost_basis": 1960, "market_value": 1980}),
        ("receiver", {"cost_basis": 1000}),
        ("swapped", {"quantity": 3, "price_native": 20}),
    ],
)
def test_holdings(cases, portfolio, expected):
    holding = cases.one("holdings", portfolio=portfolio)
    assert {name: holding[name] for name in expected} == approx(expected)


@pytest.mark.parametrize(
    ("portfolio", "expected"),
    [
        ("adjusted", {"twr": 0}),
        ("yen", {"absolute_return": 2}),
        ("sender", {"twr": 0.2}),
        ("receiver", {"net_flows": 1200, "twr": 0}),
        ("late_dividend", {"absolute_return": 120, "twr": 0.1}),
        ("ruin", {"mwr_annualised": -0.995}),
        ("no_deposit", {"twr": 0.1}),
        ("at_the_close", {"twr": 0.21}),
    ],
)
def test_returns(cases, portfolio, expected):
    returns = cases.returns(portfolio=portfolio)
    assert {name: returns[name] for name in expected} == approx(expected)


def test_adjusted_closes_leave_the_value_flat(cases):
    assert set(cases.column("daily_portfolio", "total_value", portfolio="adjusted")) == {1000}


def test_each_account_gains_its_own_shares_in_a_split(cases):
    assert cases.rows("transactions", "account", "quantity", portfolio="split", type="split") == [("a", 10), ("b", 5)]


def test_realised_gains(cases):
    assert cases.column("realised_gains", "realised_gain", portfolio="new_isin") == []
    assert cases.column("realised_gains", "realised_gain", portfolio="newest_first") == [10]
    assert cases.column("holdings", "asset", portfolio="newest_first") == []


def test_selling_and_withdrawing_all_gains_on_that_day_alone(cases):
    days = cases.column("daily_returns", "daily_return", portfolio="emptied", basis="account")
    assert days == approx([0, 0.01] + [0] * (len(days) - 2))


def test_without_a_deposit_there_is_no_cash(cases):
    assert set(cases.column("daily_portfolio", "cash", portfolio="no_deposit")) == {0}
