"""An inventory's lots are signed: a short lot has negative units, and its proceeds as a negative cost."""

import pytest
from pytest import approx

from metrics_core.lots.inventory import AverageInventory, Inventory, Lot

DUST = 1e-9


def short(method):
    """60 shares sold short at 10 on day 1, and 40 at 35 on day 2."""
    inventory = AverageInventory() if method == "average" else Inventory(method)
    inventory.put("a", [Lot(-60, -600, -600, 1, 1, 1), Lot(-40, -1400, -1400, 2, 2, 2)])
    return inventory


def figures(lots):
    return [approx((lot.acquired, lot.units, lot.cost)) for lot in lots]


@pytest.mark.parametrize(
    ("method", "covered", "cost_left"),
    [
        ("fifo", [(1, -60, -600), (2, -10, -350)], -1050),
        ("lifo", [(2, -40, -1400), (1, -30, -300)], -300),
        ("hifo", [(2, -40, -1400), (1, -30, -300)], -300),
        ("average", [(1, -60, -1200), (2, -10, -200)], -600),
    ],
)
def test_a_cover_takes_short_lots_in_the_methods_order(method, covered, cost_left):
    inventory = short(method)
    assert figures(inventory.take("a", 70, DUST)) == covered
    assert (inventory.units, inventory.cost) == approx((-30, cost_left))


def test_short_lots_keep_their_sign_through_a_stock_dividend_a_transfer_and_a_spin_off():
    inventory = short("fifo")
    inventory.spread("a", -5, 0, 0)
    assert inventory.move("a", "b", 63, DUST) == approx(63)
    assert figures(inventory.take_cost_share("b", 0.2)) == [(1, -63, -120)]
    assert figures(lot for _, lot in inventory.open_lots()) == [(2, -42, -1400), (1, -63, -480)]
