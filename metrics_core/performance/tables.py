"""Schemas of the performance tables."""

from metrics_core.portfolio.period_names import PERIODS
from metrics_core.portfolio.tables import ReturnsKey, return_basis
from metrics_core.schema import Table, asset_id, choice, day, flag, number, portfolio_name, text, whole


class DailyBenchmark(Table):
    """One row per portfolio with a benchmark and calendar day."""

    portfolio = portfolio_name(key=True)
    date = day("The calendar day.", key=True)
    benchmark = text("The benchmark's asset id.")
    level = number("Its close in the base currency, across splits; NULL before its first close.")
    daily_return = number("The change in that level since the day before.")
    value_in_benchmark = number("What the portfolio's `total` flows would be worth, had they gone into the benchmark.")


class BenchmarkComparison(ReturnsKey):
    """One row per portfolio with a benchmark, basis and period."""

    benchmark = text("The benchmark's asset id.")
    includes_dividends = flag("Whether the settings say that its price includes dividends. Holdbook adds none.")
    twr = number("The portfolio's time-weighted return.")
    benchmark_return = number("The change in the benchmark's price in the base currency.")
    excess_return = number("The first less the second.")
    end_value = number("The portfolio's value at the end.")
    value_in_benchmark = number("What the start value and the same flows would be worth in the benchmark.")
    excess_value = number("The first less the second.")


class RiskMetrics(Table):
    """One row per portfolio and period, from the `total` returns of its weekdays."""

    portfolio = portfolio_name(key=True)
    period = choice("The period, which ends on the valuation date.", PERIODS, key=True)
    weekdays = whole("How many daily returns the figures rest on.")
    volatility = number("Their sample standard deviation × √252.")
    sharpe = number("Their mean above the risk-free rate ÷ their standard deviation, × √252.")
    sortino = number("The same, divided by the downside deviation instead.")
    max_drawdown = number("The deepest fall from a peak inside the period, as a negative fraction.")
    peak_date = day("The day of that peak.", nullable=True)
    trough_date = day("The day of that low.", nullable=True)
    recovery_date = day("The first day back at the peak, if there is one yet.", nullable=True)
    beta = number("Their covariance with the benchmark's returns ÷ the variance of those.")


class CalendarReturns(Table):
    """One row per portfolio, basis and calendar month or year. The first and last may be partial."""

    portfolio = portfolio_name(key=True)
    basis = return_basis()
    span = choice("The length.", ("month", "year"), key=True)
    first_day = day("The first day of the month or year.", key=True)
    last_day = day("Its last day, or the valuation date.")
    start_value = number("The value at the close before it.")
    end_value = number("The value at its last close.")
    net_flows = number("Its flows; positive into the portfolio.")
    absolute_return = number("The gain: end value − start value − net flows.")
    twr = number("The time-weighted return.")


class MonthlyIncome(Table):
    """One row per portfolio, month and asset with any income or charge. What belongs to no asset has a NULL one."""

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
    price_gain = number("What prices did, in the assets' own currencies, at the closing exchange rates.")
    fx_gain = number("What exchange rates did to securities and, on the `account` basis, to cash.")
    income = number("Dividends and interest, before withholding.")
    fees = number("Fees, as a negative amount.")
    taxes = number("Taxes, as a negative amount.")
    other = number("Cash that is none of these, such as an option's premium; usually 0.")
    end_value = number("The value at the end.")
