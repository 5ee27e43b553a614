"""Returns, income and charges by the calendar."""

from math import nan

import polars as pl

from metrics_core.frames import strict_sum
from metrics_core.ledger.tables import Charges, Transactions
from metrics_core.performance.tables import CalendarReturns, MonthlyIncome
from metrics_core.portfolio.daily_returns import SERIES
from metrics_core.portfolio.flows import INCOME
from metrics_core.portfolio.tables import DailyReturns
from metrics_core.schema import Frame


def calendar_returns(daily_returns: Frame[DailyReturns]) -> Frame[CalendarReturns]:
    def by(rows: pl.DataFrame, span: str, length: str) -> pl.DataFrame:
        return (
            rows.group_by(*SERIES, first_day=pl.col("last_day").dt.truncate(length), maintain_order=True)
            .agg(pl.col("last_day", "end_value").last(), strict_sum(pl.col("net_flows")), pl.col("growth").product())
            .with_columns(span=pl.lit(span), start_value=pl.col("end_value").shift(fill_value=0).over(SERIES))
        )

    days = daily_returns.select(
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


def income_and_charges(transactions: Frame[Transactions], charges: Frame[Charges]) -> pl.DataFrame:
    """Each `dividend`, `interest`, `fee` and `tax` as a `kind` with its positive `amount`."""
    columns = ["portfolio", "asset", "date", "transaction_id"]
    income = transactions.filter(pl.col("type").is_in(INCOME)).select(*columns, kind="type", amount="amount_base")
    return pl.concat([income, charges.select(*columns, "kind", "amount")])


def total_of(*kinds: str) -> pl.Expr:
    return strict_sum(pl.when(pl.col("kind").is_in(kinds)).then("amount").otherwise(0.0))


def monthly_income(transactions: Frame[Transactions], charges: Frame[Charges]) -> Frame[MonthlyIncome]:
    return MonthlyIncome.conform(
        income_and_charges(transactions, charges)
        .group_by("portfolio", "asset", month=pl.col("date").dt.truncate("1mo"))
        .agg(dividends=total_of("dividend"), interest=total_of("interest"), fees=total_of("fee"), taxes=total_of("tax"))
        .with_columns(net_income=pl.col("dividends") + pl.col("interest") - pl.col("fees") - pl.col("taxes"))
        .sort("portfolio", "month", "asset")
    )
