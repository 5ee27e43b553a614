"""Seeded ledgers for the plain loop. With few days, prices and sizes, ties, full sales and oversales are common."""

import random
from datetime import date, timedelta
from fractions import Fraction

from tests.portfolio.plain_inputs import Market, Row, ledger_files
from tests.portfolio.plain_ledger import Household
from tests.portfolio.plain_lots import SALE_ORDER, shares
from tests.support import PRICES, RATES, SETTINGS, closes, rates

START, AS_OF = date(2023, 12, 10), date(2024, 1, 20)
DAYS = [START + timedelta(offset) for offset in range(-3, 42)]
BUSY_DAYS = [START + timedelta(offset) for offset in (0, 1, 2, 5, 9, 15, 16, 21, 22, 28, 34, 40, 41)]
# Reports this close together are taken for one event.
SAME_EVENT = timedelta(10)
DOLLARS = {day: random.Random(day.toordinal()).randint(8500, 9500) / 10_000 for day in DAYS[::3]}
SIZES = [Fraction(size) for size in ("0.1", "0.2", "0.3", "5", "5", "10", "30")]
PARTS = [Fraction(part) for part in ("0.1", "0.25", "0.5", "0.8", "1", "1")]
RATIOS = [Fraction(ratio) for ratio in ("0.1", "0.25", "0.5", "2")]
# What may happen on a day, and how often. Each is a method below.
EVENTS = {
    **{"buy": 10, "sell": 5, "sell_before_buying": 1, "sell_named_lot": 2, "reinvest": 2, "return_of_capital": 2},
    **{"charge_or_income": 3, "cash": 1},
}
TRANSFERS = {"move_inside": 6, "move_outside": 5, "unpaired_transfer": 2}
ACTIONS = ("spin_off", "merger", "stock_dividend")


