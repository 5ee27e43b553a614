"""The question that every explainer takes, and the explanation that it returns."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import duckdb

from pipelines.formatting import UNKNOWN, quantity
from pipelines.warehouse.query import records, unknown_name

Record = dict[str, Any]
SOURCE = "source_file || coalesce(':' || source_line, '') AS source"


def exact(value: float | None) -> str:
    """The number as text with up to eight decimals, so that a formula can be checked, or `unknown` for None."""
    return UNKNOWN if value is None else quantity(value)


@dataclass(frozen=True)
class Question:
    """What the user asked to have explained, with the warehouse to answer it from."""

    warehouse: duckdb.DuckDBPyConnection
    name: str
    metric: str | None
    period: str = "ALL"
    basis: str = "total"

    def rows(self, query: str, *parameters: object) -> list[Record]:
        """The query's rows as dictionaries."""
        return records(self.warehouse, query, *parameters)

    def chosen(self, metrics: Collection[str], aliases: Collection[str] = ()) -> str:
        """The metric that was asked for, or by default the first. Raises if it is not among the metrics or aliases."""
        metric = (self.metric or next(iter(metrics))).lower()
        if metric not in metrics and metric not in aliases:
            raise unknown_name("metric", metric, list(metrics))
        return metric

    def resolved(self, noun: str, names_query: str) -> str:
        """The name that was asked for, as the warehouse spells it. Raises if `names_query` does not return it."""
        known = [
            name for (name,) in self.warehouse.execute(f"SELECT DISTINCT * FROM ({names_query}) ORDER BY 1").fetchall()
        ]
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
