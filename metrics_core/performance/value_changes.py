"""Splits each period's change in value by cause. Each part is computed on its own, so `other` shows any gap."""

from datetime import date
from math import nan

import polars as pl

from metrics_core.entries.keys import CASH_ACCOUNT, POSITION
from metrics_core.frames import load, lookup, lookup_as_of, lookup_daily, strict_sum
from metrics_core.ledger.tables import Charges, Legs, Transactions
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices
from metrics_core.performance.calendar import amount_of, income_and_charges
from metrics_core.performance.tables import ValueChanges
from metrics_core.performance.windows import whole_windows
from metrics_core.portfolio.daily_returns import DAY, SERIES
from metrics_core.portfolio.flows import has_cash
from metrics_core.portfolio.periods import rows_per_window
from metrics_core.portfolio.tables import DailyCash, DailyPortfolio, Flows, PeriodReturns
from metrics_core.schema import Frame, Lazy

PARTS = ["start_value", "net_flows", "price_gain", "fx_gain", "income", "fees", "taxes"]
WINDOW = pl.col("window").set_sorted()
ROUNDING = 1e-10


def value_changes(
    period_returns: Frame[PeriodReturns],
    daily_portfolio: Lazy[DailyPortfolio],
    flows: Lazy[Flows],
    transactions: Lazy[Transactions],
    legs: Lazy[Legs],
    charges: Lazy[Charges],
    position_changes: Lazy[PositionChanges],
    daily_prices: Frame[DailyPrices],
    daily_cash: Frame[DailyCash],
    as_of: date,
    base_currency: str,
) -> Frame[ValueChanges]:
    """Each period's change in value as flows, price gain, FX gain, income, fees and taxes."""
    windows = whole_windows(period_returns, as_of)
    traded = load(flows, *POSITION, "date", "transaction_id", "amount", basis="price")
    foreign = daily_prices.filter(pl.col("native_currency") != base_currency)
    amounts = pl.concat(
        [
            _income_and_charges_by_basis(transactions, legs, charges),
            _cash_revaluation(daily_cash, base_currency).with_columns(basis=pl.lit("account"), kind=pl.lit("cash fx")),
        ],
        how="diagonal",
    )
    daily = amounts.select(
        *(*SERIES, "date"),
        income=amount_of("dividend", "interest"),
        fees=-amount_of("fee"),
        taxes=-amount_of("tax"),
        cash_fx=amount_of("cash fx"),
    )
    daily_trades = traded.select(*DAY, traded=pl.col("amount").fill_null(nan))
    sums = ["income", "fees", "taxes", "cash_fx"]
    securities = load(daily_portfolio, *DAY, "invested_value").with_columns(pl.col("invested_value").fill_null(nan))
    gain = pl.col("closing") - pl.col("opening") - pl.col("traded")
    other = pl.col("end_value") - sum(map(pl.col, PARTS))
    return ValueChanges.conform(
        lookup(windows, rows_per_window(windows, daily, SERIES).group_by(WINDOW).agg(pl.col(sums).sum()), "window")
        .pipe(
            lookup,
            rows_per_window(windows, daily_trades, ["portfolio"]).group_by(WINDOW).agg(pl.col("traded").sum()),
            "window",
        )
        .pipe(lookup, _securities_fx(windows, traded, position_changes, foreign, as_of), "window")
        .pipe(lookup_daily, securities.rename({"invested_value": "opening"}), "portfolio", "opens")
        .pipe(lookup, securities.filter(date=as_of).select("portfolio", closing="invested_value"), "portfolio")
        .with_columns(pl.col(*sums, "traded", "securities_fx", "opening").fill_null(0.0))
        .with_columns(price_gain=gain - pl.col("securities_fx"), fx_gain=pl.col("securities_fx") + pl.col("cash_fx"))
        .with_columns(
            other=pl.when(other.abs() <= ROUNDING * pl.sum_horizontal(pl.col(PARTS).abs()), other.is_not_nan())
            .then(0.0)
            .otherwise(other)
        )
    )


def _income_and_charges_by_basis(
    transactions: Lazy[Transactions], legs: Lazy[Legs], charges: Lazy[Charges]
) -> pl.DataFrame:
    """The income and charges of each basis.

    `total` has what belongs to an asset, on its trade's day. `account` has everything, on the day when cash moved.
    """
    amounts = income_and_charges(legs, charges)
    days = load(transactions, "transaction_id", "date")
    booked = lookup(amounts.filter(has_cash(legs)).drop("date"), days, "transaction_id")
    return pl.concat(
        [amounts.drop_nulls("asset").with_columns(basis=pl.lit("total")), booked.with_columns(basis=pl.lit("account"))],
        how="diagonal",
    )


def _cash_revaluation(daily_cash: Frame[DailyCash], base_currency: str) -> pl.DataFrame:
    """Each day's gain on foreign cash from the exchange rate."""
    balance = pl.col("balance")
    yesterday = balance.shift(fill_value=0).over(CASH_ACCOUNT)
    return daily_cash.filter(pl.col("cash_currency") != base_currency).select(
        *DAY, amount=balance - yesterday - pl.col("change")
    )


def _securities_fx(
    windows: pl.DataFrame,
    traded: pl.DataFrame,
    position_changes: Lazy[PositionChanges],
    foreign: pl.DataFrame,
    as_of: date,
) -> pl.DataFrame:
    """Each window's FX gain on securities: its start value and each trade at the closing rate, less at their own.

    For a position that was sold out, the closing rate is that of its last sale.
    """
    changes = load(position_changes.filter(pl.col("asset").is_in(foreign.filter(date=as_of)["asset"].implode())))
    rates = foreign.select("asset", "date", "share_value", day_rate="fx_rate")
    is_held = pl.col("quantity_held") > 0
    closing = (
        changes.filter(pl.col("quantity") != 0)
        .unique(POSITION, keep="last", maintain_order=True)
        .with_columns(date=pl.when(is_held).then(as_of).otherwise("date"))
        .pipe(lookup, rates, ["asset", "date"])
        .select(*POSITION, closing_rate=pl.when(is_held).then("day_rate").otherwise(pl.coalesce("fx_rate", "day_rate")))
    )
    opening = (
        windows.select("window", "portfolio", date="opens")
        .join(closing, on="portfolio", maintain_order="left_right")
        .pipe(lookup_as_of, changes.select(*POSITION, "date", "quantity_held"), POSITION)
        .filter(is_held)
        .pipe(lookup, rates, ["asset", "date"])
        .select(
            "window",
            amount=pl.col("quantity_held") * pl.col("share_value") * (pl.col("closing_rate") / pl.col("day_rate") - 1),
        )
    )
    own_rates = changes.unique([*POSITION, "transaction_id"], keep="first").select(
        *POSITION, "transaction_id", "fx_rate"
    )
    trades = (
        traded.join(closing, on=POSITION, maintain_order="left")
        .pipe(lookup, own_rates, [*POSITION, "transaction_id"])
        .pipe(lookup, rates, ["asset", "date"])
        .select(*DAY, amount=pl.col("amount") * (pl.col("closing_rate") / pl.coalesce("fx_rate", "day_rate") - 1))
    )
    parts = pl.concat([opening, rows_per_window(windows, trades, ["portfolio"]).select("window", "amount")])
    return parts.group_by("window").agg(securities_fx=strict_sum(pl.col("amount")))
