"""The rows and the market that the plain loop reads, and the same as the files that Holdbook reads."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction

COLUMNS = (
    *("date", "type", "asset", "quantity", "price", "amount", "currency", "fee", "tax", "fx_rate"),
    *("to_asset", "cost_share", "acquired"),
)


@dataclass(frozen=True, eq=False)
class Row:
    """A line of a ledger. Quantities are fractions, so that the loop has no rounding to allow for."""

    date: date
    type: str
    asset: str = ""
    quantity: Fraction | None = None
    price: float | None = None
    amount: float | None = None
    currency: str = "EUR"
    fee: float = 0.0
    tax: float = 0.0
    fx_rate: float | None = None
    to_asset: str = ""
    cost_share: float | None = None
    acquired: date | None = None
    portfolio: str = "main"
    account: str = "default"

    def line(self):
        cells = (getattr(self, column) or "" for column in COLUMNS)
        return ",".join(str(float(cell) if isinstance(cell, Fraction) else cell) for cell in cells)


def ledger_files(rows):
    """Path → text, with a folder for each account."""
    lines = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.date):
        lines[f"inputs/brokers/{row.portfolio}/{row.account}/ledger.csv"].append(row.line())
    return {path: "\n".join([",".join(COLUMNS), *own, ""]) for path, own in lines.items()}


def latest(series, day):
    """The last day of `series` up to `day`, else its first."""
    return max((when for when in series if when <= day), default=min(series))


@dataclass
class Market:
    """`closes` is asset → day → close, `dollars` day → euros per dollar, and `splits` asset → (day, ratio)."""

    closes: dict
    currencies: dict
    dollars: dict = field(default_factory=dict)
    splits: dict = field(default_factory=dict)

    def rate(self, currency, day):
        return 1.0 if currency == "EUR" else self.dollars[latest(self.dollars, day)]

    def asset_rate(self, asset, day):
        return self.rate(self.currencies[asset], day)

    def split_factor(self, asset, day):
        """The shares that one original share has become by `day`."""
        split_day, ratio = self.splits.get(asset, (date.max, 1))
        return ratio if split_day <= day else 1

    def price(self, asset, day, closed_on=None):
        """The latest close, or that of `closed_on`, per share as held on `day`."""
        closes = self.closes[asset]
        closed_on = closed_on or (day if day in closes else latest(closes, day))
        return closes[closed_on] * self.split_factor(asset, closed_on) / self.split_factor(asset, day)

    def value(self, asset, quantity, day):
        return float(quantity) * self.price(asset, day) * self.asset_rate(asset, day)

    def value_at_next_close(self, asset, quantity, day):
        """In euros, at the first close on or after `day`."""
        closed_on = min(when for when in self.closes[asset] if when >= day)
        return float(quantity) * self.price(asset, day, closed_on) * self.asset_rate(asset, closed_on)
