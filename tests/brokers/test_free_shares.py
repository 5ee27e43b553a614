"""Shares for nothing beside what the prices call a split. Each case is a portfolio with assets of its own."""

from dataclasses import dataclass, field

import polars as pl
import pytest
from pytest import approx

from tests.brokers.exports import EXPORT
from tests.brokers.test_corporate_actions import IN_DOLLARS, schwab
from tests.support import Book, trades, write


@dataclass
class Case:
    """Rows are `month/day,action,asset,quantity`. Prices are `month-day,close,ratio`, by asset."""

    rows: list[str]
    prices: dict[str, list[str]]
    shares: dict[str, float]
    severities: list[str] = field(default_factory=list)
    ledger: list[str] = field(default_factory=list)


def split(ratio, close=50):
    return [f"02-29,{close},0", f"03-01,{close},{ratio}"]


def bought(quantity, asset="X"):
    return f"01/02,Buy,{asset},{quantity}"


def free(day, quantity):
    return f"{day},Stock Div Dist,X,{quantity}"


def child(quantity=20, asset="C", day="03/04"):
    return f"{day},Spin-off,{asset},{quantity}"


HELD = bought(100)
# 20 shares at 70 are 28% of 100 at 50.
AT_70 = ["03-04,70,0"]
CASES = {
    "a stock dividend": Case([HELD, free("03/25", 5)], {"X": split(1.05)}, {"X": 105}),
    "of an odd size": Case([HELD, free("03/25", 3)], {"X": split(1.03)}, {"X": 103}),
    "before the price changes": Case([HELD, free("02/27", 100)], {"X": split(2)}, {"X": 200}),
    "without its fraction": Case([bought(110), free("03/25", 5)], {"X": split(1.05)}, {"X": 115.5}, ["warning"]),
    "with the fraction sold in a ledger": Case(
        [bought(110), free("03/05", 5)],
        {"X": split(1.05)},
        {"X": 115},
        ledger=["2024-03-01,split,X,1.05", "2024-03-06,sell,X,0.5,0"],
    ),
    "with its fraction": Case([bought(110), free("03/25", 5), free("03/25", 0.5)], {"X": split(1.05)}, {"X": 115.5}),
    "lot by lot": Case([HELD, free("03/25", 3), free("03/25", 2)], {"X": split(1.05)}, {"X": 105}),
    "in two parts, months later": Case(
        [HELD, free("04/19", 120), free("05/03", 80)], {"X": split(3)}, {"X": 300}, ["warning"]
    ),
    "with a rounded ratio": Case([HELD, free("03/05", 2.7778)], {"X": split(1.027)}, {"X": 102.7}, ["warning"]),
    "rounded up": Case([bought(110), free("03/05", 4)], {"X": split(1.03)}, {"X": 113.3}, ["warning"]),
    "granted every month": Case(
        [free(f"0{month}/15", 10) for month in range(1, 7)], {"X": split(2)}, {"X": 80}, ["warning"]
    ),
    "after a grant": Case([HELD, free("02/26", 100), free("03/05", 10)], {"X": split(1.05)}, {"X": 210}),
    "beside a grant": Case([HELD, free("03/05", 50), free("03/05", 5)], {"X": split(1.05)}, {"X": 155}),
    "every month": Case(
        [bought(1000), free("03/25", 50), free("04/25", 52.5)], {"X": [*split(1.05), "04-01,50,1.05"]}, {"X": 1102.5}
    ),
    "too few for the split": Case([HELD, free("03/05", 5)], {"X": split(2)}, {"X": 205}, ["warning"]),
    "too many for the split": Case([bought(0.2), free("03/05", 1)], {"X": split(2)}, {"X": 1.4}, ["warning"]),
    "a sliver": Case([bought(10), free("03/05", 0.05)], {"X": split(1.1)}, {"X": 11.05}, ["warning"]),
    "a grant after a booked split": Case(
        [bought(50), "03/01,Stock Split,X,50", free("04/01", 50)], {"X": split(2)}, {"X": 150}, ["warning"]
    ),
    "a grant in the ledger of the split": Case(
        [bought(1)], {}, {"X": 3}, ["warning"], ["2024-03-01,split,X,2", "2024-03-20,buy,X,1,0"]
    ),
    "a spin-off": Case([HELD, child()], {"X": split(1.28), "C": AT_70}, {"X": 100, "C": 20}, ["info"]),
    "of a new share class": Case([HELD, child(100)], {"X": split(2), "C": split(0)}, {"X": 100, "C": 100}, ["info"]),
    "of three companies": Case(
        [HELD, *(child(asset=name) for name in "CDE")],
        {"X": split(1.84), **dict.fromkeys("CDE", AT_70)},
        {"X": 100, **dict.fromkeys("CDE", 20)},
        ["info"],
    ),
    "between two splits": Case(
        [bought(25), child()],
        {"X": ["02-01,10,4", *split(1.28, 10), "06-03,10,5"], "C": AT_70},
        {"X": 500, "C": 20},
        ["info"],
    ),
    "after another": Case(
        [HELD, child(100), child(10, "D", "06/04")],
        {"X": [*split(3), "06-03,50,1.2"], "C": ["03-04,100,0"], "D": ["06-04,100,0"]},
        {"X": 100, "C": 100, "D": 10},
        ["info", "info"],
    ),
    "that comes late": Case([HELD, child(day="03/25")], {"X": split(1.281), "C": AT_70}, {"X": 100, "C": 20}, ["info"]),
    "five for four and a late gift": Case(
        [HELD, child(day="05/10")], {"X": split(1.25), "C": AT_70}, {"X": 125, "C": 20}, ["warning"]
    ),
    "that lost its fraction": Case(
        [bought(13), child(1)], {"X": split(1.231), "C": AT_70}, {"X": 13, "C": 1}, ["warning"]
    ),
    "that was paid in cash": Case([HELD], {"X": split(1.056)}, {"X": 105.6}, ["warning"]),
    "without closes": Case([HELD, child()], {"X": split(1.281)}, {"X": 100, "C": 20}, ["warning"]),
    "six for five and a gift": Case([HELD, child(1)], {"X": split(1.2), "C": AT_70}, {"X": 120, "C": 1}),
    "with a usual ratio and no closes": Case([HELD, child(1)], {"X": split(1.2)}, {"X": 100, "C": 1}, ["warning"]),
    "two for one and a gift": Case([HELD, child()], {"X": split(2)}, {"X": 200, "C": 20}, ["warning"]),
    "four for three and a grant": Case(
        [bought(300), "03/04,Stock Div Dist,C,1"], {"X": split(1.333)}, {"X": 399.9, "C": 1}, ["warning"]
    ),
    "sold long before": Case(
        [HELD, "02/01,Sell,X,100", child(), "03/01,Buy,X,1"], {"X": split(1.25), "C": AT_70}, {"X": 1, "C": 20}
    ),
    "two possible parents": Case(
        [HELD, bought(100, "Z"), child()],
        {"X": split(1.28), "Z": split(1.2), "C": AT_70},
        {"X": 100, "Z": 120, "C": 20},
        ["info"],
    ),
    "confirmed in a ledger": Case(
        [HELD, child()], {"X": split(1.25), "C": AT_70}, {"X": 125, "C": 20}, ledger=["2024-03-01,split,X,1.25"]
    ),
    "denied in a ledger": Case(
        [HELD], {"X": [*split(1.25), "06-03,50,2"]}, {"X": 200}, ["info"], ["2024-03-04,split,X,1"]
    ),
}
NUMBERS = {name: f"{number:02}" for number, name in enumerate(CASES)}


