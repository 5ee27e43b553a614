"""Recognises a column of cash flows that really holds running totals."""

from collections.abc import Sequence

import polars as pl

from metrics_core.cashflows.checks import IMPLAUSIBLE_LOSS

REMEDY = "Give each period's own amount: the total less the one before it."


def values_show_running_totals(net_paid_in: pl.Expr, value: pl.Expr, account: Sequence[str]) -> pl.Expr:
    """Whether an account's values follow the changes in `net_paid_in` at every step, and not its amounts.

    The rows are in order of date, and each has a value. Taken as each period's own flows, running totals would have
    the account lose a large part of its value in every period.
    """
    misfit, misfit_as_totals = (value.diff() - net_paid_in).abs(), (value.diff() - net_paid_in.diff()).abs()
    return (
        (pl.len() > 2) & (2 * misfit_as_totals < misfit).all() & (misfit.mean() > IMPLAUSIBLE_LOSS * value.abs().mean())
    ).over(account)
