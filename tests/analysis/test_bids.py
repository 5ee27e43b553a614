import json
from datetime import UTC, date, datetime

import pytest
from pytest import approx

from tests.sources.fake_yahoo import Handler, chart
from tests.support import ASSETS, LEDGER, SETTINGS, Book, trades, write

NOON = int(datetime(2024, 1, 3, 17, tzinfo=UTC).timestamp())


class QuotingHandler(Handler):
    def do_GET(self):
        if "/v7/finance/quote" not in self.path:
            return super().do_GET()
        return self.answer(*self.server.quote_reply)


@pytest.fixture
def valued(tmp_path, yahoo):
    yahoo.RequestHandlerClass = QuotingHandler

    def run(quote, price="bid", offline=False, status=200, day=date(2024, 1, 3)):
        common = {
            "symbol": "X.L",
            "currency": "GBp",
            "regularMarketTime": NOON,
            "exchangeTimezoneName": "Europe/London",
        }
        yahoo.charts["X.L"] = chart({date(2024, 1, 2): 10_000, day: 10_806}, "GBp", zone="Europe/London")
        yahoo.quote_reply = status, json.dumps({"quoteResponse": {"result": [common | quote]}})
        files = {
            LEDGER: trades("2024-01-02,buy,X,30,100"),
            ASSETS: "asset,yahoo_symbol\nX,X.L",
            SETTINGS: f'base_currency = "GBP"\nvaluation_price = "{price}"\n[yahoo]\nbase_url = "{yahoo.url}"',
        }
        return Book(write(tmp_path, files), day, offline=offline)

    return run


@pytest.mark.parametrize(
    ("quote", "price"),
    [
        ({"bid": 10_611, "ask": 10_900}, 106.11),
        ({"bid": 10_611}, 106.11),
        ({}, 108.06),
        ({"bid": 0, "ask": 0}, 108.06),
        ({"bid": 10_900, "ask": 10_611}, 108.06),
        ({"bid": 10_611, "regularMarketTime": NOON - 86_400}, 108.06),
    ],
    ids=["bid", "no ask", "no bid", "zero", "crossed", "another day's"],
)
def test_current_holdings_at_the_bid(valued, quote, price):
    result = valued(quote)
    assert result.rows("holdings", "price_native", "market_value") == [approx((price, 30 * price))]
    assert result.column("daily_portfolio", "invested_value") == approx([3000, 30 * price])


def test_the_last_trade_is_the_default(valued):
    assert valued({"bid": 10_611}, price="last").one("holdings")["price_native"] == approx(108.06)


def test_a_stored_bid_serves_offline_and_after_a_failure(valued):
    valued({"bid": 10_611})["holdings"]
    assert valued({}, offline=True).one("holdings")["price_native"] == approx(106.11)
    failed = valued({}, status=500)
    assert (failed.one("holdings")["price_native"], failed.kinds()) == (approx(106.11), {"fetch_failed"})


def test_a_recorded_quote(valued, shared):
    [quote] = json.loads((shared / "samples/yahoo/quote/OCDO.L.json").read_text())["quoteResponse"]["result"]
    result = valued(quote | {"symbol": "X.L"}, day=date(2025, 2, 17))
    assert result.one("holdings")["price_native"] == approx(quote["bid"] / 100)
