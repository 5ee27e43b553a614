"""Slips in FMP's statements. The company has cash of 100, equity of 500, EBITDA of 250 and NOPAT of 150."""

import pytest
from pytest import approx

from tests.companies.replies import AS_OF, BALANCE, INCOME, STATEMENTS, company, saved, statement, trailing
from tests.support import Book, write


def balance(year, long_term, leases, total=None, short_term=50):
    lines = {"shortTermDebt": short_term, "longTermDebt": long_term, "totalLiabilities": 2000}
    total = total or short_term + long_term + leases
    return statement(BALANCE, year, totalDebt=total, **lines) | {"capitalLeaseObligations": leases}


def with_balances(*balances):
    return company() | {BALANCE: list(balances)}


FIRST_QUARTER = {"period": "Q1", "date": "2025-03-31", "filingDate": "2025-05-01"}
TRAILING_SLIP = trailing() | {f"{BALANCE}-ttm": [balance(2025, 0, 1550) | FIRST_QUARTER]}
ONE_YEAR = company(interestExpense=60) | {BALANCE: [balance(2024, 0, 1500)]}
COMPANIES = {
    "ONEYEAR": ONE_YEAR,
    "ONLYTTM": company(without=STATEMENTS)
    | trailing(interestExpense=60)
    | {f"{BALANCE}-ttm": TRAILING_SLIP[f"{BALANCE}-ttm"]},
    "IFRSSHOPS": ONE_YEAR | {INCOME: [statement(INCOME, interestExpense=60, revenue=4000)]},
    "MOVED": with_balances(balance(2024, 0, 1500), balance(2023, 1400, 20)),
    "TWICE": with_balances(balance(2024, 0, 1500), balance(2023, 1400, 20)) | TRAILING_SLIP,
    "TOTAL": with_balances(balance(2024, 0, 30, total=880)),
    "ROUNDED": with_balances(balance(2024, 350, 30, total=435)),
    "SHOPS": with_balances(balance(2024, 0, 1500), balance(2023, 100, 1400)),
    "GROWING": with_balances(balance(2024, 0, 900), balance(2023, 200, 650), balance(2022, 400, 400)),
    "NEWLEASES": with_balances(balance(2024, 0, 1500), balance(2023, 100, 0)),
    "MINORITY": company() | {BALANCE: [statement(BALANCE) | {"minorityInterest": 700}]},
    "NOEBIT": company(ebit=0, ebitda=40),
    "NOEBITDA": company(ebitda=0),
    "NEGATIVE": company(interestExpense=-30),
}


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    return Book(write(tmp_path_factory.mktemp("slips"), saved(COMPANIES)), AS_OF)


@pytest.mark.parametrize(
    ("symbol", "leverage", "note"),
    [
        (
            "MOVED",
            (1550 - 100) / 250,
            "Safe instead of Risky (net debt to EBITDA -0.2 instead of 5.8)",
        ),
        ("TWICE", (1600 - 100) / 250, "million that FMP files under leases"),
        ("ONEYEAR", (1550 - 100) / 250, "million that FMP files under leases"),
        ("ONLYTTM", (1600 - 100) / 250, "million that FMP files under leases"),
        ("IFRSSHOPS", (50 - 100) / 250, "leverage would be Risky instead of Safe"),
        ("TOTAL", (850 - 100) / 250, "Debt includes 0.0008 million that FMP has only in its total debt."),
        ("ROUNDED", (400 - 100) / 250, None),
        (
            "SHOPS",
            (50 - 100) / 250,
            "includes leases, quality would be Moderate instead of Moat",
        ),
        ("GROWING", (50 - 100) / 250, "By FMP's total debt, which includes leases"),
        ("NEWLEASES", (50 - 100) / 250, "leverage would be Risky instead of Safe"),
        ("NOEBIT", 300 / (200 + 40), "FMP gives an EBIT of 0"),
        ("NOEBITDA", 300 / (200 + 40), "operating income plus depreciation is used"),
    ],
)
def test_net_debt_to_ebitda(scored, symbol, leverage, note):
    card = scored.one("company_scorecards", symbol=symbol)
    assert card["net_debt_to_ebitda"] == approx(leverage)
    assert note in card["notes"] if note else card["notes"] is None


def test_each_year_has_the_debt_that_the_scorecard_uses(scored):
    assert scored.column("company_years", "net_debt", symbol="MOVED") == [1350, 1450]
    assert scored.column("financial_statements", "debt_source", symbol="MOVED") == ["debt_lines", "leases"]


def test_invested_capital_includes_the_minority(scored):
    assert scored.one("company_scorecards", symbol="MINORITY")["roic"] == approx(150 / (500 + 700 + 400 - 100))


def test_an_ebit_of_zero_gives_way_to_operating_income(scored):
    assert scored.one("company_scorecards", symbol="NOEBIT")["interest_coverage"] == approx(200 / 30)


def test_interest_counts_without_its_sign(scored):
    assert scored.rows("company_scorecards", "interest_coverage", "cost_of_debt", symbol="NEGATIVE") == [(7, 30 / 400)]
