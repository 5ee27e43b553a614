"""Without quotes, the user's own rates stand in, unless the others contradict one."""

import pytest

from tests.support import LEDGER, trades


def bought_at(*rates):
    return {LEDGER: trades(*(f"{day},buy,X,1,100,,USD,,,{rate}" for day, rate in rates))}


def latest_rate(tables):
    return tables.one("fx_rates", currency="USD", date="2024-12-31")["rate"]


def test_one_odd_rate_is_named_and_not_carried(book):
    tables = book(bought_at(("2024-01-02", 0.9), ("2024-02-01", 0.92), ("2024-03-01", 92)))
    assert latest_rate(tables) == pytest.approx(0.92)
    assert tables.issue("fx_mismatch")["source_line"] == 4


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ([("2024-01-02", 0.9), ("2024-02-01", 90), ("2024-03-01", 0.92)], 0.92),
        ([("2024-01-02", 0.9), ("2024-03-01", 90)], None),
        ([("2024-01-02", 0.9)], 0.9),
        ([("2019-01-02", 0.2), ("2024-03-01", 0.02)], 0.02),  # years of inflation
    ],
)
def test_which_rate_counts(book, rates, expected):
    assert latest_rate(book(bought_at(*rates))) == pytest.approx(expected)
