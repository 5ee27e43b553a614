import json

import pytest

from pipelines.errors import HoldbookError
from pipelines.workspace import Workspace
from tests.companies.replies import AS_OF, INCOME, quarter, statement
from tests.support import SETTINGS, Book, write

QUOTE = '[{"price": 80}]'
PROBLEMS = {
    "A/quote.json": ("", "unreadable_file", "empty"),
    "B/quote.json": ('[{"price": 8', "unreadable_file", "not JSON"),
    "C/quote.json": ('{"Error Message": "Limit Reach"}', "unreadable_file", "error message from FMP"),
    "D/quote.json": ('{"price": 80}', "unreadable_file", "not a list"),
    "E/quote.json": (b"%PDF-1.7", "unreadable_file", "not text"),
    "F/quote.json": ('[{"price": "1,234"}]', "rejected_row", "price should be a number, but is '1,234'"),
    "G/quote.json": ('[{"price": true}]', "rejected_row", "should be a number"),
    "H/quote.json": ('[{"symbol": "MSFT", "price": 80}]', "rejected_row", "about MSFT, not H"),
    "I/quote.json": ("[80]", "rejected_row", "not a record"),
    "J/quote.json": ('[{"price": 80}, {"price": 81}]', "rejected_row", "other figures"),
    "K/quote.json": ('[{"price": null}]', "rejected_row", "has no price"),
    "A/ratios-ttm.json": (QUOTE, "rejected_row", "none of the fields of ratios-ttm"),
    "A/discounted-cash-flow.json": ('[{"dcf": 1, "date": "01/02/2025"}]', "rejected_row", "should be a date"),
    "A/income-statement.json": (json.dumps([statement(INCOME, period="Q2")]), "rejected_row", "whole years"),
    "A/cash-flow-statement.json": (json.dumps([statement(INCOME)]), "rejected_row", "none of the fields"),
    "A/insider-trading-statistics.json": (json.dumps([quarter(2025, 5, 1, 1)]), "rejected_row", "5 is no quarter"),
    "A/quotes.json": (QUOTE, "ignored_file", "perhaps be quote.json"),
    "A/dividends.json": ("[]", "ignored_file", "uses only"),
    "A/2025-13-01/quote.json": (QUOTE, "ignored_file", "should be a date"),
    "A/treasury-rates.json": ("[]", "ignored_file", "belongs to no company"),
    "quote.json": (QUOTE, "ignored_file", "company's symbol"),
}
GOOD = {
    "utf16/Quote.JSON": '[{"symbol": "UTF16", "price": " 80.5", "timestamp": 0, "brandNew": {}}]'.encode("utf-16"),
    "V3/ratios-ttm.json": '[{"peRatioTTM": 14, "pegRatioTTM": NaN}]',
    "LINES/insider-trading-statistics.json": json.dumps(
        [quarter(2025, 1, 5, 1), quarter(2025, 2, "many", 1)], indent=1
    ),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    files = {name: content for name, (content, *_) in PROBLEMS.items()} | GOOD
    return Book(write(tmp_path_factory.mktemp("read"), {f"inputs/fmp/{n}": c for n, c in files.items()}), AS_OF)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_bad_reply_is_named_with_its_cause_and_a_remedy(read, name):
    _, kind, words = PROBLEMS[name]
    issue = read.one("health_issues", source_file=f"inputs/fmp/{name}")
    assert (issue["kind"], words in issue["message"], issue["remedy"].startswith("Save")) == (kind, True, True)


def test_encodings_letter_case_and_new_missing_or_older_fields_do_no_harm(read):
    assert read.rows("quotes", "price", "market_cap", symbol="UTF16") == [(80.5, None)]
    assert "bear no date" in read.one("company_scorecards", symbol="UTF16")["notes"]
    assert read.rows("company_scorecards", "pe", "peg", symbol="V3") == [(14, None)]


def test_a_bad_record_is_rejected_by_its_line_and_the_rest_counts(read):
    file = "inputs/fmp/LINES/insider-trading-statistics.json"
    assert read.column("rejected_rows", "source_line", source_file=file) == [8]
    assert read.rows("insider_trading_statistics", "quarter", "total_acquired") == [(1, 5)]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ('watchlist = ["AAPL, MSFT"]', "one symbol"),
        ('watchlist = [".."]', "one symbol"),
        ('[fmp]\nbase_url = "http://fmp.invalid"', "https://"),
        ("[fmp.refresh_hours]\nqoute = 1", "only these endpoints"),
        ("[companies]\nrisk_free_rate = 4.2", "companies.risk_free_rate should be less"),
    ],
)
def test_a_wrong_setting_is_explained(tmp_path, setting, words):
    with pytest.raises(HoldbookError, match=words):
        _ = Workspace.at(write(tmp_path, {SETTINGS: setting})).settings
