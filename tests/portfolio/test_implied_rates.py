"""Without quotes, the user's own rates stand in, unless the others contradict one."""

import pytest

from tests.support import LEDGER, RATES, rates, trades


def bought_at(*days):
    return {LEDGER: trades(*(f"{day},buy,X,1,100,,USD,,,{rate}" for day, rate in days))}


def latest_rate(tables):
    return tables.one("fx_rates", currency="USD", date="2024-12-31")["rate"]


def test_one_odd_rate_is_named_and_not_carried(book):
    tables = book(bought_at(("2024-01-02", 0.9), ("2024-02-01", 0.92), ("2024-03-01", 92)))
    assert latest_rate(tables) == pytest.approx(0.92)
    assert tables.issue("fx_mismatch")["source_line"] == 4
    assert tables.issue("fx_mismatch")["portfolio"] == "main"


def test_a_rate_that_a_quote_confirms_is_not_called_odd(book):
    bought = bought_at(("2024-01-02", 0.9), ("2024-01-03", 0.9), ("2024-03-01", 0.2))
    tables = book(bought | {RATES: rates("2024-03-01,USD,EUR,0.2")})
    assert not any("contradict" in message for message in tables["health_issues"]["message"])


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ([("2024-01-02", 0.9), ("2024-02-01", 90), ("2024-03-01", 0.92)], 0.92),
        ([("2024-01-02", 0.9), ("2024-03-01", 90)], None),
        ([("2024-01-02", 0.9)], 0.9),
        ([("2019-01-02", 0.2), ("2024-03-01", 0.02)], 0.02),  # years of inflation
        ([("2024-01-02", 0.8), ("2024-02-01", 0.2), ("2024-03-01", 0.04)], 0.04),  # a collapse
    ],
)
def test_which_rate_counts(book, days, expected):
    assert latest_rate(book(bought_at(*days))) == pytest.approx(expected)
