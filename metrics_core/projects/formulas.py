"""The formulas, on frames of flows with `project`, `amount` and `compounds_per_year`."""

import polars as pl

from metrics_core.cashflows.solver import DAYS_PER_YEAR, DEFAULT_GUESS, solve_rates
from metrics_core.frames import days_between, lookup, occurrence

PER_YEAR = pl.col("compounds_per_year")
ROUNDING = 1e-12


def periods_to(day: pl.Expr, anchor: pl.Expr) -> pl.Expr:
    return days_between(anchor, day) * PER_YEAR / DAYS_PER_YEAR


def with_timing(flows: pl.DataFrame) -> pl.DataFrame:
    """A given `period` wins; else the `date`, counted from the earliest; else the row's place, from 0."""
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
    return (1 + rate / PER_YEAR) ** -pl.col("period")


def nominal_rates(flows: pl.DataFrame, guess: float = DEFAULT_GUESS, max_iterations: int = 100) -> pl.DataFrame:
    """`irr` and `root_count` per project. `guess` is an effective annual rate."""
    solved = solve_rates(flows.with_columns(years=pl.col("period") / PER_YEAR), "project", guess, max_iterations)
    return lookup(solved, flows.select("project", PER_YEAR).unique(), "project").select(
        "project", "root_count", irr=PER_YEAR * ((pl.col("log_rate") / PER_YEAR).exp() - 1)
    )


def paybacks(flows: pl.DataFrame, amount: str) -> pl.DataFrame:
    """`fractional` and `whole` for each project whose running total of `amount` recovers to zero.

    Nothing is paid back before something is owed, so a first flow of zero does not count as a payback.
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
