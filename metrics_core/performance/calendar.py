"""Returns, income and charges by the calendar."""

from datetime import timedelta
from math import nan

import polars as pl

from metrics_core.frames import each_day, load
from metrics_core.frames.sorted_groups import SortedGroups, ordered, starts_group
from metrics_core.ledger.tables import Charges, Legs
from metrics_core.performance.tables import CalendarReturns, MonthlyIncome
from metrics_core.portfolio.daily_returns import SERIES
from metrics_core.portfolio.tables import DailyReturns
from metrics_core.schema import Frame, Lazy


def calendar_returns(daily_returns: Lazy[DailyReturns]) -> Frame[CalendarReturns]:
    """Each portfolio's return and gain in each calendar month and year."""

    def by(rows: pl.DataFrame, span: str, length: str) -> pl.DataFrame:
        days = rows.select(each_day(pl.col("last_day").min(), pl.col("last_day").max()).explode()).to_series()
        last_days = days.filter(days.dt.truncate(length) != (days + timedelta(1)).dt.truncate(length))
        spans = SortedGroups(
            rows, *SERIES, pl.col("last_day").is_in(last_days.implode()).shift(fill_value=False).cum_sum()
        )
        return spans.last(*SERIES, "last_day", "end_value").with_columns(
            first_day=pl.col("last_day").dt.truncate(length),
            net_flows=spans.sum("net_flows"),
            growth=spans.product("growth"),
            span=pl.lit(span),
            start_value=pl.when(starts_group(*SERIES)).then(0.0).otherwise(pl.col("end_value").shift()),
        )

    days = load(daily_returns, *SERIES, "date", "value", "net_flow", "daily_return").select(
        *SERIES,
        last_day="date",
        end_value="value",
        net_flows="net_flow",
        growth=(1 + pl.col("daily_return")).fill_null(nan),
    )
    months = by(days, "month", "1mo")
    return CalendarReturns.conform(
        pl.concat([months, by(months, "year", "1y")]).with_columns(
            twr=pl.col("growth") - 1, absolute_return=pl.col("end_value") - pl.col("start_value") - pl.col("net_flows")
        )
    )


def income_and_charges(legs: Lazy[Legs], charges: Lazy[Charges]) -> pl.DataFrame:
    """Each `dividend`, `interest`, `fee` and `tax` as a `kind` with its positive `amount`."""
    columns = ["portfolio", "asset", "date", "transaction_id"]
    income = legs.filter(role="income").select(*columns, kind="type", amount=-pl.col("amount"))
    return pl.concat([load(income), load(charges, *columns, "kind", "amount")])


def amount_of(*kinds: str) -> pl.Expr:
    """The amount of a row of these kinds; 0 for any other kind, and NaN where it is unknown."""
    return pl.when(pl.col("kind").is_in(kinds)).then("amount").otherwise(0.0).fill_null(nan)


def monthly_income(legs: Lazy[Legs], charges: Lazy[Charges]) -> Frame[MonthlyIncome]:
    """Each portfolio's income, fees and taxes per month and asset."""
    key = ["portfolio", "month", "asset"]
    amounts = income_and_charges(legs, charges).with_columns(month=pl.col("date").dt.truncate("1mo"))
    months = SortedGroups(ordered(amounts, *key), *key)
    kinds = {"dividends": "dividend", "interest": "interest", "fees": "fee", "taxes": "tax"}
    return MonthlyIncome.conform(
        months.first(*key)
        .with_columns(months.sum(amount_of(kind)).alias(name) for name, kind in kinds.items())
        .with_columns(net_income=pl.col("dividends") + pl.col("interest") - pl.col("fees") - pl.col("taxes"))
    )
