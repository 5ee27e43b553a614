"""What each broker's words say of an event, its account and its id, as `broker_rows` keeps them."""

import polars as pl
import pytest

from tests.brokers.cases import like, table
from tests.brokers.exports import FIXTURES, described, isin, read, read_texts

A, B, C = map(isin, (1, 2, 3))
schwab = table("Date,Action,Symbol,Description,Quantity,Price,Fees & Comm,Amount")
fidelity = table("Run Date,Action,Symbol,Description,Type,Quantity,Price,Amount")
trading212 = table("Action,Time,ISIN,No. of shares,Price / share,Total,Currency (Total),ID")
republic = table("date,account_type,category,type,symbol,shares,price,amount,currency,transaction_id")
unofficial = table("Datum;Typ;Wert;Notiz;ISIN;Stück;Gebühren;Steuern;ISIN2;Stück2")
wealthfolio = table("id,date,symbol,quantity,activityType,unitPrice,currency,amount,subtype")
directa = table("Data operazione,Tipo operazione,Ticker,Isin,Quantità,Importo euro,Importo Divisa,Divisa")
flex_cash = table("ClientAccountID,CurrencyPrimary,Type,SettleDate,ISIN,Description,Amount,TransactionID")
flex_trades = table("CurrencyPrimary,TradeDate,Buy/Sell,ISIN,Quantity,TradePrice,Notes/Codes")
mapped = table("Day,Event,Stock,Units,Price,Total,Into,Part,Since,No")
revolut, scalable = like("revolut"), like("scalable")


def statement(*actions):
    """Each action is a description, a quantity, proceeds and a value."""
    header = "Corporate Actions,Header,Asset Category,Currency,Report Date,Description,Quantity,Proceeds,Value"
    rows = (f'Corporate Actions,Data,Stocks,USD,2024-03-01,"{text}",{rest}' for text, rest in actions)
    return table(f"Statement,Header,Field Name,Field Value\n{header}")(*rows)


def flex(*actions):
    rows = (f'USD,20240301,"{text.upper()}",{rest},XX' for text, rest in actions)
    return table("CurrencyPrimary,ReportDate,Description,Quantity,Proceeds,Value,Type")(*rows)


def degiro(*rows):
    """Rows are `isin,description,amount`, all on one day."""
    cells = (row.split(",") for row in rows)
    return like("degiro_account")(*(f"01-03-2024,09:00,,N,{code},{text},,EUR,{cash},,," for code, text, cash in cells))


def fills(*rows):
    """Rows are an ISIN, a quantity and a value, at midnight."""
    header = "Date,Time,Product,ISIN,Reference,Venue,Quantity,Price,,Local value,,Value,,Rate,Costs,,Total,,Order ID"
    line = "01-03-2024,00:00,N,{0},,,{1},{3},EUR,{2},EUR,{2},EUR,,,,{2},EUR,"
    return table(header)(*(line.format(*row, abs(row[2] / row[1])) for row in rows))


def vanguard(*rows):
    """Rows are `type,symbol,shares,amount`."""
    line = "1,03/01/2024,,{0},,A NAME,{1},{2},0,{3},0,{3},0,Cash,"
    header = (
        "Account Number,Trade Date,Settlement Date,Transaction Type,Transaction Description,Investment Name,Symbol,"
        "Shares,Share Price,Principal Amount,Commission Fees,Net Amount,Accrued Interest,Account Type,"
    )
    return table(header)(*(line.format(*row.split(",")) for row in rows))


def on_one_day(day, *rows):
    return [f"{day}{row}" for row in rows]


