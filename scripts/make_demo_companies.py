"""Writes the demo's replies from FMP. The companies, their insiders and every figure are invented."""

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

from make_demo_market import CLOSES, INPUTS, LAST

FOLDER = INPUTS / "fmp"
EARLIER = date(2025, 9, 30)
MILLION = 1_000_000
TAX_RATE, INTEREST_RATE = 0.21, 0.055
NOTICE = {"note": "Invented data for Holdbook's demo"}

Record = dict[str, object]


@dataclass(frozen=True)
class Company:
    """Revenue and shares are in millions. Margins, assets, equity, debt and cash are relative to revenue."""

    symbol: str
    name: str
    industry: tuple[str, str]
    price: float
    dcf: float
    beta: float
    shares: int
    revenue: int
    growth: float
    margins: tuple[float, float]  # gross, operating
    balance: tuple[float, float, float, float]  # assets, equity, debt, cash
    insider_shares: int  # bought; negative if sold
    currency: str = "USD"
    country: str = "US"


COMPANIES = [
    Company(
        *("ORBIT", "Demo Orbit Systems", ("Technology", "Software - Infrastructure"), CLOSES["ORBIT"][LAST], 104, 1.25),
        *(400, 7600, 0.12, (0.68, 0.27), (1.5, 0.95, 0.2, 0.3), -42_000),
    ),
    Company(
        *("HARBOUR", "Demo Harbour Utilities", ("Utilities", "Regulated Electric"), CLOSES["HARBOUR"][LAST], 66, 0.55),
        *(210, 6900, 0.04, (0.41, 0.21), (4.1, 1.35, 1.9, 0.05), 6_000),
    ),
    Company(
        *("QUILLON", "Demo Quillon Instruments", ("Technology", "Scientific Instruments"), 41.5, 57, 1.05),
        *(90, 2300, 0.15, (0.52, 0.16), (1.45, 0.85, 0.3, 0.12), 15_000),
    ),
    Company(
        *("VOLTARA", "Demo Voltara Cells", ("Technology", "Solar"), 7.8, -2.4, 1.9),
        *(150, 640, 0.3, (0.14, -0.22), (2.2, 0.6, 1.1, 0.25), -120_000),
    ),
    Company(
        *("POLDERA", "Demo Poldera Optics", ("Technology", "Semiconductors"), 88, 93, 1.15),
        *(120, 3100, 0.13, (0.47, 0.2), (1.6, 0.9, 0.35, 0.2), 0, "EUR", "NL"),
    ),
]


def statements(company: Company, end: date, period: str) -> dict[str, Record]:
    """The company's three statements for the twelve months to `end`, by endpoint."""
    years_back = (date(2025, 9, 30) - end).days / 365
    revenue = company.revenue * MILLION / (1 + company.growth) ** years_back
    gross, operating = (revenue * (margin - 0.006 * years_back) for margin in company.margins)
    assets, equity, debt, cash = (revenue * share for share in company.balance)
    interest, depreciation = INTEREST_RATE * debt, 0.03 * assets
    tax = TAX_RATE * max(operating - interest, 0)
    net_income = operating - interest - tax
    lines = {
        "income-statement": {
            **{"revenue": revenue, "grossProfit": gross, "operatingIncome": operating, "ebit": operating},
            **{"ebitda": operating + depreciation, "depreciationAndAmortization": depreciation},
            **{"interestExpense": interest, "incomeBeforeTax": operating - interest, "incomeTaxExpense": tax},
            **{"netIncome": net_income, "weightedAverageShsOut": company.shares * MILLION},
        },
        "balance-sheet-statement": {
            **{"cashAndCashEquivalents": cash, "totalCurrentAssets": cash + 0.25 * revenue, "totalAssets": assets},
            **{"shortTermDebt": 0.1 * debt, "longTermDebt": 0.9 * debt, "totalLiabilities": assets - equity},
            **{"totalCurrentLiabilities": 0.1 * debt + 0.2 * revenue, "retainedEarnings": 3 * net_income},
            "totalStockholdersEquity": equity,
        },
        "cash-flow-statement": {
            **{"operatingCashFlow": net_income + depreciation, "capitalExpenditure": -1.2 * depreciation},
            "freeCashFlow": net_income - 0.2 * depreciation,
        },
    }
    common_fields = {"date": end, "filingDate": end + timedelta(38), "reportedCurrency": company.currency}
    common_fields |= {"fiscalYear": str(end.year), "period": period}
    return {
        name: common_fields | {line: round(amount) for line, amount in part.items()} for name, part in lines.items()
    }


