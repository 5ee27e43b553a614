"""NPV, IRR and payback for one list of cash flows. Where a table would hold NULL, these functions raise."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from metrics_core.projects.formulas import discount_factor, nominal_irrs, payback_periods, with_timing


class ConvergenceError(RuntimeError):
    """No rate makes the net present value zero."""


class PaybackNotReachedError(ValueError):
    """The cash flows never recover what was paid out."""


@dataclass(frozen=True)
class CashFlow:
    """An amount at a point in time. An outlay is negative.

    Its time is `period_index` if given, else its `date` counted from the earliest date, else its place in the list.
    """

    amount: float
    period_index: float | None = None
    date: datetime.date | None = None


def net_present_value(
    rate: float,
    cash_flows: Iterable[CashFlow],
    *,
    residual_value: float | None = None,
    residual_periods: float | None = None,
    compounds_per_year: int = 1,
) -> float:
    """The net present value of the cash flows and any residual value, at the nominal annual `rate`.

    `residual_periods` counts from period 0, and defaults to one period after the last cash flow.
    """
    flows = _flows_frame(cash_flows, compounds_per_year)
    if not rate > -compounds_per_year:
        raise ValueError(f"rate must be above {-compounds_per_year}, a loss of everything in each period")
    if residual_value is not None:
        last = max(flows["period"], default=0.0)
        residual = CashFlow(residual_value, last + 1 if residual_periods is None else residual_periods)
        flows = pl.concat([flows, _flows_frame([residual], compounds_per_year)])
    return float(flows.select((pl.col("amount") * discount_factor(pl.lit(rate))).sum()).item())


def internal_rate_of_return(
    cash_flows: Iterable[CashFlow], *, guess: float = 0.1, max_iterations: int = 100, compounds_per_year: int = 1
) -> float:
    """The nominal annual rate at which the net present value is zero; of several, the one nearest `guess`."""
    flows = _flows_frame(cash_flows, compounds_per_year)
    if not ((flows["amount"] < 0).any() and (flows["amount"] > 0).any()):
        raise ValueError("an internal rate of return needs at least one negative and one positive cash flow")
    if not guess > -compounds_per_year or max_iterations < 0:
        raise ValueError(f"guess must be above {-compounds_per_year}, and max_iterations not negative")
    effective_guess = (1 + guess / compounds_per_year) ** compounds_per_year - 1
    rate = nominal_irrs(flows, effective_guess, max_iterations)["irr"].item()
    if rate is None:
        raise ConvergenceError(f"no rate with a net present value of zero was found in {max_iterations} iterations")
    return float(rate)


def payback_period(
    cash_flows: Iterable[CashFlow], *, allow_fractional: bool = True, compounds_per_year: int = 1
) -> float:
    """The period in which the running total first recovers to zero."""
    reached = payback_periods(_flows_frame(cash_flows, compounds_per_year), "amount")
    if reached.is_empty():
        raise PaybackNotReachedError("the running total of the cash flows never recovers to zero")
    return float(reached["fractional" if allow_fractional else "whole"].item())


def _flows_frame(cash_flows: Iterable[CashFlow], compounds_per_year: int) -> pl.DataFrame:
    """The validated cash flows as the frame of a single project, with each one's `period`."""
    if compounds_per_year < 1 or compounds_per_year != int(compounds_per_year):
        raise ValueError("compounds_per_year must be a whole number of at least 1")
    rows = [
        (float(flow.amount), flow.period_index, flow.date and datetime.date.fromordinal(flow.date.toordinal()))
        for flow in cash_flows
    ]
    if not all(math.isfinite(amount) and math.isfinite(period or 0) for amount, period, _ in rows):
        raise ValueError("cash flows need finite amounts and periods")
    flows = pl.DataFrame(rows, schema={"amount": pl.Float64, "period": pl.Float64, "date": pl.Date}, orient="row")
    return with_timing(flows.with_columns(project=pl.lit("only"), compounds_per_year=int(compounds_per_year)))
