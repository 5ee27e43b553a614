"""Schemas of the tables that hold FMP's data."""

import dataframely as dy

from metrics_core.companies.debt import DEBT_SOURCES
from metrics_core.companies.endpoints import ENDPOINTS
from metrics_core.inputs import InputRows
from metrics_core.schema import Table, asset_id, choice, day, file_of_origin, flag, line_of_origin, number, text, whole

BASES = ("ttm", "annual")
PLAN_REFUSALS = ("symbol_not_in_plan", "endpoint_not_in_plan")
FAILURES = ("bad_key", "quota_spent", *PLAN_REFUSALS, "limit_too_high", "error_reply", "unreachable")


def company_symbol(*, key: bool = True, nullable: bool = False) -> dy.String:
    """The column for a company's FMP symbol."""
    return text("The company's symbol at FMP, in upper case.", key=key, nullable=nullable)


class FmpFetches(Table):
    """One row per FMP endpoint and company that is on the watchlist or held, with what the latest run did about it."""

    symbol = text("The company's symbol; NULL for a market-wide endpoint.", nullable=True)
    endpoint = choice("The endpoint, with `-` for `/`.", list(ENDPOINTS))
    status = choice(
        "The outcome. `fresh`: the stored reply is recent enough. `over_budget`: left for the next run.",
        ("fetched", "fresh", "over_budget", "offline", "no_key", *FAILURES),
    )
    problem = text("Why the fetch failed.", nullable=True)
    fetched_at = whole("The time of the last successful fetch, in seconds since 1970 (UTC).", nullable=True)


class FmpRows(InputRows):
    """One row per record of each FMP reply in `inputs/fmp/`, and in `landing/fmp/` for a company still followed."""

    symbol = text("The company's symbol; NULL for a market-wide endpoint.", nullable=True)
    endpoint = choice("The endpoint, with `-` for `/`.", list(ENDPOINTS), nullable=True)
    fetched_on = day("The day of the fetch; NULL for a reply saved in no dated folder.", nullable=True)
    date = day("The latest date that the record itself gives.", nullable=True)
    position = whole("The record's place in its reply, counted from 1.", nullable=True)
    record = text("The fields that Holdbook uses, under its own names, as JSON.", nullable=True)


class CompanyAssets(Table):
    """One row per asset that is a stock or has a scorecard, with the company that it stands for."""

    asset = asset_id(key=True)
    symbol = text("The company's symbol at FMP; NULL where none is known for sure.", nullable=True)
    matched_by = choice("Where the symbol came from.", ("setting", "yahoo_symbol", "isin", "asset_id"), nullable=True)
    doubt = text("Why the asset's id was not accepted as its FMP symbol.", nullable=True)


class Quotes(Table):
    """One row per company and day with a quote from FMP."""

    symbol = company_symbol()
    date = day("The day of the quote in UTC, else of its reply.", key=True)
    name = text("The company's name.", nullable=True)
    exchange = text("Where it is quoted.", nullable=True)
    currency = text("The currency of the price; `GBp` is pence.", nullable=True)
    price = number("The price per share.")
    previous_close = number("The previous day's close.")
    volume = number("The shares traded that day.")
    market_cap = number("The market value of all shares, as FMP gives it.")
    source_file = file_of_origin()


class Valuations(Table):
    """One row per company, kind of valuation and day."""

    symbol = company_symbol()
    valuation_type = choice(
        "FMP's discounted cash flow, or the analysts' consensus.", ("dcf", "price_target"), key=True
    )
    date = day("The day of the valuation, else of its reply.", key=True)
    currency = text("The currency in which the share is quoted; `GBp` is pence.", nullable=True)
    value = number("The value per share.")
    stock_price = number("The share price that FMP gives beside a DCF.")
    source_file = file_of_origin()


class RatiosTtm(Table):
    """One row per company and day with FMP's ratios for the trailing twelve months. FMP often writes 0 for none."""

    symbol = company_symbol()
    date = day("The day of the reply.", key=True)
    price_to_earnings_ratio_ttm = number("Price ÷ earnings.")
    price_to_earnings_growth_ratio_ttm = number("PEG: the P/E ÷ the growth of earnings in percent.")
    gross_profit_margin_ttm = number("Gross profit ÷ revenue.")
    price_to_free_cash_flow_ratio_ttm = number("Price ÷ free cash flow.")
    dividend_yield_ttm = number("Dividends ÷ price.")
    source_file = file_of_origin()