def replies(company: Company, day: date, price: float, quarter_end: date) -> dict[str, list[Record]]:
    """The company's quote, profile, valuations and trailing statements on one day, by endpoint."""
    trailing = statements(company, quarter_end, f"Q{quarter_end.month // 3}")
    dollars_per_unit = 1.12 if company.currency == "EUR" else 1
    market_cap = round(price * company.shares * MILLION)
    pe = market_cap / dollars_per_unit / trailing["income-statement"]["netIncome"]
    sector, industry = company.industry
    closing_time = int(datetime.combine(day, time(21), UTC).timestamp())
    profile = {"companyName": company.name, "currency": "USD", "beta": company.beta, "country": company.country}
    ratios = {
        "priceToEarningsRatioTTM": round(pe, 2),
        "priceToEarningsGrowthRatioTTM": round(pe / (100 * company.growth), 2),
        "grossProfitMarginTTM": company.margins[0],
    }
    return {f"{name}-ttm": [record] for name, record in trailing.items()} | {
        "quote": [{"name": company.name, "price": price, "marketCap": market_cap, "timestamp": closing_time}],
        "profile": [profile | {"sector": sector, "industry": industry}],
        "discounted-cash-flow": [{"date": day, "dcf": company.dcf, "Stock Price": price}],
        "ratios-ttm": [ratios],
        "price-target-consensus": [{"targetConsensus": round(0.8 * price + 0.3 * max(company.dcf, 0), 2)}],
    }


def history(company: Company) -> dict[str, list[Record]]:
    """The company's annual statements and insider trades, by endpoint."""
    years = [statements(company, date(year, 12, 31), "FY") for year in (2024, 2023, 2022)]
    annual = {name: [year[name] for year in years] for name in years[0]}
    if not company.insider_shares:
        return annual
    bought, sold = max(company.insider_shares, 0), max(-company.insider_shares, 0)
    trade = {
        **{"transactionDate": "2025-11-18", "filingDate": "2025-11-20", "reportingName": "Demo Director"},
        "transactionType": "P-Purchase" if bought else "S-Sale",
        "acquisitionOrDisposition": "A" if bought else "D",
        **{"securitiesTransacted": bought + sold, "price": round(0.96 * company.price, 2)},
    }
    totals = {"year": 2025, "quarter": 4, "totalAcquired": bought, "totalDisposed": sold}
    return annual | {"insider-trading-search": [trade], "insider-trading-statistics": [totals]}


def save(folder: Path, contents: dict[str, list[Record]], **shared: str) -> None:
    """Write each endpoint's records as a JSON file, adding the `shared` fields to every record."""
    folder.mkdir(parents=True, exist_ok=True)
    for endpoint, records in contents.items():
        lines = ",\n".join(f"  {json.dumps(NOTICE | shared | record, default=str)}" for record in records)
        (folder / f"{endpoint}.json").write_text(f"[\n{lines}\n]\n", encoding="utf-8")


def main() -> None:
    """Write the replies of every company, and the market-wide ones."""
    for company in COMPANIES:
        latest = replies(company, LAST, company.price, date(2025, 9, 30)) | history(company)
        save(FOLDER / company.symbol, latest, symbol=company.symbol)
        if company.symbol in CLOSES:
            earlier = replies(company, EARLIER, CLOSES[company.symbol][EARLIER], date(2025, 6, 30))
            save(FOLDER / company.symbol / str(EARLIER), earlier, symbol=company.symbol)
    premiums = {"United States": 4.5, "Netherlands": 4.3}
    market: dict[str, list[Record]] = {
        "treasury-rates": [{"date": LAST, "year10": 4.2}, {"date": EARLIER, "year10": 4.1}],
        "market-risk-premium": [{"country": name, "totalEquityRiskPremium": rate} for name, rate in premiums.items()],
    }
    save(FOLDER, market)


if __name__ == "__main__":
    main()
