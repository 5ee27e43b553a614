"""Events in the forms that single brokers give them. A split applies everywhere, so each has an asset of its own."""

import pytest

from tests.brokers.cases import REJECTED, Case, book_of, like, table
from tests.brokers.exports import isin
from tests.readers.test_directa import export as directa

A, B = isin(1), isin(2)
schwab, scalable, revolut = like("schwab"), like("scalable"), like("revolut")
fidelity = table("Run Date,Action,Symbol,Description,Type,Quantity,Price,Amount")
wealthfolio = table("date,symbol,isin,quantity,activityType,unitPrice,currency,fee,tax,amount,subtype")
trading212 = table(
    "Action,Time (UTC),ISIN,No. of shares,Price / share,Currency (Price / share),Gross Total,Currency (Gross Total),"
    "Withholding tax,Currency (Withholding tax),Taxes,Currency (Taxes),Net Total,Currency (Net Total)"
)
unofficial = table("Datum;Typ;Wert;Notiz;ISIN;Stück;Gebühren;Steuern;ISIN2;Stück2")
statement = table(
    "Statement,Header,Field Name,Field Value\n"
    "Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,Proceeds,Comm/Fee"
)
ACTIONS = "Corporate Actions,Header,Asset Category,Currency,Report Date,Description,Quantity,Proceeds,Code"


def history(*rows, currency="Base Currency", ending=""):
    """Rows are `month-day,description,type,symbol,quantity,price's currency,net amount`."""
    return table(f"Summary,Header,Field Name,Field Value\nSummary,Data,{currency},EUR")(
        f"Summary,Data,Ending Cash,{ending}",
        "Transaction History,Header,Date,Description,Transaction Type,Symbol,Quantity,Price Currency,Net Amount",
        *(f"Transaction History,Data,2024-{row}" for row in rows),
    )


def republic(*rows):
    """Rows are `month-day;category;type;asset class;symbol;shares;price;amount;tax`."""
    header = (
        "datetime;date;category;type;asset_class;symbol;shares;price;amount;tax;currency;account_type;transaction_id"
    )
    return table(header)(*(f"2024-{row[:5]}T0{n}:00:00Z;2024-{row};EUR;DEFAULT;t{n}" for n, row in enumerate(rows)))


def degiro(*rows):
    """Rows are `day-month,isin,description,amount,balance`, oldest first. Only a plain trade is an order."""

    def line(day, code, text, cash, balance):
        order = day if text.startswith(("Buy", "Sell")) else ""
        return f"{day}-2024,09:00,,A NAME,{code},{text},,EUR,{cash},EUR,{balance},{order}"

    return like("degiro_account")(*(line(*row.split(",")) for row in reversed(rows)))


def fills(*rows):
    """Rows are `day-month,quantity,value` of A, oldest first. Only one with a value is an order."""

    def line(day, quantity, value):
        time, order = ("00:00", "") if value == "0" else ("10:00", day)
        return f"{day}-2024,{time},A,{A},,,{quantity},,EUR,{value},EUR,{value},,0,,{value},{order}"

    return like("degiro_transactions")(*(line(*row.split(",")) for row in reversed(rows)))


def action(day, kind, reference, code, shares, amount):
    asset_type = "Security" if shares else "Cash"
    return f"2024-{day};02:00:00;Executed;{reference};N;{asset_type};{kind};{code};{shares};;{amount};;;EUR"


FUNDED = ["14-01,,Dépôt flatex,1000,1000", f"15-01,{A},Buy 10 A@75 EUR,-750,250"]
DELISTED = f"15-07,{A},DELISTING: Sell 10 A@0 EUR,0,250"
SETTLED = f"19-07,{A},Corporate Action Cash Settlement Stock,950,1200"
SAVED = action("01-15", "Savings plan", "s", A, 12, "-1.100,00")
AT_FIDELITY = "01/16/2024,YOU BOUGHT OLD CORP,OLD,OLD CORP,Cash,10,77,-770"
PAYOUT = "07/15/2024,MERGER MER PAYOUT #REOR M1 OLD CORP (000000AA1) (Cash),{},OLD CORP,Cash,-10,,{}"
BOUGHT_AT_212 = f"Market buy,2024-01-15,{A},10,10,EUR,100,EUR,,,,,,"
DIVIDEND_AT_212 = f"Dividend (Dividend),2024-05-17,{A},100,{{}},USD,31.28,EUR,6.90,USD,,,,"

