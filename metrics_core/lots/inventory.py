"""The lots of one position, by account. Units are signed, and an unknown cost is NaN."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from math import copysign, isnan

from metrics_core.entries.quantities import DUST


@dataclass(slots=True)
class Lot:
    """Shares that were acquired together. `acquired` is a day number, and `opened_by` the number of a posting."""

    units: float
    cost: float
    cost_native: float
    acquired: int
    opened_by: int
    transaction_id: int

    def part(self, units: float, cost_share: float) -> "Lot":
        """A lot of the same purchase, with these units and this share of the cost."""
        return Lot(
            units,
            self.cost * cost_share,
            self.cost_native * cost_share,
            self.acquired,
            self.opened_by,
            self.transaction_id,
        )

    def cut(self, units: float, cost_share: float) -> "Lot":
        """Removes these units and this share of the cost, and returns them as a lot."""
        part = self.part(units, cost_share)
        self.units -= units
        self.cost -= part.cost
        self.cost_native -= part.cost_native
        return part


SortKey = tuple[float, ...]
Heap = list[tuple[SortKey, int, Lot]]


def _highest_cost_first(lot: Lot) -> SortKey:
    """The sort key of HIFO. An unknown cost counts as 0."""
    # Rounded, so that float noise does not decide between lots that were bought at one price.
    unit_cost = 0.0 if isnan(lot.cost) else float(f"{lot.cost / lot.units:.11e}")
    return -unit_cost, lot.acquired, lot.transaction_id


# The lot with the lowest key leaves first.
SORT_KEYS: dict[str, Callable[[Lot], SortKey]] = {
    "average": lambda lot: (lot.acquired, lot.transaction_id),
    "fifo": lambda lot: (lot.acquired, lot.transaction_id),
    "lifo": lambda lot: (-lot.acquired, -lot.transaction_id),
    "hifo": _highest_cost_first,
}


class LotQueue:
    """One account's lots, in the order in which they leave. A lot that is used up is dropped when it is next met."""

    def __init__(self, sort_key: Callable[[Lot], SortKey], lots: Iterable[Lot] = ()) -> None:
        self._sort_key, self._tie_breakers = sort_key, count()
        self._heap: Heap = []
        # Built when a sale first names a lot, since most never do.
        self._heaps_by_day: dict[int, Heap] | None = None
        for lot in lots:
            self.add(lot)

    def add(self, lot: Lot) -> None:
        """Inserts the lot by its sort key."""
        item = self._sort_key(lot), next(self._tie_breakers), lot
        heappush(self._heap, item)
        if self._heaps_by_day is not None:
            heappush(self._heaps_by_day.setdefault(lot.acquired, []), item)

    def first(self, acquired: int | None = None) -> Lot | None:
        """The lot that leaves next, among all or among those acquired on one day."""
        heap = self._heap if acquired is None else self._by_day().get(acquired, [])
        while heap and not heap[0][-1].units:
            heappop(heap)
        return heap[0][-1] if heap else None

    def lots(self) -> list[Lot]:
        """The open lots, in no particular order."""
        return [lot for _, _, lot in self._heap if lot.units]

    def _by_day(self) -> dict[int, Heap]:
        if self._heaps_by_day is None:
            self._heaps_by_day = {}
            for item in self._heap:
                heappush(self._heaps_by_day.setdefault(item[-1].acquired, []), item)
        return self._heaps_by_day


def total_units(lots: Iterable[Lot]) -> float:
    """The lots' units together."""
    return sum(lot.units for lot in lots)


