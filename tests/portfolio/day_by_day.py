"""Values and returns the slow and plain way: a loop over days. It shares no code with the product."""

from datetime import timedelta

from scipy.optimize import brentq

from tests.portfolio.plain_ledger import BASES, Household
from tests.portfolio.plain_lots import shares

HALF_A_CENT = 0.005


def day_by_day(rows, market, methods, as_of):
    """Portfolio → its `History` up to `as_of`. `methods` is portfolio → cost method."""
    household = Household(rows, market, methods)
    histories = {name: History(portfolio, as_of) for name, portfolio in household.portfolios.items()}
    day = household.rows[0].date
    while day <= as_of:
        for portfolio in household.senders_first(day):
            histories[portfolio.name].add_day(day)
        day += timedelta(1)
    return histories


class History:
    """One portfolio's figures by day. Those in `values`, `flows` and `returns` are by basis first."""

    def __init__(self, portfolio, as_of):
        self.portfolio, self.market, self.as_of = portfolio, portfolio.market, as_of
        self.first_day = min(portfolio.rows)
        self.bases = BASES if portfolio.accounts_with_cash else ("price", "total")
        self.holdings, self.totals = {}, {}
        self.values, self.flows, self.returns = ({basis: {} for basis in BASES} for _ in range(3))

    def worth(self, day):
        """Basis → the value of what is held now, at the closes of `day`."""
        held = {asset: shares(self.portfolio.lots.of(asset)) for asset in self.market.closes}
        securities = sum(self.market.value(asset, quantity, day) for asset, quantity in held.items() if quantity)
        cash = sum(amount * self.market.rate(currency, day) for currency, amount in self.portfolio.cash.items())
        return {"price": securities, "total": securities, "account": securities + cash}

    def add_day(self, day):
        if day < self.first_day:
            return
        portfolio = self.portfolio
        portfolio.open_day(day)
        # Yesterday's holdings at today's close include what they spun off. Merged shares count at their own close.
        carried = {
            basis: value - portfolio.other_flows[basis] - portfolio.merger_gain
            for basis, value in self.worth(day).items()
        }
        portfolio.trade(day)
        value = self.worth(day)

        for basis in BASES:
            before, capital = self.values[basis].get(day - timedelta(1), 0.0), portfolio.capital[basis]
            net = capital + portfolio.other_flows[basis]
            if abs(before) < HALF_A_CENT:
                paid_in = max(capital, net) if capital else 0.0
                market, base = 1.0, paid_in
            else:
                paid_in = max(net, 0.0)
                market, base = carried[basis] / before, carried[basis] + paid_in
            trading = (value[basis] + paid_in - net) / base if base > HALF_A_CENT else 1.0
            self.values[basis][day], self.flows[basis][day] = value[basis], net
            self.returns[basis][day] = market * trading - 1

        for asset in self.market.closes:
            if lots := portfolio.lots.of(asset):
                costs = sum(lot.cost for lot in lots), sum(lot.cost_native for lot in lots)
                quantity = shares(lots)
                self.holdings[asset, day] = (float(quantity), self.market.value(asset, quantity, day), *costs)
        self.totals[day] = (value["total"], value["account"] - value["total"])

    def period(self, basis, start):
        """The gain, the time-weighted return and the investor's dated flows, after the close of `start`."""
        days = [day for day in self.values[basis] if day > start]
        first, last = self.values[basis].get(start, 0.0), self.values[basis][self.as_of]
        growth = 1.0
        for day in days:
            growth *= 1 + self.returns[basis][day]
        dated = [(start, -first), *((day, -self.flows[basis][day]) for day in days), (self.as_of, last)]
        return sum(amount for _, amount in dated), growth - 1, [flow for flow in dated if abs(flow[1]) >= HALF_A_CENT]


def present_value(flows, rate):
    return sum(amount / (1 + rate) ** ((day - flows[0][0]).days / 365) for day, amount in flows)


def plain_xirr(flows):
    return brentq(lambda rate: present_value(flows, rate), -0.99, 100, xtol=1e-14)