CASES = {
    "degiro takeover for cash": Case([degiro(*FUNDED, DELISTED, SETTLED)], {}, 1200, amounts={"sell": 950}),
    "degiro takeover in both exports": Case(
        [degiro(*FUNDED, DELISTED, SETTLED), fills("15-01,10,-750", "12-07,-10,0")], {}, 1200, amounts={"sell": 950}
    ),
    "degiro takeover between exports": Case(
        [degiro(*FUNDED, DELISTED), degiro(DELISTED, SETTLED), degiro(SETTLED)], {}, 1200, amounts={"dividend": None}
    ),
    "degiro takeover without its cash": Case([fills("15-01,10,-750", "15-07,-10,0")], {}, -750, {"sold_for_nothing"}),
    "degiro delisting": Case([degiro(*FUNDED, DELISTED)], {}, 250, {"sold_for_nothing"}),
    "degiro delisting undone": Case(
        [degiro(*FUNDED, DELISTED, f"16-07,{A},DELISTING: Buy 10 A@0 EUR,0,250", SETTLED)],
        {A: 10},
        1200,
        {"unknown_cost_share"},
        amounts={"dividend": 950, "sell": None},
    ),
    "degiro free shares on two days": Case(
        [degiro(*FUNDED, f"16-05,{A},STOCK DIVIDEND: Buy 2 A@0 EUR,0,250"), fills("15-01,10,-750", "09-05,2,0")],
        {A: 12},
        250,
    ),
    "degiro free shares in two periods": Case(
        [degiro(*FUNDED, f"09-05,{A},STOCK DIVIDEND: Buy 2 A@0 EUR,0,250"), fills("16-05,2,0")], {A: 14}, 250
    ),
    "degiro split that ends the day": Case(
        [
            degiro(
                *("14-01,,Deposit,1000,1000", f"15-01,{isin(3)},Buy 10 A@75 EUR,-750,250"),
                f"15-07,{isin(3)},STOCK SPLIT: Sell 10 A@80 EUR,800,1050",
                f"15-07,{isin(3)},STOCK SPLIT: Buy 20 A@40 EUR,-800,250",
            )
        ],
        {isin(3): 20},
        250,
    ),
    "fidelity vested shares": Case(
        [fidelity("03/18/2024,YOU BOUGHT RSU#### AS OF 03-15-24 X,X,X,Cash,10,,0.00")],
        {"X": 10},
        0,
        {"missing_cost"},
        {"buy": None},
    ),
    "fidelity vested shares with a price": Case(
        [fidelity("03/18/2024,YOU BOUGHT RSU1234 X,X,X,Cash,10,40,0")], {"X": 10}, 0, amounts={"transfer_in": 400}
    ),
    "fidelity merger with values": Case(
        [
            fidelity(
                "07/15/2024,MERGER MER FROM 000000AA1#REOR M1 BIG (NEW) (Cash),NEW,BIG,Cash,17,,990",
                *(PAYOUT.format("", -900), AT_FIDELITY),
            )
        ],
        {"NEW": 17},
        -770,
    ),
    "fidelity merger for cash": Case([fidelity(PAYOUT.format("000000AA1", 950), AT_FIDELITY)], {}, 180),
    "schwab merger for cash": Case(
        [
            schwab(
                *(
                    f"07/15/2024,Cash Merger{row}"
                    for row in (",000000AA1,OLD CORP XXXMERGER,,,,950", " Adj,000000AA1,OLD CORP XXXMERGER,-10,,,")
                ),
                "01/16/2024,Buy,OLD,OLD CORP,10,77,,-770",
            )
        ],
        {},
        180,
    ),
    "schwab bill from before the history": Case(
        [schwab("07/15/2024,Sell,000000BB2,US BILL,1000,99,,990", "01/16/2024,Buy,000000CC3,US BILL,1000,98,,-980")],
        {"000000BB2": -1000, "000000CC3": 1000},
        10,
        {"oversold"},
    ),
    "schwab namesake from before the history": Case(
        [schwab("07/15/2024,Sell,000000EE5,FIRST BANK,10,99,,990", "01/16/2024,Buy,X,FIRST SOLAR,10,9,,-90")],
        {"000000EE5": -10, "X": 10},
        900,
        {"oversold"},
    ),
    "schwab penny stock": Case(
        [schwab("01/16/2024,Buy,000000FF6,P,10000,0.05,,-500")], {"000000FF6": 10000}, -500, amounts={"buy": 500}
    ),
    "schwab spin-off partly taken back": Case(
        [schwab("03/07/2024,Spin-off,X,X,-2,,,", "03/05/2024,Spin-off,X,X,10,,,")], {"X": 8}, 0, {"unknown_cost_share"}
    ),
    "schwab accrued interest": Case(
        [schwab("07/15/2024,Sell,000000DD4,N,4000,99,5,3985", "01/16/2024,Buy,000000DD4,N,10000,99.5,10,-10130")],
        {"000000DD4": 6000},
        3985 - 10130,
        amounts={"buy": 9950, "sell": 3960, "interest": 30 - 170},
    ),
    "schwab stock dividend undone": Case(
        [schwab(*(f"03/0{rest},,," for rest in ("7/2024,Stock Div Dist,X,X,-3", "5/2024,Stock Div Dist,X,X,3")))],
        {},
        0,
        amounts={"sell": None},
    ),
    "schwab history from ameritrade": Case(
        [
            schwab(
                "03/25/2024,Journaled Shares,,TDA TRAN - W-8 WITHHOLDING (X),,,,-30",
                "03/25/2024,Cash Dividend,,TDA TRAN - ORDINARY DIVIDEND (X),,,,100",
                "01/16/2024,Buy,X,TDA TRAN - Bought 10 (X) @40.0000,10,40,,-400",
            )
        ],
        {"X": 10},
        -330,
        amounts={"dividend": 100, "tax": 30},
    ),
    "revolut merger for cash": Case(
        [
            revolut(
                *("2024-01-15,X,BUY - MARKET,10,$90,$900,USD,1", "2024-07-15,X,MERGER - CASH,,,$950,USD,1"),
                "2024-07-15,X,MERGER - STOCK,-10,,$0,USD,1",
            )
        ],
        {},
        50,
        amounts={"sell": 950},
    ),
    "revolut merger for shares and cash": Case(
        [
            revolut(
                *("2024-01-15,X,BUY - MARKET,10,$90,$900,USD,1", "2024-07-15,X,MERGER - CASH,,,$50,USD,1"),
                *("2024-07-15,X,MERGER - STOCK,-10,,$0,USD,1", "2024-07-15,Y,MERGER - STOCK,4,,$0,USD,1"),
            )
        ],
        {"Y": 4},
        -850,
        {"unknown_cost_share"},
        amounts={"dividend": 50},
    ),
    "scalable distribution": Case(
        [scalable(f"2024-05-17;02:00:00;Executed;d;N;Cash;Distribution;{A};;;73,62;0,00;26,38;EUR", SAVED)],
        {A: 12},
        73.62 - 1100,
        amounts={"dividend": 100},
    ),
    "scalable fund that matures": Case(
        [
            scalable(
                action("07-15", "Corporate action", "m", A, -12, "-1.148,39"),
                action("07-15", "Distribution", "m", A, "", "1.148,39"),
                *(action("07-15", "Distribution", "d", A, "", "7,00"), SAVED),
            )
        ],
        {},
        55.39,
        amounts={"sell": 1148.39, "dividend": 7},
    ),
    "scalable bonus shares": Case(
        [scalable(action("07-15", "Corporate action", "b", A, 8, "0,00"), SAVED)], {A: 20}, -1100
    ),
    "scalable shares out for a value": Case(
        [scalable(action("07-15", "Corporate action", "m", A, -12, "-900,00"), SAVED)], {A: 12}, -1100, REJECTED
    ),
    "trading 212 with the owner's tax": Case(
        [
            trading212(
                BOUGHT_AT_212,
                f"Dividend (Dividend),2024-05-17,{A},10,0.85,USD,6.80,EUR,1.50,USD,-0.80,EUR,6.00,EUR",
                f"Market sell,2024-08-14,{A},10,20,EUR,200,EUR,,,-26,EUR,174,EUR",
                "Tax Adjustment,2024-09-16,,,,,5,EUR,,,,,,",
            )
        ],
        {},
        -100 + 6 + 174 + 5,
        amounts={"dividend": 8, "sell": 200, "tax": -5},
    ),
    "trading 212 dividend in two precisions": Case(
        [trading212(BOUGHT_AT_212, DIVIDEND_AT_212.format(price)) for price in ("0.39", "0.391000")],
        {A: 10},
        31.28 - 100,
    ),
    "trading 212 takeover for shares": Case(
        [
            trading212(
                *(BOUGHT_AT_212, f"Market sell,2024-07-15,{A},10,0,EUR,0,EUR,,,,,,"),
                f"Stock distribution,2024-07-15,{B},5,0,EUR,0,EUR,,,,,,",
            )
        ],
        {B: 5},
        -100,
        amounts={"sell": None},
    ),
    "statement with a bond's yields": Case(
        [
            statement(
                "Trades,Data,Order,Bonds,EUR,T 4 09/15/24 4.51%,2024-02-01,1000,-980,-1",
                "Trades,Data,Order,Bonds,EUR,T 4 09/15/24 4.2%,2024-03-01,2000,-1980,-1",
                ACTIONS,
                f'Corporate Actions,Data,Bonds,EUR,2024-09-16,"({isin(4)}) Bond Maturity (T 4 09/15/24, T, {isin(4)})",'
                "-3000,3000,",
            )
        ],
        {},
        38,
    ),
    "statement with transaction taxes": Case(
        [
            statement(
                *(
                    "Trades,Data,Order,Stocks,EUR,X,2024-02-01,10,-1000,-8",
                    "Trades,Data,Order,Stocks,EUR,Y,2024-02-01,1,-500,-1",
                ),
                "Transaction Fees,Header,Currency,Date/Time,Symbol,Description,Amount",
                'Transaction Fees,Data,EUR,"2024-02-01, 10:00:00",X,UK Stamp Tax,-5',
                'Transaction Fees,Data,EUR,"2024-02-01, 20:20:00",Y,French Transaction Tax,-2',
                "Transaction Fees,Data,Total,,,,-7",
            )
        ],
        {"X": 10, "Y": 1},
        -1511,
    ),
    "statement with a stock dividend booked again": Case(
        [
            statement(
                *("Trades,Data,Order,Stocks,EUR,X,2024-02-01,100,-1000,0", ACTIONS),
                *(
                    f'Corporate Actions,Data,Stocks,EUR,2024-03-0{day},"X({A}) Stock Dividend (X, X, {A})",{rest}'
                    for day, rest in ((5, "10,0,"), (7, "-10,0,Ca"), (7, "10,0,"))
                ),
            )
        ],
        {A: 110},
        -1000,
        amounts={"sell": None},
    ),
    "statement with a damaged row": Case(
        [statement("Trades,Dta,Order,Stocks,EUR,X,2024-02-01,1,-10,0")], {}, 0, REJECTED
    ),
    "directa with an exponent": Case(
        [directa(f"01-02-2024;Acquisto;X;{A};;X;5.000E+03;-4900;0;EUR;")], {A: 5000}, -4900
    ),
    "statement with awarded shares": Case(
        [
            statement(
                "Grant Activity,Header,Symbol,Report Date,Description,Award Date,Vesting Date,Quantity,Price,Value",
                "Grant Activity,Data,G,2024-01-29,Stock Award Grant for Cash Deposit,2024-01-29,2024-07-29,2,80,160",
                "Grant Activity,Data,G,2024-07-29,Stock Award Vesting,2024-01-29,2024-07-29,2,90,180",
                "Grant Activity,Data,G,2024-07-29,Stock Award Withholding,2024-01-29,2024-07-29,-0.5,90,-45",
                "Grant Activity,Data,Total,,,,,3.5,,295",
            )
        ],
        {"G": 1.5},
        0,
        amounts={"transfer_in": 160},
    ),
    "history with one ticker in two markets": Case(
        [history("03-11,AAR,Buy,AIR,20,USD,-1200", "02-12,AIRBUS,Buy,AIR,10,EUR,-1800")],
        {"AIR (USD)": 20, "AIR (EUR)": 10},
        -3000,
        {"ambiguous_ticker"},
    ),
    "history with derivatives": Case(
        [history("03-21,Buy 100 X (Assignment),Assignment,X,100,EUR,-900", "01-10,M6E 15JUN26,Buy,M6EM6,1,USD,-2")],
        {"X": 100},
        -902,
        {"unvalued_position"},
    ),
    "history with a bond, in spanish": Case(
        [
            history(
                "09-16,Coupon,Investment Interest Received,T 4 09/15/26,-,-,20",
                *("03-26,Tax,Transaction Fee,T 4 09/15/26,-,-,-1", "03-26,T,Buy,T 4 09/15/26,1000,USD,-990"),
                currency="Divisa base",
            )
        ],
        {"T 4 09/15/26": 1000},
        -971,
    ),
    "history exported twice": Case(
        [
            history(
                f"{day},FX Translations P&L,Adjustment,-,-,-,{gain}",
                "01-15,Transfer,Deposit,-,-,-,1000",
                ending=1000 + gain,
            )
            for day, gain in (("06-28", 50), ("12-30", 80))
        ],
        {},
        1080,
    ),
    "republic bond": Case(
        [
            republic(
                f"01-10;TRADING;BUY;BOND;{isin(5)};2000;0.9895;-1995.00;",
                f"01-10;CASH;SEC_ACCOUNT;BOND;{isin(5)};2000;;0;4.22",
                f"05-17;CORPORATE_ACTION;FINAL_MATURITY;BOND;{isin(5)};-2000;;;",
                f"05-17;CASH;FINAL_MATURITY;BOND;{isin(5)};2000;;2000;",
            )
        ],
        {},
        9.22,
        amounts={"buy": 1979, "interest": -16, "sell": 2000},
    ),
    "republic bonus shares booked again": Case(
        [
            republic(
                *(f"01-10;TRADING;BUY;STOCK;{A};10;100;-1000;", f"01-29;CASH;EARNINGS;FUND;{A};;;0;-1.37"),
                f"07-30;CORPORATE_ACTION;BONUS_ISSUE;STOCK;{A};8;;;",
                f"08-13;CORPORATE_ACTION;BONUS_ISSUE_CANCELLED;STOCK;{A};-8;;;",
                f"08-13;CORPORATE_ACTION;BONUS_ISSUE;STOCK;{A};8;;;",
            )
        ],
        {A: 18},
        -1001.37,
        amounts={"sell": None},
    ),
    "republic warrants": Case(
        [
            republic(
                *(f"01-10;TRADING;BUY;DERIVATIVE;{code};10;5;-50;" for code in (A, B)),
                *(f"03-15;CORPORATE_ACTION;WARRANT_EXERCISE;DERIVATIVE;{code};-10;;;" for code in (A, B)),
                f"03-20;CASH;TILG;DERIVATIVE;{A};10;;70;",
            )
        ],
        {},
        -30,
        {"sold_for_nothing"},
        {"sell": 70},
    ),
    "republic purchase undone": Case(
        [republic(f"01-10;TRADING;BUY;STOCK;{A};10;5;-50;", f"01-12;TRADING;BUY;STOCK;{A};-10;5;50;")], {}, 0
    ),
    "unofficial saveback": Case(
        [
            unofficial(
                *(f"2024-01-10;{row};;;;" for row in (f"Kauf;-15;X;{A};1", "Einlage;15;X;;", "Einlage;15;A bank;;"))
            )
        ],
        {A: 1},
        15,
        amounts={"interest": 15, "deposit": 15},
    ),
    "unofficial swap and spin-off": Case(
        [
            unofficial(
                *(f"2024-01-10;Kauf;-1000;X;{A};100;;;;", f"2024-06-10;Swap;0;X;{A};100;;;{B};10"),
                *(f"2024-07-10;Spinoff;0;Y;{isin(6)};2;;;{B};", f"2024-08-14;Swap;0;X;{B};10;;;A name;5"),
            )
        ],
        {B: 10, isin(6): 2},
        -1000,
        {*REJECTED, "unknown_cost_share"},
    ),
    "directa redemption booked again": Case(
        [
            directa(
                *(
                    f"{day}-2024;{kind};M.1;{isin(7)};;BTP;{rest};0;EUR;"
                    for day, kind, rest in (
                        ("04-11", "Rimborso obbl. a scadenza", "0;5000"),
                        ("04-11", "St.rimborso obbl. a scade", "0;-5000"),
                        ("01-11", "Rimborso obbl. a scadenza", "0;5000"),
                        ("01-02", "Acquisto", "5000;-4900"),
                    )
                )
            )
        ],
        {},
        100,
    ),
    "directa split over a day's move": Case(
        [
            directa(
                f"10-06-2024;Conferimento titoli;N;{isin(8)};;N;100;11300;0;EUR;",
                f"10-06-2024;Prelievo titoli;N;{isin(8)};;N;10;-11000;0;EUR;",
                f"01-02-2024;Acquisto;N;{isin(8)};;N;10;-6000;0;EUR;",
            )
        ],
        {isin(8): 100},
        -6000,
    ),
    "wealthfolio with taxes": Case(
        [
            wealthfolio(
                *("2024-01-15,,,,DEPOSIT,,EUR,0,0,9000,", f"2024-02-14,,{A},10,BUY,500,EUR,1,25,,"),
                *(f"2024-05-17,,{A},,DIVIDEND,,EUR,1,2.5,18.5,", f"2024-06-14,,{A},0.1,DIVIDEND,500,EUR,0,9,50,DRIP"),
                *(f"2024-08-14,,{A},10,SELL,600,EUR,1,250,5749,", "2024-09-16,,,,WITHDRAWAL,,EUR,2,0,502,"),
                "2024-10-15,,,,TAX,,EUR,0,4,4,",
            )
        ],
        {A: 0.1},
        9000 - 5026 + 18.5 + 5749 - 502 - 4,
        amounts={"buy": 5050, "dividend": 22 + 59, "sell": 6000, "withdrawal": 500},
    ),
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return book_of(CASES, tmp_path_factory.mktemp("book"))


@pytest.mark.parametrize("name", CASES)
def test_the_right_figures_or_an_issue(result, found, name):
    CASES[name].check(result, found, name)


def test_bonds_are_quoted_per_hundred(result):
    bonds = {"000000BB2", "000000CC3", "000000DD4", "T 4 09/15/26", *map(isin, (4, 5, 7))}
    assert set(result.column("assets", "asset", price_scale=0.01)) == bonds
