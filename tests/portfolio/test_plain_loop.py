"""The plain loop against hand calculations, since other tests take their expected values from it."""

from datetime import date
from fractions import Fraction

from pytest import approx, mark

from tests.portfolio.day_by_day import day_by_day
from tests.portfolio.plain_inputs import Market, Row


def january(day):
    return date(2024, 1, day)


def row(day, account, kind, quantity=None, price=None, **cells):
    return Row(january(day), kind, "OLD", quantity and Fraction(quantity), price, account=account, **cells)


# A NEW share is worth $20, or €10.
MARKET = Market(
    closes={"OLD": {january(1): 30.0, january(9): 30.0}, "NEW": {january(9): 20.0}},
    currencies={"OLD": "EUR", "NEW": "USD"},
    dollars={january(1): 0.5},
)
# Account y has the oldest lot. Account x has three, which cost 200, 400 and 300. The average is 25 a share.
PURCHASES = [
    row(1, "y", "buy", 10, 10),
    row(2, "x", "buy", 10, 20),
    row(3, "x", "buy", 10, 40),
    row(4, "x", "buy", 10, 30),
]


def history(*rows, method="fifo"):
    methods = dict.fromkeys((row.portfolio for row in rows), method)
    return day_by_day([*PURCHASES, *rows], MARKET, methods, january(9))[rows[-1].portfolio]


def lots(history, asset, account):
    """Day acquired → (shares, cost)."""
    return {lot.acquired.day: approx((lot.quantity, lot.cost)) for lot in history.portfolio.lots.of(asset, account)}


def gains(history):
    return approx([gain.proceeds - gain.cost for gain in history.portfolio.realised])


@mark.parametrize(
    ("method", "acquired", "cost", "left"),
    [
        ("fifo", None, 200 + 200, {3: (5, 200), 4: (10, 300)}),
        ("lifo", None, 300 + 200, {2: (10, 200), 3: (5, 200)}),
        ("hifo", None, 400 + 150, {2: (10, 200), 4: (5, 150)}),
        ("average", None, 15 * 25, {3: (5, 125), 4: (10, 250)}),
        ("fifo", january(4), 300 + 100, {2: (5, 100), 3: (10, 400)}),
    ],
)
def test_a_sale_takes_its_own_accounts_lots(method, acquired, cost, left):
    result = history(row(9, "x", "sell", 15, 50, acquired=acquired), method=method)
    assert (gains(result), lots(result, "OLD", "x")) == ([750 - cost], left)


@mark.parametrize(("sold", "cost"), [(20, 100 + 5 * 60 + 5 * 40), (50, 1000 + 5 * 60 + 5 * 50)])
def test_an_oversale_waits_then_borrows_then_is_uncovered(sold, cost):
    result = history(row(9, "y", "sell", sold, 50), row(9, "y", "buy", 5, 60), method="hifo")
    assert gains(result) == [sold * 50 - cost]


@mark.parametrize(
    ("portfolio", "price", "received", "flow"),
    [
        ("main", None, {2: (10, 200), 3: (5, 200)}, 0),
        ("other", None, {2: (10, 200), 3: (5, 200)}, 15 * 30),
        ("other", 12, {2: (10, 120), 3: (5, 60)}, 15 * 30),
    ],
)
def test_a_transfer_keeps_its_dates_and_its_cost_unless_it_states_another(portfolio, price, received, flow):
    result = history(row(8, "x", "transfer_out", 15), row(9, "z", "transfer_in", 15, price, portfolio=portfolio))
    assert (lots(result, "OLD", "z"), result.flows["total"][january(9)]) == (received, flow)


def test_a_spin_off_moves_its_share_of_the_two_values():
    """10 NEW are worth 100 and 30 OLD 900, so a tenth of the cost moves. It is 90 euros, or 180 dollars."""
    result = history(row(9, "x", "spin_off", 10, to_asset="NEW"))
    assert lots(result, "OLD", "x") == {2: (10, 180), 3: (10, 360), 4: (10, 270)}
    assert lots(result, "NEW", "x") == {2: (10 / 3, 20), 3: (10 / 3, 40), 4: (10 / 3, 30)}
    assert result.holdings["NEW", january(9)] == approx((10, 100, 90, 180))
    assert result.returns["total"][january(9)] == approx(1300 / 1200 - 1)


def test_a_mergers_cash_closes_its_share_of_the_cost():
    """250 beside shares worth 750 close a quarter of 900."""
    result = history(row(9, "x", "merger", 75, to_asset="NEW", amount=250))
    assert lots(result, "NEW", "x") == {2: (25, 150), 3: (25, 300), 4: (25, 225)}
    assert (gains(result), lots(result, "OLD", "x")) == ([250 - 225], {})
    assert result.returns["total"][january(9)] == approx((300 + 750 + 250) / 1200 - 1)


@mark.parametrize(
    ("event", "left", "gain"),
    [
        (row(9, "x", "return_of_capital", amount=750), {2: (10, 0), 3: (10, 150), 4: (10, 50)}, [50]),
        (row(9, "x", "stock_dividend", 3), {2: (11, 200), 3: (11, 400), 4: (11, 300)}, []),
        (row(9, "x", "fee", amount=12), {2: (10, 204), 3: (10, 404), 4: (10, 304)}, []),
        (row(9, "z", "fee", amount=12), {2: (10, 203), 3: (10, 403), 4: (10, 303)}, []),
        (row(9, "x", "dividend", amount=50, fee=12), {2: (10, 200), 3: (10, 400), 4: (10, 300)}, []),
    ],
)
def test_amounts_and_free_shares_are_spread_per_share(event, left, gain):
    result = history(event)
    assert (lots(result, "OLD", "x"), gains(result)) == (left, gain)
