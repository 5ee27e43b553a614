"""Cash, and each portfolio's totals, on every day."""

from datetime import date

import numpy as np
import polars as pl

from metrics_core.entries.keys import ACCOUNT, CASH_ACCOUNT
from metrics_core.entries.quantities import DUST
from metrics_core.frames import daily_grid, day_numbers, load, lookup, with_daily_sums
from metrics_core.frames.sorted_groups import SortedGroups
from metrics_core.ledger.tables import Legs, Transactions
from metrics_core.portfolio.tables import DailyCash, DailyHoldings, DailyPortfolio
from metrics_core.quotes.fx import with_rate
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame, Lazy

ROWS_AT_ONCE = 250_000


def daily_cash(legs: Lazy[Legs], fx_rates: Frame[FxRates], as_of: date) -> Frame[DailyCash]:
    """Each account's cash in each currency on every day: the running sum of its cash legs."""
    settled = pl.col("amount_native")
    movements = (
        load(legs, *ACCOUNT, "date", "currency", "amount_native", role="cash")
        .filter(settled != 0)
        .group_by(*ACCOUNT, "date", cash_currency="currency", maintain_order=True)
        .agg(moved=settled.sum(), turnover=settled.abs().sum())
    )
    balance = pl.col("moved").cum_sum().over(CASH_ACCOUNT)
    is_empty = balance.abs() <= DUST * pl.col("turnover").cum_sum().over(CASH_ACCOUNT)

    def in_base(native: pl.Expr) -> pl.Expr:
        return pl.when(native == 0).then(0.0).otherwise(native * pl.col("rate"))

    return DailyCash.conform(
        daily_grid(movements.group_by(CASH_ACCOUNT).agg(pl.col("date").min()), as_of)
        .pipe(lookup, movements, [*CASH_ACCOUNT, "date"])
        .with_columns(pl.col("moved", "turnover").fill_null(0.0))
        .with_columns(balance_native=pl.when(is_empty).then(0.0).otherwise(balance))
        .pipe(with_rate, fx_rates, "cash_currency", "rate")
        .with_columns(balance=in_base(pl.col("balance_native")), change=in_base(pl.col("moved")))
    )


def daily_portfolio(
    daily_holdings: Lazy[DailyHoldings],
    daily_cash: Frame[DailyCash],
    transactions: Lazy[Transactions],
    as_of: date,
) -> Frame[DailyPortfolio]:
    """Each portfolio's securities and cash on every day since its first transaction."""
    days = daily_grid(load(transactions.group_by("portfolio").agg(pl.col("date").min())).sort("portfolio"), as_of)
    return DailyPortfolio.conform(
        _with_securities(days, daily_holdings)
        .pipe(with_daily_sums, daily_cash.select("portfolio", "date", cash="balance"), "portfolio")
        .with_columns(total_value=pl.col("invested_value") + pl.col("cash")),
        is_in_order=True,
    )


def _with_securities(days: pl.DataFrame, daily_holdings: pl.LazyFrame) -> pl.DataFrame:
    """The days with `invested_value` and `cost_basis`, summed over their holdings."""
    # Added in row order, because a parallel sum's last digits vary from run to run.
    origins = day_numbers(days, "portfolio")
    value, cost = np.zeros(days.height), np.zeros(days.height)
    for batch in daily_holdings.select("portfolio", "date", "market_value", "cost_basis").collect_batches(
        chunk_size=ROWS_AT_ONCE
    ):
        runs = SortedGroups(batch, "portfolio")
        origin = lookup(runs.first("portfolio"), origins, "portfolio")["origin"].to_numpy()
        rows = origin.repeat(runs.ends - runs.starts + 1)
        rows += batch["date"].to_physical().to_numpy()
        np.add.at(value, rows, batch["market_value"].to_numpy())
        np.add.at(cost, rows, batch["cost_basis"].to_numpy())
    return days.with_columns(invested_value=value, cost_basis=cost)
