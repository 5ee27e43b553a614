"""Explains figures. Everything is read from the published tables, and nothing is computed a second way."""

from collections.abc import Callable

from pipelines.explain import companies, holdings, portfolios, private, totals
from pipelines.explain.explanation import Explanation, Question

EXPLAINERS: dict[str, Callable[[Question], Explanation]] = {
    "holding": holdings.holding,
    "portfolio": portfolios.portfolio,
    "fund": private.fund,
    "series": private.series,
    "project": private.project,
    "company": companies.company,
    "sleeve": totals.sleeve,
    "net_worth": totals.net_worth,
}
