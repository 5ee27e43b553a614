"""One portfolio the slow and plain way: a loop over days, with lists of lots. It shares no code with the product."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction

from scipy.optimize import brentq

BASES = ("price", "total", "account")


@dataclass(frozen=True)
class Row:
    date: date
    type: str
    asset: str = ""
    quantity: Fraction = Fraction(0)
    price: float = 0.0
    amount: float = 0.0
    currency: str = "EUR"
    fee: float = 0.0
    tax: float = 0.0
    fx_rate: float | None = None

    def line(self):
        is_priced = self.type in ("buy", "sell", "transfer_in", "transfer_out")
        cells = [self.date, self.type, self.asset, float(self.quantity), self.price if is_priced else ""]
        cells += ["" if is_priced else self.amount, self.currency, self.fee, self.tax, self.fx_rate or "", ""]
        return ",".join(map(str, cells))


@dataclass
class Lot:
    quantity: Fraction
    cost: float
    cost_native: float


def latest(series, day):
    earlier = [when for when in series if when <= day]
    return max(earlier) if earlier else min(series)


class DayByDay:
    """`closes` is asset → day → close, `currencies` asset → currency, and `dollars` day → euros per dollar."""

    def __init__(self, rows, closes, currencies, dollars, as_of, method="average"):
        self.closes, self.currencies, self.dollars, self.as_of, self.method = closes, currencies, dollars, as_of, method
        self.splits = [row for row in rows if row.type == "split"]
        self.keeps_cash = any(row.type in ("deposit", "withdrawal") for row in rows)
        self.lots, self.cash = defaultdict(list), defaultdict(float)
        self.holdings, self.totals, self.sales = {}, {}, []
        self.values, self.flows, self.returns = ({basis: {} for basis in BASES} for _ in range(3))
        by_day = defaultdict(list)
        for row in rows:
            by_day[row.date].append(row)
        day = min(by_day)
        while day <= as_of:
            self.live(day, by_day[day])
            day += timedelta(1)

    def rate(self, currency, day):
        return 1.0 if currency == "EUR" else self.dollars[latest(self.dollars, day)]

    def share_value(self, asset, day):
        priced = day if day in self.closes[asset] else latest(self.closes[asset], day)
        price = self.closes[asset][priced]
        for split in self.splits:
            if split.asset == asset and priced < split.date <= day:
                price /= float(split.quantity)
            if split.asset == asset and day < split.date <= priced:
                price *= float(split.quantity)
        return price * self.rate(self.currencies[asset], day)

    def held(self, asset):
        return sum(lot.quantity for lot in self.lots[asset])

    def worth(self, day):
        securities = sum(float(self.held(asset)) * self.share_value(asset, day) for asset in list(self.lots))
        cash = sum(amount * self.rate(currency, day) for currency, amount in self.cash.items())
        return {"price": securities, "total": securities, "account": securities + cash}

    def live(self, day, rows):
        for row in rows:
            if row.type == "split":
                for lot in self.lots[row.asset]:
                    lot.quantity *= row.quantity
        carried = self.worth(day)
        self.paid_in, self.other = defaultdict(float), defaultdict(float)
        waiting = []
        for place, row in enumerate(rows):
            more_to_come = any(r.asset == row.asset and r.type in ("buy", "transfer_in") for r in rows[place + 1 :])
            oversells = row.type in ("sell", "transfer_out") and row.quantity > self.held(row.asset)
            if more_to_come and (oversells or (row.type == "fee" and not self.held(row.asset))):
                waiting.append(row)
            elif row.type != "split":
                self.book(row)
        for row in waiting:
            self.book(row)

        value = self.worth(day)
        for basis in BASES:
            before, net = self.values[basis].get(day - timedelta(1), 0.0), self.paid_in[basis] + self.other[basis]
            if abs(before) < 0.005:
                paid_in = max(self.paid_in[basis], net) if self.paid_in[basis] else 0.0
                market, base = 1.0, paid_in
            else:
                paid_in = max(net, 0.0)
                market, base = carried[basis] / before, carried[basis] + paid_in
            trading = (value[basis] + paid_in - net) / base if base > 0.005 else 1.0
            self.values[basis][day], self.flows[basis][day] = value[basis], net
            self.returns[basis][day] = market * trading - 1
        for asset, lots in self.lots.items():
            if quantity := float(self.held(asset)):
                costs = sum(lot.cost for lot in lots), sum(lot.cost_native for lot in lots)
                self.holdings[asset, day] = (quantity, quantity * self.share_value(asset, day), *costs)
        self.totals[day] = (value["total"], value["account"] - value["total"])

    def book(self, row):
        rate = row.fx_rate or self.rate(row.currency, row.date)
        gross = float(row.quantity) * row.price if row.price else row.amount
        charges = row.fee + row.tax
        cash = {"buy": -gross, "fee": -gross, "tax": -gross, "withdrawal": -gross}.get(row.type, gross) - charges
        if row.type.startswith("transfer"):
            cash = 0.0
        if self.keeps_cash:
            self.cash["EUR" if row.fx_rate else row.currency] += cash * (row.fx_rate or 1.0)

        if row.type == "buy":
            self.lots[row.asset].append(Lot(row.quantity, -cash * rate, -cash))
            self.paid_in["price"] += gross * rate
            self.paid_in["total"] -= cash * rate
        elif row.type == "sell":
            self.cover(row, rate, row.price * rate)
            cost, cost_native = self.take(row)
            self.sales.append((row.asset, row.date, (gross - row.fee) * rate - cost, cost_native * rate - cost))
            self.other["price"] -= gross * rate
            self.other["total"] -= cash * rate
        elif row.type == "transfer_in":
            self.lots[row.asset].append(Lot(row.quantity, gross * rate, gross))
            for basis in BASES:
                self.paid_in[basis] += float(row.quantity) * self.share_value(row.asset, row.date)
        elif row.type == "transfer_out":
            self.cover(row, rate, self.share_value(row.asset, row.date))
            self.take(row)
            for basis in BASES:
                self.other[basis] -= float(row.quantity) * self.share_value(row.asset, row.date)
        elif row.type == "deposit":
            self.paid_in["account"] += gross * rate
        elif row.type == "withdrawal":
            self.other["account"] -= gross * rate
        elif row.asset:
            self.other["total"] -= cash * rate
            if row.type == "fee":
                self.spread_fee(row, gross, rate)

    def cover(self, row, rate, value_per_share):
        if (excess := row.quantity - self.held(row.asset)) > 0:
            self.lots[row.asset].append(Lot(excess, float(excess) * row.price * rate, float(excess) * row.price))
            for basis in BASES:
                self.paid_in[basis] += float(excess) * value_per_share

    def take(self, row):
        cost = cost_native = 0.0
        left, held = row.quantity, self.held(row.asset)
        for lot in self.lots[row.asset]:
            taken = min(left, lot.quantity) if self.method == "fifo" else lot.quantity * row.quantity / held
            part = float(taken / lot.quantity)
            cost, cost_native = cost + lot.cost * part, cost_native + lot.cost_native * part
            lot.quantity, lot.cost, lot.cost_native = (
                lot.quantity - taken,
                lot.cost * (1 - part),
                lot.cost_native * (1 - part),
            )
            left -= taken
        self.lots[row.asset] = [lot for lot in self.lots[row.asset] if lot.quantity]
        return cost, cost_native

    def spread_fee(self, row, fee, rate):
        held = self.held(row.asset)
        for lot in self.lots[row.asset]:
            lot.cost += fee * rate * float(lot.quantity / held)
            lot.cost_native += fee * float(lot.quantity / held)
        if not held:
            self.sales.append((row.asset, row.date, -fee * rate, 0.0))

    def period(self, basis, start):
        """The gain, the time-weighted return and the investor's dated flows, after the close of `start`."""
        days = [day for day in self.values[basis] if day > start]
        first, last = self.values[basis].get(start, 0.0), self.values[basis][self.as_of]
        growth = 1.0
        for day in days:
            growth *= 1 + self.returns[basis][day]
        dated = [(start, -first), *((day, -self.flows[basis][day]) for day in days), (self.as_of, last)]
        return sum(amount for _, amount in dated), growth - 1, [flow for flow in dated if abs(flow[1]) >= 0.005]


def present_value(flows, rate):
    return sum(amount / (1 + rate) ** ((day - flows[0][0]).days / 365) for day, amount in flows)


def plain_xirr(flows):
    return brentq(lambda rate: present_value(flows, rate), -0.99, 100, xtol=1e-14)
