"""Corporate actions and named lots in the ledger format, as `broker_rows` has them."""

from pathlib import Path

import pytest
from pytest import approx

from pipelines.readers.brokers import owner_of
from pipelines.readers.files import InputFile
from tests.brokers.exports import described, isin, read_texts


def ledger(*rows):
    """Rows without a date of their own are on 2024-03-01."""
    header = "date,type,asset,quantity,price,amount,to_asset,cost_share,acquired,fee,tax,currency,fx_rate"
    return "\n".join([header, *(row if row[0].isdigit() else f"2024-03-01,{row}" for row in rows), ""])


PAID = "buy,X,1,,-50,,,,-1"
READ = {
    "spin-off": (
        ledger(f"Spin-off,{isin(1)},4,,,S,0.2,,3", "spin_off,P,5,0,0,T,12.5%", f"spin_off,P,6,,,{isin(2)}"),
        [
            f"buy/spin_off S 4 0 fee=3 parent_isin={isin(1)} cost_share=0.2",
            "buy/spin_off T 5 0 parent_ticker=P cost_share=0.125",
            f"buy/spin_off {isin(2)} 6 0 parent_ticker=P",
        ],
    ),
    "merger into two": (
        ledger("merger,OLD,5,,40,A,0.5,,1,6", "merger,old,2,,,B,0.3"),
        [
            *("transfer_out/merger OLD - -", "dividend/merger OLD 0 40 tax=6"),
            *("transfer_in/merger A 5 - fee=1 cost_share=0.5", "transfer_in/merger B 2 - cost_share=0.3"),
        ],
    ),
    "merger with cash paid in": (
        ledger("merger,OLD,5,,-40,A,,,,2"),
        ["transfer_out/merger OLD - -", "transfer_in/merger A 5 - tax=2", "fee/fee A 0 40"],
    ),
    "return of capital": (
        ledger("return_of_capital,X,,,30,,,,1,2", "return_of_capital,X,10,0.5", "return_of_capital,X,,,-4"),
        [f"dividend/return_of_capital X 0 {rest}" for rest in ("30 fee=1 tax=2", "5", "-4")],
    ),
    "stock dividend": (ledger("stock_dividend,X,3", "buy,X,2,0"), ["buy/stock_dividend X 3 0", "buy/buy X 2 -"]),
    "reinvestment": (
        ledger("reinvest,X,2,8.5,,,,,1,3", "reinvest,Y,3,,20"),
        [
            *("dividend/reinvest X 0 20 tax=3", "buy/reinvest X 2 17 fee=1"),
            *("dividend/reinvest Y 0 20", "buy/reinvest Y 3 20"),
        ],
    ),
    "pence": (
        ledger("reinvest,X,4,250,,,,,,100,GBp,0.012"),
        ["dividend/reinvest X 0 11 tax=1", "buy/reinvest X 4 10"],
    ),
    "signs are cash effects": (
        ledger(PAID, "reinvest,X,2,,-17,,,,-1,-3", "spin_off,X,4,,,S,,,-2", "return_of_capital,X,,,9,,,,,-1"),
        [
            *("buy/buy X 1 50 fee=1", "dividend/reinvest X 0 20 tax=3", "buy/reinvest X 2 17 fee=1"),
            *("buy/spin_off S 4 0 fee=2 parent_ticker=X", "dividend/return_of_capital X 0 9 tax=1"),
        ],
    ),
    "named lots": (
        ledger("transfer_in,X,5,10,,,,2020-01-31", "sell,X,2,20,,,,2020-01-31", "transfer_out,X,1,,,,,2024-03-01"),
        [
            *("transfer_in/transfer_in X 5 - acquired=2020-01-31", "sell/sell X -2 - acquired=2020-01-31"),
            "transfer_out/transfer_out X -1 - acquired=2024-03-01",
        ],
    ),
    "own words": (
        ledger("Demerger,P,4,,,S", "Fraction,S,,,2"),
        ["buy/spin_off S 4 0 parent_ticker=P", "dividend/cash_in_lieu S 0 2"],
    ),
    "notes on purchases": (
        ledger("buy,X,5,,50,my pension,half,03/04/2020", "sell,X,2,,30,,,2020-04-03"),
        ["buy/buy X 5 50", "sell/sell X -2 30", *["ignored_column 2"] * 3],
    ),
    "a misspelt type beside named lots": (
        ledger("transfer_in,X,5,,50,,,2020-01-31", "transfer_inn,X,1,,10,,,2021-01-31"),
        ["transfer_in/transfer_in X 5 50 acquired=2020-01-31", "rejected_row 3"],
    ),
    "notes that are no dates": (
        ledger("transfer_in,X,5,,50,,,inherited"),
        ["transfer_in/transfer_in X 5 50", "ignored_column 2"],
    ),
}
SETTINGS = {"own words": {"types": {"Demerger": "spin_off", "Fraction": "cash_in_lieu"}}}
ANY_ACTION = "stock_dividend,Z,1"
# Each case's lines, and for each line a part of the reason for rejecting it, or None.
REJECTED = [
    {"spin_off,P,4": "has no to_asset"},
    {"merger,P,4": "has no to_asset"},
    {"spin_off,,4,,,S": "names no asset"},
    {"spin_off,P,4,,,p": "same asset and to_asset"},
    {"spin_off,P,,,,S": "has no quantity"},
    {"spin_off,P,-4,,,S": "is negative"},
    {"spin_off,P,4,9,,S": "has a price or an amount"},
    {"stock_dividend,P,4,,36": "has a price or an amount"},
    {"spin_off,P,4,,,S,25": "not between 0 and 1"},
    {"spin_off,P,4,,,S,-0.1": "not between 0 and 1"},
    {"spin_off,P,4,,,S,half": "not a valid number"},
    {"spin_off,P,4,,,S,0.6": "adds up to 1.1", "spin_off,P,4,,,T,50%": "adds up to 1.1", "spin_off,Q,4,,,S,1": None},
    {"merger,P,4,,,S,0.6": "adds up to only 0.9", "merger,P,4,,,T,0.3": "adds up to only 0.9"},
    {"merger,P,4,,,S": "several lines for S", "merger,P,1,,,S": "several lines for S"},
    {"merger,P,4,,,S": "Another line", "merger,P,x,,,T": "not a valid number", "merger,Q,1,,,T": None},
    {"merger,P,4,,,S": "Another line", "2024-13-01,merger,P,1,,,T": "not a valid date"},
    {"merger,P,,,900": "brings no new shares"},
    {"merger,P,4,9,,S": "has no price"},
    {"return_of_capital,P": "has no amount"},
    {"reinvest,P,2": "neither a price nor an amount"},
    {"reinvest,P,2,8.5,20,,,,,3": "seems to include the tax"},
    {"reinvest,P,2,,-17": "could be a reversal"},
    {"stock_dividend,P,4,,,S": "does not use to_asset"},
    {"buy,P,4,9,,,0.5": "does not use cost_share", ANY_ACTION: None},
    {"buy,P,4,9,,,,2020-01-31": "does not use acquired", ANY_ACTION: None},
    {"sell,P,4,9,,,,2024-03-02": "after the row's date"},
    {"sell,P,4,9,,,,2020-13-01": "not a valid date", "sell,P,4,9,,,,2020-12-01": None},
]


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    files = {name: text for name, (text, _) in READ.items()}
    files |= {str(number): ledger(*lines) for number, lines in enumerate(REJECTED)}
    return read_texts(tmp_path_factory.mktemp("files"), files, SETTINGS)