class RandomHousehold:
    """Up to three portfolios of up to three accounts, with assets that no other household has."""

    def __init__(self, seed):
        self.random, self.rows = random.Random(seed), []
        self.methods = {f"h{seed}{letter}": self.pick(*SALE_ORDER) for letter in "abc"[: self.pick(1, 2, 3)]}
        self.accounts = [(name, account) for name in self.methods for account in "xyz"[: self.pick(1, 2, 2, 3)]]
        self.assets = [f"{letter}{seed}" for letter in "ABCD"]
        self.events = EVENTS | self.pick({}, TRANSFERS, TRANSFERS, TRANSFERS)
        self.actions = self.plan_actions()
        self.market = self.make_market()
        self.traded, self.sizes_sent = self.assets[:2], set()
        # The last day on which an asset is on its way between any accounts, or between those of one portfolio.
        self.arrives, self.moves_until = {}, {}

        self.day = START
        self.with_cash = [account for account in self.accounts if self.pick(True, False)]
        for account in self.with_cash:
            self.add(account, "deposit", amount=1e6)
        for self.day in BUSY_DAYS:
            self.add_day()
        self.methods = {row.portfolio: self.methods[row.portfolio] for row in self.rows}

    def pick(self, *choices):
        return self.random.choice(choices)

    def plan_actions(self):
        """Day → (type, old asset, new assets). The merger is the last action of its old asset."""
        kinds, actions, alive = self.random.sample(ACTIONS, self.random.randint(0, len(ACTIONS))), {}, self.assets[:]
        for day, kind in zip(sorted(self.random.sample(BUSY_DAYS[2:], len(kinds))), kinds, strict=True):
            old = self.pick(*alive[:2])
            count = {"stock_dividend": 0, "spin_off": 1, "merger": self.pick(1, 1, 2)}[kind]
            actions[day] = (kind, old, self.random.sample([asset for asset in alive if asset != old], count))
            if kind == "merger":
                alive.remove(old)
        return actions

    def action_days(self, asset):
        return [day for day, (_, old, new) in self.actions.items() if asset in (old, *new)]

    def make_market(self):
        """Closes with gaps, which may start late, and perhaps a split that they show."""
        currencies = dict(zip(self.assets, ("EUR", "USD", self.pick("EUR", "USD"), "EUR"), strict=True))
        market = Market({}, currencies, DOLLARS)
        for asset in self.assets:
            day, ratio = self.pick(*BUSY_DAYS[1:]), self.pick(None, Fraction(2), Fraction(3), Fraction(1, 2))
            if ratio and all(abs(day - other) > SAME_EVENT for other in self.action_days(asset)):
                market.splits[asset] = (day, ratio)
            days = {*self.random.sample(DAYS, 15), *self.action_days(asset)[: self.pick(0, 3, 3)], AS_OF}
            market.closes[asset] = {
                day: self.random.randint(4800, 5200) / 100 / market.split_factor(asset, day) for day in sorted(days)
            }
        return market

    def add(self, account, kind, asset="", day=None, **cells):
        cells.setdefault("currency", self.market.currencies.get(asset, "EUR"))
        self.rows.append(Row(day or self.day, kind, asset, portfolio=account[0], account=account[1], **cells))

    def look_at_lots(self):
        """Books the rows so far, so that the next ones can name the shares and lots that an account has."""
        self.booked = Household(self.rows, self.market, self.methods)
        for day in sorted({row.date for row in self.rows if row.date <= self.day}):
            for portfolio in self.booked.senders_first(day):
                portfolio.open_day(day)
                portfolio.trade(day)

    def lots(self, account, asset):
        return self.booked.portfolios[account[0]].lots.of(asset, account[1])

    def add_day(self):
        for asset, (day, ratio) in self.market.splits.items():
            if day == self.day:
                for account in self.random.sample(self.accounts, self.random.randint(1, len(self.accounts))):
                    self.add(account, "split", asset, quantity=ratio)
        self.look_at_lots()
        if self.day in self.actions:
            kind, old, new = self.actions[self.day]
            # Once an account has sold another's shares, no row could say which of them the action is about.
            holders = [
                account
                for account in self.accounts
                if self.lots(account, old) and old not in self.booked.portfolios[account[0]].lots.borrowed
            ]
            getattr(self, kind)(holders, old, *new)
            self.traded = sorted({*self.traded, *new} - {old if kind == "merger" else None})
            self.look_at_lots()
        # Shares go to another portfolio in one direction a day, so that no two receipts wait for each other.
        self.direction, self.touched = self.random.sample(list(self.methods), len(self.methods)), set()
        for _ in range(self.random.randint(1, 1 + len(self.accounts))):
            account, asset = self.pick(*self.accounts), self.pick(*self.traded)
            [event] = self.random.choices(list(self.events), list(self.events.values()))
            if self.moves_until.get((account[0], asset), date.min) < self.day:
                # The lots that were looked at hold only until the day's first event on them.
                lots = [] if (account[0], asset) in self.touched else self.lots(account, asset)
                getattr(self, event)(account, asset, lots)
                self.touched.add((account[0], asset))

    # Events of one account

    def own_rate(self, asset):
        return self.pick(None, 0.88, 0.95) if self.market.currencies[asset] == "USD" else None

    def price(self, asset):
        return float(self.pick(42, 48, 48, 54, 60) / self.market.split_factor(asset, self.day))

    def trade(self, account, kind, asset, quantity, **cells):
        charges = {"fee": self.pick(0, 0, 0.25), "tax": self.pick(0, 0, 0.1), "fx_rate": self.own_rate(asset)}
        self.add(account, kind, asset, quantity=quantity, price=self.price(asset), **charges, **cells)

    def buy(self, account, asset, _lots):
        for _ in range(self.pick(1, 1, 2)):
            self.trade(account, "buy", asset, self.pick(*SIZES))

    def sell(self, account, asset, lots):
        self.trade(account, "sell", asset, self.pick(*SIZES, *(shares(lots) * part for part in PARTS * 2 if lots)))

    def sell_before_buying(self, account, asset, lots):
        self.trade(account, "sell", asset, shares(lots) + self.pick(*SIZES))
        self.buy(self.pick(account, *(other for other in self.accounts if other[0] == account[0])), asset, lots)

    def named_lot(self, lots):
        """The `acquired` and `quantity` of a part of one day's lots."""
        acquired = self.pick(*lots).acquired
        return {"acquired": acquired, "quantity": shares(x for x in lots if x.acquired == acquired) * self.pick(*PARTS)}

    def sell_named_lot(self, account, asset, lots):
        if lots:
            self.trade(account, "sell", asset, **self.named_lot(lots))

    def reinvest(self, account, asset, lots):
        if lots:
            self.add(account, "reinvest", asset, quantity=self.pick(*SIZES[:3]), price=self.price(asset))

    def return_of_capital(self, account, asset, lots):
        """Sometimes more than some lots cost, or all. In an account without trades it would be a note on another."""
        if not any((row.portfolio, row.account) == account and row.type == "buy" for row in self.rows):
            return
        amount = round(float(shares(lots)) * self.pick(0.02, 0.02, 0.9, 1.5) * self.price(asset), 2) + 0.01
        self.add(account, "return_of_capital", asset, amount=amount, fx_rate=self.own_rate(asset))

    def charge_or_income(self, account, asset, _lots):
        kind, amount = self.pick("fee", "fee", "tax", "dividend"), self.random.randint(1, 9) / 10
        charges = {"fee": self.pick(0, 0.02), "tax": 0.05} if kind == "dividend" else {}
        self.add(account, kind, asset, amount=amount, fx_rate=self.own_rate(asset), **charges)

    def cash(self, account, _asset, _lots):
        kind = self.pick("fee", "interest", *(("deposit", "withdrawal") if account in self.with_cash else ()))
        self.add(account, kind, amount=self.random.randint(1, 500), currency=self.pick("EUR", "USD"))

    # Transfers

    def is_new_size(self, asset, quantity):
        """No two transfers are of equal size, so that each pairs as it was meant to."""
        size = (asset, quantity / self.market.split_factor(asset, self.day))
        is_new = size not in self.sizes_sent
        self.sizes_sent.add(size)
        return is_new

    def move(self, sender, receiver, asset, lots, *, may_arrive_first, price=None):
        """Adds both sides of a transfer that ends before the asset's next action. Returns its last day, if it did."""
        sent = self.pick(self.named_lot(lots), *[{"quantity": shares(lots) * self.pick(*PARTS)}] * 3)
        last_day = min(self.day + timedelta(self.pick(0, 0, 1, 6, 10)), AS_OF)
        if any(self.day < day <= last_day for day in self.action_days(asset)):
            last_day = self.day
        if not self.is_new_size(asset, sent["quantity"]):
            return None
        left, arrived = (last_day, self.day) if may_arrive_first and self.pick(True, False) else (self.day, last_day)
        original_shares = sent.pop("quantity") / self.market.split_factor(asset, self.day)
        out, into = (original_shares * self.market.split_factor(asset, day) for day in (left, arrived))
        self.add(sender, "transfer_out", asset, left, quantity=out, **sent)
        self.add(receiver, "transfer_in", asset, arrived, quantity=into, price=price)
        self.arrives[asset] = max(last_day, self.arrives.get(asset, last_day))
        return last_day

    def move_inside(self, account, asset, lots):
        """While the shares are on their way, the portfolio leaves the asset alone."""
        others = [other for other in self.accounts if other[0] == account[0] and other != account]
        if lots and others and self.arrives.get(asset, date.min) < self.day:
            receiver = self.pick(*others)
            if last_day := self.move(account, receiver, asset, lots, may_arrive_first=True):
                self.moves_until[account[0], asset] = last_day
                if last_day == self.day and self.pick(True, False):
                    self.trade(receiver, "sell", asset, self.rows[-1].quantity / 2)

    def move_outside(self, account, asset, lots):
        later = self.direction[self.direction.index(account[0]) + 1 :]
        others = [
            o for o in self.accounts if o[0] in later and self.moves_until.get((o[0], asset), date.min) < self.day
        ]
        if lots and others:
            receiver = self.pick(*others)
            self.move(account, receiver, asset, lots, may_arrive_first=False, price=self.pick(None, None, None, 45))
            self.touched.add((receiver[0], asset))

    def unpaired_transfer(self, account, asset, _lots):
        quantity = self.pick(*SIZES) + Fraction(len(self.rows) + 1, 1000)
        if not self.is_new_size(asset, quantity):
            return
        if self.pick(True, False):
            self.add(account, "transfer_out", asset, quantity=quantity, price=self.pick(None, 45))
        else:
            acquired = self.pick(None, date(2020, 3, 2), date(2021, 7, 1))
            self.add(account, "transfer_in", asset, quantity=quantity, price=self.pick(None, 45), acquired=acquired)

    # Corporate actions, with a row in each account that holds the old asset

    def stock_dividend(self, holders, asset):
        ratio = self.pick(*RATIOS[:2])
        for account in holders:
            self.add(account, "stock_dividend", asset, quantity=shares(self.lots(account, asset)) * ratio)

    def spin_off(self, holders, parent, new):
        ratio, cost_share = self.pick(*RATIOS), self.pick(None, 0.15)
        for account in holders:
            quantity = shares(self.lots(account, parent)) * ratio
            self.add(account, "spin_off", parent, quantity=quantity, to_asset=new, cost_share=cost_share)

    def merger(self, holders, old, *new_assets):
        ratios, cash_per_share = [self.pick(*RATIOS) for _ in new_assets], self.pick(0, 12)
        stated = {1: (0.75,), 2: (0.5, 0.25)} if cash_per_share else {1: (1.0,), 2: (0.75, 0.25)}
        cost_shares = self.pick(stated[len(new_assets)], (None,) * len(new_assets))
        for account in holders:
            held = shares(self.lots(account, old))
            for new, ratio, cost_share in zip(new_assets, ratios, cost_shares, strict=True):
                terms = {
                    "to_asset": new,
                    "cost_share": cost_share,
                    "amount": float(held * cash_per_share * (new == new_assets[0])),
                }
                self.add(account, "merger", old, quantity=held * ratio, **terms)


def workspace_files(households):
    """Path → text of one workspace that holds them all."""
    markets = [household.market for household in households]
    prices = [
        f"{day},{asset},{close!r},{market.currencies[asset]}"
        for market in markets
        for asset, by_day in market.closes.items()
        for day, close in by_day.items()
    ]
    methods = [item for household in households for item in household.methods.items()]
    return ledger_files(row for household in households for row in household.rows) | {
        PRICES: closes(*prices),
        RATES: rates(*(f"{day},USD,EUR,{rate}" for day, rate in DOLLARS.items())),
        SETTINGS: "".join(f'[portfolios.{name}]\ncost_method = "{method}"\n' for name, method in methods),
    }
