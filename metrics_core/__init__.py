"""Holdbook's calculations: Polars frames in, frames out. Nothing here reads a file, the network or the clock."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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


def __getattr__(name: str) -> object:
    """The exported name, imported on first use so that importing a light submodule does not load Polars."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "cashflows.solver" if name in ("solve_rates", "xirr") else "projects.api"
    return getattr(import_module(f"{__name__}.{module}"), name)
