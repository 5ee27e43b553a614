"""One workspace holds every case. Expected values are worked by hand from the figures in `replies.py`."""

import shutil
from datetime import date

import pytest
from pytest import approx

from tests.companies.replies import (
    AS_OF,
    BALANCE,
    CASH,
    INCOME,
    STATEMENTS,
    company,
    quarter,
    saved,
    statement,
    trade,
    trailing,
)
from tests.support import RATES, SETTINGS, Book, rates, write

DCF, RATIOS = "discounted-cash-flow", "ratios-ttm"
PE, PEG = "priceToEarningsRatioTTM", "priceToEarningsGrowthRatioTTM"
COMPANIES = {
    "PLAIN": company(),
    "LOSS": company(operatingIncome=-80, ebit=-90, ebitda=-40, incomeBeforeTax=-120, **{PE: -1.37, PEG: 0.11}),
    "NEGCAP": company(totalStockholdersEquity=-350),
    "BANK": company(industry="Banks - Regional"),
    "ADR": company(reportedCurrency="TWD", country="TW", marketCap=50),
    "NORATE": company(reportedCurrency="KRW"),
    "QUOTE": {"quote": company()["quote"]},
    "NODCF": company(without=[DCF]),
    "NEGDCF": company(dcf=-5),
    "NORATIOS": company(dcf=100, without=[RATIOS]),
    "NULLPE": company(**{PE: None, PEG: 0}),
    "NOINTEREST": company(interestExpense=0),
    "NODEBT": company(interestExpense=0, shortTermDebt=0, longTermDebt=0),
    "NOEBIT": company(ebit=None, ebitda=None),
    "NOLINE": company(longTermDebt=None, retainedEarnings=None),
    "NOCASH": company(without=[CASH]),
    "REFUND": company(incomeTaxExpense=-20),
    "OVERTAXED": company(incomeTaxExpense=300),
    "NOBETA": company(beta=0, country="XX"),
    "NOPROFILE": company(without=["profile"]),
    "NYSE": company(without=["profile"], exchange="NYSE"),
    "PENCE": company(currency="GBp", reportedCurrency="GBP", price=8000, dcf=12500, marketCap=160_000),
    "POUNDS": company(currency="GBp", reportedCurrency="GBP", price=8000),
    "NOUNIT": company(currency="GBp", reportedCurrency="GBP", price=8000, marketCap=16_000),
    "SPLIT": company() | {DCF: [{"date": AS_OF, "dcf": 125, "Stock Price": 160}]},
    "MIXED": company() | {BALANCE: [statement(BALANCE, reportedCurrency="EUR")]},
    "TTM": company() | trailing(operatingIncome=240),
    "PARTTTM": company() | {f"{INCOME}-ttm": trailing()[f"{INCOME}-ttm"]},
    "OLDTTM": company() | trailing(2024, "Q2", "2024-06-30", "2024-08-01"),
    "UNFILED": company() | trailing(filed="2025-05-16"),
    "YEARS": company()
    | {
        INCOME: [statement(INCOME), statement(INCOME, 2023, operatingIncome=100)],
        BALANCE: [statement(BALANCE), statement(BALANCE, 2023, end="2023-12-26")],
        CASH: [statement(CASH, 2023)],
    },
    "INSIDERS": company()
    | {
        "insider-trading-statistics": [
            *(quarter(2025, 3, 9000, 0), quarter(2025, 2, 30, 10), quarter(2025, 1, 5, 100), quarter(2024, 4, 7000, 0))
        ],
        "insider-trading-search": [
            trade("2025-05-14", "D", 999, 80, filed="2025-05-16"),
            trade("2025-05-12", "", 0, 0),
            trade("2025-05-10", "A", 30, 70, "B. Buyer"),
            *[trade("2025-03-03", "D", 55, 90)] * 2,
            trade("2025-01-01", "A", 5, 0),
            trade("2024-12-31", "A", 7000, 50),
        ],
    },
    "QUIET": company() | {"insider-trading-statistics": [quarter(2023, 1, 500, 0)]},
    "SHORTLIST": company() | {"insider-trading-search": [trade("2025-05-10", "A", 30, None)]},
}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    files = {RATES: rates(f"{AS_OF},EUR,USD,1.25", f"{AS_OF},USD,TWD,32"), SETTINGS: 'watchlist = ["unheard"]'}
    return Book(write(tmp_path_factory.mktemp("cases"), saved(COMPANIES) | files), AS_OF)


@pytest.fixture
def check(cases):
    def check(symbol, note=None, **expected):
        card = cases.one("company_scorecards", symbol=symbol)
        assert {column: card[column] for column in expected} == approx(expected)
        assert note is None or note in card["notes"]

    return check


