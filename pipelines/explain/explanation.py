"""The question that every explainer takes, and the explanation that it returns."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import duckdb

from pipelines.errors import HoldbookError
from pipelines.formatting import UNKNOWN, listed, money, quantity, term
from pipelines.warehouse.query import records, unknown_name

Record = dict[str, Any]
CALENDAR_PERIOD = re.compile(r"\d{4}(-(0[1-9]|1[0-2]))?")
TERMS_SHOWN = 8
SOURCE = "source_file || coalesce(':' || source_line, '') AS source"


def exact(value: float | None) -> str:
    """The number as text with up to eight decimals, so that a formula can be checked, or `unknown` for None."""
    return UNKNOWN if value is None else quantity(value)


def plain(name: str) -> str:
    """A printed name as a metric's: `Money-weighted` becomes `money_weighted`."""
    return "_".join(re.findall(r"[a-z0-9]+", name.lower()))


def worked_sum(amounts: list[float | None]) -> str:
    """The known amounts as terms of a sum, or a pointer to their table if there are many."""
    known = [term(money(amount)) for amount in amounts if amount is not None]
    return "the sum of the rows below" if len(known) > TERMS_SHOWN else " + ".join(known) or "nothing"


@dataclass(frozen=True)
class Question:
    """What the user asked to have explained, with the warehouse to answer it from."""

    warehouse: duckdb.DuckDBPyConnection
    name: str
    metric: str | None
    # One of the periods that end on the valuation date, or a calendar year or month such as `2024-03`.
    period: str = "ALL"
    basis: str = "total"

    @property
    def is_calendar_period(self) -> bool:
        """Whether the period is a calendar year or month."""
        return bool(CALENDAR_PERIOD.fullmatch(self.period))

    def rows(self, query: str, *parameters: object) -> list[Record]:
        """The query's rows as dictionaries."""
        return records(self.warehouse, query, *parameters)

    def chosen(self, metrics: Collection[str], other_names: Mapping[str, str] | None = None) -> str:
        """The metric that was asked for, or by default the first. Raises if there is no such metric.

        `other_names` gives the metric for each name, as `plain` writes it, under which a figure is printed.
        """
        asked, other_names = plain(self.metric or next(iter(metrics))), other_names or {}
        if asked not in metrics and asked not in other_names:
            raise unknown_name("metric", self.metric or "", list(dict.fromkeys([*metrics, *other_names])))
        return asked if asked in metrics else other_names[asked]

    def resolved(self, noun: str, names_query: str) -> str:
        """The name that was asked for, as the warehouse spells it. Raises if `names_query` does not return it."""
        known = [
            name for (name,) in self.warehouse.execute(f"SELECT DISTINCT * FROM ({names_query}) ORDER BY 1").fetchall()
        ]
        if not self.name and len(known) == 1:
            return str(known[0])
        if not self.name:
            raise HoldbookError(f"Name the {noun}: {listed(known)}." if known else f"There is no {noun} to explain.")
        matches = [name for name in known if name.lower() == self.name.lower()]
        if self.name not in known and len(matches) != 1:
            raise unknown_name(noun, self.name, known)
        return self.name if self.name in known else str(matches[0])


@dataclass
class Explanation:
    """A figure's headline, the steps that lead to it, and the rows behind it."""

    headline: str
    steps: list[str]
    # Each table's title, and its rows.
    tables: dict[str, list[Record]]
    # For a rate of return: the investor's dated flows, on which a spreadsheet's XIRR gives the same rate.
    flows: list[tuple[date, float]] | None = None
    # Column values that select the health issues to show: the portfolio, or else the subject.
    about: dict[str, str] = field(default_factory=dict)
    # Whether --period and --basis chose the figure.
    is_for_period: bool = False
