"""Statuses, translations, workplace plans, money funds and other rows that few exports have."""

import re

import pytest

from tests.brokers.cases import like, table
from tests.brokers.exports import FIXTURES, described, export, isin, read_texts

A, B = isin(1), isin(2)
schwab, official = like("schwab"), like("trade_republic")
fidelity = table("Run Date,Action,Symbol,Description,Type,Quantity,Price ($),Amount ($)")
plan = table("Run Date,Action,Symbol,Description,Type,Price ($),Quantity,Amount ($)")
trading212 = table("Action,Time,ISIN,No. of shares,Price / share,Currency (Price / share),Total,Currency (Total)")
wealthfolio = table("date,activityType,symbol,quantity,unitPrice,currency,amount,subtype")
no_currency = table("date,activityType,symbol,quantity,unitPrice,amount")
exported = table(
    "date,activityType,status,symbol,assetSymbol,assetName,exchangeMic,quantity,unitPrice,currency,metadata"
)
statement = table("Statement,Header,Field Name,Field Value")
flex = table("CurrencyPrimary,Symbol,TradeDate,Buy/Sell,Quantity,TradePrice,Conid,ClosePrice,Levy")


def degiro(*rows):
    """Rows are `isin,description,currency,amount`, under the Czech header, which has one name twice."""
    cells = (row.split(",") for row in rows)
    return table("Datum,Čas,Datum,Produkt,ISIN,Popis,Kurz,Pohyb,,Zůstatek,,ID objednávky")(
        *(f"14-02-2024,09:00,14-02-2024,,{code},{text},,{currency},{cash},,," for code, text, currency, cash in cells)
    )


def vanguard(*rows):
    """Rows are `account,type,name,symbol,shares,amount`."""
    return table(
        "Trade Date,Share Price,Principal Amount,Account Number,"
        "Transaction Type,Investment Name,Symbol,Shares,Net Amount"
    )(*(f"02/14/2024,0,0,{row}" for row in rows))


def republic(kind, shares, money=",,,,"):
    """`money` is `price,amount,fee,tax,currency`."""
    return f"2024-02-14T09:00:00Z,2024-02-14,DEFAULT,X,{kind},STOCK,A,{A},{shares},{money},,,,,{kind},,,,"


