"""Exports that invite a plausible wrong figure."""

import pytest

from tests.brokers.cases import REJECTED, Case, book_of, like, table
from tests.brokers.exports import isin
from tests.readers.test_directa import export as directa
from tests.support import trades

A, B = isin(1), isin(2)
schwab, degiro, fills = like("schwab"), like("degiro_account"), like("degiro_transactions")
official, unofficial = like("trade_republic"), like("trade_republic_unofficial")
ghostfolio, wealthfolio = like("ghostfolio"), like("wealthfolio")
flex = table(
    "CurrencyPrimary,Symbol,TradeDate,Buy/Sell,Quantity,TradePrice,IBCommission,IBCommissionCurrency,LevelOfDetail"
)
fidelity = table("Run Date,Account,Action,Symbol,Quantity,Amount")
mapped = table("When,What,Sym,Units,Total")
orders = table("CurrencyPrimary,Symbol,TradeDate,Buy/Sell,Quantity,TradePrice,IBCommission,IBOrderID")
identified = table(orders().strip() + ",TransactionID")
charged = table("When,What,Sym,Units,Total,Fee,Tax")
MAPPING = """[files."brokers/mapped*/*"]
columns = { date = "When", type = "What", ticker = "Sym", quantity = "Units", amount = "Total" }
[files."brokers/charges*/*"]
amounts = "gross"
[files."brokers/charges*/*".columns]
date = "When"
type = "What"
ticker = "Sym"
quantity = "Units"
amount = "Total"
fee = "Fee"
tax = "Tax"
"""


def flex_cash(dates, *rows):
    return table(f"CurrencyPrimary,Type,{dates},Amount,TransactionID")(*rows)


def statement(bought, *more):
    """Purchases are `currency,symbol,quantity`, at a price of 10."""
    return table('Statement,Header,Field Name,Field Value\nStatement,Data,Period,"January 1, 2024 - June 28, 2024"')(
        "Trades,Header,DataDiscriminator,Currency,Symbol,Quantity,T. Price,Date/Time",
        *(f"Trades,Data,Order,{row},10,2024-02-14" for row in bought),
        *more,
    )


def instruments(*isins):
    section = "Financial Instrument Information"
    return "\n".join([f"{section},Header,Symbol,Security ID", *(f"{section},Data,AIR,{code}" for code in isins)])


def vanguard(holdings, *rows):
    """Holdings are `symbol,shares`, and rows `type,symbol,shares,amount`."""
    return table("Account Number,Investment Name,Symbol,Shares,Share Price,Total Value")(
        *(f"1,A FUND,{row},1,1" for row in holdings),
        "Account Number,Trade Date,Investment Name,Share Price,Principal Amount,"
        "Transaction Type,Symbol,Shares,Net Amount",
        *(f"1,0{month}/15/2024,A FUND,0,0,{row}" for month, row in enumerate(rows, 1)),
    )


def fill(day, code, quantity, value, name="A"):
    """Only a purchase in January is an order."""
    time, order = ("10:00", "a") if day.endswith("01") else ("00:00", "")
    return f"{day}-2024,{time},{name},{code},,,{quantity},,EUR,{value},EUR,{value},,0,,{value},{order}"


def republic(day, kind, amount, asset=",,,,", stamped=None):
    return f"2024-{stamped or day}T23:00:00Z,2024-{day},DEFAULT,CASH,{kind},{asset},{amount},,,EUR,,,,,{day}{kind},,,,"


