"""Schemas of the performance tables."""

from metrics_core.portfolio.period_names import PERIODS
from metrics_core.portfolio.tables import ReturnsKey, return_basis
from metrics_core.schema import Table, asset_id, choice, day, flag, number, portfolio_name, text, whole


class DailyBenchmark(Table):
    """One row per portfolio with a benchmark and calendar day."""

    portfolio = portfolio_name(key=True)
    date = day("The calendar day.", key=True)
    benchmark = text("The benchmark's asset id.")
    level = number("The benchmark's split-adjusted close in the base currency; NULL before its first close.")
    daily_return = number("The change in that level since the day before.")
    value_in_benchmark = number("What the portfolio's `total` flows would be worth, had they gone into the benchmark.")


class BenchmarkComparison(ReturnsKey):
    """One row per portfolio with a benchmark, basis and period."""

    benchmark = text("The benchmark's asset id.")
    includes_dividends = flag("Whether the settings say that the benchmark includes dividends. Holdbook adds none.")
    twr = number("The portfolio's time-weighted return.")
    benchmark_return = number("The change in the benchmark's price in the base currency.")
    excess_return = number("`twr` − `benchmark_return`.")
    end_value = number("The portfolio's value at the end.")
    value_in_benchmark = number("What the start value and the same flows would be worth in the benchmark.")
    excess_value = number("`end_value` − `value_in_benchmark`.")


class RiskMetrics(Table):
    """One row per portfolio and period, from the `total` returns of its weekdays."""

    portfolio = portfolio_name(key=True)
    period = choice("The period, which ends on the valuation date.", PERIODS, key=True)
    weekdays = whole("The number of daily returns used.")
    volatility = number("The sample standard deviation of the daily returns × √252.")
    sharpe = number("The mean daily return above the risk-free rate ÷ the standard deviation, × √252.")
    sortino = number("The mean daily return above the risk-free rate ÷ the downside deviation, × √252.")
    max_drawdown = number("The deepest fall from a peak inside the period, as a negative fraction.")
    peak_date = day("The day of the peak before the maximum drawdown.", nullable=True)
    trough_date = day("The day of the maximum drawdown's low.", nullable=True)
    recovery_date = day("The first day back at the peak, if there is one yet.", nullable=True)
    beta = number("The covariance of the daily returns with the benchmark's ÷ the benchmark's variance.")


class CalendarReturns(Table):
    """One row per portfolio, basis and calendar month or year. The first and last may be partial."""

    portfolio = portfolio_name(key=True)
    basis = return_basis()
    span = choice("Whether the row is a month or a year.", ("month", "year"), key=True)
    first_day = day("The first day of the month or year.", key=True)
    last_day = day("Its last day, or the valuation date.")
    start_value = number("The value at the close before `first_day`.")
    end_value = number("The value at the close of `last_day`.")
    net_flows = number("The net cash flows; positive into the portfolio.")
    absolute_return = number("The gain: end value − start value − net flows.")
    twr = number("The time-weighted return.")


class MonthlyIncome(Table):
    """One row per portfolio, month and asset with any income or charge. `asset` is NULL for account-level items."""

    portfolio = portfolio_name()
    month = day("The month's first day.")
    asset = asset_id(nullable=True)
    dividends = number("Dividends, before withholding.")
    interest = number("Interest and coupons, before withholding.")
    fees = number("All fees, those of trades included.")
    taxes = number("All taxes, on trades, income and gains.")
    net_income = number("Dividends + interest − fees − taxes.")


class ValueChanges(ReturnsKey):
    """One row per portfolio, basis and period. The columns from `start_value` to `other` add up to `end_value`."""

    start_date = day("The period's start, as in `period_returns`.")
    start_value = number("The value at the start.")
    net_flows = number("The flows; positive into the portfolio.")
    price_gain = number("The gain from prices in the assets' own currencies, converted at the closing rates.")
    fx_gain = number("The gain from exchange rates, on securities and, on the `account` basis, on cash.")
    income = number("Dividends and interest, before withholding.")
    fees = number("Fees, as a negative amount.")
    taxes = number("Taxes, as a negative amount.")
    other = number("The change that the other columns do not explain, such as an option's premium; usually 0.")
    end_value = number("The value at the end.")