@pytest.mark.parametrize("name", READ)
def test_a_line_becomes_the_rows_that_a_broker_gives(rows, name):
    assert described(rows, name) == sorted(READ[name][1])
    assert set(rows.filter(portfolio=name).drop_nulls("type")["is_typed"]) == {True}


@pytest.mark.parametrize("number", range(len(REJECTED)), ids=[next(iter(lines)) for lines in REJECTED])
def test_an_unclear_line_is_rejected(rows, number):
    for line, reason in enumerate(REJECTED[number].values(), 2):
        problems = rows.filter(portfolio=str(number), source_line=line)["problem"].to_list()
        assert set(problems) == {None} if reason is None else [reason in problem for problem in problems] == [True]


def test_the_old_shares_go_out_first_with_the_first_line(rows):
    legs = rows.filter(portfolio="merger into two").drop_nulls("exchange").sort("sequence")
    assert legs.select("type", "source_line").rows() == [("transfer_out", 2), ("transfer_in", 2), ("transfer_in", 3)]
    assert legs["exchange"].n_unique() == 1


def test_both_rows_of_a_reinvestment_settle_at_the_lines_rate(rows):
    settled = rows.filter(portfolio="pence").select("currency", "settlement_currency", "settlement_rate")
    assert settled.rows() == [("GBP", "EUR", approx(1.2))] * 2


PERIODS = (
    "2024,2024-q1,2024Q1,Q1 2024,2024-03,2023-2024,2023-24,FY2024,March 2024,2024-01-01_2024-06-30,2024/03,2024/q1"
)


@pytest.mark.parametrize(
    ("folders", "account"),
    [
        *((period, "default") for period in PERIODS.split(",")),
        *((name, name) for name in ("12345678", "4711", "202403", "2024-57", "isa 2024", "03", "may")),
        *(("2024/schwab", "schwab"), ("schwab/2024", "schwab"), ("2024/q1/4711/old", "4711")),
    ],
)
def test_a_folder_named_after_a_period_is_no_account(folders, account):
    assert owner_of(InputFile(Path(), f"inputs/brokers/2020/{folders}/a.csv")) == ("2020", account)
