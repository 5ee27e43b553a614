"""Conversions between total returns and annual rates."""

import polars as pl

from metrics_core.cashflows.solver import DAYS_PER_YEAR
from metrics_core.frames import days_between


def annualised(total_return: pl.Expr, years: pl.Expr) -> pl.Expr:
    """The annual rate that compounds to `total_return`; NULL unless time has passed and the loss is at most 100%."""
    return pl.when(years > 0, total_return >= -1).then((1 + total_return) ** (1 / years) - 1)


def years_between(first: str, last: str) -> pl.Expr:
    """The years (ACT/365F) between the dates in two columns."""
    return days_between(pl.col(first), pl.col(last)) / DAYS_PER_YEAR


def compounded(log_rate: pl.Expr, years: pl.Expr) -> pl.Expr:
    """The total return over `years` at an annual rate given as ln(1 + r)."""
    return (log_rate * years).exp() - 1
