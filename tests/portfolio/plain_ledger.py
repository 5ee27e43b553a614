"""Books ledger rows one at a time into lots, cash, flows and realised gains. It shares no code with the product."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from graphlib import TopologicalSorter

from tests.portfolio.plain_lots import Lot, Lots, shares

BASES = ("price", "total", "account")
ACTIONS = ("spin_off", "merger", "stock_dividend")
ADDS_SHARES = ("buy", "reinvest", "transfer_in")
DAYS_IN_TRANSIT = 10


@dataclass
class Realised:
    """One row's gain. `parts` has (lot, its proceeds) for each lot that gave up cost; `rate` is the row's own."""

    type: str
    account: str
    asset: str
    date: date
    proceeds: float
    rate: float
    parts: list

    @property
    def cost(self):
        return sum(lot.cost for lot, _ in self.parts)

    @property
    def fx_gain(self):
        return sum(lot.cost_native for lot, _ in self.parts) * self.rate - self.cost


def pair_transfers(rows, market):
    """Each side of a transfer → its other side: in the same portfolio if possible, then on the nearest day."""

    def original_shares(row):
        return row.quantity / market.split_factor(row.asset, row.date)

    candidates = [
        (sent, received)
        for sent in rows
        if sent.type == "transfer_out"
        for received in rows
        if received.type == "transfer_in"
        and (sent.asset, original_shares(sent)) == (received.asset, original_shares(received))
        and abs(received.date - sent.date).days <= DAYS_IN_TRANSIT
        and (sent.portfolio == received.portfolio or sent.date <= received.date)
    ]
    candidates.sort(key=lambda pair: (pair[0].portfolio != pair[1].portfolio, abs(pair[0].date - pair[1].date)))
    other_side = {}
    for sent, received in candidates:
        if sent not in other_side and received not in other_side:
            other_side[sent], other_side[received] = received, sent
    return other_side


class Household:
    """Portfolios that may send each other shares. `methods` is portfolio → cost method."""

    def __init__(self, rows, market, methods):
        self.market = market
        self.rows = sorted(rows, key=lambda row: (row.date, row.portfolio, row.account))
        self.other_side, self.in_transit = pair_transfers(self.rows, market), {}
        self.portfolios = {name: Portfolio(self, name, method) for name, method in methods.items()}

    def senders_first(self, day):
        """The portfolios, each after those that send it shares on `day`."""
        order = TopologicalSorter(dict.fromkeys(self.portfolios, ()))
        for row, other in self.other_side.items():
            if row.type == "transfer_in" and row.date == other.date == day and row.portfolio != other.portfolio:
                order.add(row.portfolio, other.portfolio)
        return [self.portfolios[name] for name in order.static_order()]


class Portfolio:
    """Each day, call `open_day` and then `trade`. `capital` and `other_flows` are then that day's flows, by basis."""

    def __init__(self, household, name, method):
        self.household, self.market, self.name = household, household.market, name
        self.lots, self.cash, self.realised, self.net_income = Lots(method), defaultdict(float), [], 0.0
        self.rows = defaultdict(list)
        self.accounts_with_cash = set()
        for row in household.rows:
            if row.portfolio == name:
                self.rows[row.date].append(row)
                if row.type in ("deposit", "withdrawal"):
                    self.accounts_with_cash.add(row.account)

    def open_day(self, day):
        """Applies the day's splits, spin-offs, mergers and stock dividends."""
        self.capital, self.other_flows = defaultdict(float), defaultdict(float)
        # What the day's mergers bring, less the old shares at their own close.
        self.merger_gain = 0.0
        for asset, (split_day, ratio) in self.market.splits.items():
            if split_day == day:
                for lot in self.lots.of(asset):
                    lot.quantity *= ratio
        actions = defaultdict(list)
        for row in self.rows[day]:
            if row.type in ACTIONS:
                actions[row.type, row.asset, row.account].append(row)
        for (kind, _, _), rows in actions.items():
            getattr(self, kind)(*rows)
        # Only now, or one account's spin-off would lower the cost that the next account's divides.
        for asset in self.market.closes if actions else ():
            self.lots.share_average_cost(asset)

    def trade(self, day):
        """Books the day's other rows. One that lacks shares waits until after the purchases that would bring them."""
        rows, waiting = [row for row in self.rows[day] if row.type not in (*ACTIONS, "split")], []
        for place, row in enumerate(rows):
            buyers = {r.account for r in rows[place + 1 :] if r.asset == row.asset and r.type in ADDS_SHARES}
            if (row.account in buyers and self.lacks_shares(row, row.account)) or (buyers and self.lacks_shares(row)):
                waiting.append(row)
            else:
                self.book(row)
        for row in waiting:
            self.book(row)

    def lacks_shares(self, row, account=None):
        held = shares(self.lots.of(row.asset, account))
        if row.type in ("sell", "transfer_out"):
            return row.quantity > held
        return row.type in ("fee", "return_of_capital") and not held

    def book(self, row):
        other_side = self.household.other_side.get(row)
        if other_side and other_side.portfolio == self.name:
            self.move_between_accounts(row, other_side)
        else:
            getattr(self, row.type)(row)
        self.lots.share_average_cost(row.asset)

    # Money

    def rate(self, row):
        return row.fx_rate or self.market.rate(row.currency, row.date)

    def flow(self, amount, *bases, is_capital=False):
        for basis in bases:
            (self.capital if is_capital else self.other_flows)[basis] += amount

    def receive(self, row, amount):
        """Adds to the account's cash. An account that keeps none pays it out, or is paid for from outside."""
        if row.account in self.accounts_with_cash:
            self.cash["EUR" if row.fx_rate else row.currency] += amount * (row.fx_rate or 1.0)
        else:
            self.flow(-amount * self.rate(row), "account", is_capital=row.type in ("buy", "reinvest") and amount < 0)

    def deposit(self, row):
        self.receive(row, row.amount)
        self.flow(row.amount * self.rate(row), "account", is_capital=True)

    def withdrawal(self, row):
        self.receive(row, -row.amount)
        self.flow(-row.amount * self.rate(row), "account")

    def income(self, row, amount):
        self.receive(row, amount)
        if row.asset:
            self.net_income += amount * self.rate(row)
            self.flow(-amount * self.rate(row), "total")

    def dividend(self, row):
        self.income(row, row.amount - row.fee - row.tax)

    interest = dividend

    def tax(self, row):
        self.income(row, -row.amount)

    # Trades

    def open_lot(self, row, quantity, cost_native, rate, acquired=None):
        purchase = self.household.rows.index(row)
        lot = Lot(row.account, row.asset, acquired or row.date, purchase, quantity, cost_native * rate, cost_native)
        self.lots.open.append(lot)

    def buy(self, row):
        gross, rate = float(row.quantity) * row.price, self.rate(row)
        paid = gross + row.fee + row.tax
        self.open_lot(row, row.quantity, paid, rate)
        self.receive(row, -paid)
        self.flow(gross * rate, "price", is_capital=True)
        self.flow(paid * rate, "total", is_capital=True)

    def reinvest(self, row):
        self.income(row, float(row.quantity) * row.price)
        self.buy(row)

    def sell(self, row):
        gross, rate = float(row.quantity) * row.price, self.rate(row)
        self.cover(row, row.price, value_per_share=row.price * rate)
        proceeds = (gross - row.fee) * rate
        sold = self.lots.take(row.asset, row.account, row.quantity, row.acquired)
        self.realise(row, proceeds, [(lot, proceeds * float(lot.quantity / row.quantity)) for lot in sold])
        self.receive(row, gross - row.fee - row.tax)
        self.net_income -= row.tax * rate
        self.flow(-gross * rate, "price")
        self.flow(-(gross - row.fee - row.tax) * rate, "total")

    def cover(self, row, price, value_per_share):
        """Brings in, at `price`, the shares that no account of the portfolio has."""
        if (missing := row.quantity - shares(self.lots.of(row.asset))) > 0:
            self.open_lot(row, missing, float(missing) * price, self.rate(row))
            self.lots.share_average_cost(row.asset)
            self.flow(float(missing) * value_per_share, *BASES, is_capital=True)

    def realise(self, row, proceeds, parts):
        self.realised.append(Realised(row.type, row.account, row.asset, row.date, proceeds, self.rate(row), parts))

    # Changes of cost alone

    def fee(self, row):
        self.receive(row, -row.amount)
        if not row.asset:
            return
        self.flow(row.amount * self.rate(row), "total")
        holders = self.lots.per_share(row.asset, row.account)
        for lot, share in holders:
            lot.cost += row.amount * self.rate(row) * share
            lot.cost_native += row.amount * share
        if not holders:
            self.realise(row, -row.amount * self.rate(row), [])

    def return_of_capital(self, row):
        amount = row.amount * self.rate(row)
        self.receive(row, row.amount)
        self.flow(-amount, "price", "total")
        holders = self.lots.per_share(row.asset, row.account)
        beyond_cost = sum(max(0.0, amount * share - lot.cost) for lot, share in holders) if holders else amount
        for lot, share in holders:
            lot.cost = max(0.0, lot.cost - amount * share)
            lot.cost_native = max(0.0, lot.cost_native - row.amount * share)
        if beyond_cost:
            self.realise(row, beyond_cost, [])

    # Transfers

    def move_between_accounts(self, row, other_side):
        """The lots move with whichever side is booked first."""
        sent, received = (row, other_side) if row.type == "transfer_out" else (other_side, row)
        if sent not in self.household.in_transit:
            lots = self.household.in_transit[sent] = self.lots.take(
                row.asset, sent.account, row.quantity, sent.acquired
            )
            self.lots.open += [replace(lot, account=received.account) for lot in lots]

    def transfer_out(self, row):
        self.cover(row, row.price or self.market.price(row.asset, row.date), self.market.value(row.asset, 1, row.date))
        self.household.in_transit[row] = self.lots.take(row.asset, row.account, row.quantity, row.acquired)
        self.flow(-self.market.value(row.asset, row.quantity, row.date), *BASES)

    def transfer_in(self, row):
        sent = self.household.in_transit.get(self.household.other_side.get(row))
        if sent and not row.price:
            # A split on the way changes the number of shares.
            growth = row.quantity / shares(sent)
            self.lots.open += [replace(lot, account=row.account, quantity=lot.quantity * growth) for lot in sent]
        else:
            cost_native = float(row.quantity) * (row.price or self.market.price(row.asset, row.date))
            sent_native = sum(lot.cost_native for lot in sent or [])
            rate = sum(lot.cost for lot in sent) / sent_native if sent_native else self.rate(row)
            for lot in sent or []:
                part = lot.quantity / shares(sent)
                stated = {"cost": cost_native * rate * float(part), "cost_native": cost_native * float(part)}
                self.lots.open.append(replace(lot, account=row.account, quantity=row.quantity * part, **stated))
            if not sent:
                self.open_lot(row, row.quantity, cost_native, rate, row.acquired)
        self.flow(self.market.value(row.asset, row.quantity, row.date), *BASES, is_capital=True)

    # Corporate actions. Each acts on the lots of the account whose row it is.

    def stock_dividend(self, row):
        lots = self.lots.of(row.asset, row.account)
        growth = 1 + row.quantity / shares(lots)
        for lot in lots:
            lot.quantity *= growth

    def spin_off(self, row):
        parents = self.lots.of(row.asset, row.account)
        parent_value = self.market.value_at_next_close(row.asset, shares(parents), row.date)
        new_value = self.market.value_at_next_close(row.to_asset, row.quantity, row.date)
        cost_share = row.cost_share or new_value / (parent_value + new_value)
        self.add_new_shares(row, [lot.take_cost(cost_share) for lot in parents])

    def merger(self, *rows):
        first, cash = rows[0], sum(row.amount or 0.0 for row in rows)
        old = self.lots.take(first.asset, first.account, shares(self.lots.of(first.asset, first.account)))
        proceeds = cash * self.rate(first)
        self.merger_gain += proceeds - self.market.value(first.asset, shares(old), first.date)
        self.merger_gain += sum(self.market.value(row.to_asset, row.quantity, row.date) for row in rows)
        values = [self.market.value_at_next_close(row.to_asset, row.quantity, row.date) for row in rows]
        cost_shares = [row.cost_share for row in rows]
        if not all(cost_shares):
            cost_shares = [value / (sum(values) + proceeds) for value in values]
        for row, cost_share in zip(rows, cost_shares, strict=True):
            self.add_new_shares(row, [replace(lot).take_cost(cost_share) for lot in old])
        if cash:
            closed = [lot.take_cost(1 - sum(cost_shares)) for lot in old]
            self.realise(first, proceeds, [(lot, proceeds * float(lot.quantity / shares(old))) for lot in closed])
            self.receive(first, cash)
            self.flow(-proceeds, "price", "total")

    def add_new_shares(self, row, old_lots):
        """Opens a lot of `row.to_asset` for each of `old_lots`, with its date and cost and its part of the shares."""
        for lot in old_lots:
            new = replace(lot, asset=row.to_asset, quantity=row.quantity * lot.quantity / shares(old_lots))
            if self.market.currencies[row.to_asset] != self.market.currencies[row.asset]:
                new.cost_native = new.cost / self.market.asset_rate(row.to_asset, row.date)
            self.lots.open.append(new)
