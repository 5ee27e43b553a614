"""One portfolio's lots as a plain list, and what each cost method takes from it."""

from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction


@dataclass(eq=False)
class Lot:
    """`purchase` numbers the row that first bought the shares."""

    account: str
    asset: str
    acquired: date
    purchase: int
    quantity: Fraction
    cost: float
    cost_native: float

    def take_cost(self, share):
        """Moves `share` of the cost into a copy of this lot, and returns the copy."""
        taken = replace(self, cost=self.cost * share, cost_native=self.cost_native * share)
        self.cost -= taken.cost
        self.cost_native -= taken.cost_native
        return taken

    def take_shares(self, quantity):
        """Moves `quantity` shares, with their cost, into a copy of this lot, and returns the copy."""
        taken = replace(self.take_cost(float(quantity / self.quantity)), quantity=quantity)
        self.quantity -= quantity
        return taken


def shares(lots):
    return sum(lot.quantity for lot in lots)


def oldest_first(lot):
    return lot.acquired, lot.purchase


SALE_ORDER = {
    "average": oldest_first,
    "fifo": oldest_first,
    "lifo": lambda lot: (-lot.acquired.toordinal(), -lot.purchase),
    # Rounded, so that equal costs per share are equal in floating point too.
    "hifo": lambda lot: (-round(lot.cost / lot.quantity, 8), *oldest_first(lot)),
}


class Lots:
    def __init__(self, method):
        self.method, self.open = method, []
        # The assets of which one account has sold another's shares.
        self.borrowed = set()

    def of(self, asset, account=None):
        """The asset's lots in one account, or in all."""
        return [lot for lot in self.open if lot.asset == asset and account in (None, lot.account)]

    def take(self, asset, account, quantity, acquired=None):
        """Removes and returns `quantity` shares: the named lot, then the account's, then the other accounts'."""
        in_order = sorted(self.of(asset), key=lambda lot: (SALE_ORDER[self.method](lot), lot.account))
        in_order.sort(key=lambda lot: (lot.account != account, lot.acquired != acquired))
        taken = []
        for lot in in_order:
            if still_needed := quantity - shares(taken):
                taken.append(lot.take_shares(min(still_needed, lot.quantity)))
        self.open = [lot for lot in self.open if lot.quantity]
        if any(lot.account != account for lot in taken):
            self.borrowed.add(asset)
        return taken

    def share_average_cost(self, asset):
        """Under average cost, gives every lot of the asset the portfolio's cost per share."""
        if self.method == "average":
            lots = self.of(asset)
            cost, cost_native, held = sum(lot.cost for lot in lots), sum(lot.cost_native for lot in lots), shares(lots)
            for lot in lots:
                share = float(lot.quantity) / float(held)
                lot.cost, lot.cost_native = cost * share, cost_native * share

    def per_share(self, asset, account):
        """(lot, its share of an amount paid per share). These are the account's lots, if it has any of its own."""
        lots = self.of(asset) if self.method == "average" else self.of(asset, account) or self.of(asset)
        return [(lot, float(lot.quantity / shares(lots))) for lot in lots]
