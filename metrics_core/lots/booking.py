"""Books postings to lots, one at a time. Matching is sequential, so this is a plain loop."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, isfinite, nan
from typing import NamedTuple

import polars as pl

from metrics_core.frames import SortedGroups
from metrics_core.lots.booked import COSTS, OPEN_LOTS, SOLD_LOTS, Booked
from metrics_core.lots.inventory import AverageInventory, Inventory, Lot, total_units


class Posting(NamedTuple):
    """A row of `postings`, with days as numbers and unknown amounts as NaN."""

    posting: int
    position: int
    account: str
    date: int
    transaction_id: int
    type: str
    cost_rule: str | None
    account_units: float
    units: float
    held: float
    dust: float
    amount: float
    amount_native: float
    own_cost: float
    own_cost_native: float
    charges: float
    charges_native: float
    fx_rate: float
    native_currency: str
    link_id: int | None
    cost_share: float | None
    acquired: int | None
    is_internal: bool
    is_stated: bool
    states_rate: bool | None


@dataclass(slots=True)
class Outcome:
    """What booking a posting did, as the columns of `COSTS`."""

    cost_added: float = 0.0
    cost_removed: float = 0.0
    cost_removed_native: float = 0.0
    borrowed_units: float = 0.0
    unmatched_units: float = 0.0
    has_carried_cost: bool = False


class Parcel(NamedTuple):
    """Lots on their way from one position to others, with the currency of their native cost."""

    lots: list[Lot]
    currency: str


@dataclass(slots=True)
class Move:
    """A transfer within a portfolio. Its lots wait in an `account` of their own until they arrive."""

    account: str
    unsent: float
    unmatched: float = 0.0


def book_in_order(postings: pl.DataFrame, cost_methods: Mapping[str, str]) -> Booked:
    """The cost that each posting adds and removes, the lots that it sells, and the lots that stay open."""
    amounts = ["amount", "amount_native", "own_cost", "own_cost_native", "charges", "charges_native", "fx_rate"]
    rows = postings.with_columns(pl.col(amounts).fill_null(nan), pl.col("date", "acquired").to_physical())
    positions = SortedGroups(rows, "position")
    booking = Booking(list(map(Posting._make, rows.select(Posting._fields).iter_rows())))
    for (position, portfolio), first, last in zip(
        positions.first("position", "portfolio").iter_rows(), positions.starts, positions.ends, strict=True
    ):
        booking.add_position(position, cost_methods[portfolio], int(first), int(last))
    booking.run()

    def frame(values: list[tuple[object, ...]], schema: pl.Schema) -> pl.DataFrame:
        return pl.DataFrame(values, schema=schema, orient="row")

    # Transfers cut a purchase into pieces, which may meet again in one account.
    sold = frame(booking.sold, SOLD_LOTS).group_by("posting", "origin", "acquired", maintain_order=True).sum()
    still_open = frame(booking.open_lots(), OPEN_LOTS).group_by("posting", "account", "origin", "acquired").sum()
    return Booked(frame(booking.costs, COSTS), sold, still_open)


class Booking:
    """Runs each position through its postings. One that receives lots first lets their sender catch up."""

    def __init__(self, postings: list[Posting]) -> None:
        self._postings = postings
        self._inventories: dict[int, Inventory] = {}
        self._next_row: dict[int, int] = {}
        self._last_row: dict[int, int] = {}
        self._senders = {p.link_id: row for row, p in enumerate(postings) if p.type == "transfer_out" and p.link_id}
        self._parcels: dict[int, Parcel] = {}
        self._moves: dict[int, Move] = {}
        self._gains_beyond_cost: dict[tuple[int, str, float], tuple[float, float]] = {}
        self._sent_early: dict[int, Outcome] = {}
        self.costs: list[tuple[object, ...]] = []
        self.sold: list[tuple[object, ...]] = []

    def add_position(self, position: int, method: str, first_row: int, last_row: int) -> None:
        """Declares which rows are a position's postings, and its cost method."""
        self._inventories[position] = AverageInventory() if method == "average" else Inventory(method)
        self._next_row[position], self._last_row[position] = first_row, last_row

    def run(self) -> None:
        """Books every posting."""
        for position, last_row in self._last_row.items():
            # Each position that is under way, with the row that it must reach. The last one moves; the others wait.
            goals = {position: last_row}
            while goals:
                current = next(reversed(goals))
                if self._next_row[current] > goals[current]:
                    del goals[current]
                    continue
                posting = self._postings[self._next_row[current]]
                sender_row = self._awaited_sender(posting)
                if sender_row is not None and (sender := self._postings[sender_row]).position not in goals:
                    goals[sender.position] = sender_row
                    continue
                if sender_row is not None:
                    self._send_early(self._postings[sender_row])
                self._book(posting)
                self._next_row[current] += 1

    def open_lots(self) -> list[tuple[object, ...]]:
        """The rows of `OPEN_LOTS`, each under its position's last posting."""
        return [
            (last, account, lot.origin, lot.acquired, lot.units, lot.cost, lot.cost_native)
            for position, inventory in self._inventories.items()
            for last in [self._postings[self._last_row[position]].posting]
            for account, lot in inventory.open_lots()
        ]

    def _awaited_sender(self, posting: Posting) -> int | None:
        """The row that must be booked before this one can get its lots, if any."""
        link = posting.link_id
        if link is None or posting.is_internal or posting.type == "transfer_out" or link in self._parcels:
            return None
        return self._senders.get(link)

    def _send_early(self, sender: Posting) -> None:
        """Breaks a circle of positions that wait for each other, as in a swap on one day, if the sender can deliver."""
        if self._inventories[sender.position].units + sender.dust >= -sender.units:
            self._sent_early[sender.posting] = self._carry_out(sender)

    def _book(self, posting: Posting) -> None:
        inventory = self._inventories[posting.position]
        if posting.cost_rule == "open":
            outcome = self._open(posting)
        elif posting.cost_rule == "close":
            outcome = self._close(posting)
        elif posting.cost_rule == "adjust":
            outcome = self._adjust(posting)
        elif posting.cost_rule is None:
            outcome = Outcome()
        elif posting.is_internal:
            outcome = self._move(posting)
        elif posting.type == "transfer_out":
            outcome = self._sent_early.get(posting.posting) or self._carry_out(posting)
        else:
            outcome = self._carry_in(posting)
        if posting.held == 0:
            inventory.clear()
        self.costs.append(
            (
                *(posting.posting, outcome.cost_added, outcome.cost_removed, outcome.cost_removed_native),
                *(inventory.cost, inventory.cost_native),
                *(outcome.borrowed_units, outcome.unmatched_units, outcome.has_carried_cost),
            )
        )

    def _open(self, posting: Posting) -> Outcome:
        acquired = posting.date if posting.acquired is None else posting.acquired
        lot = Lot(
            posting.units, posting.own_cost, posting.own_cost_native, acquired, posting.posting, posting.transaction_id
        )
        self._inventories[posting.position].put(posting.account, [lot])
        return Outcome(cost_added=posting.own_cost)

    def _close(self, posting: Posting) -> Outcome:
        """Sells units, a share of the holding's cost, or a merger's cash's share of the lots that were handed in."""
        if posting.link_id is None:
            lots, outcome = self._take(posting)
        else:
            lots = self._received(posting)
            outcome = _removing(lots)
            outcome.cost_added = outcome.cost_removed
        units = total_units(lots)
        for lot in lots:
            sold_units = lot.units if posting.units else 0.0
            self.sold.append((posting.posting, lot.origin, lot.acquired, sold_units, lot.units / units, lot.cost))
        return outcome

    def _take(self, posting: Posting) -> tuple[list[Lot], Outcome]:
        """The lots that leave: the named ones, then the account's others, then those of the other accounts."""
        inventory = self._inventories[posting.position]
        if not posting.units:
            lots = inventory.take_cost_share(posting.account, posting.cost_share or 0.0)
            return lots, _removing(lots)
        wanted, lots, unmatched = abs(posting.units), [], 0.0
        if posting.acquired is not None:
            lots = inventory.take(posting.account, wanted, posting.dust, posting.acquired)
            unmatched = wanted - abs(total_units(lots))
        lots += inventory.take(posting.account, wanted - abs(total_units(lots)), posting.dust)
        borrowed = inventory.take(None, wanted - abs(total_units(lots)), posting.dust)
        outcome = _removing(lots + borrowed)
        outcome.borrowed_units, outcome.unmatched_units = abs(total_units(borrowed)), unmatched
        return lots + borrowed, outcome

    def _carry_out(self, posting: Posting) -> Outcome:
        lots, outcome = self._take(posting)
        if posting.link_id is not None:
            self._parcels[posting.link_id] = Parcel(lots, posting.native_currency)
        return outcome

    def _received(self, posting: Posting) -> list[Lot]:
        """The posting's share of the lots that were sent to it, with their native cost in its own currency."""
        parcel = self._parcels.get(posting.link_id or 0)
        if parcel is None:
            return []
        share = 1.0 if posting.cost_share is None else posting.cost_share
        lots = [lot.part(lot.units, share) for lot in parcel.lots]
        if parcel.currency != posting.native_currency:
            for lot in lots:
                lot.cost_native = lot.cost / posting.fx_rate
        return lots

    def _carry_in(self, posting: Posting) -> Outcome:
        """Adds the lots that were sent, with their dates and cost. A cost or a date that the row states stands."""
        lots = self._received(posting)
        if not lots:
            return self._open(posting)
        sent_units, stated_cost = total_units(lots), _stated_cost(posting, lots)
        for lot in lots:
            weight = lot.units / sent_units
            lot.units = posting.units * weight
            if posting.is_stated:
                lot.cost, lot.cost_native = stated_cost * weight, posting.own_cost_native * weight
            else:
                lot.cost += posting.charges * weight
                lot.cost_native += posting.charges_native * weight
            if posting.acquired is not None:
                lot.acquired = posting.acquired
        self._inventories[posting.position].put(posting.account, lots)
        return Outcome(cost_added=sum(lot.cost for lot in lots), has_carried_cost=True)

    def _move(self, posting: Posting) -> Outcome:
        """Moves lots between two accounts of a portfolio. They leave with whichever side is booked first."""
        inventory, sender = self._inventories[posting.position], self._postings[self._senders[posting.link_id or 0]]
        is_first_side = sender.posting not in self._moves
        if is_first_side:
            self._moves[sender.posting] = Move(f"/in transit {sender.posting}", abs(sender.account_units))
        move = self._moves[sender.posting]
        if is_first_side or posting is sender:
            if sender.acquired is not None and move.unsent > sender.dust:
                move.unsent -= inventory.move(sender.account, move.account, move.unsent, sender.dust, sender.acquired)
                move.unmatched = move.unsent
            move.unsent -= inventory.move(sender.account, move.account, move.unsent, sender.dust)
        if posting is sender:
            return Outcome(unmatched_units=move.unmatched)
        inventory.move(move.account, posting.account, inf, 0.0)
        move.account = posting.account
        return Outcome()

    def _adjust(self, posting: Posting) -> Outcome:
        """Changes the cost or the units of lots. With no lot to change, a fee is a loss and a repayment a gain."""
        inventory = self._inventories[posting.position]
        if posting.type == "return_of_capital":
            return self._return_capital(posting)
        has_lots = inventory.spread(posting.account, posting.units, posting.own_cost, posting.own_cost_native)
        if has_lots and posting.held == 0:
            return Outcome(posting.own_cost, inventory.cost, inventory.cost_native)
        if has_lots:
            return Outcome(cost_added=posting.own_cost)
        if posting.units > 0:
            return self._open(posting)
        return Outcome(posting.own_cost, posting.own_cost, posting.own_cost_native)

    def _return_capital(self, posting: Posting) -> Outcome:
        """Lowers the cost, and realises what exceeds it. The reversal of such a payment first takes that gain back."""
        inventory = self._inventories[posting.position]
        amount, amount_native = posting.amount, posting.amount_native
        if reversed_gain := self._gains_beyond_cost.pop((posting.position, posting.account, -amount_native), None):
            amount, amount_native = amount + reversed_gain[0], amount_native + reversed_gain[1]
        cost_before = inventory.cost
        excesses = inventory.return_capital(posting.account, amount, amount_native)
        if excesses is None:
            return Outcome()
        excess = _removing(excesses)
        gain, gain_native = excess.cost_removed, excess.cost_removed_native
        if gain or gain_native:
            self._gains_beyond_cost[posting.position, posting.account, amount_native] = gain, gain_native
        for lot in excesses:
            if lot.cost:
                self.sold.append((posting.posting, lot.origin, lot.acquired, 0.0, lot.cost / gain, 0.0))
        return Outcome(0.0, cost_before - inventory.cost if gain else amount, amount_native - gain_native)


def _removing(lots: list[Lot]) -> Outcome:
    """The outcome of a posting that takes these lots away."""
    return Outcome(0.0, sum(lot.cost for lot in lots), sum(lot.cost_native for lot in lots))


def _stated_cost(posting: Posting, lots: list[Lot]) -> float:
    """A transfer's stated cost in the base currency: at the sender's exchange rate, unless the row gives its own."""
    sent = _removing(lots)
    senders_rate = sent.cost_removed / sent.cost_removed_native if sent.cost_removed_native else nan
    return (
        posting.own_cost
        if posting.states_rate or not isfinite(senders_rate)
        else posting.own_cost_native * senders_rate
    )
