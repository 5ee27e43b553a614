from pytest import mark

from tests.support import ASSETS, trades

ONE, TWO = "inputs/brokers/main/one.csv", "inputs/brokers/main/two.csv"
BUY = "2024-01-02,buy,X,5,50"


def with_reference(reference):
    return f"{BUY},,,,,,{reference}"


def test_identical_fills_count_and_a_second_copy_of_the_file_does_not(book):
    fills = trades(*["2024-01-02,buy,X,2,50"] * 3)
    result = book({ONE: fills, TWO: fills})
    assert result.one("holdings")["quantity"] == 6
    assert result.rows("ledger_entries", "counted_file", "counted_line", status="repeated") == [
        (ONE, 2),
        (ONE, 3),
        (ONE, 4),
    ]


@mark.parametrize(
    ("first", "second", "shares"),
    [
        ([BUY, BUY], [with_reference("a"), with_reference("b"), "2024-02-01,buy,X,1,50"], 11),
        ([BUY], [BUY, BUY], 10),
        ([BUY, BUY, BUY], [with_reference("a")], 15),
        ([with_reference("a")], [with_reference("b")], 10),
        ([with_reference("a"), with_reference("b")], [with_reference("b"), with_reference("c")], 15),
        ([with_reference("00123")], [with_reference("123")], 5),
        ([with_reference("12345678901234")], [with_reference("1.23457E+13")], 5),
        ([BUY], ["2024-01-02,buy,x,5,,-250.00"], 5),
        ([BUY], ["2024-01-02,buy,X,5,51"], 10),
    ],
)
def test_overlapping_exports(book, first, second, shares):
    assert book({ONE: trades(*first), TWO: trades(*second)}).one("holdings")["quantity"] == shares


def test_two_accounts_may_do_the_same_thing(book):
    files = {f"inputs/brokers/main/{account}/a.csv": trades("2024-01-02,buy,X,4,25") for account in "AB"}
    assert book(files).one("holdings")["quantity"] == 8


def test_a_repeat_with_another_fee_counts_once_with_a_warning(book):
    result = book({ONE: trades(f"{BUY},,,1"), TWO: trades(f"{BUY},,,2")})
    assert result.one("holdings")["cost_basis"] == 251
    assert result.issue("conflicting_rows")["source_file"] == TWO


def test_a_repeat_under_an_alias_counts_once(book):
    files = {
        ONE: trades(BUY),
        TWO: trades("2024-01-02,buy,xx0000000001,5,50"),
        ASSETS: "asset,aliases\nFund,X | XX0000000001",
    }
    assert book(files).rows("holdings", "asset", "quantity") == [("Fund", 5)]
