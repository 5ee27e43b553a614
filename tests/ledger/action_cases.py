"""Corporate actions with their right figures. Each case is a portfolio of one book, in dollars.

Splits and prices apply to every portfolio, so each case has assets of its own: in its text, `@P` stands for a
ticker, `@p` for the same in lower case, and `#P` for an ISIN. Results name both `P`. A day is `MM-DD` of 2024.
"""

import re
from dataclasses import dataclass, field

import polars as pl
from pytest import approx

from tests.brokers.cases import table
from tests.brokers.exports import isin
from tests.support import RATES, SETTINGS, Book, rates, write

# What comes of giving only a few closes and rates.
SPARSE_PRICES = ["missing_symbol", "price_gap", "missing_price", "stale_price", "estimated_fx"]


@dataclass
class Case:
    """`held` has each asset's quantity and cost, and `lots` each lot's account, asset, day, quantity and cost.

    A close is `day,asset,close`, then optionally the ratio of a split and a currency. `warns` leaves out notes.
    """

    files: dict[str, str]
    held: dict[str, tuple[float, float | None]]
    closes: tuple[str, ...] = ()
    realised: float = 0
    income: float = 0
    warns: set[str] = field(default_factory=set)
    lots: list[tuple[str, str, str, float, float]] | None = None
    method: str = "fifo"


def dated(header):
    return lambda *rows: table(header)(*(f"2024-{row}" for row in rows))


typed = dated("date,type,asset,quantity,price,amount,to_asset,cost_share,acquired,currency")


def schwab(*rows):
    """Rows are `day,action,symbol,quantity,price,amount`, and may stop early."""
    line = "{0}/2024,{1},{2},{2} INC,{3},{4},,{5}"
    cells = ([*row.replace("-", "/", 1).split(","), "", "", ""] for row in reversed(rows))
    header = "Date,Action,Symbol,Description,Quantity,Price,Fees & Comm,Amount"
    return table(header)(*(line.format(*row) for row in cells))


def price_files(closes):
    """A download for each asset, whose closes are adjusted for the splits that it lists."""
    files, later_splits = {}, {}
    for close in sorted(closes, reverse=True):
        day, asset, price, ratio, currency = [*close.split(","), "", ""][:5]
        adjusted = float(price) / later_splits.setdefault(asset, 1)
        later_splits[asset] *= float(ratio or 1)
        name = f"inputs/prices/{asset}.csv"
        files.setdefault(name, "Date,Open,Close,Stock Splits,Currency\n")
        files[name] += f"2024-{day},1,{adjusted},{ratio or 0},{currency or 'USD'}\n"
    return files


class Cases:
    def __init__(self, cases, root, as_of="2024-12-31"):
        self.cases, self.numbers = cases, {name: number for number, name in enumerate(cases, 1)}
        files, settings = {}, ['base_currency = "USD"']
        for name, case in cases.items():
            portfolio = self.portfolio(name)
            settings.append(f'[portfolios.{portfolio}]\ncost_method = "{case.method}"')
            for path, text in case.files.items():
                files[f"inputs/brokers/{portfolio}/{path}.csv"] = self.spelled(name, text)
            files |= price_files([self.spelled(name, close) for close in case.closes])
        files[RATES] = rates("2024-01-01,EUR,USD,1.25")
        self.book = Book(write(root, files | {SETTINGS: "\n".join(settings)}), as_of)

    def portfolio(self, name):
        return f"case{self.numbers[name]}"

    def spelled(self, name, text):
        number = self.numbers[name]
        text = re.sub(r"#([A-Z])\b", lambda found: isin(number * 100 + ord(found[1])), text)
        return re.sub(r"@([A-Za-z])\b", rf"\g<1>{number}", text)

    def letters(self, name):
        """The letter for each of the case's assets."""
        return {self.spelled(name, sign + letter): letter for sign in "@#" for letter in "NOPQST"}

    def rows(self, name, table_name, *columns):
        """The case's rows of a table, with letters for assets and `MM-DD` for days."""
        rows, letters = self.book[table_name], self.letters(name)
        is_own = pl.col("asset").is_in(list(letters))
        if "portfolio" in rows.columns:
            is_own = pl.col("portfolio") == self.portfolio(name)
        found = rows.filter(is_own).select(columns).with_columns(pl.col(pl.Date).dt.strftime("%m-%d"))
        return [tuple(letters.get(cell, cell) for cell in row) for row in found.rows()]

    def warnings(self, name):
        is_shared = pl.col("portfolio").is_null() & pl.col("subject").is_in(list(self.letters(name)))
        in_own_file = pl.col("source_file").str.contains(f"/{self.portfolio(name)}/")
        return self.book["health_issues"].filter(
            (pl.col("portfolio") == self.portfolio(name)) | is_shared | in_own_file,
            pl.col("severity") != "info",
            ~pl.col("kind").is_in(SPARSE_PRICES),
        )

    def check(self, name):
        case, warnings = self.cases[name], self.warnings(name)
        held = {asset: rest for asset, *rest in self.rows(name, "holdings", "asset", "quantity", "cost_basis")}
        found = {
            "held": held,
            "realised": sum(gain for (gain,) in self.rows(name, "realised_gains", "realised_gain")),
            "income": sum(paid for (paid,) in self.rows(name, "monthly_income", "dividends")),
            "warns": set(warnings["kind"]),
        }
        assert found == {
            "held": {asset: approx(list(figures)) for asset, figures in case.held.items()},
            "realised": approx(case.realised, rel=1e-6, abs=1e-9),
            "income": approx(case.income),
            "warns": case.warns,
        }, (found, warnings["message"].to_list())
        if case.lots is not None:
            lots = self.rows(name, "lots", "account", "asset", "acquired", "quantity", "cost_basis")
            assert sorted(lots) == [approx(lot) for lot in sorted(case.lots)], sorted(lots)
