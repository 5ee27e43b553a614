"""Books postings to lots, one at a time. Matching is sequential, so this is a plain loop."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, isfinite, nan
from typing import NamedTuple

import polars as pl

from metrics_core.frames import SortedGroups
from metrics_core.lots.booking_result import OPEN_LOTS, POSTING_COSTS, SOLD_LOTS, BookingResult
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
    new_cost: float
    new_cost_native: float
    charges: float
    charges_native: float
    fx_rate: float
    native_currency: str
    link_id: int | None
    cost_share: float | None
    acquired: int | None
    is_internal: bool
    has_stated_cost: bool
    states_rate: bool | None


@dataclass(slots=True)
class CostChange:
    """The cost that one posting added and removed, and the other figures that it gives `POSTING_COSTS`."""

    cost_added: float = 0.0
    cost_removed: float = 0.0
    cost_removed_native: float = 0.0
    borrowed_units: float = 0.0
    unmatched_units: float = 0.0
    has_carried_cost: bool = False


class SentLots(NamedTuple):
    """Lots on their way from one position to others, with the currency of their native cost."""

    lots: list[Lot]
    currency: str


@dataclass(slots=True)
class InternalTransfer:
    """A transfer between a portfolio's accounts. `account` has its lots: a transit account, then the receiver."""

    account: str
    unsent_units: float
    unmatched_units: float = 0.0


def book_one_by_one(postings: pl.DataFrame, cost_methods: Mapping[str, str]) -> BookingResult:
    """The cost that each posting adds and removes, the lots that it sells, and the lots that stay open."""
    amounts = ["amount", "amount_native", "new_cost", "new_cost_native", "charges", "charges_native", "fx_rate"]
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
    sold = frame(booking.sold, SOLD_LOTS).group_by("posting", "opened_by", "acquired", maintain_order=True).sum()
    still_open = frame(booking.open_lots(), OPEN_LOTS).group_by("posting", "account", "opened_by", "acquired").sum()
    return BookingResult(frame(booking.costs, POSTING_COSTS), sold, still_open)


