"""The tables of holdings, cash, flows and returns."""

import dataframely as dy

from metrics_core.portfolio.period_names import PERIODS
from metrics_core.schema import (
    Table,
    account_name,
    asset_id,
    choice,
    day,
    file_of_origin,
    flag,
    line_of_origin,
    number,
    portfolio_name,
    text,
    whole,
)

BASES = ("price", "total", "account")


def return_basis(*, key: bool = True) -> dy.String:
    """The column `basis`."""
    return choice(
        "What is measured: prices alone, prices with income after fees and taxes, or securities and cash together.",
        BASES,
        key=key,
    )


class DailyHoldings(Table):
    """One row per portfolio, asset and calendar day that ends with a position."""

    portfolio = portfolio_name(key=True)
    asset = asset_id(key=True)
    date = day("The calendar day.", key=True)
    quantity = number("The shares held at the close, as they were that day.", nullable=False, minimum=0)
    price_native = number("The price in the asset's currency; `daily_prices` says where it comes from.")
    market_value = number("Quantity × price, in the base currency.")
    cost_basis = number("What the shares cost, with fees, at the exchange rates paid.")
    cost_basis_native = number("What they cost in the asset's currency.")


class DailyCash(Table):
    """One row per account that keeps cash, currency and calendar day, from the first movement on."""

    portfolio = portfolio_name(key=True)
    account = account_name(key=True)
    cash_currency = text("The currency of the balance.", key=True)
    date = day("The calendar day.", key=True)
    balance_native = number("The balance at the close.", nullable=False)
    balance = number("The same in the base currency, at that day's rate.")
    change = number("The day's movements in the base currency, at that day's rate.")


class DailyPortfolio(Table):
    """One row per portfolio and calendar day, from its first transaction on. A total with an unknown part is NULL."""

    portfolio = portfolio_name(key=True)
    date = day("The calendar day.", key=True)
    invested_value = number("The market value of the securities.")
    cash = number("The cash in the accounts that keep any.")
    total_value = number("Securities and cash together.")
    cost_basis = number("What the securities cost.")


class Holdings(Table):
    """One row per position held on the valuation date."""

    portfolio = portfolio_name(key=True)
    asset = asset_id(key=True)
    name = text("The asset's name.", nullable=True)
    quantity = number("The shares held.", nullable=False, minimum=0)
    average_cost = number("Cost basis per share.")
    cost_basis = number("What the shares cost, with fees, at the exchange rates paid.")
    cost_basis_native = number("What they cost in the asset's currency.")
    native_currency = text("The asset's currency.")
    price_native = number("The latest price in the asset's currency.")
    price_date = day("The day of that price.", nullable=True)
    market_value = number("Quantity × price, in the base currency.")
    weight = number("The share of the portfolio's securities, by value.")
    unrealised_gain = number("Market value − cost basis.")
    unrealised_return = number("Unrealised gain ÷ cost basis.")
    unrealised_fx_gain = number("The part of that gain due to the exchange rate: native cost at today's rate − cost.")


class Flows(Table):
    """One row per basis and event that moves money into or out of what the basis measures."""

    portfolio = portfolio_name()
    basis = return_basis(key=False)
    asset = asset_id(nullable=True)
    date = day("The day of the flow.")
    type = text("The type of the transaction or position change, or `fee` or `tax`.")
    amount = number("The flow; positive into the portfolio.")
    is_exchange = flag("Whether it is one side of a merger, spin-off or change of ISIN, which the other cancels.")
    is_capital = flag("Whether it is capital paid in: a purchase with its charges, a deposit or a transfer in.")
    transaction_id = whole("The transaction behind the flow.")
    source_file = file_of_origin()
    source_line = line_of_origin()


class DailyReturns(Table):
    """One row per portfolio, basis and calendar day. The `account` basis exists only where cash is kept."""

    portfolio = portfolio_name(key=True)
    basis = return_basis()
    date = day("The calendar day.", key=True)
    value = number("The value at the close.")
    net_flow = number("The day's flows together; positive into the portfolio.")
    daily_return = number("The day's time-weighted return.")
    twr_index = number("The daily returns chained, from 1 before the first day.")
    drawdown = number("How far the index is below its highest level so far, as a negative fraction.")


class PeriodFigures(Table):
    """The columns that `period_returns` and `asset_returns` share."""

    start_date = day("The day from whose close the period runs; with nothing held then, the day of the first flow.")
    end_date = day("The valuation date.")
    start_value = number("The value at the start; 0 where the period starts with a flow.")
    end_value = number("The value at the end.")
    net_flows = number("The flows after the start; positive into the portfolio.")
    absolute_return = number("The gain: end value − start value − net flows.")
    simple_return = number("The gain ÷ (start value + capital paid in), which ignores timing.")
    mwr = number("The money-weighted return, compounded from `start_date` to `mwr_end_date`.")
    mwr_annualised = number("The money-weighted return per year; NULL for less than a day.")
    mwr_method = choice(
        "How it was found: by XIRR, from the simple return if no rate exists, or as 0 if nothing was invested.",
        ("xirr", "simple", "no_capital"),
        nullable=True,
    )
    mwr_end_date = day("Where the money-weighted clock stops: the last flow if nothing is held at the end.")
    mwr_roots = whole("How many rates fit the flows.")


class ReturnsKey(Table):
    portfolio = portfolio_name(key=True)
    basis = return_basis()
    period = choice("The period, which ends on the valuation date.", PERIODS, key=True)


class PeriodReturns(ReturnsKey, PeriodFigures):
    """One row per portfolio, basis and period."""

    twr = number("The time-weighted return over the period.")
    twr_annualised = number("The time-weighted return per year; NULL for less than a day.")
    benchmark_return = number("The change in the benchmark's price in the base currency, without its dividends.")


class AssetReturnsKey(Table):
    portfolio = portfolio_name(key=True)
    asset = asset_id(key=True)
    basis = choice("What is measured: prices alone, or with income after fees and taxes.", BASES[:2], key=True)
    period = choice("The period, which ends on the valuation date.", PERIODS, key=True)


class AssetReturns(AssetReturnsKey, PeriodFigures):
    """One row per position, basis and period in which the position was held or had a flow."""

    price_return = number("The change in the price in the base currency, across splits, until it was sold out.")
    price_return_native = number("The same in the asset's currency.")
    is_short_holding = flag("Whether it was bought after the period began, so that the figures cover less time.")