OLD, NEW, OTHER = f"(OLD, OLD CO, {A})", f"(NEW, OLD CO NEW, {B})", f"(OTH, OTHER CO, {C})"
INTO_TWO = f"OLD({A}) Cash and Stock Merger (Acquisition) NEW 1 for 2, {C[2:11]} 3 for 10 and USD 2"
IBKR_ACTIONS = {
    "spin-off": (
        [(f"OLD({A}) Spinoff  1 for 4 {NEW}", "25,0,500")],
        [f"buy/spin_off {B} 25 0 parent_isin={A} parent_ticker=OLD stated_ratio=0.25"],
    ),
    "stock dividend": (
        [(f"OLD({A}) Stock Dividend {A} 5 for 100 {OLD}", "5,0,0")],
        [f"buy/stock_dividend {A} 5 0 stated_ratio=0.05"],
    ),
    "stock dividend in another class": (
        [(f"OLD({A}) Stock Dividend {B} 1 for 1 {NEW}", "5,0,0")],
        [f"buy/spin_off {B} 5 0 parent_isin={A} parent_ticker=OLD stated_ratio=1"],
    ),
    "rights": ([(f"OLD({A}) Subscribable Rights Issue  1 for 2 {NEW}", "5,0,0")], [f"buy/rights {B} 5 0"]),
    "worthless": ([(f"({A}) Delisted {OLD}", "-5,0,0")], [f"sell/sell {A} -5 0"]),
    "merger for cash": (
        [(f"OLD({A}) Merged(Liquidation) for USD 9 per Share {OLD}", "-10,90,-88")],
        [f"sell/redemption {A} -10 90"],
    ),
    "new ISIN": (
        [(f"OLD({A}) CUSIP/ISIN Change to ({B}) {own}", rest) for own, rest in ((OLD, "-7,0,0"), (NEW, "7,0,0"))],
        [f"transfer_in/renaming {B} 7 -", f"transfer_out/renaming {A} -7 -"],
    ),
    "split": ([(f"OLD({A}) Split 3 for 2 {OLD}", "5,0,0")], [f"split/split {A} - 0 split_ratio=1.5"]),
    "merger into two": (
        [
            (f"{INTO_TWO} {OLD}", "-100,200,-990"),
            (f"{INTO_TWO} {NEW}", "50,0,600"),
            (f"{INTO_TWO} {OTHER}", "30,0,0"),
        ],
        [
            f"dividend/merger {A} 0 200",
            f"transfer_in/merger {B} 50 - stated_ratio=0.5 stated_value=600",
            f"transfer_in/merger {C} 30 - stated_ratio=0.3",
            f"transfer_out/merger {A} -100 -",
        ],
    ),
}
STOCK_MERGER = on_one_day("03/01/2024,", "Stock Merger,000000AA1,OLD CO XXX,-10,,,", "Stock Merger,NEW,BIG,5,,,")
SCHWAB_LEGS = ["transfer_in/merger NEW 5 -", "transfer_out/merger 000000AA1 -10 -"]
CASES = {
    **{
        f"{export.__name__} {name}": (export(*actions), expected)
        for name, (actions, expected) in IBKR_ACTIONS.items()
        for export in (statement, flex)
    },
    "flex cash": (
        flex_cash(
            f"U1,USD,Dividends,20240301,{A},OLD({A}) CASH DIVIDEND (Return of Capital),7,101",
            f"U1,USD,Dividends,20240301,{A},OLD({A}) CASH DIVIDEND (Ordinary Dividend),8,1.23E+11",
            f"U1,USD,Withholding Tax,20240301,{A},OLD({A}) CASH DIVIDEND (Return of Capital) - US TAX,-1,103",
        ),
        [f"dividend/dividend {A} 0 8", f"dividend/return_of_capital {A} 0 7", f"tax/tax {A} 0 1"],
    ),
    "flex reinvestment": (
        flex_trades(f"USD,20240301,BUY,{A},2,5,R", f"USD,20240301,BUY,{A},3,5,RP"),
        [f"buy/buy {A} 3 15", f"buy/reinvest {A} 2 10"],
    ),
    "statement return of capital": (
        "Dividends,Header,Currency,Date,Description,Amount\n"
        f"Dividends,Data,USD,2024-03-01,OLD({A}) Cash Dividend USD 1 per Share (Return of Capital),7",
        [f"dividend/return_of_capital {A} 0 7"],
    ),
    "schwab": (
        schwab(
            *on_one_day(
                "03/01/2024,",
                *(
                    "Spin-off,S,S,4,,,",
                    "Stock Div Dist,D,D,3,,,",
                    "Return Of Capital,R,R,,,,7",
                    "Cash In Lieu,F,F,,,,2",
                ),
                *("Reinvest Dividend,X,X,,,,9", "Reinvest Shares,X,X,1,9,,-9", "Long Term Cap Gain,X,X,,,,6"),
                *(
                    "Name Change,N,N,5,,,",
                    "Name Change,M,M,-5,,,",
                    "Cash Merger,T,T,,,,80",
                    "Cash Merger Adj,T,T,-8,,,",
                ),
            )
        ),
        [
            *("buy/reinvest X 1 9", "buy/spin_off S 4 0", "buy/stock_dividend D 3 0", "dividend/cash_in_lieu F 0 2"),
            *("dividend/dividend X 0 6", "dividend/reinvest X 0 9", "dividend/return_of_capital R 0 7"),
            *("sell/redemption T -8 80", "transfer_in/renaming N 5 -", "transfer_out/renaming M -5 -"),
        ],
    ),
    "schwab cash beside shares": (
        schwab(*STOCK_MERGER, "03/01/2024,Cash Merger,OLD,OLD CO,,,,40"),
        ["dividend/merger 000000AA1 0 40", *SCHWAB_LEGS],
    ),
    "schwab cash of another merger": (
        schwab(*STOCK_MERGER, "03/01/2024,Cash Merger,Z,ZED CO,,,,40"),
        ["rejected_row 4", *SCHWAB_LEGS],
    ),
    "schwab merger into two": (
        schwab(*STOCK_MERGER, "03/01/2024,Stock Merger,TWO,SECOND,2,,,"),
        ["transfer_in/merger TWO 2 -", *SCHWAB_LEGS],
    ),
    "schwab new shares whose old ones may be another's": (
        schwab("03/04/2024,Stock Merger,Y,YEW,-1,,,", *STOCK_MERGER, "03/01/2024,Stock Merger,TWO,SECOND,2,,,"),
        [f"rejected_row {line}" for line in (2, 3, 4, 5)],
    ),
    "fidelity": (
        fidelity(
            *on_one_day(
                "03/01/2024,",
                "DISTRIBUTION SPINOFF FROM:(PAR ) S INC (S) (Cash),S,S,Shares,4,,120",
                "IN LIEU OF FRX SHARE SPINOFF FROM:(PAR ) S INC (S) (Cash),S,S,Cash,0,,2",
                "IN LIEU OF FRX SHARE LEU PAYOUT,F,F,Cash,-0.5,,3",
                *("RETURN OF CAPITAL R,R,R,Cash,0,,7", "REINVESTMENT X,X,X,Cash,1,9,-9"),
                *("MERGER MER FROM OLD,NEW,BIG,Shares,5,,600", "MERGER MER PAYOUT,OLD,OLD,Cash,-10,,40"),
            )
        ),
        [
            *("buy/reinvest X 1 9", "buy/spin_off S 4 0 parent_ticker=PAR", "dividend/cash_in_lieu S 0 2"),
            *("dividend/merger OLD 0 40", "dividend/return_of_capital R 0 7", "sell/cash_in_lieu F -0.5 3"),
            *("transfer_in/merger NEW 5 - stated_value=600", "transfer_out/merger OLD -10 -"),
        ],
    ),
    "degiro free shares": (
        degiro(
            *(
                f"{A},SPIN-OFF: Koop 3 @ 0 EUR,0",
                f"{A},SPIN-OFF: Koop 4 @ 11 EUR,0",
                f"{A},ESCISIÓN: Compra 5 N@0 EUR,0",
            ),
            *(f"{B},STOCK DIVIDEND: Koop 9 @ 0 EUR,0", f"{B},STOCK DIVIDEND: Verkoop 2 @ 0 EUR,0"),
            *(f"{C},CLAIMEMISSIE: Koop 6 @ 0 EUR,0", f"{C},CLAIMEMISSIE: Verkoop 6 @ 0 EUR,0"),
        ),
        [
            *(f"buy/spin_off {A} {size} 0" for size in (3, 4, 5)),
            *(f"buy/stock_dividend {B} 9 0", f"sell/free_shares {B} -2 0"),
            *(f"buy/rights {C} 6 0", f"sell/rights {C} -6 0"),
        ],
    ),
    "degiro spin-off that is paid for": (
        degiro(f"{A},SPIN-OFF: Koop 3 @ 11 EUR,-33"),
        [f"buy/priced_spin_off {A} 3 33"],
    ),
    "degiro cash": (
        degiro(
            *(f"{A},Capital Return,1", f"{A},Remboursement de capital,2", f"{A},Kapitalrückzahlung,3"),
            *(f"{A},Verrekening van Aandelen,4", f"{A},Corporate Action Cash Settlement,5"),
        ),
        [
            *(f"dividend/return_of_capital {A} 0 {amount}" for amount in (1, 2, 3)),
            *(f"dividend/cash_in_lieu {A} 0 4", f"dividend/dividend {A} 0 5"),
        ],
    ),
    "degiro merger": (
        degiro(
            *(f"{A},FUSIE: Verkoop 10 @ 60 EUR,600", f"{B},FUSIE: Koop 5 @ 120 EUR,-600"),
            f"{A},Corporate Action Cash Settlement,40",
        ),
        [f"dividend/merger {A} 0 40", f"transfer_in/merger {B} 5 - stated_value=600", f"transfer_out/merger {A} -10 -"],
    ),
    "degiro merger with cash paid in": (
        degiro(f"{A},MERGER: Sell 10 N@50 EUR,500", f"{B},MERGER: Buy 5 N@120 EUR,-600"),
        [f"fee/fee {B} 0 100", f"transfer_in/merger {B} 5 - stated_value=600", f"transfer_out/merger {A} -10 -"],
    ),
    "degiro new ISIN": (
        degiro(f"{A},WIJZIGING ISIN: Verkoop 2 @ 5 EUR,10", f"{B},WIJZIGING ISIN: Koop 2 @ 5 EUR,-10"),
        [f"transfer_in/renaming {B} 2 - stated_value=10", f"transfer_out/renaming {A} -2 -"],
    ),
    "degiro reverse split": (
        degiro(f"{A},STOCK SPLIT: Sell 105 N@2 EUR,210", f"{B},STOCK SPLIT: Buy 10 N@20 EUR,-200"),
        [
            f"dividend/cash_in_lieu {A} 0 10",
            f"transfer_in/transfer_in {B} 10 - stated_value=200",
            f"transfer_out/transfer_out {A} -105 -",
        ],
    ),
    "degiro takeover": (
        degiro(f"{A},DELISTING: Sell 10 N@0 EUR,0", f"{A},Corporate Action Cash Settlement,90"),
        [f"sell/redemption {A} -10 90"],
    ),
    "degiro transactions": (fills((A, 3, 0)), [f"buy/free_shares {A} 3 0"]),
    "trading 212": (
        trading212(
            *(
                f"{action},2024-03-01,{A},{size},0,{total},EUR,{size}"
                for action, size, total in (
                    *(("Spin off", 1, 0), ("Scrip stock dividends", 2, 0), ("Equity rights", 3, 0)),
                    *(("Stock distribution", 4, 0), ("Dividend (Return of capital non us)", 5, 7)),
                    ("Dividend (Demerger)", 6, 8),
                )
            )
        ),
        [
            *(f"buy/spin_off {A} 1 0", f"buy/stock_dividend {A} 2 0", f"buy/rights {A} 3 0"),
            *(f"buy/free_shares {A} 4 0", f"dividend/return_of_capital {A} 0 7", f"dividend/dividend {A} 0 8"),
        ],
    ),
    "trading 212 takeover": (
        trading212(f"Market sell,2024-03-01,{A},10,0,0,EUR,", f"Stock distribution,2024-03-01,{B},5,0,0,EUR,"),
        [f"transfer_in/merger {B} 5 -", f"transfer_out/merger {A} -10 -"],
    ),
    "vanguard": (
        vanguard(
            *("Corp Action (Spinoff),S,4,0", "Corp Action (Cash in Lieu),S,0,2", "Reinvestment,X,1,-9"),
            *("Corp Action (Merger),OLD,-10,0", "Corp Action (Merger),NEW,5,0", "Corp Action (Redemption),T,100,99"),
            "Capital gain (LT),X,0,6",
        ),
        [
            *("buy/spin_off S 4 0", "dividend/cash_in_lieu S 0 2", "buy/reinvest X 1 9", "dividend/dividend X 0 6"),
            *("transfer_in/merger NEW 5 -", "transfer_out/merger OLD -10 -", "sell/redemption T -100 99"),
        ],
    ),
    "revolut": (
        revolut(
            *on_one_day(
                "2024-03-01,",
                *("OLD,MERGER - STOCK,-10,,$0,USD,1", "NEW,MERGER - STOCK,5,,$0,USD,1"),
                *("NEW,MERGER - CASH,,,$40,USD,1", "R,RETURN OF CAPITAL,,,$7,USD,1"),
            )
        ),
        [
            *("dividend/merger OLD 0 40", "dividend/return_of_capital R 0 7"),
            *("transfer_in/merger NEW 5 -", "transfer_out/merger OLD -10 -"),
        ],
    ),
    "trade republic": (
        republic(
            *on_one_day(
                "2024-03-01,DEFAULT,CORPORATE_ACTION,",
                *(f"SPIN_OFF,{C},1,,,EUR,a", f"BONUS_ISSUE,{C},2,,,EUR,b", f"WORTHLESS,{C},-4,,,EUR,c"),
                *(f"INTERMEDIATE_SECURITIES_DISTRIBUTION,{C},3,,,EUR,d", f"REDEMPTION,{C},-100,1,,EUR,e"),
                *(f"MERGER,{A},-10,,,EUR,f", f"MERGER,{B},5,,,EUR,g"),
            )
        ),
        [
            *(f"buy/spin_off {C} 1 0", f"buy/stock_dividend {C} 2 0", f"buy/rights {C} 3 0", f"sell/sell {C} -4 0"),
            *(f"sell/redemption {C} -100 -", f"transfer_in/merger {B} 5 -", f"transfer_out/merger {A} -10 -"),
        ],
    ),
    "trade republic unofficial": (
        unofficial(f"2024-03-01;Spinoff;0;N;{B};2;;;{A};"),
        [f"buy/spin_off {B} 2 0 parent_isin={A}"],
    ),
    "scalable": (
        scalable(
            f"2024-03-01;02:00:00;Executed;b;N;Security;Corporate action;{A};8;0,00;0,00;;;EUR",
            f"2024-04-02;02:00:00;Executed;m;N;Security;Corporate action;{B};-5;10,00;-50,00;;;EUR",
            f"2024-04-02;02:00:00;Executed;m;N;Cash;Distribution;{B};;;50,00;;;EUR",
        ),
        [f"buy/free_shares {A} 8 0", f"sell/redemption {B} -5 50"],
    ),
    "wealthfolio": (
        wealthfolio("w1,2024-03-01,X,2,DIVIDEND,5,EUR,10,DRIP", "w2,2024-03-01,X,,DIVIDEND,,EUR,7,RETURN_OF_CAPITAL"),
        ["buy/reinvest X 2 10", "dividend/reinvest X 0 10", "dividend/return_of_capital X 0 7"],
    ),
    "directa": (
        f"Conto : Q1234 A HOLDER\n{directa(f'01-03-2024,Rimborso obbl. a scadenza,M.1,{A},1000,1000,0,EUR')}",
        [f"sell/redemption {A} -1000 1000"],
    ),
    "the user's word": (
        schwab("03/01/2024,Return Of Capital,R,R,,,,7", "03/01/2024,Cash Dividend,X,X,,,,8"),
        ["dividend/dividend R 0 7", "dividend/return_of_capital X 0 8"],
    ),
    "mapped": (
        mapped(
            *on_one_day(
                "2024-03-01,",
                *("Demerger,P,4,,,S,25%,,1", "Demerger,T,3,,,,,,2", "Takeover,OLD,5,,40,NEW,,,3"),
                *("Plan,X,2,5,,,,,4", "Repaid,R,,,7,,,,5", "Moved in,X,6,,,,,2020-01-31,6"),
            )
        ),
        [
            *("buy/spin_off S 4 0 parent_ticker=P cost_share=0.25", "buy/spin_off T 3 0"),
            *("dividend/merger OLD 0 40", "transfer_in/merger NEW 5 -", "transfer_out/merger OLD - -"),
            *("buy/reinvest X 2 10", "dividend/reinvest X 0 10", "dividend/return_of_capital R 0 7"),
            "transfer_in/transfer_in X 6 - acquired=2020-01-31",
        ],
    ),
}
MAPPED_COLUMNS = ("date", "type", "ticker", "quantity", "price", "amount", "to_asset", "cost_share", "acquired", "id")
SETTINGS = {
    "the user's word": {"types": {"Return of capital": "dividend", "Cash Dividend": "return_of_capital"}},
    "mapped": {
        "columns": dict(zip(MAPPED_COLUMNS, mapped().strip().split(","), strict=True)),
        "types": {
            **{"Demerger": "spin_off", "Takeover": "merger", "Plan": "reinvest"},
            **{"Repaid": "return_of_capital", "Moved in": "transfer_in"},
        },
    },
}


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    return read_texts(tmp_path_factory.mktemp("files"), {name: text for name, (text, _) in CASES.items()}, SETTINGS)