BOUGHT, CANCELLED = "02/14/2024,Buy,X,X,10,,,-1000", "02/20/2024,Cancel Buy,X,X,-10,,,1000"
EXECUTED = "EUR,H,20240214,BUY,30,10,0,EUR,EXECUTION"
UNDONE = "EUR,H,20240215,BUY (Ca.),-30,10,0,EUR,EXECUTION"
REBOOKED = [f"02/20/2024 as of 02/14/2024,{row}" for row in ("Cancel Buy,X,X,-10,,,1000", "Buy,X,X,10,,,-1000")]
ORDERED, WITHDRAWN = "EUR,H,20240214,BUY,10,100,-1,11", "EUR,H,20240214,BUY (Ca.),-10,100,1,11"
OPPOSITE_FEES = [
    charged(*["2024-02-01,Buy,X,10,-1000,-5,"] * 2, "2024-05-01,Dividend,X,,100,,-15"),
    charged("2024-07-01,Buy,X,10,-1000,5,", "2024-08-01,Dividend,X,,100,,15"),
]
TWO_AIRS = ["EUR,AIR,10", "USD,AIR,100"]
AIR_DIVIDEND = f"Dividends,Header,Currency,Date,Description,Amount\nDividends,Data,EUR,2024-05-17,AIR({A}) Cash,18"
SETTLED = flex_cash("Date/Time,SettleDate", "EUR,Deposits/Withdrawals,20240110,20240117,1000,55")
FUND = f"PRIVATE_FUND,F,{A}"
PREPAID = [republic(day, "PRIVATE_MARKET_BUY", -100, f"{FUND},,") for day in ("01-15", "02-15")]
DEPOSITED = republic("01-16", "CUSTOMER_INBOUND", 300, stamped="01-15")
INTEREST = "2024-06-14,NOTE,MANUAL,EUR,30,1,interest,0,"
ABROAD = "2024-03-14,F,EQUITY,50,BUY,6,USD,0,,0.9,"
GENERIC = "Date,Type,Symbol,Quantity,{},Currency,Fee\n{},Buy,X,10,170,EUR,1"

