"""Schemas of the tables that Holdbook computes from FMP's figures."""

from metrics_core.companies import bands
from metrics_core.companies.tables import BASES, company_symbol
from metrics_core.schema import Table, choice, day, number, text, whole


class Scorecard(Table):
    symbol = company_symbol()
    date = day("The day for which the company is scored.")
    name = text("The company's name.", nullable=True)
    sector = text("Its sector at FMP.", nullable=True)
    currency = text(
        "The share's currency (pounds, not pence), in which all amounts in this row are given.", nullable=True
    )
    replies_date = day("The day of the company's latest reply.", nullable=True)
    price = number("The price per share.")
    price_date = day("The date of `price`.", nullable=True)
    market_cap = number("The market value of all shares.")

    statement_basis = choice("Trailing twelve months, or a fiscal year.", BASES, nullable=True)
    fiscal_year = whole("The fiscal year of the statements used.", nullable=True)
    period = text("The statements' period: `FY`, or the last quarter of the twelve months.", nullable=True)
    period_end = day("The last day of that period.", nullable=True)
    statement_currency = text("The statements' reporting currency.", nullable=True)
    fx_rate = number("Units of the statements' currency per unit of `currency`.")

    dcf = number("FMP's fair value per share, by discounted cash flow.")
    dcf_date = day("The date of `dcf`.", nullable=True)
    dcf_discount = number("(DCF − price) ÷ DCF; positive is cheap. NULL unless the DCF is above 0.")
    pe = number("FMP's price ÷ earnings of the trailing twelve months.")
    peg = number("FMP's P/E ÷ growth of earnings.")
    ratios_date = day("The day of FMP's ratios; NULL where there are none.", nullable=True)
    price_target = number("The analysts' consensus price target.")
    price_target_upside = number("(Price target − price) ÷ price.")
    valuation_score = whole("The points of DCF discount, P/E and PEG; NULL unless all three score.", nullable=True)
    valuation_status = choice("The rating by `valuation_score`, else by the DCF alone.", bands.VALUATION.labels)

    gross_margin = number("FMP's gross profit ÷ revenue of the trailing twelve months.")
    tax_rate = number("Income tax ÷ pre-tax income, limited to between 0 and 1; 0 on a loss.")
    roic = number("Operating income after tax ÷ (equity + minority interest + debt − cash), if that is above 0.")
    beta = number("The share's beta, from FMP's profile.")
    risk_free_rate = number("From the settings, else the 10-year US treasury rate.")
    equity_risk_premium = number("From the settings, else the premium of the company's country.")
    cost_of_equity = number("Risk-free rate + beta × equity risk premium.")
    cost_of_debt = number("Interest ÷ debt, before tax; the risk-free rate where no interest is reported.")
    wacc = number("The costs of equity and of debt after tax, weighted by market cap and debt.")
    fcf_yield = number("Free cash flow ÷ market cap, else 1 ÷ FMP's price to free cash flow.")
    quality_status = choice("The rating by ROIC.", bands.QUALITY.labels)

    net_debt_to_ebitda = number("(Debt − cash) ÷ EBITDA; NULL unless EBITDA is above 0.")
    altman_z = number("Altman's Z-score of 1968.")
    altman_zone = choice("The zone in which `altman_z` falls.", bands.ALTMAN_ZONE.labels)
    interest_coverage = number("EBIT ÷ interest expense; 999 where that is 0.")
    safety_score = whole(
        "The points of `net_debt_to_ebitda`, `altman_z` and `interest_coverage`; NULL with fewer than two.",
        nullable=True,
    )
    safety_status = choice("The rating by `safety_score`.", bands.SAFETY.labels)
    leverage_status = choice("The rating by net debt to EBITDA alone.", bands.LEVERAGE.labels)

    insider_net_shares = number("Shares acquired − disposed of, in this calendar quarter and the one before.")
    insider_buy_value = number("The value of the shares that insiders acquired, at the current price.")
    insider_sell_value = number("The value of the shares that insiders disposed of, at the current price.")
    insider_buy_value_at_trade = number("Insiders' listed acquisitions of the two quarters, at the prices filed.")
    insider_sell_value_at_trade = number("Insiders' listed disposals of the two quarters, at the prices filed.")
    insider_status = choice("The rating by `insider_net_shares`.", bands.INSIDERS.labels)
    latest_trade_date = day("The day of the latest insider transaction.", nullable=True)
    latest_trade_name = text("The insider who made the latest transaction.", nullable=True)
    latest_trade_action = choice(
        "That transaction's direction; awards count as bought.", ("Bought", "Sold"), nullable=True
    )
    latest_trade_type = text("That transaction's SEC code, such as `S-Sale`.", nullable=True)
    latest_trade_shares = number("That transaction's number of shares.")

    notes = text("Why a figure is NULL, and what to bear in mind about the others.", nullable=True)


class CompanyScorecards(Scorecard):
    """One row per company that is on the watchlist or has replies from FMP, on the valuation date."""


class ScorecardHistory(Scorecard):
    """One row per company and day with a reply, and for the valuation date: its scorecard from what was known then."""

    date = day("The day for which the company is scored.", key=True)


class ScorecardSignals(Table):
    """One row per company and signal. The points of a card's signals add up to its score, where it has one."""

    symbol = company_symbol()
    card = choice("The part of the scorecard.", ("valuation", "quality", "safety", "insiders"), key=True)
    signal = text("The column of `company_scorecards` that is scored.", key=True)
    value = number("The signal's value.")
    band = text("The name of the band that it falls in; `Unknown` where it does not count.")
    band_range = text("The range of that band, or why the value is put there.", nullable=True)
    points = whole("The band's points; NULL for quality and insiders, which have one signal each.", nullable=True)


class CompanyYears(Table):
    """One row per company and fiscal year: returns, margins and leverage from its annual statements."""

    symbol = company_symbol()
    fiscal_year = whole("The fiscal year.", key=True)
    period_end = day("Its last day.")
    currency = text("The reporting currency of that year.", nullable=True)
    cik = text("The filer's number at the SEC. It changes where another company takes over the symbol.", nullable=True)
    revenue = number("Sales.")
    nopat = number("Operating income × (1 − tax rate).")
    invested_capital = number("Equity + minority interest + debt − cash, at the end of the year.")
    roic = number("NOPAT ÷ invested capital; NULL unless that is above 0.")
    gross_margin = number("Gross profit ÷ revenue.")
    operating_margin = number("Operating income ÷ revenue.")
    net_margin = number("Net income ÷ revenue.")
    fcf_margin = number("Free cash flow ÷ revenue.")
    net_debt = number("The `debt` of `financial_statements` − cash.")
    net_debt_to_ebitda = number("Net debt ÷ EBITDA; NULL unless EBITDA is above 0.")
    debt_to_equity = number("Debt ÷ equity; NULL unless equity is above 0.")
    interest_coverage = number("EBIT ÷ interest expense; 999 where that is 0.")
