"""The FMP endpoints that Holdbook reads, and the column that each of their fields becomes. Other fields are ignored."""

from dataclasses import dataclass, field
from typing import Any

# Maps our column to FMP's field. After a `|` comes the field's name in FMP's older API.
Fields = dict[str, str]


@dataclass(frozen=True)
class Endpoint:
    """One FMP endpoint, with its number, text and date fields.

    A record must have the `required` columns. A market-wide endpoint takes no symbol, and an endpoint that `is_single`
    has one record per company and day.
    """

    path: str
    numbers: Fields
    texts: Fields = field(default_factory=dict)
    days: Fields = field(default_factory=dict)  # the latest of these is the day on which a record became known
    required: tuple[str, ...] = ()
    is_market_wide: bool = False
    is_single: bool = False

    @property
    def name(self) -> str:
        """The path with `-` for `/`, as used in file names and tables."""
        return self.path.replace("/", "-")

    @property
    def column_types(self) -> dict[str, Any]:
        """The Python type of each column in a stored record. Dates are stored as text."""
        return dict.fromkeys(self.numbers, float) | dict.fromkeys(self.texts | self.days, str)


QUOTE = Endpoint(
    "quote",
    {"price": "price", "market_cap": "marketCap", "previous_close": "previousClose", "volume": "volume"},
    {"name": "name", "exchange": "exchange"},
    {"quoted_on": "timestamp"},
    required=("price",),
    is_single=True,
)
PROFILE = Endpoint(
    "profile",
    {"beta": "beta"},
    {"name": "companyName"} | {name: name for name in ("currency", "sector", "industry", "country", "isin", "cik")},
    is_single=True,
)
DCF = Endpoint(
    "discounted-cash-flow", {"value": "dcf", "stock_price": "Stock Price"}, days={"valued_on": "date"}, is_single=True
)
RATIOS = Endpoint(
    "ratios-ttm",
    {
        "price_to_earnings_ratio_ttm": "priceToEarningsRatioTTM|peRatioTTM",
        "price_to_earnings_growth_ratio_ttm": "priceToEarningsGrowthRatioTTM|pegRatioTTM",
        "gross_profit_margin_ttm": "grossProfitMarginTTM",
        "price_to_free_cash_flow_ratio_ttm": "priceToFreeCashFlowRatioTTM|priceToFreeCashFlowsRatioTTM",
        "dividend_yield_ttm": "dividendYieldTTM",
    },
    is_single=True,
)
PRICE_TARGET = Endpoint("price-target-consensus", {"value": "targetConsensus"}, is_single=True)

STATEMENT_LINES = {
    "income-statement": {
        "revenue": "revenue",
        "gross_profit": "grossProfit",
        "operating_income": "operatingIncome",
        "ebit": "ebit",
        "ebitda": "ebitda",
        "depreciation_and_amortization": "depreciationAndAmortization",
        "interest_expense": "interestExpense",
        "income_before_tax": "incomeBeforeTax",
        "income_tax_expense": "incomeTaxExpense",
        "net_income": "netIncome",
        "shares_outstanding": "weightedAverageShsOut",
    },
    "balance-sheet-statement": {
        "cash_and_cash_equivalents": "cashAndCashEquivalents",
        "total_current_assets": "totalCurrentAssets",
        "total_assets": "totalAssets",
        "short_term_debt": "shortTermDebt",
        "long_term_debt": "longTermDebt",
        "capital_lease_obligations": "capitalLeaseObligations",
        "total_debt": "totalDebt",
        "total_current_liabilities": "totalCurrentLiabilities",
        "total_liabilities": "totalLiabilities",
        "retained_earnings": "retainedEarnings",
        "total_stockholders_equity": "totalStockholdersEquity",
        "minority_interest": "minorityInterest",
    },
    "cash-flow-statement": {
        "operating_cash_flow": "operatingCashFlow",
        "capital_expenditure": "capitalExpenditure",
        "free_cash_flow": "freeCashFlow",
    },
}
STATEMENTS = [
    Endpoint(
        f"{statement}{suffix}",
        {"fiscal_year": "fiscalYear|calendarYear"} | lines,
        {"period": "period", "currency": "reportedCurrency", "cik": "cik"},
        {"period_end": "date", "filed_on": "filingDate|fillingDate", "accepted_on": "acceptedDate"},
        required=("fiscal_year", "period", "period_end"),
    )
    for suffix in ("", "-ttm")
    for statement, lines in STATEMENT_LINES.items()
]

INSIDER_STATISTICS = Endpoint(
    "insider-trading/statistics",
    {
        "year": "year",
        "quarter": "quarter",
        "total_acquired": "totalAcquired",
        "total_disposed": "totalDisposed",
        "total_purchases": "totalPurchases",
        "total_sales": "totalSales",
    },
    required=("year", "quarter"),
)
INSIDER_TRADES = Endpoint(
    "insider-trading/search",
    {"securities_transacted": "securitiesTransacted", "price": "price", "securities_owned": "securitiesOwned"},
    {
        "reporting_name": "reportingName",
        "type_of_owner": "typeOfOwner",
        "transaction_type": "transactionType",
        "acquisition_or_disposition": "acquisitionOrDisposition|acquistionOrDisposition",
        "security_name": "securityName",
    },
    {"transaction_date": "transactionDate", "filing_date": "filingDate"},
)
TREASURY_RATES = Endpoint(
    "treasury-rates", {"percent": "year10"}, days={"rated_on": "date"}, required=("rated_on",), is_market_wide=True
)
RISK_PREMIUM = Endpoint(
    "market-risk-premium",
    {"percent": "totalEquityRiskPremium"},
    {"country": "country"},
    required=("country",),
    is_market_wide=True,
)

# Listed in the order in which they are fetched for a new company.
ENDPOINTS = {
    endpoint.name: endpoint
    for endpoint in (
        *(TREASURY_RATES, RISK_PREMIUM, QUOTE, PROFILE, DCF, RATIOS),
        *(*STATEMENTS, PRICE_TARGET, INSIDER_STATISTICS, INSIDER_TRADES),
    )
}
SYMBOL_PATTERN = r"^[A-Z0-9^][A-Z0-9.&=^_-]{0,23}$"