def test_every_figure_of_a_plain_company(check):
    check("PLAIN", notes=None, currency="USD", statement_basis="annual", price=80, dcf=125, dcf_discount=0.36)
    check("PLAIN", pe=12, peg=1.7, price_target_upside=0.15, valuation_score=70, valuation_status="Undervalued")
    check("PLAIN", gross_margin=0.6, roic=150 / 800, fcf_yield=0.05, quality_status="Moat")
    check("PLAIN", cost_of_equity=0.10, cost_of_debt=0.075, wacc=0.8 * 0.10 + 0.2 * 0.075 * 0.75)
    check("PLAIN", altman_z=0.3 + 0.42 + 0.693 + 1.92 + 1, altman_zone="Safe Zone", net_debt_to_ebitda=1.2)
    check("PLAIN", interest_coverage=7, safety_score=30 + 35 + 20, safety_status="Safe", leverage_status="Safe")
    check("PLAIN", insider_net_shares=20, insider_buy_value=2400, insider_sell_value=800)
    check("PLAIN", insider_status="Net Accumulation", insider_buy_value_at_trade=None)


def test_a_loss_maker(check):
    check("LOSS", "pre-tax loss", tax_rate=0, roic=-0.1, quality_status="Low")
    check("LOSS", "both negative", pe=-1.37, peg=0.11, valuation_score=40 - 30 + 30, valuation_status="Undervalued")
    check("LOSS", "EBITDA is not above 0", net_debt_to_ebitda=None, leverage_status="Unknown")
    check("LOSS", altman_z=3.343, interest_coverage=-3, safety_score=35 - 40, safety_status="Risky")


def test_negative_invested_capital(check):
    check("NEGCAP", "Invested capital is not above 0", roic=None, quality_status="Unknown", safety_status="Safe")


def test_a_bank_keeps_its_figures_with_a_note(check):
    check("BANK", "say little about a bank", altman_z=4.333, net_debt_to_ebitda=1.2)


def test_a_depositary_receipt_has_its_market_cap_converted(check):
    """$50 is the plain company's 1,600 at 32 to the dollar; Taiwan's premium is 6%."""
    check("ADR", "from USD to the statements' TWD", currency="USD", market_cap=50, fx_rate=32)
    check("ADR", "US treasury", altman_z=4.333, fcf_yield=0.05, wacc=0.8 * 0.112 + 0.2 * 0.075 * 0.75)


def test_without_a_rate_the_mixed_figures_are_null(check, cases):
    check("NORATE", "no exchange rate from USD to KRW", altman_z=None, wacc=None, fcf_yield=None, roic=0.1875)
    check("NORATE", altman_zone="Unknown", safety_score=50, safety_status="Safe")
    assert cases.rows("health_issues", "kind", "subject", severity="error") == [("missing_fx", "NORATE")]
    assert set(cases["currencies_in_use"]["currency"]) == {"EUR", "USD", "TWD", "KRW"}


@pytest.mark.parametrize(("symbol", "note", "price"), [("QUOTE", "no statements", 80), ("UNHEARD", "no reply", None)])
def test_a_company_with_only_a_quote_or_nothing(check, cases, symbol, note, price):
    check(symbol, note, price=price, altman_zone="Unknown", valuation_score=None, safety_score=None, roic=None)
    check(symbol, wacc=None, fcf_yield=None, interest_coverage=None, insider_net_shares=None, statement_basis=None)
    assert set(cases.where("company_scorecards", {"symbol": symbol}).select("^.*_status$").row(0)) == {"Unknown"}
    assert cases.issue("missing_company_data")["subject"] == "UNHEARD"


def test_valuation_with_something_missing(check):
    check("NODCF", "no DCF", valuation_score=None, valuation_status="Unknown")
    check("NEGDCF", "not above 0", dcf_discount=None, valuation_score=None, valuation_status="Overvalued")
    check("NORATIOS", "DCF alone", dcf_discount=0.2, valuation_score=None, valuation_status="Fair")
    check("NULLPE", "no P/E", pe=None, peg=None, valuation_score=40 - 30 - 30)
    check("SPLIT", "very different share price", dcf_discount=0.36)


def test_interest_that_is_not_reported(check):
    check("NOINTEREST", "interest was not reported", interest_coverage=999)
    check("NOINTEREST", "cost of debt is the risk-free rate", wacc=0.8 * 0.10 + 0.2 * 0.04 * 0.75)
    check("NODEBT", notes=None, interest_coverage=999, wacc=0.10, cost_of_debt=None, net_debt_to_ebitda=-0.4)


