"""Each broker's fixture against figures worked out by hand. Costs are in the fixture's base currency."""

import csv
import io
import random
from itertools import product

import polars as pl
import pytest
from openpyxl import Workbook
from pytest import approx

from tests.brokers.exports import EXPORT, FIXTURES, STEADY_RATES, export, findings, isin, read, read_texts
from tests.support import SETTINGS

KESTREL_LEFT = 1726.10 * 1176 / 1376
# Base currency; shares and cost per asset; cash per account and currency; realised gain.
WORKED_OUT = {
    "degiro_account": (
        "EUR",
        {isin(1): (1176, KESTREL_LEFT), isin(3): (2, 401)},
        {("default", "EUR"): 5000 - 1726.10 - 401 + 13.60 + 298 - 100, ("default", "USD"): 0},
        298 - (1726.10 - KESTREL_LEFT),
    ),
    "degiro_transactions": (
        "EUR",
        {isin(1): (1176, KESTREL_LEFT), isin(3): (2, 401)},
        {},
        298 - (1726.10 - KESTREL_LEFT),
    ),
    "degiro_transactions_older": ("EUR", {isin(4): (60, 183)}, {}, 148 - 122),
    "directa_english": ("EUR", {isin(5): (2000, 1965)}, {("default", "EUR"): 2500 - 1965 - 8 + 17.5}, 0),
    "ibkr_flex": (
        "EUR",
        {isin(6): (45, 602 * 0.8)},
        {("default", "EUR"): 1198, ("default", "USD"): 1000 - 602 + 25.5},
        0,
    ),
    "ibkr_statement": (
        "EUR",
        {isin(6): (45, 602 * 0.8), isin(8): (100, 160)},
        {("default", "EUR"): 1198, ("default", "USD"): 1000 - 602 - 200 + 30 + 25.5},
        0,
    ),
    "ibkr_history": ("EUR", {isin(6): (30, 482)}, {("default", "EUR"): 538.5}, 0),
    "trading212": (
        "EUR",
        {isin(4): (100, 301.50), isin(6): (30, 300.45)},
        {("default", "EUR"): 2000 - 400.60 - 301.50 + 6.80 + 119.80 - 100 + 1.50 - 300, ("default", "USD"): 125},
        119.80 - 100.15,
    ),
    "schwab": ("USD", {"CRANE": (25, 300), "HERON": (42, 526.50), "WREN": (100, 200)}, {("default", "USD"): 4049}, 40),
    "fidelity": (
        "USD",
        {"000000AA1": (2000, 1960), "CRANE": (25, 300), "HERON": (40, 505)},
        {("X1", "USD"): 3000 - 300 - 1972 + 4, ("Z2", "USD"): 495},
        0,
    ),
    "vanguard": ("USD", {"HERON": (14.5, 726.50)}, {("111", "USD"): 3000 - 501 + 40 + 4, ("222", "USD"): 50}, 40),
    "revolut": (
        "USD",
        {"HERON": (30, 375.75)},
        {("default", "USD"): 1000 - 501 + 8.5 + 149.5 - 0.25 - 100},
        149.5 - 125.25,
    ),
    "scalable": ("EUR", {isin(6): (30, 1500.75)}, {("default", "EUR"): 5000 - 2001 + 20 + 574 + 3}, 599 - 500.25),
    "trade_republic": (
        "EUR",
        {isin(10): (25, 301)},
        {("DEFAULT", "EUR"): 3000 - 301 - 1961 + 15 - 40 + 2 + 1990, ("JUNIOR", "EUR"): 100},
        39,
    ),
    "trade_republic_unofficial": ("EUR", {isin(6): (6, 300.60)}, {("default", "EUR"): 753}, 239 - 200.40),
    "portfolio_performance": (
        "EUR",
        {"Wren Fund": (1000, 1202), isin(6): (6, 243)},
        {("default", "EUR"): 3000 - 405 + 15 - 2 + 3 + 229 - 100},
        239 - 162,
    ),
    "ghostfolio": ("EUR", {"HERON": (6, 300.60), "OTTR.L": (100, 300)}, {}, 239 - 200.40),
    "wealthfolio": (
        "EUR",
        {"FINCH": (50, 240), "HERON": (42, 526), "WREN": (20, 60)},
        {("default", "EUR"): 2000 - 501 - 240 - 4 - 6 - 100},
        0,
    ),
}
FIGURES = ["date", "type", "isin", "ticker", "quantity", "amount_native", "fee_native", "tax_native", "currency"]


