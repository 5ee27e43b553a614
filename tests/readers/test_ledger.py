from pytest import approx, mark

from tests.support import ASSETS, LEDGER, PRICES, RATES, closes, rates, trades


def cash(book, *rows):
    return book({LEDGER: trades(*rows)}).column("transactions", "cash_native")


def test_each_types_cash_effect(book):
    rows = ["buy,X,10,5,,,1,2", "sell,X,4,6,,,1,2", "dividend,X,6,0.5,,,,1", "interest,,,,3", "fee,,,,4", "tax,,,,,,,5"]
    rows += ["deposit,,,,100,,1", "withdrawal,,,,50,,1", "Transfer In,X,1,9", "transfer-out,X,1"]
    assert cash(book, *(f"2024-01-02,{row}" for row in rows)) == [-53, 21, 2, 3, -4, -5, 99, -51, 0, 0]


def test_the_type_gives_the_direction_whatever_the_sign(book):
    result = book({LEDGER: trades("2024-01-02,buy,X,-10,5", "2024-01-03,sell,X,4,,-24", "2024-01-04,withdrawal,,,,-7")})
    assert result.rows("transactions", "quantity", "amount_native", "cash_native") == [
        (10, 50, -50),
        (-4, 24, 24),
        (0, 7, -7),
    ]


def test_a_negative_charge_or_income_is_a_reversal(book):
    rows = ["2024-01-02,buy,X,1,,50", "2024-01-03,fee,,,,-2", "2024-01-04,dividend,X,,,-10,,,-3"]
    assert cash(book, *rows) == [-50, 2, -7]


@mark.parametrize("fee", ["1", "-1"])
def test_with_negative_buys_signs_are_cash_effects(book, fee):
    rows = [
        f"2024-01-02,buy,X,1,,-50,,{fee}",
        "2024-01-03,fee,,,,-2",
        "2024-01-04,tax,,,,4",
        "2024-01-05,dividend,X,,,10,,,-3",
    ]
    assert cash(book, *rows) == [-51, -2, 4, 7]


def test_a_trade_in_pence_with_a_rate_per_penny(book):
    row = book({LEDGER: trades("2024-01-02,buy,X,200,250,,GBp,100,,0.012")}).one("transactions")
    assert (row["currency"], row["amount_native"], row["fee_native"], row["cash_base"]) == (
        "GBP",
        500,
        1,
        approx(-601.2),
    )


@mark.parametrize(
    ("row", "reason"),
    [
        ("2024-01-02,purchase,X,1,5", '"purchase" is not a type'),
        (",buy,X,1,5", "no date"),
        ("2024-01-02,,X,1,5", "no type"),
        ("0224-01-02,buy,X,1,5", "not a valid date"),
        ("2024-01-02,buy,,1,5", "names no asset"),
        ("2024-01-02,buy,X,0,5", "no quantity"),
        ("2024-01-02,buy,X,1", "neither a price nor an amount"),
        ("2024-01-02,buy,X,ten,5", 'quantity "ten"'),
        ("2024-01-02,deposit", "no amount"),
        ("2024-01-02,split,X,-2", "no ratio"),
        ("2024-01-02,split,X,2,,30", "moves no money"),
        ("2024-01-02,buy,X,1,5,,dollars", "not a currency"),
        ("2024-01-02,buy,X,1,$5", "marked $, but the row's currency is EUR"),
        ("2024-01-02,buy,X,1,5,,,,,0.9", "in the base currency"),
        ("2024-01-02,buy,X,1,5,,USD,,,0", "not above zero"),
        ("2024-01-02,fee,X,,,5,,5", "count twice"),
        ("2024-01-02,buy,X\x1b[2J,1,5", "not printable"),
    ],
)
def test_rejected_rows(book, row, reason):
    result = book({LEDGER: trades(row)})
    assert result["ledger_entries"].is_empty()
    assert reason in result.one("rejected_rows", source_line=2)["reason"]


def test_with_buys_of_both_signs_a_negative_fee_is_not_guessed(book):
    result = book({LEDGER: trades("2024-01-02,buy,X,1,,-50", "2024-01-02,buy,X,1,,50", "2024-01-03,fee,,,,-2")})
    assert result.one("rejected_rows")["source_line"] == 4


def test_folders_name_the_portfolio_and_account(book):
    files = dict.fromkeys(
        ["inputs/brokers/a.csv", "inputs/brokers/p/a.csv", "inputs/brokers/p/q/2024/a.csv"],
        trades("2024-01-02,deposit,,,,1"),
    )
    assert book(files).rows("transactions", "portfolio", "account") == [
        ("main", "default"),
        ("p", "default"),
        ("p", "q"),
    ]


@mark.parametrize(
    ("row", "reason"),
    [
        ("B,,,,a", "already names the asset on line 2"),
        ("one,,,,", "already names the asset on line 2"),
        ("B,,euro,,", "not a currency"),
        ("B,bond,,,,100", "would multiply"),
        ("B,,,,,0", "not above zero"),
        ("B,,,../x", "not a Yahoo symbol"),
    ],
)
def test_rejected_assets(book, row, reason):
    result = book({ASSETS: f"asset,type,currency,yahoo_symbol,aliases,price_scale\nA,,,,ONE\n{row}\n"})
    assert result.column("assets", "asset") == ["A"]
    assert reason in result.one("rejected_rows", source_line=3)["reason"]


def test_price_files_find_their_asset_by_alias_or_yahoo_symbol(book):
    files = {
        ASSETS: "asset,currency,yahoo_symbol,aliases\nFund,usd,FND.L,OLD",
        "inputs/prices/FND.L.csv": "Date,Open,High,Low,Close,Adj Close,Volume\n2024-01-02,1,1,1,10.5,9,0\n",
        PRICES: closes("2024-01-03,old,11"),
    }
    assert book(files).rows("prices", "asset", "close", "currency", "source_line") == [
        ("Fund", 10.5, "USD", 2),
        ("Fund", 11, "USD", 2),
    ]


def test_a_download_adjusted_for_dividends_is_flagged(book):
    result = book({"inputs/prices/X.csv": "Date,Open,Close,Dividends,Stock Splits\n2024-01-02,1,10,0,0\n"})
    assert result.issue("adjusted_prices")["severity"] == "warning"


def test_rejected_prices_and_rates(book):
    files = {
        PRICES: closes("2024-01-02,X,-1", "2024-01-02,X,", "2024-01-02,,1"),
        RATES: rates("2024-01-02,USD,EUR,0", "2024-01-02,EUR,EUR,2"),
    }
    assert book(files).column("rejected_rows", "reason") == [
        "The rate is not above zero.",
        "The row gives a rate between a currency and itself.",
        "The close is negative.",
        "The row has no close.",
        "The row has no asset.",
    ]


def test_a_downloaded_exchange_rate_is_named_by_its_file(book):
    download = "Date,Open,Close\n2024-01-02,1,1.25\n"
    result = book(
        {
            LEDGER: trades("2024-01-02,deposit,,,,100,USD"),
            "inputs/fx/EURUSD=X.csv": download,
            "inputs/fx/dollar.csv": download,
        }
    )
    assert result.one("transactions")["cash_base"] == 80
    assert result.issue("unreadable_file")["source_file"] == "inputs/fx/dollar.csv"