# Each file, and what it books.
CASES = {
    "degiro in czech": (
        degiro(
            f"{A},Prodej 2 Habr@15 EUR ({A}),EUR,30",
            f"{A},DEGIRO Transakční poplatek,EUR,-1",
            f"{A},Dividenda,EUR,8",
            f"{A},Daň z dividendy,EUR,-2",
            ",Konverze Peněžního Fondu: Nákup 3 za 1 EUR,EUR,",
            ",Výběr,EUR,-9",
        ),
        [
            *(f"sell/sell {A} -2 30", f"fee/fee {A} 0 1", f"dividend/dividend {A} 0 8", f"tax/tax {A} 0 2"),
            "withdrawal/withdrawal - 0 9",
        ],
    ),
    "degiro in italian": (
        degiro(
            ",Deposito Sofort,EUR,70",
            ",Prelievo FX,EUR,-5",
            ",Interesse,EUR,-3",
            f"{A},Imposta sulle transazioni finanziarie,EUR,-1",
            f"{B},SCISSIONE: Acquisto 4 Faggio@0 EUR ({B}),,",
        ),
        [
            *("deposit/deposit - 0 70", "conversion/conversion - 0 -5", "interest/interest - 0 -3"),
            *(f"tax/tax {A} 0 1", f"buy/spin_off {B} 4 0"),
        ],
    ),
    "degiro with a further column": (
        degiro(",Vklad,EUR,70").replace("objednávky", "objednávky,Levy").removesuffix("\n") + ",3",
        ["deposit/deposit - 0 70", "ignored_column 2"],
    ),
    "flex with a further column": (
        flex("USD,ASH,20240214,BUY,2,10,1234,11,3"),
        ["buy/buy ASH 2 20", "ignored_column 2"],
    ),
    "flex with its own columns": (flex("USD,ASH,20240214,BUY,2,10,1234,11,"), ["buy/buy ASH 2 20"]),
    "closed lots": (
        statement(
            "Corporate Actions,Header,Asset Category,Currency,Report Date,Date/Time,Description,Quantity,Proceeds",
            f'Corporate Actions,Data,Stocks,USD,2024-06-13,2024-06-13,"ASH({A}) Merged for cash (ASH, ASH, {A})",-3,90',
            "Corporate Actions,Data,Stocks,USD,Closed Lot:,2024-01-14,Basis: 60,3,",
        ),
        [f"sell/redemption {A} -3 90"],
    ),
    "unofficial in spanish": (
        f"Fecha;Tipo;Valor;Nota;ISIN;Cantidad;Comisiones;Impuestos;ISIN2;Cantidad2\n2024-02-14;Compra;-41;A;{A};4;1;;;",
        [f"buy/buy {A} 4 40 fee=1"],
    ),
    "portfolio performance in french": (
        table("Date;Type;Valeur;Devise de l'opération;Parts;WKN;Symbole boursier;Nom du titre")(
            "2024-02-14;Achat;40;EUR;4;;ASH;Ash Oil",
            "2024-02-15;Achat;9;EUR;3;;ASH;Ash Bank",
            "2024-02-16;Frais d'Intérêts;2;EUR;;;;",
        ),
        ["buy/buy ASH (Ash Oil) 4 40", "buy/buy ASH (Ash Bank) 3 9", "interest/interest - 0 -2"],
    ),
    "ghostfolio with one code in two sources": (
        table("Date,Code,DataSource,Currency,Price,Quantity,Action,Fee")(
            "2024-02-14,FIR,YAHOO,USD,5,2,buy,0", "2024-02-14,FIR,MANUAL,EUR,7,3,buy,0"
        ),
        ["buy/buy FIR (YAHOO) 2 10", "buy/buy FIR (MANUAL) 3 21"],
    ),
    "actions without a currency": (
        official(republic("SPIN_OFF", 3), republic("FREE_RECEIPT", 2), republic("DIVIDEND", 2, ",5,,,")),
        [f"buy/spin_off {A} 3 0", f"transfer_in/transfer_in {A} 2 -", "rejected_row 4"],
    ),
    "rights that are sold": (
        official(republic("INTERMEDIATE_SECURITIES_DISTRIBUTION", -3, "2,6,,,EUR")),
        [f"sell/sell {A} -3 6"],
    ),
    "rights that are free or paid for": (
        trading212(f"Equity rights,2024-02-14,{A},5,3,EUR,15,EUR", f"Equity rights,2024-02-14,{B},5,0,EUR,0,"),
        [f"buy/buy {A} 5 15", f"buy/rights {B} 5 0"],
    ),
    "schwab's short words": (
        schwab("02/14/2024,Pr Yr St C/G Rein,ASH,,,,,$3", "02/14/2024,Pr Yr Long Term Cap Gain,ASH,,,,,$4"),
        ["dividend/reinvest ASH 0 3", "dividend/dividend ASH 0 4"],
    ),
    "schwab with swapped columns": (schwab("02/14/2024,Buy,ASH,,$30.00,2,,-$60"), ["rejected_row 2"]),
    "shares on a fee": (vanguard("1,Fee,ASH FUND,ASH,-0.5,-20"), ["fee/fee ASH 0 20", "ignored_cell 2"]),
    "cash for free shares": (
        schwab("02/14/2024,Spin-off,ASH,,2,,,-$8"),
        ["buy/spin_off ASH 2 0", "ignored_cell 2"],
    ),
    "another settlement fund": (
        vanguard(
            "1,Sweep in,PRIME FUND,,0,-50", "1,Dividend,PRIME FUND,PRIME,0,2", "1,Reinvestment,PRIME FUND,PRIME,2,-2"
        ),
        ["interest/interest - 0 2"],
    ),
    "money funds": (
        fidelity(
            "02/16/2024,REDEMPTION FROM CORE ACCOUNT,BBBXX,B FUND,Cash,-30,1,30",
            "02/15/2024,REDEMPTION FROM CORE ACCOUNT,AAAXX,A FUND,Cash,-40,1,40",
            "02/15/2024,REDEMPTION FROM CORE ACCOUNT,SPAXX,C FUND,Cash,-40,1,40",
            "02/14/2024,PURCHASE INTO CORE ACCOUNT,AAAXX,A FUND,Cash,90,1,-90",
            "02/14/2024,CO CONTR CURRENT YR EMPLOYER,,No Description,Cash,0,,90",
        ),
        ["sell/sell BBBXX -30 30", "deposit/deposit - 0 90"],
    ),
    "a core position that is only redeemed": (
        fidelity(
            "02/16/2024,REDEMPTION FROM CORE ACCOUNT,,No Description,Cash,-5,1,5",
            "02/16/2024,REDEMPTION FROM CORE ACCOUNT,BBBXX,B FUND,Cash,-30,1,30",
            "02/15/2024,REDEMPTION FROM CORE ACCOUNT,AAAXX,A FUND,Cash,-40,1,40",
            "02/14/2024,REINVESTMENT,AAAXX,A FUND,Cash,2,1,-2",
            "02/14/2024,DIVIDEND RECEIVED,AAAXX,A FUND,Cash,0,,2",
            "02/13/2024,YOU BOUGHT,BBBXX,B FUND,Cash,90,1,-90",
        ),
        ["sell/sell BBBXX -30 30", "interest/interest - 0 2", "buy/buy BBBXX 90 90"],
    ),
    "rights that are exercised, in Italian": (
        degiro(f"{A},EMISSIONE DIRITTI: Acquisto 5 A@4 EUR,EUR,-20", f"{B},EMISSIONE DIRITTI: Vendita 9 B@0 EUR,EUR,0"),
        [f"buy/buy {A} 5 20", f"sell/rights {B} -9 0"],
    ),
    "an adjusted option": (
        fidelity(
            "02/14/2024,DISTRIBUTION,-ASH241220C9,CALL,Shares,1,,30",
            "02/14/2024,DISTRIBUTION,-ASH241220C10,CALL,Shares,-1,,-25",
        ),
        ["unvalued/unvalued - 0 0"] * 2,
    ),
    "swapped with a sale": (
        fidelity("02/15/2024,YOU SOLD,ASH,ASH,Cash,12,-1,12", "02/14/2024,YOU BOUGHT,ASH,ASH,Cash,10,3,-30"),
        ["sell/sell ASH -1 12", "buy/buy ASH 3 30"],
    ),
    "swapped in one row": (
        fidelity("02/15/2024,YOU SOLD,ASH,ASH,Cash,12,-1,12", "02/14/2024,YOU SOLD,ASH,ASH,Cash,-3,10,30"),
        ["rejected_row 2", "sell/sell ASH -3 30"],
    ),
    "perhaps swapped": (
        fidelity(
            "02/16/2024,YOU BOUGHT,ELM,ELM,Cash,2,,-8",
            "02/15/2024,YOU BOUGHT,ASH,ASH,Cash,10,3,-30",
            "02/14/2024,CHECK RECEIVED,,No Description,Cash,,0,30",
        ),
        ["buy/buy ASH 10 30", "buy/buy ELM 2 8", "deposit/deposit - 0 30", "possible_slip 3"],
    ),
    "a workplace plan": (
        plan(
            "06/14/2024,Change in Market Value,,Bonds,,0,,7",
            "05/14/2024,RECORDKEEPING FEE,,Bonds,,-0.5,,-5",
            "04/14/2024,Exchange In,,Bonds,,3,,30",
            "04/14/2024,Exchange Out,,Stocks,,-1,,-30",
            "03/14/2024,Dividend,,Stocks,,0.25,,6",
            "02/14/2024,Contributions,,Stocks,,4,,100",
            "02/14/2024,Transfer,,Stocks,,0.000,,0.00",
        ),
        [
            *("sell/sell BONDS -0.5 5", "fee/fee - 0 5", "buy/buy BONDS 3 30", "sell/sell STOCKS -1 30"),
            *("dividend/reinvest STOCKS 0 6", "buy/reinvest STOCKS 0.25 6"),
            *("deposit/deposit - 0 100", "buy/buy STOCKS 4 100"),
        ],
    ),
    "out of a workplace plan": (
        fidelity("04/14/2024,Transfer,,Stocks,,-2,,-60", "02/14/2024,Contributions,,Stocks,,,,100"),
        ["sell/sell STOCKS -2 60", "withdrawal/withdrawal - 0 60", "rejected_row 3"],
    ),
    "statuses": (
        exported(
            *(
                f"2024-02-14,BUY,{status},1,ASH,Ash,,2,5,EUR,"
                for status in ("POSTED", "Void", "DRAFT", "PENDING", "ODD")
            )
        ),
        ["buy/buy ASH 2 10", "rejected_row 6"],
    ),
    "escaped quotes": (
        exported(
            r'2024-02-14,BUY,,1,ASH,Ash,,2,5,EUR,"{\"a\":1,\"b\":\"c\"}"',
            r'2024-02-15,BUY,,1,ASH,Ash,,3,5,EUR,"3\" nail"',
        ),
        ["buy/buy ASH 2 10", "buy/buy ASH 3 15"],
    ),
    "one symbol for two securities": (
        exported(
            "2024-02-14,BUY,,2,ELM,Elm Oil,XNYS,2,5,USD,",
            "2024-02-14,BUY,,3,ELM,Elm Bank,XLON,3,7,GBP,",
            "2024-02-14,BUY,,4,OAK,Oak,XNYS,1,5,USD,",
            "2024-02-14,BUY,,5,OAK,Oak,XTSE,1,7,CAD,",
        ),
        ["buy/buy ELM (XNYS) 2 10", "buy/buy ELM (XLON) 3 21", "buy/buy OAK 1 5", "buy/buy OAK 1 7"],
    ),
    "one symbol with two isins": (
        table("date,activityType,symbol,isin,quantity,unitPrice,currency")(
            f"2024-02-14,BUY,YEW,{A},2,5,EUR", f"2024-02-14,BUY,YEW,{B},3,7,EUR"
        ),
        [f"buy/buy {A} 2 10", f"buy/buy {B} 3 21"],
    ),
    "no currency": (
        no_currency("2024-02-14,BUY,ASH,2,5,", "2024-02-14,BUY,ASH,2,$5,"),
        ["buy/buy ASH 2 10", "rejected_row 3"],
    ),
    "no currency but that of cash": (
        no_currency("2024-02-14,DEPOSIT,$CASH-GBP,1,1,20", "2024-02-14,BUY,ASH,2,5,"),
        ["deposit/deposit - 0 20", "buy/buy ASH 2 10"],
    ),
    "splits without a clear ratio": (
        wealthfolio(
            "2024-02-14,BUY,ASH,8,5,EUR,,",
            *(f"2024-03-14,SPLIT,ASH,{cells}," for cells in ("8,2,EUR,", "8,2,EUR,16", "1,,EUR,", "8,,EUR,", "8,5,,2")),
        ),
        [
            *("buy/buy ASH 8 40", "rejected_row 3", "rejected_row 4", "rejected_row 5", "possible_slip 6"),
            *("split/split ASH - 0 split_ratio=8", "split/split ASH - 0 split_ratio=2"),
        ],
    ),
    "subtypes": (
        wealthfolio(
            "2024-02-14,CREDIT,,,,EUR,3,REFUND",
            "2024-02-14,DIVIDEND,ASH,,,EUR,4,Qualified",
            "2024-02-14,DIVIDEND,ASH,1,5,EUR,5,SCRIP",
            "2024-02-14,DIVIDEND,ASH,1,5,EUR,5,STOCK_DIVIDEND",
            "2024-02-14,SELL,FIG,2,6,EUR,,POSITION_OPEN",
        ),
        [
            *("fee/fee - 0 -3", "dividend/dividend ASH 0 4", "dividend/dividend ASH 0 5", "ignored_cell 4"),
            *("rejected_row 5", "unvalued/unvalued - 0 12"),
        ],
    ),
    "a reinvestment without its subtype": (
        wealthfolio(
            *(f"2024-02-14,{row},EUR,," for row in ("BUY,ASH,8,50", "DIVIDEND,ASH,8,2", "DIVIDEND,ASH,0.5,52"))
        ),
        ["buy/buy ASH 8 400", "dividend/dividend ASH 0 16", "dividend/dividend ASH 0 26", "possible_slip 4"],
    ),
    "an account in two cases": (
        vanguard("Roth,Funds Received,CASH,,0,5", "ROTH,Funds Received,CASH,,0,6"),
        ["deposit/deposit - 0 5", "deposit/deposit - 0 6"],
    ),
    "an account number saved as a number": (
        vanguard("71,Funds Received,CASH,,0,5", "71.0,Funds Received,CASH,,0,6"),
        ["deposit/deposit - 0 5", "deposit/deposit - 0 6"],
    ),
}


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    return read_texts(tmp_path_factory.mktemp("rare"), {name: text for name, (text, _) in CASES.items()})