def test_missing_lines_use_their_stand_ins_or_give_null(check):
    check("NOEBIT", interest_coverage=200 / 30, net_debt_to_ebitda=300 / 240, altman_z=4.3)
    check("NOLINE", "lack long_term_debt, retained_earnings", roic=None, wacc=None, altman_z=None)
    check("NOLINE", interest_coverage=7, safety_score=None, safety_status="Unknown")
    check("NOCASH", "inverse of FMP's", fcf_yield=1 / 25, roic=0.1875)
    check("NOBETA", "no beta, no equity risk premium", wacc=None)
    check("MIXED", "no balance sheet in its reporting currency", roic=None, altman_z=None, interest_coverage=7)


def test_the_tax_rate_is_held_within_0_and_1(check):
    check("REFUND", "held within", roic=0.25)
    check("OVERTAXED", "held within", roic=0)


def test_the_currency_of_a_share_is_never_assumed(check):
    check("NOPROFILE", "currency of the share", currency=None, altman_z=None, fcf_yield=None)
    check("NYSE", currency="USD", altman_z=4.333)
    check("PENCE", currency="GBP", price=80, dcf=125, market_cap=1600, altman_z=4.333, insider_buy_value=2400)
    check("POUNDS", price=80, market_cap=1600, altman_z=4.333)
    check("NOUNIT", "no market cap in a known unit", market_cap=None, altman_z=None)


def test_which_statements_are_used(check):
    check("TTM", statement_basis="ttm", period="Q1", roic=180 / 800)
    for symbol in ("PARTTTM", "OLDTTM", "UNFILED"):
        check(symbol, statement_basis="annual", fiscal_year=2024)
    check("YEARS", fiscal_year=2023, roic=75 / 800)


def test_figures_by_fiscal_year(cases):
    columns = "fiscal_year", "roic", "gross_margin", "operating_margin", "net_margin", "fcf_margin", "debt_to_equity"
    assert cases.rows("company_years", *columns, "net_debt_to_ebitda", symbol="YEARS") == [
        approx((2023, 0.09375, 0.6, 0.1, 0.135, 0.08, 0.8, 1.2)),
        approx((2024, 0.1875, 0.6, 0.2, 0.135, None, 0.8, 1.2)),
    ]


def test_insiders_over_this_quarter_and_the_one_before(check, cases):
    check("INSIDERS", insider_net_shares=-75, insider_buy_value=35 * 80, insider_sell_value=110 * 80)
    check("INSIDERS", "no price", insider_buy_value_at_trade=2100, insider_sell_value_at_trade=9900)
    check("INSIDERS", latest_trade_name="B. Buyer", latest_trade_action="Bought", latest_trade_shares=30)
    assert cases.column("company_scorecards", "latest_trade_date", symbol="INSIDERS") == [date(2025, 5, 10)]
    assert cases.column("insider_transactions", "securities_transacted", symbol="INSIDERS") == [7000, 5, 55, 55, 30, 0]
    check("QUIET", insider_net_shares=0, insider_status="Neutral")
    check("SHORTLIST", "may be too low", insider_buy_value_at_trade=None)


def test_signals_show_how_each_score_came_about(cases):
    assert cases.rows("scorecard_signals", "signal", "value", "band", "band_range", "points", symbol="LOSS")[-3:] == [
        ("dcf_discount", 0.36, "Undervalued", "> 0.2", 40),
        ("pe", -1.37, "Very Expensive", "≤ 0", -30),
        ("peg", 0.11, "Undervalued", "> 0 and < 1", 30),
    ]
    for card in ("valuation", "safety"):
        for symbol, score in cases["company_scorecards"].select("symbol", f"{card}_score").drop_nulls().rows():
            assert sum(filter(None, cases.column("scorecard_signals", "points", symbol=symbol, card=card))) == score


def test_settings_override_both_rates(book):
    settings = "[companies]\nrisk_free_rate = 0.02\nequity_risk_premium = 0.10"
    card = book(saved({"A": company(without=STATEMENTS) | trailing()}) | {SETTINGS: settings}, AS_OF)
    assert card.one("company_scorecards")["wacc"] == approx(0.8 * 0.14 + 0.2 * 0.075 * 0.75)


def test_apples_recorded_replies(shared, tmp_path):
    shutil.copytree(shared / "samples/fmp", tmp_path / "inputs/fmp")
    book = Book(tmp_path, "2026-04-06")
    card = book.one("company_scorecards", symbol="AAPL")
    assert (card["altman_z"], card["roic"]) == approx((10.10779, 0.88252), abs=5e-6)
    assert card["fcf_yield"] == approx(1 / 30.500899935600533)  # FMP's own price to free cash flow
    assert card["insider_net_shares"] == 260_210 + 76_696 - 489_420 - 102_492
    assert (card["statement_basis"], card["valuation_score"], card["safety_score"]) == ("ttm", -100, 100)
    assert book.one("company_years", fiscal_year=2025)["roic"] == approx(0.823, abs=5e-4)
    assert book.column("insider_transactions", "symbol") == ["EVGO", "EVGO"]
    assert book.rows("health_issues", "kind", severity="error") == []
