import csv
import random
import tempfile
from datetime import date, timedelta
from fractions import Fraction
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.portfolio.day_by_day import DayByDay, Row, plain_xirr, present_value
from tests.support import LEDGER, PRICES, RATES, SETTINGS, Book, closes, rates, trades, write

START, AS_OF = date(2023, 12, 10), date(2024, 1, 20)
CURRENCIES = {"EURO": "EUR", "DOLLAR": "USD"}


def close_to(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-7)


def assert_agrees(book, loop, bases, portfolio="main"):
    columns = ("asset", "date", "quantity", "market_value", "cost_basis", "cost_basis_native")
    held = {row[:2]: row[2:] for row in book.rows("daily_holdings", *columns, portfolio=portfolio)}
    assert held == {key: close_to(figures) for key, figures in loop.holdings.items()}
    totals = book.rows("daily_portfolio", "invested_value", "cash", portfolio=portfolio)
    assert totals == [close_to(figures) for figures in loop.totals.values()]
    gains = book.rows("realised_gains", "realised_gain", "realised_fx_gain", portfolio=portfolio)
    assert gains == [close_to(sale[2:]) for sale in sorted(loop.sales, key=lambda sale: sale[0])]
    for basis in bases:
        where = {"portfolio": portfolio, "basis": basis}
        assert book.column("daily_returns", "net_flow", **where) == close_to(list(loop.flows[basis].values()))
        assert book.column("daily_returns", "daily_return", **where) == close_to(list(loop.returns[basis].values()))


def period_starts(as_of):
    starts = {
        name: as_of - timedelta(days) for name, days in {"1W": 7, "1M": 30, "1Y": 365, "3Y": 1095, "5Y": 1825}.items()
    }
    return starts | {"YTD": date(as_of.year - 1, 12, 31), "ALL": date.min}


@pytest.mark.parametrize("method", ["average", "fifo"])
def test_savings_plan_on_real_prices(book, shared, method):
    download = shared / "samples/yahoo/IWDA.AS.csv"
    prices = {date.fromisoformat(row["Date"]): float(row["Close"]) for row in csv.DictReader(download.open())}
    month_starts = {(day.year, day.month): day for day in reversed(prices) if day.year >= 2015}
    rows = []
    for day in sorted(month_starts.values()):
        rows.append(Row(day, "deposit", amount=500))
        rows.append(Row(day, "buy", "IWDA.AS", Fraction(int(49_000 / prices[day]), 100), prices[day] + 0.03, fee=2.5))
        if day.month == 4 and day.year % 2 == 0:
            rows.append(Row(day, "sell", "IWDA.AS", Fraction(60), prices[day] - 0.03, fee=5, tax=12))
    as_of = date(2023, 4, 30)
    files = {LEDGER: trades(*(row.line() for row in rows)), SETTINGS: f'cost_method = "{method}"'}
    result = book(files | {"inputs/prices/IWDA.AS.csv": download.read_bytes()}, as_of)
    loop = DayByDay(rows, {"IWDA.AS": prices}, {"IWDA.AS": "EUR"}, {}, as_of, method)

    assert_agrees(result, loop, ["price", "total", "account"])
    for basis in ("price", "total", "account"):
        # 30 April was a Sunday, so the latest close is Friday's and the one before it Thursday's.
        for period, start in (period_starts(as_of) | {"TODAY": date(2023, 4, 27)}).items():
            gain, twr, flows = loop.period(basis, start)
            figures = result.returns(period, basis)
            assert (figures["absolute_return"], figures["twr"]) == close_to((gain, twr))
            assert figures["mwr_annualised"] == close_to(plain_xirr(flows))
            assert figures["mwr"] == close_to((1 + plain_xirr(flows)) ** ((as_of - flows[0][0]).days / 365) - 1)
    assert result.kinds() == set()


@st.composite
def ledgers(
    draw, types=("buy", "buy", "sell", "sell", "dividend", "fee", "tax", "transfer_in", "transfer_out", "cash")
):
    """Few days and round lots, so that same-day trades, sales of all and sales of too much are common."""
    rows = [Row(START, "deposit", amount=1e5)] if draw(st.booleans()) else []
    for offset in sorted(
        draw(st.lists(st.sampled_from([0, 1, 2, 9, 15, 21, 22, 34, 40, 41]), min_size=1, max_size=14))
    ):
        kind, asset = draw(st.sampled_from(types)), draw(st.sampled_from(list(CURRENCIES)))
        common = {"date": START + timedelta(offset), "currency": CURRENCIES[asset]}
        if asset == "DOLLAR" and not kind.startswith("transfer"):
            common["fx_rate"] = draw(st.sampled_from([None, 0.88, 0.95]))
        if kind in ("buy", "sell", "transfer_in", "transfer_out"):
            quantity = draw(st.sampled_from([Fraction(1, 10), Fraction(2, 10), Fraction(3, 10), 5, 5, 10, 30]))
            charges = {name: draw(st.sampled_from([0, 0.25])) for name in ("fee", "tax") if kind in ("buy", "sell")}
            rows.append(
                Row(
                    type=kind,
                    asset=asset,
                    quantity=Fraction(quantity),
                    price=draw(st.integers(40, 60)),
                    **common,
                    **charges,
                )
            )
        elif kind == "cash":
            kind = draw(
                st.sampled_from(
                    ["deposit", "withdrawal", "interest", "fee"] if rows and rows[0].type == "deposit" else ["fee"]
                )
            )
            rows.append(Row(type=kind, amount=draw(st.integers(1, 500)), **common))
        else:
            rows.append(
                Row(
                    type=kind,
                    asset=asset,
                    amount=draw(st.integers(1, 9)) / 10,
                    tax=0.05 * (kind == "dividend"),
                    **common,
                )
            )
    return rows


