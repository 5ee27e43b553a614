"""Holdbook against the plain loop, on real prices and on random households."""

import csv
from collections import Counter, defaultdict
from datetime import date, timedelta
from fractions import Fraction

import polars as pl
import pytest

from tests.portfolio.day_by_day import day_by_day, plain_xirr, present_value
from tests.portfolio.plain_inputs import Market, Row, ledger_files
from tests.portfolio.plain_lots import SALE_ORDER
from tests.portfolio.random_households import AS_OF, RandomHousehold, workspace_files
from tests.support import SETTINGS, Book, write

HOUSEHOLDS = 60


def close_to(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-7)


def summed(rows, key_length):
    """Key → the sums of the figures that follow it in each row."""
    figures = defaultdict(list)
    for row in rows:
        figures[row[:key_length]].append(row[key_length:])
    return {key: tuple(float(sum(column)) for column in zip(*own, strict=True)) for key, own in figures.items()}


def assert_same(got, expected, portfolio):
    """For dictionaries of figures. A failure shows the first key that differs."""
    for key in sorted(got.keys() | expected.keys()):
        assert key in got and key in expected, (portfolio, key, got.get(key), expected.get(key))
        assert got[key] == close_to(expected[key]), (portfolio, key)


def period_starts(as_of):
    starts = {
        name: as_of - timedelta(days) for name, days in {"1W": 7, "1M": 30, "1Y": 365, "3Y": 1095, "5Y": 1825}.items()
    }
    return starts | {"YTD": date(as_of.year - 1, 12, 31), "ALL": date.min}


def check_holdings(book, name, history):
    columns = ("asset", "date", "quantity", "market_value", "cost_basis", "cost_basis_native")
    assert_same(summed(book.rows("daily_holdings", *columns, portfolio=name), 2), history.holdings, name)
    totals = book.rows("daily_portfolio", "date", "invested_value", "cash", portfolio=name)
    assert_same({day: tuple(figures) for day, *figures in totals}, history.totals, name)


def check_lots(book, name, history):
    columns = ("account", "asset", "acquired", "quantity", "cost_basis", "cost_basis_native", "market_value")
    expected = []
    for lot in history.portfolio.lots.open:
        value = history.market.value(lot.asset, lot.quantity, history.as_of)
        expected.append((lot.account, lot.asset, lot.acquired, lot.quantity, lot.cost, lot.cost_native, value))
    assert_same(summed(book.rows("lots", *columns, portfolio=name), 3), summed(expected, 3), name)


def check_realised_gains(book, name, history):
    """A merger's cash and a return of capital have a gain, but sell no shares."""
    expected = sorted(history.portfolio.realised, key=lambda gain: gain.asset)
    rows = book.where("realised_gains", {"portfolio": name}).rows(named=True)
    assert [(row["asset"], row["date"]) for row in rows] == [(gain.asset, gain.date) for gain in expected], name
    for row, gain in zip(rows, expected, strict=True):
        figures = {"realised_gain": gain.proceeds - gain.cost}
        if gain.type != "return_of_capital":
            figures["realised_fx_gain"] = gain.fx_gain
        if gain.type in ("sell", "merger"):
            figures |= {"proceeds": gain.proceeds, "cost": gain.cost}
        if gain.type == "sell":
            figures["quantity"] = float(sum(lot.quantity for lot, _ in gain.parts))
        assert {column: row[column] for column in figures} == close_to(figures), (name, gain.asset, gain.date)


def check_lot_sales(book, name, history):
    columns = ("account", "asset", "date", "acquired", "quantity", "proceeds", "cost", "realised_gain")
    rows = book.rows("lot_sales", *columns, portfolio=name)
    expected = [
        (sale.account, sale.asset, sale.date, lot.acquired, lot.quantity, proceeds, lot.cost, proceeds - lot.cost)
        for sale in history.portfolio.realised
        if sale.type == "sell"
        for lot, proceeds in sale.parts
    ]
    assert_same(summed((row for row in rows if row[4]), 4), summed(expected, 4), name)


def check_daily_returns(book, name, history):
    rows = book.rows("daily_returns", "basis", "date", "net_flow", "daily_return", portfolio=name)
    expected = {
        (basis, day): (flow, history.returns[basis][day])
        for basis in history.bases
        for day, flow in history.flows[basis].items()
    }
    assert_same({row[:2]: row[2:] for row in rows}, expected, name)


def check_period_returns(book, name, history):
    rows = {(row["basis"], row["period"]): row for row in book.where("period_returns", {"portfolio": name}).to_dicts()}
    for basis in history.bases:
        for period, start in period_starts(history.as_of).items():
            gain, twr, flows = history.period(basis, start)
            row = rows[basis, period]
            assert (row["absolute_return"], row["twr"]) == close_to((gain, twr)), (name, basis, period)
            if row["mwr_method"] == "xirr" and -0.999 < (row["mwr_annualised"] or -1) < 1e6:
                assert present_value(flows, row["mwr_annualised"]) == pytest.approx(0, abs=1e-5), (name, basis, period)