class Inventory:
    """A position's lots, each with its own cost, and the running totals of that cost."""

    def __init__(self, method: str) -> None:
        self._sort_key = SORT_KEYS[method]
        self.accounts: dict[str, LotQueue] = {}
        self.units = self.cost = self.cost_native = 0.0

    def put(self, account: str, lots: list[Lot]) -> None:
        """Adds lots to an account."""
        queue = self._queue(account)
        for lot in lots:
            queue.add(lot)
        self._add_to_totals(lots, 1)

    def take(self, account: str | None, units: float, dust: float, acquired: int | None = None) -> list[Lot]:
        """Removes and returns lots of up to `units`, from `account` (None for any) and of the day `acquired`."""
        lots = self._cut_lots(account, units, dust, acquired)
        self._add_to_totals(lots, -1)
        return lots

    def move(self, sender: str, receiver: str, units: float, dust: float, acquired: int | None = None) -> float:
        """Moves lots of up to `units` between two accounts, and returns the units that moved."""
        lots = self._cut_lots(sender, units, dust, acquired)
        queue = self._queue(receiver)
        for lot in lots:
            queue.add(lot)
        if self._queue(sender).first() is None:
            del self.accounts[sender]
        return abs(total_units(lots))

    def take_cost_share(self, account: str, share: float) -> list[Lot]:
        """Removes a share of each lot's cost. Returns it as lots with the same units, although those stay."""
        lots = self._lots_to_adjust(account)
        parts = [lot.part(lot.units, share) for lot in lots]
        self._change_costs(lots, [(-part.cost, -part.cost_native) for part in parts])
        return parts

    def spread(self, account: str, units: float, cost: float, cost_native: float) -> bool:
        """Spreads more units or cost over an account's lots, equally per share. Returns whether there are any."""
        lots = self._lots_to_adjust(account)
        held = total_units(lots)
        weights = [lot.units / held for lot in lots]
        for lot, weight in zip(lots, weights, strict=True):
            lot.units += units * weight
            self.units += units * weight
        self._change_costs(lots, [(cost * weight, cost_native * weight) for weight in weights])
        return bool(lots)

    def return_capital(self, account: str | None, amount: float, amount_native: float) -> list[Lot] | None:
        """Lowers each lot's cost equally per share, to no less than 0.

        Returns each lot's excess as a lot with that cost, or None if there are no lots.
        """
        lots = self._lots_to_adjust(account)
        held, changes, excesses = total_units(lots), [], []
        for lot in lots:
            due, due_native = amount * lot.units / held, amount_native * lot.units / held
            excess = lot.part(lot.units, 0)
            excess.cost, excess.cost_native = _excess(due, lot.cost), _excess(due_native, lot.cost_native)
            excesses.append(excess)
            changes.append((excess.cost - due, excess.cost_native - due_native))
        self._change_costs(lots, changes)
        return excesses or None

    def clear(self) -> None:
        """Empties a sold-out position, so that a later purchase inherits no rounding error or unknown cost."""
        self.accounts = {}
        self.units = self.cost = self.cost_native = 0.0

    def open_lots(self) -> list[tuple[str, Lot]]:
        """Each open lot with its account."""
        return [(account, lot) for account, queue in self.accounts.items() for lot in queue.lots()]

    def _queue(self, account: str) -> LotQueue:
        if account not in self.accounts:
            self.accounts[account] = LotQueue(self._sort_key)
        return self.accounts[account]

    def _cut_lots(self, account: str | None, units: float, dust: float, acquired: int | None) -> list[Lot]:
        """As `take`, without changing the totals."""
        queues = [self._queue(name) for name in (sorted(self.accounts) if account is None else [account])]
        wanted, parts = abs(units), []
        while wanted > dust and (next_lots := [lot for queue in queues if (lot := queue.first(acquired))]):
            lot = next_lots[0] if len(next_lots) == 1 else min(next_lots, key=self._sort_key)
            size = abs(lot.units)
            taken = size if size <= wanted + dust else wanted
            parts.append(lot.cut(copysign(taken, lot.units), taken / size))
            wanted -= taken
        return parts

    def _add_to_totals(self, lots: list[Lot], sign: int) -> None:
        for lot in lots:
            self.units += sign * lot.units
            self.cost = _sum_without_dust(self.cost, sign * lot.cost)
            self.cost_native = _sum_without_dust(self.cost_native, sign * lot.cost_native)

    def _lots_to_adjust(self, account: str | None) -> list[Lot]:
        """The account's lots, or the portfolio's if it has none."""
        own = [] if account is None else self._queue(account).lots()
        return own or [lot for queue in self.accounts.values() for lot in queue.lots()]

    def _change_costs(self, lots: list[Lot], changes: list[tuple[float, float]]) -> None:
        for lot, (change, change_native) in zip(lots, changes, strict=True):
            lot.cost, lot.cost_native = (
                _sum_without_dust(lot.cost, change),
                _sum_without_dust(lot.cost_native, change_native),
            )
            self.cost, self.cost_native = (
                _sum_without_dust(self.cost, change),
                _sum_without_dust(self.cost_native, change_native),
            )
        if self._sort_key is _highest_cost_first:
            self.accounts = {name: LotQueue(self._sort_key, queue.lots()) for name, queue in self.accounts.items()}


class AverageInventory(Inventory):
    """A position at average cost: whichever lot leaves takes the portfolio's average with it.

    The lots' own costs are set to the average only when they are needed. A spin-off does not reset them, so when two
    accounts book it in turn, it takes the same cost per share from both.
    """

    def __init__(self) -> None:
        super().__init__("average")
        self._lots_have_average = True

    def take(self, account: str | None, units: float, dust: float, acquired: int | None = None) -> list[Lot]:
        """As `Inventory.take`, at the average cost."""
        lots = self._cut_lots(account, units, dust, acquired)
        self._set_average_cost(lots)
        self._add_to_totals(lots, -1)
        return lots

    def spread(self, account: str, units: float, cost: float, cost_native: float) -> bool:
        """As `Inventory.spread`, which changes the average."""
        if units or not self.units:
            has_lots = super().spread(account, units, cost, cost_native)
        else:
            # Cost alone need not visit the lots, which matters where a fee comes every month.
            self.cost, self.cost_native, has_lots = self.cost + cost, self.cost_native + cost_native, True
        self._lots_have_average = False
        return has_lots

    def return_capital(self, account: str | None, amount: float, amount_native: float) -> list[Lot] | None:
        """As `Inventory.return_capital`, from the cost of all accounts together."""
        self._lots_have_average = False
        return super().return_capital(None, amount, amount_native)

    def open_lots(self) -> list[tuple[str, Lot]]:
        """Each open lot with its account, at the average cost."""
        lots = super().open_lots()
        self._set_average_cost([lot for _, lot in lots])
        return lots

    def _add_to_totals(self, lots: list[Lot], sign: int) -> None:
        super()._add_to_totals(lots, sign)
        self._lots_have_average = False

    def _lots_to_adjust(self, account: str | None) -> list[Lot]:
        if not self._lots_have_average:
            self._set_average_cost([lot for _, lot in super().open_lots()])
            self._lots_have_average = True
        return super()._lots_to_adjust(account)

    def _set_average_cost(self, lots: list[Lot]) -> None:
        for lot in lots:
            share = lot.units / self.units
            lot.cost, lot.cost_native = self.cost * share, self.cost_native * share


def _sum_without_dust(total: float, change: float) -> float:
    """Their sum, or exactly 0 if the change undoes the total but for rounding."""
    result = total + change
    return 0.0 if abs(result) <= DUST * abs(change) else result


def _excess(amount: float, cost: float) -> float:
    """How far an amount exceeds a cost that it pays back; 0 if it does not, or if either is unknown."""
    excess = _sum_without_dust(amount, -max(cost, 0.0))
    return excess if excess > 0 else 0.0
