"""An invented company with round figures, as FMP would send it.

Debt is 400, invested capital 500 + 400 − 100 = 800, and the tax rate 45 ÷ 180 = 25%.
"""

import json
from datetime import datetime

AS_OF = "2025-05-15"
INCOME, BALANCE, CASH = "income-statement", "balance-sheet-statement", "cash-flow-statement"
STATEMENTS = (INCOME, BALANCE, CASH)
LINES = {
    INCOME: {
        **{"revenue": 1000, "grossProfit": 600, "operatingIncome": 200, "ebit": 210, "ebitda": 250},
        **{"depreciationAndAmortization": 40, "interestExpense": 30, "incomeBeforeTax": 180, "incomeTaxExpense": 45},
        **{"netIncome": 135, "weightedAverageShsOut": 20},
    },
    BALANCE: {
        **{"cashAndCashEquivalents": 100, "totalCurrentAssets": 400, "totalAssets": 1000, "shortTermDebt": 50},
        **{"longTermDebt": 350, "totalDebt": 777, "totalCurrentLiabilities": 150, "totalLiabilities": 500},
        **{"retainedEarnings": 300, "totalStockholdersEquity": 500},
    },
    CASH: {"operatingCashFlow": 150, "capitalExpenditure": -70, "freeCashFlow": 80},
}
MARKET = {
    "treasury-rates": [{"date": "2025-06-02", "year10": 9}, {"date": "2025-05-14", "year10": 4}],
    "market-risk-premium": [
        {"country": "United States", "totalEquityRiskPremium": 5},
        {"country": "Taiwan", "totalEquityRiskPremium": 6},
    ],
}


def statement(name, year=2024, period="FY", end=None, filed=None, **changes):
    head = {"date": end or f"{year}-12-31", "filingDate": filed or f"{year + 1}-02-15", "reportedCurrency": "USD"}
    return changed(head | {"fiscalYear": str(year), "period": period} | LINES[name], changes)


def trailing(year=2025, period="Q1", end="2025-03-31", filed="2025-05-01", **changes):
    return {f"{name}-ttm": [statement(name, year, period, end, filed, **changes)] for name in STATEMENTS}


def company(day=AS_OF, without=(), **changes):
    """Each change applies to every reply that has that field."""
    replies = {
        "quote": {"price": 80, "marketCap": 1600, "timestamp": seconds(day), "exchange": "OTC"},
        "profile": {"currency": "USD", "beta": 1.2, "country": "US", "sector": "Tools", "industry": "Saws", "isin": ""},
        "discounted-cash-flow": {"date": day, "dcf": 125},
        "ratios-ttm": {
            **{"priceToEarningsRatioTTM": 12, "priceToEarningsGrowthRatioTTM": 1.7},
            **{"grossProfitMarginTTM": 0.6, "priceToFreeCashFlowRatioTTM": 25},
        },
        "price-target-consensus": {"targetConsensus": 92},
        "insider-trading-statistics": quarter(2025, 2, 30, 10),
    } | {name: statement(name) for name in STATEMENTS}
    return {name: [changed(record, changes)] for name, record in replies.items() if name not in without}


def quarter(year, number, acquired, disposed):
    return {"year": year, "quarter": number, "totalAcquired": acquired, "totalDisposed": disposed}


def trade(day, side, shares, price, name="A. Person", filed=None):
    return {
        **{"transactionDate": day, "filingDate": filed or day, "acquisitionOrDisposition": side},
        **{"securitiesTransacted": shares, "price": price, "reportingName": name},
    }


def changed(record, changes):
    return record | {field: value for field, value in changes.items() if field in record}


def seconds(day):
    return int(datetime.fromisoformat(f"{day}T20:00Z").timestamp())


def saved(companies):
    """Files for `{folder: replies}`, with the market-wide replies beside them."""
    return {
        f"inputs/fmp/{folder}/{endpoint}.json": json.dumps(records, indent=1)
        for folder, replies in ({".": MARKET} | companies).items()
        for endpoint, records in replies.items()
    }
