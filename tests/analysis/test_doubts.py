"""Inputs that give a figure, but one that must not pass without a word."""

import pytest

from tests.support import ASSETS, LEDGER, PRICES, RATES, SETTINGS, closes, rates, trades

BUY = "2024-12-02,buy,X,10,100"
FLAT = {PRICES: closes("2024-12-02,X,100", "2024-12-31,X,100")}


def half_a_year(*days):
    return {LEDGER: trades("2024-06-28,buy,X,10,100"), PRICES: closes(*(f"2024-{day},X,100" for day in days))}


def dividend_after_selling(shares):
    return FLAT | {LEDGER: trades(BUY, f"2024-12-10,sell,X,{shares},100", "2024-12-20,dividend,X,,,50")}


def bought_at_rate(rate):
    return {
        LEDGER: trades(f"2024-12-02,buy,X,10,100,,USD,,,{rate}"),
        RATES: rates("2024-12-02,USD,EUR,0.9", "2024-12-31,USD,EUR,0.9"),
    } | FLAT


def rate_moving_to(rate):
    return bought_at_rate(0.9) | {RATES: rates("2024-12-02,USD,EUR,0.9", f"2024-12-31,USD,EUR,{rate}")}


def limited(kind):
    limit = '[portfolios.main]\nconcentration = [{max = 0.5, type = "stock"}]'
    return FLAT | {LEDGER: trades(BUY), ASSETS: f"asset,type\nX,{kind}", SETTINGS: limit}


@pytest.mark.parametrize(
    ("kind", "doubtful", "sound"),
    [
        ("price_gap", half_a_year("06-28", "12-31"), half_a_year("06-28", "09-30", "12-31")),
        ("thin_base", dividend_after_selling(9.99), dividend_after_selling(5)),
        ("fx_mismatch", bought_at_rate(1.11), bought_at_rate(0.91)),
        ("fx_mismatch", rate_moving_to(9), rate_moving_to(0.95)),
        ("missing_type", limited(""), limited("etf")),
    ],
)
def test_the_doubt_is_raised_only_where_it_is_due(book, kind, doubtful, sound):
    assert kind in book(doubtful).column("health_issues", "kind")
    assert kind not in book(sound).column("health_issues", "kind")
