"""What was known when."""

from datetime import date

import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from metrics_core.companies.rates import RateOverrides
from metrics_core.companies.scorecards import scorecard_history
from tests.companies.replies import AS_OF, company, saved, trade
from tests.support import Book, write

TOTALS = "insider-trading-statistics"
SALE = trade("2025-02-20", "D", 10, 50)
KNOWN = {
    "A/2025-03-03": company("2025-03-03", price=200, without=[TOTALS]) | {"insider-trading-search": [SALE]},
    "A/2025-05-02": company("2025-05-02", operatingIncome=100) | {"insider-trading-search": [SALE, SALE]},
    "A/2025-05-14": {"quote": company("2025-05-14", price=90)["quote"], "ratios-ttm": []}
    | {"insider-trading-search": [trade("2025-05-12", "D", 1, 70), SALE, SALE]},
    "FIRST/2025-05-01": {"quote": company("2025-05-01")["quote"]},
    "FIRST/2025-05-14": company("2025-05-14"),
    "LONGAGO/2025-02-20": company("2025-02-20", price=200, without=[TOTALS]),
    "LONGAGO/2025-03-03": company("2025-03-03", without=[TOTALS]),
    "LONGAGO": company(),
    "OLD": company("2024-11-29"),
    "FUTURE": company("2025-05-16"),
    "WEEKEND/2025-05-17": company("2025-05-15"),
}
LATER = {
    "A/2025-05-16": company("2025-05-15", price=1, operatingIncome=1, reportedCurrency="JPY"),
    "WEEKEND/2025-05-18": company("2025-05-15", price=1),
}


@pytest.fixture(scope="module")
def dated(tmp_path_factory):
    return Book(write(tmp_path_factory.mktemp("dated"), saved(KNOWN | LATER)), AS_OF)


def test_each_day_is_scored_from_what_was_known_then(dated):
    rows = dated.rows("scorecard_history", "date", "price", "pe", "roic", "valuation_status", symbol="A")
    assert rows == [
        (date(2025, 3, 3), 200, 12, 0.1875, "Fair"),
        (date(2025, 5, 2), 80, 12, 0.09375, "Undervalued"),
        (date(2025, 5, 14), 90, 12, 0.09375, "Undervalued"),
        (date(2025, 5, 15), 90, 12, 0.09375, "Undervalued"),
    ]
    assert dated.column("financial_statements", "operating_income", symbol="A") == [100]
    assert dated.column("quotes", "price", symbol="A") == [200, 80, 90]
    assert dated.column("ratios_ttm", "date", symbol="A") == [date(2025, 3, 3), date(2025, 5, 2)]
    assert dated.rows("valuations", "valuation_type", "value", "currency", symbol="A", date="2025-05-02") == [
        ("dcf", 125, "USD"),
        ("price_target", 92, "USD"),
    ]


def test_a_trade_in_two_replies_counts_once_and_two_alike_in_one_reply_twice(dated):
    assert dated.column("scorecard_history", "insider_sell_value_at_trade", symbol="A") == [500, 1000, 1070, 1070]


def test_a_recent_change_of_status_is_a_note(dated):
    assert dated.rows("health_issues", "severity", "message", kind="status_changed") == [
        ("info", "The quality status of A went from Moat to Moderate on 2025-05-02."),
        ("info", "The valuation status of A went from Fair to Undervalued on 2025-05-02."),
        ("info", "The insider status of OLD went from Neutral to Unknown on 2025-05-15."),
    ]


def test_of_later_saved_replies_only_what_was_filed_earlier_counts(dated):
    columns = "price", "dcf", "pe", "price_target", "beta", "insider_net_shares", "roic"
    assert dated.rows("company_scorecards", *columns, symbol="FUTURE") == [approx((*[None] * 6, 0.1875))]


def test_a_first_fetch_after_the_valuation_date_is_dated_by_its_quote(dated):
    assert dated.rows("company_scorecards", "price", "pe", symbol="WEEKEND") == [(80, 12)]


def test_old_replies_are_flagged_and_say_nothing_of_recent_insider_trades(dated):
    message = "The scorecard of OLD rests on the price of 2024-11-29, DCF of 2024-11-29, ratios of 2024-11-29."
    assert dated.issue("stale_company_data")["message"] == message
    assert dated.column("company_scorecards", "insider_status", symbol="OLD") == ["Unknown"]


def test_neither_later_replies_nor_the_order_of_rows_change_anything(dated):
    later = [f"inputs/fmp/{folder}/" for folder in LATER]
    rows = dated["fmp_rows"]
    earlier = rows.filter(~rows["source_file"].str.contains_any(later)).sample(fraction=1, shuffle=True, seed=1)
    assert earlier.height < rows.height
    history = scorecard_history(earlier, dated["fx_rates"], [], RateOverrides(), date(2025, 5, 15))
    assert_frame_equal(history, dated["scorecard_history"], check_exact=True)
