"""Several exports of one account, and what exports say of themselves."""

import pytest
from pytest import approx

from metrics_core.quotes.implied_rates import conversion_rates
from tests.brokers.exports import EXPORT, FOLDER, STEADY_RATES, export, findings, isin, issues, under_header
from tests.readers.test_directa import export as directa


def together(book, *names):
    return book({f"{FOLDER}/{place}.csv": export(name) for place, name in enumerate(names)} | STEADY_RATES)


def test_degiros_two_exports_count_each_trade_once(book):
    result = together(book, "degiro_transactions", "degiro_account", "degiro_account", "degiro_transactions_older")
    assert result.rows("holdings", "asset", "quantity") == [(isin(1), 1176), (isin(3), 2), (isin(4), 60)]
    assert result["charges"]["amount"].sum() == approx(6.10 + 1 + 3 * 0.8 + 2 + 5 + 2)
    assert result.column("broker_rows", "source_line", non_event_kind="in_other_export") == [2, 3, 4, 5, 6]


def test_fills_in_one_export_and_their_order_in_another_count_once(book):
    result = together(book, "ibkr_flex", "ibkr_statement")
    assert result.column("holdings", "quantity") == [45, 100]
    assert result.column("daily_cash", "balance_native", date="2024-12-31") == [1198, 253.5]
    assert findings(result) == {"unvalued_position"}


def test_a_fill_that_only_the_lesser_export_has_is_reported(book):
    more = export("degiro_transactions").replace("-200,1.5000,EUR,300.00", "-300,1.0000,EUR,300.00")
    result = book({EXPORT: export("degiro_account"), f"{FOLDER}/b.csv": more})
    assert result.rows("broker_rows", "source_line", problem_kind="conflicting_exports") == [(2,)]


def test_a_dividend_that_only_the_lesser_export_has_in_full_is_reported(book):
    flex = export("ibkr_flex")
    [dividend] = [line for line in flex.splitlines() if '"Dividends"' in line]
    result = book(
        {EXPORT: export("ibkr_statement"), f"{FOLDER}/b.csv": flex.replace(dividend, f"{dividend}\n{dividend}")}
    )
    assert "dividend of 60" in result.one("broker_rows", problem_kind="conflicting_exports")["problem"]


def test_a_history_in_one_currency_does_not_mix_with_statements(book):
    rows = together(book, "ibkr_statement", "ibkr_history")["broker_rows"].filter(problem_kind="conflicting_exports")
    assert rows.filter(rows["source_line"].is_null())["source_file"].to_list() == [f"{FOLDER}/1.csv"]


def test_a_file_without_an_account_beside_one_with_several(book):
    single = "Run Date,Action,Amount ($)\n01/16/2024,CHECK RECEIVED,5\n"
    rows = book({f"{FOLDER}/us/all.csv": export("fidelity"), f"{FOLDER}/us/one.csv": single})["broker_rows"]
    assert set(rows.filter(type="deposit")["account"]) == {"us", "us/X1", "us/Z2"}
    assert rows["problem_kind"].drop_nulls().to_list() == ["unnamed_account"]


@pytest.mark.parametrize(
    ("name", "lost", "message"),
    [
        ("degiro_account", "EUR,-6.10", "EUR balance on 2024-03-18 is 2872.9, but the transactions lead to 2879."),
        ("degiro_account", "flatex Deposit", "EUR balance on 2024-01-16 is 1000, but the transactions lead to 0."),
        ("schwab", "NRA Tax", "total is 4049, but the rows that were read add up to 4053.5."),
        ("ibkr_statement", "US Tax", "USD balance on 2024-12-30 is 253.5, but the transactions lead to 258."),
        ("ibkr_statement", "Ordinary", "total is 30, but the rows that were read add up to 0."),
        ("ibkr_history", "US Tax", "EUR balance on 2024-05-17 is 538.5, but the transactions lead to 542."),
        ("vanguard", "HERON,0.5", "lists 10.5 shares of HERON, but the transactions up to 2024-11-15 give 10."),
    ],
)
def test_a_lost_row_shows_against_the_exports_own_figures(book, name, lost, message):
    content = "\n".join(line for line in export(name).splitlines() if lost not in line)
    found = issues(book({EXPORT: content, **STEADY_RATES})).filter(kind="balance_mismatch")
    assert any(message in text for text in found["message"])


@pytest.mark.parametrize(("count", "kinds"), [(2999, []), (3000, ["truncated_export"])])
def test_an_export_at_its_brokers_cap(book, count, kinds):
    content = directa(*["02-01-2024;Conferimento con bonifico;;;1;;0;1;0;EUR;"] * count)
    assert book({EXPORT: content})["broker_rows"]["problem_kind"].drop_nulls().to_list() == kinds


def test_a_conversion_without_its_symbol_is_not_guessed_where_cash_is_kept(book):
    content = export("ibkr_flex").replace('"CASH","EUR.USD"', '"",""')
    assert "only one of its two currencies" in book({EXPORT: content}).one("rejected_rows")["reason"]


@pytest.mark.parametrize(
    ("name", "row", "reason"),
    [
        ("scalable", "2024-01-15;;Unsure;r;A;Cash;Deposit;;;;5;0;;EUR", "does not say whether"),
        ("schwab", "01/16/2024,Buy,X,X,1,$5,,$5.00", "wrong sign"),
        ("schwab", "01/16/2024,Teleport,X,X,1,$5,,$5.00", "not a kind of row"),
        ("revolut", "2024-01-15,,CASH TOP-UP,,,€5,USD,1", "marked €"),
        ("trading212", "Market buy,2024-02-14,,X,X,1,5,USD,1.25,5,EUR,,,1,CHF,,,,", "no rate"),
        ("degiro_transactions", "16-08-2024,10:00,A,X,,,1,5,EUR,-5,EUR,-5,,0,-2,-9,a", "do not add up"),
        ("ghostfolio", "14-02-2024,Loan,MANUAL,EUR,50,1,liability,0,", "not a kind of row"),
    ],
)
def test_rows_that_cannot_be_trusted(book, name, row, reason):
    assert reason in book({EXPORT: under_header(name, row)}).one("rejected_rows", source_line=2)["reason"]


def test_a_flex_section_that_explains_trades_is_not_read_as_trades(book):
    details = (
        "ClientAccountID,CurrencyPrimary,Symbol,Date/Time,Buy/Sell,Quantity,Price\nU1,USD,HERON,20240214,BUY,30,20"
    )
    result = book({EXPORT: export("ibkr_flex") + details})
    assert result.column("ledger_entries", "quantity", type="buy") == [10, 20]
    assert result.column("broker_rows", "source_line", problem_kind="ignored_file") == [14]


def test_conversions_imply_their_rate(book):
    entries = together(book, "degiro_account", "ibkr_flex")["ledger_entries"].filter(status="counted")
    assert conversion_rates(entries).select("from_currency", "to_currency", "rate").rows() == [
        ("EUR", "USD", approx(1.25)),
        ("USD", "EUR", approx(0.8)),
    ]


def test_a_statement_in_another_language_is_not_taken_for_an_empty_one(book):
    content = (
        "Statement,Header,Feldname,Feldwert\nDividenden,Header,Währung,Datum,Betrag\nDividenden,Data,USD,2024-05-17,5"
    )
    assert "in English" in book({EXPORT: content}).one("broker_rows", problem_kind="unreadable_file")["remedy"]
