"""Holdbook's calculations: Polars frames in, frames out. Nothing here reads a file, the network or the clock."""

from metrics_core.cashflows.solver import solve_rates, xirr

__all__ = ["solve_rates", "xirr"]