def test_every_fixture_is_worked_out():
    assert {path.stem for path in FIXTURES.iterdir()} == set(WORKED_OUT)


@pytest.mark.parametrize("name", WORKED_OUT)
def test_an_export_worked_out_by_hand(book, name):
    base, holdings, cash, realised = WORKED_OUT[name]
    result = book({EXPORT: export(name).encode(), SETTINGS: f'base_currency = "{base}"', **STEADY_RATES})
    assert result["broker_rows"]["problem"].drop_nulls().to_list() == []
    held = {asset: figures for asset, *figures in result.rows("holdings", "asset", "quantity", "cost_basis")}
    assert held == {asset: approx(list(figures)) for asset, figures in holdings.items()}
    balances = result.rows("daily_cash", "account", "cash_currency", "balance_native", date="2024-12-31")
    assert {(account, currency): balance for account, currency, balance in balances} == approx(cash)
    assert result["realised_gains"]["realised_gain"].sum() == approx(realised)
    assert findings(result) <= {"unvalued_position"}
    lines = {number for number, line in enumerate(export(name).splitlines(), 1) if "2024" in line and line[0] != "S"}
    assert lines - set(result["broker_rows"]["source_line"]) <= {1}  # a title


def figures(rows):
    return rows.filter(pl.col("type").ne_missing("non_event")).select("problem", *FIGURES).rows()


def cells(name):
    text = export(name)
    return list(csv.reader(io.StringIO(text), delimiter=";" if text.count(";") > text.count(",") else ","))


def as_text(name, path):
    with path.open("w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter="\t").writerows([[f" {cell} " for cell in row] for row in cells(name)])


def as_workbook(name, path):
    workbook = Workbook()
    for row in cells(name):
        workbook.active.append(row)
    workbook.save(path)


@pytest.mark.parametrize("save", [as_text, as_workbook])
def test_every_export_saved_another_way(tmp_path, save):
    for name in WORKED_OUT:
        save(name, tmp_path / f"{name}.csv")
    assert figures(read(*tmp_path.iterdir())) == figures(read(*FIXTURES.iterdir()))


@pytest.mark.parametrize(
    ("name", "intact", "damaged", "problem"),
    [
        ("vanguard", "Description,Investment Name,", "Description,", ("unreadable_file", 7)),
        ("scalable", "Security transfer;XX0000000006;30;", "Security transfer;XX0000000006;;", ("rejected_row", 3)),
    ],
)
def test_damage_that_could_pass_for_another_kind_of_row(tmp_path, name, intact, damaged, problem):
    rows = read_texts(tmp_path, {name: export(name).replace(intact, damaged)})
    assert rows.drop_nulls("problem").select("problem_kind", "source_line").rows() == [problem]


def damaged_exports(seed, copies):
    chance = random.Random(seed)
    scraps = [b"", b'"', b",", b";", b"\n", b"-", b"0", b"\xff", b"1e400", b"(", b" "]
    files = {}
    for name, copy in product(WORKED_OUT, range(copies)):
        content = export(name).encode()
        for _ in range(chance.randint(1, 5)):
            place = chance.randrange(len(content))
            content = content[:place] + chance.choice(scraps) + content[place + chance.choice([0, 1, 3, 12]) :]
        files[f"inputs/brokers/{name}{copy}/export.csv"] = content[: chance.choice([None, None, place])]
    return files


def test_damaged_exports_end_in_figures_or_messages(book):
    files = damaged_exports(seed=0, copies=20)
    result = book(files | STEADY_RATES)
    errors = result["health_issues"].filter(pl.col("kind").is_in(["rejected_row", "unreadable_file"]))
    assert errors.height > 100
    assert errors.select(pl.col("source_file", "message", "remedy").null_count()).row(0) == (0, 0, 0)
    assert result["transactions"].height > 1000
    assert result["transactions"].select(pl.col("currency", "cash_native").null_count()).row(0) == (0, 0)