CHECKS = [check_holdings, check_lots, check_realised_gains, check_lot_sales, check_daily_returns, check_period_returns]


@pytest.mark.parametrize("method", SALE_ORDER)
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
    files = ledger_files(rows) | {SETTINGS: f'cost_method = "{method}"'}
    result = book(files | {"inputs/prices/IWDA.AS.csv": download.read_bytes()}, as_of)
    history = day_by_day(rows, Market({"IWDA.AS": prices}, {"IWDA.AS": "EUR"}), {"main": method}, as_of)["main"]

    for check in CHECKS:
        check(result, "main", history)
    for basis in ("price", "total", "account"):
        # 30 April was a Sunday, so the latest close is Friday's and the one before it Thursday's.
        for period, start in (period_starts(as_of) | {"TODAY": date(2023, 4, 27)}).items():
            gain, twr, flows = history.period(basis, start)
            figures = result.returns(period, basis)
            assert (figures["absolute_return"], figures["twr"]) == close_to((gain, twr))
            assert figures["mwr_annualised"] == close_to(plain_xirr(flows))
            assert figures["mwr"] == close_to((1 + plain_xirr(flows)) ** ((as_of - flows[0][0]).days / 365) - 1)
    assert result.kinds() == set()


@pytest.fixture(scope="module")
def households():
    return [RandomHousehold(seed) for seed in range(HOUSEHOLDS)]


@pytest.fixture(scope="module")
def histories(households):
    """Portfolio → what the plain loop makes of it."""
    return {
        name: history
        for household in households
        for name, history in day_by_day(household.rows, household.market, household.methods, AS_OF).items()
    }


@pytest.fixture(scope="module")
def result(households, tmp_path_factory):
    return Book(write(tmp_path_factory.mktemp("households"), workspace_files(households)), AS_OF)


def test_every_kind_of_row_occurs_under_every_method_and_is_read(households, result):
    types = "buy sell fee transfer_in transfer_out split spin_off merger stock_dividend return_of_capital reinvest"
    counts = Counter(
        (household.methods[row.portfolio], row.type, row.acquired is not None)
        for household in households
        for row in household.rows
    )
    wanted = [*((kind, False) for kind in types.split()), ("sell", True), ("transfer_in", True), ("transfer_out", True)]
    assert [(method, *kind) for method in SALE_ORDER for kind in wanted if not counts[method, *kind]] == []
    assert result["rejected_rows"].is_empty()


@pytest.mark.parametrize("check", CHECKS)
def test_random_households(result, histories, check):
    for name, history in histories.items():
        check(result, name, history)


def test_gains_and_income_add_up_to_the_total_gain(households, histories, result):
    """Transfers are left out: they keep their cost, but flow at market value."""

    def total(table, column, **where):
        return sum(result.column(table, column, **where))

    rows = [row for household in households for row in household.rows]
    names = {row.portfolio for row in rows} - {row.portfolio for row in rows if row.type.startswith("transfer")}
    assert len(names) > HOUSEHOLDS / 4
    for name in sorted(names):
        gains = total("realised_gains", "realised_gain", portfolio=name)
        gains += total("holdings", "unrealised_gain", portfolio=name)
        income = histories[name].portfolio.net_income
        assert gains + income == close_to(result.returns(portfolio=name)["absolute_return"]), name


def test_holdings_add_up_to_their_portfolio(result, histories):
    for name in histories:
        whole, where = result.returns(portfolio=name), {"portfolio": name, "basis": "total", "period": "ALL"}
        assert sum(result.column("asset_returns", "absolute_return", **where)) == close_to(whole["absolute_return"])
        assert sum(result.column("holdings", "market_value", portfolio=name)) == close_to(whole["end_value"])
    key = ["portfolio", "date"]
    parts = result["daily_holdings"].group_by(key).agg(value=pl.sum("market_value"), cost=pl.sum("cost_basis"))
    days = result["daily_portfolio"].join(parts, on=key, how="left").fill_null(0)
    assert days["invested_value"].to_list() == close_to(days["value"].to_list())
    assert days["cost_basis"].to_list() == close_to(days["cost"].to_list())


def test_the_parts_of_a_change_in_value_add_up(result):
    parts = ("start_value", "net_flows", "price_gain", "fx_gain", "income", "fees", "taxes")
    for name, basis, period, end_value, *figures in result.rows(
        "value_changes", "portfolio", "basis", "period", "end_value", *parts
    ):
        assert sum(figures) == close_to(end_value), (name, basis, period)