@st.composite
def markets(draw):
    """Closes with gaps, which may start late, and perhaps a split that they show."""
    generator = random.Random(draw(st.integers(0, 1000)))
    days = [START + timedelta(offset) for offset in range(-3, 42)]
    prices = {
        asset: {day: generator.randint(4800, 5200) / 100 for day in generator.sample(days, 15)} for asset in CURRENCIES
    }
    splits = []
    for asset in CURRENCIES:
        if ratio := draw(st.sampled_from([None, 2, 3, Fraction(1, 2)])):
            split = Row(START + timedelta(draw(st.sampled_from([2, 15, 20]))), "split", asset, Fraction(ratio))
            splits.append(split)
            prices[asset] = {
                day: close / float(ratio) if day >= split.date else close for day, close in prices[asset].items()
            }
    dollars = {day: generator.randint(8500, 9500) / 10_000 for day in [days[0], *generator.sample(days, 15)]}
    return prices, dollars, splits


def market_files(prices, dollars):
    return {
        PRICES: closes(*(f"{day},{a},{close!r},{CURRENCIES[a]}" for a in prices for day, close in prices[a].items())),
        RATES: rates(*(f"{day},USD,EUR,{rate}" for day, rate in dollars.items())),
    }


def ledger_file(rows):
    return trades(*(row.line() for row in sorted(rows, key=lambda row: row.date)))


FEWER = settings(max_examples=settings().max_examples * 3 // 5)


@FEWER
@given(ledgers(), ledgers(("buy", "buy", "sell", "fee")), markets())
def test_random_ledgers(by_average, by_fifo, market):
    prices, dollars, splits = market
    portfolios = {"average": by_average + splits, "fifo": by_fifo + splits}
    files = {f"inputs/brokers/{name}/ledger.csv": ledger_file(rows) for name, rows in portfolios.items()}
    files |= market_files(prices, dollars) | {SETTINGS: '[portfolios.fifo]\ncost_method = "fifo"'}
    with tempfile.TemporaryDirectory() as folder:
        book = Book(write(Path(folder), files), AS_OF)
        assert book["rejected_rows"].is_empty()
        for method, rows in portfolios.items():
            loop = DayByDay(rows, prices, CURRENCIES, dollars, AS_OF, method)
            bases = ["price", "total", "account"] if loop.keeps_cash else ["price", "total"]
            assert_agrees(book, loop, bases, method)
            for basis in bases:
                for period, start in period_starts(AS_OF).items():
                    gain, twr, flows = loop.period(basis, start)
                    figures = book.returns(period, basis, method)
                    assert (figures["absolute_return"], figures["twr"]) == close_to((gain, twr))
                    if figures["mwr_method"] == "xirr" and -0.999 < (figures["mwr_annualised"] or -1) < 1e6:
                        assert present_value(flows, figures["mwr_annualised"]) == pytest.approx(0, abs=1e-5)


@FEWER
@given(
    ledgers(("buy", "buy", "sell", "dividend", "fee", "tax", "cash")), markets(), st.sampled_from(["average", "fifo"])
)
def test_accounting_identities(rows, market, method):
    prices, dollars, splits = market
    files = {LEDGER: ledger_file(rows + splits), SETTINGS: f'cost_method = "{method}"'} | market_files(prices, dollars)
    with tempfile.TemporaryDirectory() as folder:
        book = Book(write(Path(folder), files), AS_OF)
        income = sum(book.column("transactions", "amount_base", type="dividend"))
        withholding = sum(book.column("charges", "amount", treatment="withholding"))
        gains = book["realised_gains"]["realised_gain"].sum() + book["holdings"]["unrealised_gain"].sum()
        total_gain = book.returns()["absolute_return"]
        assert gains + income - withholding == close_to(total_gain)
        assert sum(book.column("asset_returns", "absolute_return", basis="total", period="ALL")) == close_to(total_gain)

        summed = book["daily_holdings"].group_by("date").agg(value=pl.sum("market_value"), cost=pl.sum("cost_basis"))
        days = book["daily_portfolio"].join(summed, on="date", how="left").fill_null(0)
        assert days["invested_value"].to_list() == close_to(days["value"].to_list())
        assert days["cost_basis"].to_list() == close_to(days["cost"].to_list())
        assert book["holdings"]["market_value"].sum() == close_to(book.returns()["end_value"])
