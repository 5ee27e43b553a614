"""Holdbook's calculations: Polars frames in, frames out. Nothing here reads a file, the network or the clock."""

from metrics_core.cashflows.solver import solve_rates, xirr
from metrics_core.projects.api import (
    CashFlow,
    ConvergenceError,
    PaybackNotReachedError,
    internal_rate_of_return,
    net_present_value,
    payback_period,
)

__all__ = [
    "CashFlow",
    "ConvergenceError",
    "PaybackNotReachedError",
    "internal_rate_of_return",
    "net_present_value",
    "payback_period",
    "solve_rates",
    "xirr",
]
