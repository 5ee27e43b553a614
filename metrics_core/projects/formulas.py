"""Discounting, IRR and payback, on frames of flows with `project`, `amount` and `compounds_per_year`."""

import polars as pl

from metrics_core.cashflows.solver import DAYS_PER_YEAR, DEFAULT_GUESS, solve_rates
from metrics_core.frames import days_between, lookup, occurrence

PER_YEAR = pl.col("compounds_per_year")
ROUNDING = 1e-12


def periods_to(day: pl.Expr, anchor: pl.Expr) -> pl.Expr:
    """The number of compounding periods from `anchor` to `day`."""
    return days_between(anchor, day) * PER_YEAR / DAYS_PER_YEAR


def with_timing(flows: pl.DataFrame) -> pl.DataFrame:
    """The flows with `period` filled in, and `timing` saying where it came from.

    A given period is kept. Otherwise it is counted from the project's earliest date, or else is the row's position,
    from 0.
    """
    dated = periods_to(pl.col("date"), pl.col("date").min().over("project"))
    return flows.with_columns(
        period=pl.coalesce("period", dated, occurrence("project") - 1),
        timing=pl.when(pl.col("period").is_not_null())
        .then(pl.lit("period"))
        .when(pl.col("date").is_not_null())
        .then(pl.lit("date"))
        .otherwise(pl.lit("order")),
    )


def discount_factor(rate: pl.Expr) -> pl.Expr:
    """The present value of 1 paid in the row's `period`, at the nominal annual `rate`."""
    return (1 + rate / PER_YEAR) ** -pl.col("period")


def nominal_irrs(flows: pl.DataFrame, guess: float = DEFAULT_GUESS, max_iterations: int = 100) -> pl.DataFrame:
    """Each project's `irr`, as a nominal annual rate, and its `root_count`. `guess` is an effective annual rate."""
    solved = solve_rates(flows.with_columns(years=pl.col("period") / PER_YEAR), "project", guess, max_iterations)
    return lookup(solved, flows.select("project", PER_YEAR).unique(), "project").select(
        "project", "root_count", irr=PER_YEAR * ((pl.col("log_rate") / PER_YEAR).exp() - 1)
    )


def payback_periods(flows: pl.DataFrame, amount: str) -> pl.DataFrame:
    """The payback period, `fractional` and `whole`, of each project whose running total recovers to zero.

    `amount` names the column to add up. The total must first be negative, so that a first flow of zero does not count
    as a payback.
    """
    period, net, total = pl.col("period"), pl.col("net"), pl.col("total")
    is_owed = total < -ROUNDING * net.abs().cum_sum().over("project")
    return (
        flows.group_by("project", "period")
        .agg(net=pl.col(amount).sum())
        .sort("project", "period")
        .with_columns(total=net.cum_sum().over("project"))
        .with_columns(is_owed=is_owed)
        .with_columns(pl.col("period", "total", "is_owed").shift().over("project").name.suffix("_before"))
        .filter(~pl.col("is_owed"), pl.col("is_owed_before") | ~pl.col("is_owed").any().over("project"))
        .unique("project", keep="first")
        .select(
            "project",
            whole=period,
            fractional=(period - (total / net).clip(lower_bound=0) * (period - pl.col("period_before"))).fill_null(
                period
            ),
        )
    )