@pytest.mark.parametrize("name", CASES)
def test_what_a_file_books(rows, name):
    assert described(rows, name) == sorted(CASES[name][1])


def test_a_file_without_currencies_is_in_that_of_its_cash_or_else_the_base_currency(rows):
    assert set(rows.filter(portfolio="no currency", type="buy")["currency"]) == {"EUR"}
    assert set(rows.filter(portfolio="no currency but that of cash")["currency"]) == {"GBP"}


def test_two_spellings_of_an_account_are_one_account(rows):
    assert set(rows.filter(portfolio="an account in two cases")["broker_account"]) == {"ROTH"}
    assert set(rows.filter(portfolio="an account number saved as a number")["broker_account"]) == {"71"}


def test_every_format_reports_a_further_column_of_numbers(tmp_path):
    def with_levy(text):
        """The text with a last column, which is named in each header and filled in the other lines."""
        delimiter = ";" if text.count(";") > text.count(",") else ","
        return "\n".join(
            line + delimiter + ("7" if re.search(r"\d\d", line) else "Levy") if line else line
            for line in text.splitlines()
        )

    # These two have such common names that a further column makes them unknown files.
    loose = ("directa_english", "trade_republic_unofficial")
    names = [path.stem for path in FIXTURES.glob("*.csv") if path.stem not in loose]
    found = read_texts(tmp_path, {name: with_levy(export(name)) for name in names})
    assert set(found.filter(problem_kind="ignored_column")["portfolio"]) == set(names)