class FinancialStatements(Table):
    """One row per company and twelve-month period: its three statements, as last reported up to the valuation date."""

    symbol = company_symbol()
    basis = choice("Trailing twelve months, or a fiscal year.", BASES, key=True)
    fiscal_year = whole("The fiscal year in which the period ends.", key=True)
    period = text("`FY`, or the last quarter of the twelve months.", key=True)
    period_end = day("The last day of the period.")
    filed_on = day("The day on which the last of the statements was filed.")
    currency = text("The reporting currency.", nullable=True)
    cik = text("The filer's number at the SEC. It changes where another company takes over the symbol.", nullable=True)
    is_complete = flag("Whether all three statements are there, in one currency.")
    revenue = number("Sales.")
    gross_profit = number("Revenue less its cost.")
    operating_income = number("Gross profit less operating expenses.")
    ebit = number("Earnings before interest and taxes.")
    ebitda = number("Earnings before interest, taxes, depreciation and amortisation.")
    depreciation_and_amortization = number("Depreciation and amortisation.")
    interest_expense = number("Interest on debt, with FMP's sign; 0 often means not reported.")
    income_before_tax = number("Pre-tax income.")
    income_tax_expense = number("Income tax.")
    net_income = number("Income after tax.")
    shares_outstanding = number("The weighted average number of shares.")
    cash_and_cash_equivalents = number("Cash, without short-term investments.")
    total_current_assets = number("Assets that turn into cash within a year.")
    total_assets = number("All assets.")
    short_term_debt = number("Debt due within a year.")
    long_term_debt = number("Debt due later.")
    total_current_liabilities = number("Liabilities due within a year.")
    total_liabilities = number("All liabilities.")
    retained_earnings = number("Earnings kept in the company.")
    total_stockholders_equity = number("Equity, without minority interests.")
    operating_cash_flow = number("Cash from operations.")
    capital_expenditure = number("Cash spent on fixed assets, as a negative number.")
    free_cash_flow = number("Operating cash flow less capital expenditure.")
    income_file = text("The reply with the income statement.", nullable=True)
    balance_file = text("The reply with the balance sheet.", nullable=True)
    cash_file = text("The reply with the cash flow statement.", nullable=True)
    minority_interest = number("Other owners' share of the subsidiaries' equity.")
    capital_lease_obligations = number("What FMP files as leases.")
    total_debt = number("FMP's total of debt and leases.")
    debt = number("The debt that the ratios use: short-term and long-term, plus any that FMP has filed elsewhere.")
    debt_source = choice(
        "`debt_lines`, or where more debt was found: under `leases`, or only in `total_debt`.",
        DEBT_SOURCES,
        nullable=True,
    )


class InsiderTradingStatistics(Table):
    """One row per company and calendar quarter, from the latest reply that has it."""

    symbol = company_symbol()
    year = whole("The calendar year.", key=True)
    quarter = whole("The calendar quarter, from 1 to 4.", key=True)
    total_acquired = number("Shares acquired, awards and option exercises included.")
    total_disposed = number("Shares disposed of.")
    total_purchases = number("The number of purchases on the market.")
    total_sales = number("The number of sales on the market.")
    source_file = file_of_origin()


class InsiderTransactions(Table):
    """One row per insider's transaction filed up to the valuation date, however many replies list it."""

    symbol = company_symbol(key=False)
    date = day("The day of the transaction, else of its filing.")
    transaction_date = day("The day of the transaction, where FMP gives it.", nullable=True)
    filing_date = day("The day of the filing.", nullable=True)
    reporting_name = text("The insider.", nullable=True)
    type_of_owner = text("The insider's role.", nullable=True)
    transaction_type = text("The SEC's code, such as `P-Purchase`, `S-Sale` or `M-Exempt`.", nullable=True)
    acquisition_or_disposition = text("`A` for acquired, `D` for disposed of.", nullable=True)
    security_name = text("The security that was traded.", nullable=True)
    securities_transacted = number("The number of securities traded.")
    price = number("The price per security, as filed; 0 for an award.")
    securities_owned = number("The number of securities that the insider held afterwards.")
    source_file = file_of_origin()
    source_line = line_of_origin()