def files_of(name, case):
    def row(day, action, asset, quantity):
        amount = {"Buy": -1000, "Sell": 1000}.get(action, "")
        return f"{day},{action},{asset}{NUMBERS[name]},A NAME,{quantity},{amount}"

    yield f"inputs/brokers/{name}/export.csv", schwab(*(row(*text.split(",")) for text in case.rows))[EXPORT]
    if case.ledger:
        yield f"inputs/brokers/{name}/own.csv", trades(*case.ledger).replace(",X,", f",X{NUMBERS[name]},")
    for asset, days in case.prices.items():
        lines = ["Date,Close,Stock Splits,Open,High,Low,Volume", *(f"2024-{day},1,1,1,1" for day in days)]
        yield f"inputs/prices/{asset}{NUMBERS[name]}.csv", "\n".join(lines)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    files = {path: content for name, case in CASES.items() for path, content in files_of(name, case)}
    return Book(write(tmp_path_factory.mktemp("book"), files | IN_DOLLARS), "2024-12-31")


@pytest.mark.parametrize("name", CASES)
def test_the_shares_count_once(result, found, name):
    held = {asset[0]: quantity for asset, quantity in result.rows("holdings", "asset", "quantity", portfolio=name)}
    assert held == approx(CASES[name].shares)
    own = found.filter(pl.col("subject").str.slice(1) == NUMBERS[name])
    assert own.filter(pl.col("kind").str.contains("split"))["severity"].to_list() == CASES[name].severities


@pytest.mark.parametrize(("name", "kinds"), [("a stock dividend", set()), ("without its fraction", {"odd_split"})])
def test_a_stock_dividend_leaves_the_cost_and_raises_nothing_else(result, found, name, kinds):
    assert result.column("holdings", "cost_basis", portfolio=name) == approx([1000])
    assert set(found.filter(portfolio=name)["kind"]) == kinds


def test_each_stock_dividend_is_a_split_with_its_own_shares(result):
    rows = result.rows("transactions", "type", "quantity", portfolio="every month")
    assert rows == [("buy", 1000), ("split", 50), ("split", 52.5)]
    assert result.column("transactions", "quantity", portfolio="denied in a ledger") == [100, 0]


@pytest.mark.parametrize(("name", "before"), [("a spin-off", 64), ("two for one and a gift", 100)])
def test_earlier_closes_are_as_traded(result, name, before):
    assert result.column("prices", "close", asset=f"X{NUMBERS[name]}") == approx([before, 50])
