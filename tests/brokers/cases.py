"""Small exports with their right figures. Each case is a portfolio of one book, which is computed once."""

from dataclasses import dataclass, field

import polars as pl
from pytest import approx

from tests.brokers.exports import STEADY_RATES, under_header
from tests.support import SETTINGS, Book, write

REJECTED = {"rejected_row"}


@dataclass
class Case:
    """`cash` is the sum of all cash effects, and so the cost where there are only purchases.

    `amounts` has the sum of the gross amounts for some types, in the currency in which cash moved.
    """

    files: list[str] | dict[str, str]
    shares: dict[str, float]
    cash: float
    kinds: set[str] = field(default_factory=set)
    amounts: dict[str, float] = field(default_factory=dict)

    def check(self, result, found, name):
        rows = result["transactions"].filter(portfolio=name)
        held = rows.group_by("asset").agg(pl.col("quantity").sum()).filter(pl.col("quantity") != 0)
        assert dict(held.rows()) == approx(self.shares)
        assert (rows["cash_native"] * rows["settlement_rate"]).sum() == approx(self.cash)
        assert set(found.filter(portfolio=name)["kind"]) == self.kinds
        sums = dict(rows.group_by("type").agg((pl.col("amount_native") * pl.col("settlement_rate")).sum()).rows())
        assert {kind: sums.get(kind) for kind in self.amounts} == approx(self.amounts)


def book_of(cases, root, settings=""):
    files = {
        f"inputs/brokers/{portfolio}/{name}.csv": content
        for portfolio, case in cases.items()
        for name, content in (case.files.items() if isinstance(case.files, dict) else enumerate(case.files))
    }
    return Book(write(root, files | STEADY_RATES | {SETTINGS: settings}), "2024-12-31")


def table(header):
    return lambda *rows: "\n".join([header, *rows, ""])


def like(name):
    return lambda *rows: under_header(name, *rows)