class Booking:
    """Books each position's postings in order. Before one receives lots, their sender is booked up to that transfer."""

    def __init__(self, postings: list[Posting]) -> None:
        self._postings = postings
        self._inventories: dict[int, Inventory] = {}
        self._next_row: dict[int, int] = {}
        self._last_row: dict[int, int] = {}
        self._sender_rows = {p.link_id: row for row, p in enumerate(postings) if p.type == "transfer_out" and p.link_id}
        self._sent_lots: dict[int, SentLots] = {}
        self._internal_transfers: dict[int, InternalTransfer] = {}
        # The gain of each return of capital in both currencies, by position, account and native amount.
        self._gains_beyond_cost: dict[tuple[int, str, float], tuple[float, float]] = {}
        self._sent_early: dict[int, CostChange] = {}
        self.costs: list[tuple[object, ...]] = []
        self.sold: list[tuple[object, ...]] = []

    def add_position(self, position: int, method: str, first_row: int, last_row: int) -> None:
        """Declares which rows are a position's postings, and its cost method."""
        self._inventories[position] = AverageInventory() if method == "average" else Inventory(method)
        self._next_row[position], self._last_row[position] = first_row, last_row

    def run(self) -> None:
        """Books every posting."""
        for position, last_row in self._last_row.items():
            # A stack of positions, each with the row to book it up to. Each waits for lots from the one after it.
            target_rows = {position: last_row}
            while target_rows:
                current = next(reversed(target_rows))
                if self._next_row[current] > target_rows[current]:
                    del target_rows[current]
                    continue
                posting = self._postings[self._next_row[current]]
                sender_row = self._unbooked_sender_row(posting)
                if sender_row is not None and (sender := self._postings[sender_row]).position not in target_rows:
                    target_rows[sender.position] = sender_row
                    continue
                if sender_row is not None:
                    self._send_early(self._postings[sender_row])
                self._book(posting)
                self._next_row[current] += 1

    def open_lots(self) -> list[tuple[object, ...]]:
        """The rows of `OPEN_LOTS`, each under its position's last posting."""
        return [
            (last, account, lot.opened_by, lot.acquired, lot.units, lot.cost, lot.cost_native)
            for position, inventory in self._inventories.items()
            for last in [self._postings[self._last_row[position]].posting]
            for account, lot in inventory.open_lots()
        ]

    def _unbooked_sender_row(self, posting: Posting) -> int | None:
        """The row of the transfer out that sends this posting its lots, if that is still to be booked."""
        link = posting.link_id
        if link is None or posting.is_internal or posting.type == "transfer_out" or link in self._sent_lots:
            return None
        return self._sender_rows.get(link)

    def _send_early(self, sender: Posting) -> None:
        """Books a transfer out ahead of its turn, if the shares are there.

        That is needed where positions wait for each other's lots, as in a swap on one day.
        """
        if self._inventories[sender.position].units + sender.dust >= -sender.units:
            self._sent_early[sender.posting] = self._carry_out(sender)

    def _book(self, posting: Posting) -> None:
        """Applies the posting's cost rule, and records its row of `POSTING_COSTS`. A split has no rule."""
        inventory = self._inventories[posting.position]
        if posting.cost_rule == "open":
            change = self._open(posting)
        elif posting.cost_rule == "close":
            change = self._close(posting)
        elif posting.cost_rule == "adjust":
            change = self._adjust(posting)
        elif posting.cost_rule is None:
            change = CostChange()
        elif posting.is_internal:
            change = self._transfer_internally(posting)
        elif posting.type == "transfer_out":
            change = self._sent_early.get(posting.posting) or self._carry_out(posting)
        else:
            change = self._carry_in(posting)
        if posting.held == 0:
            inventory.clear()
        self.costs.append(
            (
                *(posting.posting, change.cost_added, change.cost_removed, change.cost_removed_native),
                *(inventory.cost, inventory.cost_native),
                *(change.borrowed_units, change.unmatched_units, change.has_carried_cost),
            )
        )

    def _open(self, posting: Posting) -> CostChange:
        """Adds a new lot."""
        acquired = posting.date if posting.acquired is None else posting.acquired
        lot = Lot(
            posting.units, posting.new_cost, posting.new_cost_native, acquired, posting.posting, posting.transaction_id
        )
        self._inventories[posting.position].put(posting.account, [lot])
        return CostChange(cost_added=posting.new_cost)

    def _close(self, posting: Posting) -> CostChange:
        """Records the lots that a sale takes. A merger's cash takes its share of the old lots that were sent to it."""
        if posting.link_id is None:
            lots, change = self._take_lots(posting)
        else:
            lots = self._received_lots(posting)
            change = _removal_of(lots)
            change.cost_added = change.cost_removed
        units = total_units(lots)
        for lot in lots:
            sold_units = lot.units if posting.units else 0.0
            self.sold.append((posting.posting, lot.opened_by, lot.acquired, sold_units, lot.units / units, lot.cost))
        return change

    def _take_lots(self, posting: Posting) -> tuple[list[Lot], CostChange]:
        """Removes and returns lots: the named ones, then the account's others, then those of the other accounts.

        A posting without units, such as a spin-off's parent, takes its `cost_share` of each lot instead.
        """
        inventory = self._inventories[posting.position]
        if not posting.units:
            lots = inventory.take_cost_share(posting.account, posting.cost_share or 0.0)
            return lots, _removal_of(lots)
        wanted, lots, unmatched = abs(posting.units), [], 0.0
        if posting.acquired is not None:
            lots = inventory.take(posting.account, wanted, posting.dust, posting.acquired)
            unmatched = wanted - abs(total_units(lots))
        lots += inventory.take(posting.account, wanted - abs(total_units(lots)), posting.dust)
        borrowed = inventory.take(None, wanted - abs(total_units(lots)), posting.dust)
        change = _removal_of(lots + borrowed)
        change.borrowed_units, change.unmatched_units = abs(total_units(borrowed)), unmatched
        return lots + borrowed, change

    def _carry_out(self, posting: Posting) -> CostChange:
        """Removes lots, and keeps them for the postings with the same `link_id`."""
        lots, change = self._take_lots(posting)
        if posting.link_id is not None:
            self._sent_lots[posting.link_id] = SentLots(lots, posting.native_currency)
        return change

    def _received_lots(self, posting: Posting) -> list[Lot]:
        """The posting's share of the lots that were sent to it, with their native cost in its own currency."""
        sent = self._sent_lots.get(posting.link_id or 0)
        if sent is None:
            return []
        share = 1.0 if posting.cost_share is None else posting.cost_share
        lots = [lot.part(lot.units, share) for lot in sent.lots]
        if sent.currency != posting.native_currency:
            for lot in lots:
                lot.cost_native = lot.cost / posting.fx_rate
        return lots

    def _carry_in(self, posting: Posting) -> CostChange:
        """Adds the lots that were sent, with their dates and cost. A cost or date that the row states overrides."""
        lots = self._received_lots(posting)
        if not lots:
            return self._open(posting)
        sent_units, stated_cost = total_units(lots), _stated_cost(posting, lots)
        for lot in lots:
            weight = lot.units / sent_units
            lot.units = posting.units * weight
            if posting.has_stated_cost:
                lot.cost, lot.cost_native = stated_cost * weight, posting.new_cost_native * weight
            else:
                lot.cost += posting.charges * weight
                lot.cost_native += posting.charges_native * weight
            if posting.acquired is not None:
                lot.acquired = posting.acquired
        self._inventories[posting.position].put(posting.account, lots)
        return CostChange(cost_added=sum(lot.cost for lot in lots), has_carried_cost=True)

    def _transfer_internally(self, posting: Posting) -> CostChange:
        """Moves lots between two accounts of a portfolio. They leave with whichever side is booked first."""
        inventory, sender = self._inventories[posting.position], self._postings[self._sender_rows[posting.link_id or 0]]
        is_first_side = sender.posting not in self._internal_transfers
        if is_first_side:
            self._internal_transfers[sender.posting] = InternalTransfer(
                f"/in transit {sender.posting}", abs(sender.account_units)
            )
        transfer = self._internal_transfers[sender.posting]
        if is_first_side or posting is sender:
            if sender.acquired is not None and transfer.unsent_units > sender.dust:
                transfer.unsent_units -= inventory.move(
                    sender.account, transfer.account, transfer.unsent_units, sender.dust, sender.acquired
                )
                transfer.unmatched_units = transfer.unsent_units
            transfer.unsent_units -= inventory.move(
                sender.account, transfer.account, transfer.unsent_units, sender.dust
            )
        if posting is sender:
            return CostChange(unmatched_units=transfer.unmatched_units)
        inventory.move(transfer.account, posting.account, inf, 0.0)
        transfer.account = posting.account
        return CostChange()

    def _adjust(self, posting: Posting) -> CostChange:
        """Changes the cost or the units of lots. With no lots, a fee is a loss and a return of capital a gain."""
        inventory = self._inventories[posting.position]
        if posting.type == "return_of_capital":
            return self._return_capital(posting)
        has_lots = inventory.spread(posting.account, posting.units, posting.new_cost, posting.new_cost_native)
        if has_lots and posting.held == 0:
            return CostChange(posting.new_cost, inventory.cost, inventory.cost_native)
        if has_lots:
            return CostChange(cost_added=posting.new_cost)
        if posting.units > 0:
            return self._open(posting)
        return CostChange(posting.new_cost, posting.new_cost, posting.new_cost_native)

    def _return_capital(self, posting: Posting) -> CostChange:
        """Lowers the cost, and realises what exceeds it. The reversal of such a payment first takes that gain back."""
        inventory = self._inventories[posting.position]
        amount, amount_native = posting.amount, posting.amount_native
        if reversed_gain := self._gains_beyond_cost.pop((posting.position, posting.account, -amount_native), None):
            amount, amount_native = amount + reversed_gain[0], amount_native + reversed_gain[1]
        cost_before = inventory.cost
        excesses = inventory.return_capital(posting.account, amount, amount_native)
        if excesses is None:
            return CostChange()
        excess = _removal_of(excesses)
        gain, gain_native = excess.cost_removed, excess.cost_removed_native
        if gain or gain_native:
            self._gains_beyond_cost[posting.position, posting.account, amount_native] = gain, gain_native
        for lot in excesses:
            if lot.cost:
                self.sold.append((posting.posting, lot.opened_by, lot.acquired, 0.0, lot.cost / gain, 0.0))
        return CostChange(0.0, cost_before - inventory.cost if gain else amount, amount_native - gain_native)


def _removal_of(lots: list[Lot]) -> CostChange:
    """The cost change of a posting that takes these lots away."""
    return CostChange(0.0, sum(lot.cost for lot in lots), sum(lot.cost_native for lot in lots))


def _stated_cost(posting: Posting, lots: list[Lot]) -> float:
    """A transfer's stated cost in the base currency: at the sender's exchange rate, unless the row gives its own."""
    sent = _removal_of(lots)
    senders_rate = sent.cost_removed / sent.cost_removed_native if sent.cost_removed_native else nan
    return (
        posting.new_cost
        if posting.states_rate or not isfinite(senders_rate)
        else posting.new_cost_native * senders_rate
    )