@pytest.fixture(scope="module")
def fixture_rows():
    return read(*FIXTURES.iterdir()).filter(pl.col("problem_kind").is_null())


@pytest.mark.parametrize("name", CASES)
def test_rows_keep_what_the_broker_says(rows, name):
    assert described(rows, name) == sorted(CASES[name][1])


@pytest.mark.parametrize("name", ["statement merger into two", "flex merger into two", "schwab merger into two"])
def test_a_mergers_transfers_share_one_exchange_and_its_cash_has_none(rows, name):
    own = rows.filter(portfolio=name, event_kind="merger")
    assert own.drop_nulls("exchange")["type"].sort().to_list() == ["transfer_in", "transfer_in", "transfer_out"]
    assert (own["exchange"].drop_nulls().n_unique(), own["date"].n_unique()) == (1, 1)


@pytest.mark.parametrize(
    ("name", "account", "ids"),
    [
        ("flex cash", "U1", ["101", None, "103"]),
        ("trading 212", None, list("123456")),
        ("trade republic", "DEFAULT", list("abcdefg")),
        ("wealthfolio", None, ["w1", "w1", "w2"]),
        ("directa", "Q1234", [None]),
        ("mapped", None, list("123334456")),
    ],
)
def test_rows_keep_the_brokers_account_and_id(rows, name, account, ids):
    assert rows.filter(portfolio=name).select("account", "broker_account", "broker_id").rows() == [
        ("default", account, own_id) for own_id in ids
    ]


def test_an_id_that_two_events_share_is_dropped(tmp_path):
    text = trading212(*(f"Market buy,2024-03-01,{A},{size},5,{5 * size},EUR,same" for size in (1, 2)))
    assert read_texts(tmp_path, {"main": text})["broker_id"].to_list() == [None, None]


def test_only_events_have_a_kind_and_no_export_is_typed(fixture_rows):
    assert (fixture_rows["event_kind"].is_null() == (fixture_rows["type"] == "non_event")).all()
    assert set(fixture_rows["is_typed"]) == {False}


def test_schwabs_title_names_the_account(fixture_rows):
    assert set(fixture_rows.filter(format="Schwab")["broker_account"]) == {"Invented XXXX-0000"}