CASES = {
    "cancelled in an overlap": Case(
        [schwab(BOUGHT), schwab("02/20/2024,Buy,X,X,10,,,-990", CANCELLED, BOUGHT)], {"X": 10}, -990
    ),
    "cancelled in the next files": Case(
        [schwab(BOUGHT, BOUGHT), schwab(CANCELLED), schwab(CANCELLED)], {"X": 10}, -1000
    ),
    "cancelled in another folder": Case({"a/a": schwab(BOUGHT), "b/b": schwab(CANCELLED)}, {"X": 10}, -1000, REJECTED),
    "cancelled in a flex query": Case([flex(EXECUTED), flex(EXECUTED, UNDONE)], {}, 0),
    "rebooked as another order": Case([orders(ORDERED), orders(ORDERED[:-2] + "12", WITHDRAWN)], {"H": 10}, -1001),
    "rebooked as the same order": Case([orders(ORDERED), orders(WITHDRAWN, ORDERED)], {}, 0, REJECTED),
    "cancelled in two orders": Case([orders(ORDERED, WITHDRAWN), orders(WITHDRAWN, ORDERED)], {}, 0),
    "rebooked in an overlap": Case(
        [orders(ORDERED), orders(WITHDRAWN, ORDERED), orders(ORDERED, WITHDRAWN, ORDERED)], {"H": 10}, -1001
    ),
    "rebooked under another id": Case(
        [identified(ORDERED + ",1"), identified(ORDERED + ",3", WITHDRAWN + ",2")], {"H": 10}, -1001
    ),
    "cancelled above its trade": Case(
        [identified(ORDERED + ",1"), identified(WITHDRAWN + ",2", ORDERED + ",1")], {}, 0
    ),
    "rebooked as of the same day": Case([schwab(BOUGHT), schwab(*REBOOKED)], {"X": 10}, -1000),
    "rebooked in either order": Case(
        [schwab(BOUGHT), schwab(*reversed(REBOOKED)), schwab(*REBOOKED, BOUGHT)], {"X": 10}, -1000
    ),
    "cancelled as of the same day": Case([schwab(BOUGHT), schwab(REBOOKED[0], BOUGHT)], {}, 0),
    "cancelled in another kind": Case(
        [statement(["EUR,H,30"]), flex(EXECUTED, UNDONE)], {"H": 30}, -300, {"conflicting_exports"}
    ),
    "one ticker told apart": Case([statement(TWO_AIRS, AIR_DIVIDEND, instruments(A, B))], {A: 10, B: 100}, -1082),
    "one ticker and one isin": Case([statement(TWO_AIRS, instruments(A))], {A: 110}, -1100),
    "one ticker in two currencies": Case(
        [statement(TWO_AIRS, AIR_DIVIDEND)], {A: 10, "AIR (USD)": 100}, -1082, {"ambiguous_ticker"}
    ),
    "one ticker with two isins": Case(
        [statement(["EUR,AIR,10"], instruments(A, B))], {"AIR": 10}, -100, {"ambiguous_ticker"}
    ),
    "an order and its executions": Case(
        [flex("EUR,H,20240214,BUY,60,10,-2,USD,ORDER"), flex(*["EUR,H,20240214,BUY,30,10,-1,USD,EXECUTION"] * 2)],
        {"H": 60},
        -602,
    ),
    "fees in two sections": Case(
        [
            flex("USD,EUR.USD,20240214,BUY,10,1,-2,EUR,EXECUTION"),
            flex_cash("Date/Time", "EUR,Other Fees,20240214,-5,1"),
        ],
        {},
        -7,
    ),
    "only summaries": Case([flex(EXECUTED.replace("EXECUTION", "SYMBOL_SUMMARY"))], {}, 0, REJECTED),
    "a deposit on two dates": Case(
        [
            flex_cash("Date/Time", "EUR,Deposits/Withdrawals,20240110,1000,55"),
            flex_cash("SettleDate", "EUR,Deposits/Withdrawals,20240117,1000,55"),
        ],
        {},
        1000,
    ),
    "a deposit in a statement too": Case(
        [
            SETTLED,
            statement(
                [],
                "Deposits & Withdrawals,Header,Currency,Settle Date,Amount",
                "Deposits & Withdrawals,Data,EUR,2024-01-17,1000",
            ),
        ],
        {},
        1000,
    ),
    "a deposit that settles later": Case(
        [
            flex_cash("Date/Time", "EUR,Deposits/Withdrawals,20240212,1000,55", "EUR,Other Fees,20240301,-5,56"),
            statement(
                [],
                "Deposits & Withdrawals,Header,Currency,Settle Date,Amount",
                "Deposits & Withdrawals,Data,EUR,2024-02-16,1000",
            ),
        ],
        {},
        995,
    ),
    "two periods and a backdated tax": Case(
        [
            statement(
                [],
                "Deposits & Withdrawals,Header,Currency,Settle Date,Amount",
                "Deposits & Withdrawals,Data,EUR,2024-06-27,1000",
            ),
            flex_cash("Date/Time", "EUR,Withholding Tax,20240315,5,54", "EUR,Deposits/Withdrawals,20240704,1000,55"),
        ],
        {},
        2005,
    ),
    "an evening's trade on the next day": Case(
        [
            statement(
                ["EUR,H,30"],
                "Cash Report,Header,Currency Summary,Currency,Total",
                "Cash Report,Data,Ending Cash,EUR,-300",
            ),
            flex(EXECUTED.replace("0214", "0215")),
        ],
        {"H": 30},
        -300,
    ),
    "legs apart by rounding": Case(
        [
            fills(
                fill("15-07", isin(3), 150, -5000.51),
                fill("15-07", isin(3), -50, 5000.49),
                fill("15-01", isin(3), 50, -2000),
            )
        ],
        {isin(3): 150},
        -2000,
    ),
    "unequal legs in both exports": Case(
        [
            fills(fill("15-07", B, 10, -200, "NEW"), fill("15-07", A, -105, 210), fill("15-01", A, 105, -105)),
            degiro(
                f"15-07-2024,,,NEW,{B},STOCK SPLIT: Buy 10 New@20 EUR,,EUR,-200,,,",
                f"15-07-2024,,,A,{A},STOCK SPLIT: Sell 105 A@2 EUR,,EUR,210,,,",
            ),
        ],
        {B: 10},
        -105 + 10,
    ),
    "legs that could pair either way": Case(
        [fills(fill("15-07", A, -1, 10), fill("15-07", B, 1, -20, "B"), fill("15-07", isin(4), 1, -30, "C"))],
        {},
        0,
        REJECTED,
    ),
    "a name that starts with digits": Case(
        [
            degiro(
                f"15-03-2024,,,888 H,{A},Buy 100 888 H@2 EUR,,EUR,-200,,,",
                f"15-02-2024,,,D,{B},Achat 5 360 D@20 EUR,,EUR,-100,,,",
                f"15-01-2024,,,D,{B},Achat 1 000 D@2 EUR,,EUR,-2000,,,",
            )
        ],
        {A: 100, B: 1005},
        -2300,
    ),
    "no quantity fits": Case([degiro(f"15-03-2024,,,H,{A},Buy 100 888 H@2 EUR,,EUR,-777,,,")], {}, 0, REJECTED),
    "signed values": Case(
        [
            unofficial(
                *(f"2024-01-15;{row};x;;;;" for row in ("Einlage;1000", "Entnahme;50", "Steuern;12", "Einlage;-200"))
            )
        ],
        {},
        862,
    ),
    "an unofficial split": Case(
        [unofficial(f"2024-02-14;Kauf;-500;H;{isin(5)};10;;", f"2024-06-14;Split;0;H;{isin(5)};30;;")],
        {isin(5): 40},
        -500,
    ),
    "official over unofficial": Case(
        [official(DEPOSITED), unofficial("2024-01-02;Einlage;7;x;;;;", "2024-01-15;Einlage;300;x;;;;")], {}, 307
    ),
    "only in the unofficial": Case(
        [official(DEPOSITED), unofficial("2024-01-16;Einlage;7;x;;;;")], {}, 300, {"conflicting_exports"}
    ),
    "a prepayment without units": Case(
        [official(*PREPAID), official(*PREPAID, republic("03-01", "BUY", "", f"{FUND},4,25"))],
        {A: 4},
        -200,
        {"unvalued_position"},
    ),
    "bonds that come and change their isin": Case(
        [
            official(
                republic("02-01", "FREE_RECEIPT", "", f"BOND,B,{isin(6)},2000,"),
                republic("03-01", "MERGER", "", f"BOND,B,{isin(6)},-2000,"),
                republic("03-01", "MERGER", "", f"BOND,B,{isin(7)},2000,"),
            ),
            directa(f"01-02-2024;Conferimento titoli;M.1;{isin(8)};;A BOND;3000;2950;0;EUR;"),
            statement(
                [],
                "Transfers,Header,Asset Category,Currency,Symbol,Date,Type,Direction,Qty",
                "Transfers,Data,Bonds,EUR,MOVED BOND,2024-02-01,ACATS,In,1000",
            ),
        ],
        {isin(7): 2000, isin(8): 3000, "MOVED BOND": 1000},
        0,
        {"missing_cost"},
    ),
    "some shares out and more in": Case(
        [
            directa(
                f"04-03-2024;Conferimento titoli;F;{isin(9)};;F;30;300;0;EUR;",
                f"04-03-2024;Prelievo titoli;F;{isin(9)};;F;10;-100;0;EUR;",
                f"01-02-2024;Acquisto;F;{isin(9)};;F;100;-1000;0;EUR;",
            )
        ],
        {isin(9): 120},
        -1000,
        {"missing_cost"},
    ),
    "dates that are not ghostfolios": Case([GENERIC.format("Price", "03/04/2024")], {}, 0, {"unreadable_file"}),
    "a value that is no price": Case([GENERIC.format("Value", "2024-03-04")], {}, 0, {"unreadable_file"}),
    "interest without its purchase": Case(
        [ghostfolio("2024-02-14,NOTE,MANUAL,EUR,100,10,buy,0,", INTEREST), ghostfolio(INTEREST)], {"NOTE": 10}, -970
    ),
    "a year without deposits": Case(
        [wealthfolio("2024-01-15,,,,DEPOSIT,,EUR,0,2000,,", ABROAD), wealthfolio(ABROAD)], {"F": 50}, 2000 - 270
    ),
    "amounts beside prices": Case(
        [wealthfolio("2024-02-14,N,BOND,1000,BUY,98,EUR,0,980,,", "2024-02-14,H,EQUITY,10,BUY,5,EUR,1,51,,")],
        {"N": 1000, "H": 10},
        -1031,
    ),
    "amounts that do not fit": Case(
        [wealthfolio("2024-02-14,N,BOND,1000,BUY,98,EUR,0,,,", "2024-02-14,H,EQUITY,10,BUY,50,EUR,1,901,,")],
        {},
        0,
        REJECTED,
    ),
    "mapped reversals": Case(
        [
            mapped(
                *("2024-01-02,Deposit,,,5000", "2024-01-05,Deposit,,,-500", "2024-02-01,Buy,X,10,-1000"),
                *("2024-02-02,Buy,Y,10,-900", "2024-02-03,Buy,Y,-10,900"),
            )
        ],
        {"X": 10},
        3500,
    ),
    "mapped refund": Case([mapped("2024-02-01,Buy,X,10,-1000"), mapped("2024-09-03,Tax,,,80")], {"X": 10}, -920),
    "charges with a sign per file": Case(OPPOSITE_FEES, {"X": 30}, -3015 + 2 * 85),
    "charges that no file explains": Case(
        [*OPPOSITE_FEES, charged("2024-11-01,Sell,X,1,100,,15")], {"X": 30}, -3015 + 2 * 85, REJECTED
    ),
    "charges with one rebate": Case(
        [OPPOSITE_FEES[0], charged("2024-07-01,Buy,X,10,-1000,2,", *["2024-08-01,Dividend,X,,100,,-15"] * 2)],
        {"X": 30},
        -3008 + 3 * 85,
        {"possible_slip"},
    ),
    "charges with a sign per column": Case(
        [charged(f"2024-0{month}-01,Buy,X,10,-1000,5,", f"2024-0{month}-15,Dividend,X,,100,,-15") for month in (2, 7)],
        {"X": 20},
        -2010 + 2 * 85,
    ),
    "charges with one against the rest": Case(
        [OPPOSITE_FEES[0], charged("2024-08-01,Dividend,X,,100,,15")], {"X": 20}, -2010 + 85, REJECTED
    ),
    "charges refunded in a file of their own": Case(
        [OPPOSITE_FEES[0], charged("2024-06-03,Dividend,X,,100,,-15"), charged("2024-11-01,Sell,X,10,900,-5,20")],
        {"X": 10},
        -2010 + 2 * 85 + 915,
    ),
    "mapped without a usual sign": Case([mapped("2024-02-01,Buy,X,1,-10", "2024-02-02,Buy,X,1,10")], {}, 0, REJECTED),
    "a holding that a statement lacks": Case(
        [
            statement(
                ["EUR,X,10", "EUR,Y,5"],
                "Open Positions,Header,DataDiscriminator,Asset Category,Symbol,Quantity",
                "Open Positions,Data,Summary,Stocks,X,10",
            )
        ],
        {"X": 10, "Y": 5},
        -150,
        {"balance_mismatch"},
    ),
    "a holding that vanguard lacks": Case(
        [vanguard(["VMFXX,500"], "Funds Received,VMFXX,0,600", "Buy,X,10,-100")], {"X": 10}, 500, {"balance_mismatch"}
    ),
    "another settlement fund": Case(
        [vanguard(["VMFXX,900"], "Funds Received,VMFXX,0,600")], {}, 600, {"balance_mismatch"}
    ),
    "a settlement fund in kind": Case([vanguard(["VMFXX,5000"], "Transfer (incoming),VMFXX,5000,0")], {}, 5000),
    "a share class conversion": Case(
        [
            vanguard(
                ["Y,5"], "Buy,X,10,-500", "Conversion (outgoing),X,-10,-650", "Conversion (incoming),Y,5,650"
            ).replace("03/15", "02/15")
        ],
        {"Y": 5},
        -500,
    ),
    "two accounts that end alike": Case(
        [fidelity("02/14/2024,ROTH IRA,YOU BOUGHT,X,1,-10"), fidelity("02/14/2024,Rollover IRA,YOU BOUGHT,X,1,-10")],
        {"X": 2},
        -20,
    ),
    "a split in two rows": Case(
        [schwab(*["06/10/2024,Stock Split,S,S,90,,,"] * 2, "02/14/2024,Buy,S,S,20,,,-2000")] * 2, {"S": 200}, -2000
    ),
    "a split in one unclear row": Case(
        ["Action,Time,Ticker,No. of shares,Total (EUR)\nStock Split,2024-06-14,X,30,0"], {}, 0, REJECTED
    ),
    "a ratio that another account borrows": Case(
        {
            "a/a": schwab("06/10/2024,Stock Split,T,T,180,,,", "02/14/2024,Buy,T,T,10,,,-100"),
            "b/b": trades("2024-02-14,buy,T,1,10"),
        },
        {"T": 191},
        -110,
        {"odd_split"},
    ),
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return book_of(CASES, tmp_path_factory.mktemp("book"), MAPPING)


@pytest.mark.parametrize("name", CASES)
def test_the_right_figures_or_an_issue(result, found, name):
    CASES[name].check(result, found, name)


@pytest.mark.parametrize(
    ("name", "types"),
    [
        ("legs apart by rounding", ["buy", "split"]),
        ("a share class conversion", ["buy", "transfer_in", "transfer_out"]),
    ],
)
def test_an_exchange_sells_nothing(result, name, types):
    assert sorted(result.column("transactions", "type", portfolio=name)) == types


def test_a_bond_that_is_never_traded_is_quoted_per_hundred(result):
    assert result.column("assets", "asset", price_scale=0.01) == ["MOVED BOND", "N", *map(isin, (6, 7, 8))]


def test_a_borrowed_ratio_is_an_error(found):
    assert found.filter(kind="odd_split")["severity"].to_list() == ["error"]
