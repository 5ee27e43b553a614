from datetime import date

from pytest import approx, mark

from tests.support import ASSETS, LEDGER, PRICES, RATES, SETTINGS, closes, rates, trades

BUY = "2024-01-02,buy,X,10,100"
DOLLAR_SHARE = {LEDGER: trades("2024-12-30,buy,X,10,100,,USD"), PRICES: closes("2024-12-30,X,100,USD")}


def values(result):
    return sorted(set(result.column("daily_portfolio", "invested_value")))


def test_a_price_carried_over_a_split_is_divided_by_its_ratio(book):
    result = book({LEDGER: trades(BUY, "2024-02-01,split,X,4"), PRICES: closes("2024-01-02,X,100")})
    assert values(result) == [1000]
    assert result.rows("holdings", "quantity", "price_native", "cost_basis") == [(40, 25, 1000)]
    assert result.one("transactions", type="split")["quantity"] == 30


@mark.parametrize("booked", ["2024-01-30", "2024-02-01", "2024-02-05"])
def test_a_split_applies_on_the_day_the_price_changed(book, booked):
    prices = closes("2024-01-02,X,100", "2024-01-31,X,100", "2024-02-01,X,25", "2024-02-02,X,25")
    result = book({LEDGER: trades(BUY, f"{booked},split,X,4"), PRICES: prices}, "2024-02-06")
    assert values(result) == [1000]
    assert result.rows("splits", "date", "ratio") == [(date(2024, 2, 1), 4)]


def test_two_splits_in_one_week_both_apply(book):
    assert book({LEDGER: trades(BUY, "2024-02-01,split,X,2", "2024-02-05,split,X,2")}).one("holdings")["quantity"] == 40


def test_a_split_reported_in_one_portfolio_applies_in_all(book):
    result = book({LEDGER: trades(BUY, "2024-02-01,split,X,2"), "inputs/brokers/other/a.csv": trades(BUY)})
    assert result.column("holdings", "quantity") == [20, 20]


def test_a_rounded_reverse_split_leaves_no_sliver(book):
    result = book({LEDGER: trades("2024-01-02,buy,X,9,10", "2024-02-01,split,X,0.3333", "2024-03-01,sell,X,3,30")})
    assert result["holdings"].is_empty()
    assert result.one("realised_gains")["realised_gain"] == approx(0)
    assert "oversold" not in result.kinds()


def test_accounts_that_disagree_on_a_split_are_an_error(book):
    files = {
        f"inputs/brokers/main/{name}/a.csv": trades(BUY, f"2024-02-01,split,X,{ratio}")
        for name, ratio in (("a", 2), ("b", 0.5))
    }
    result = book(files)
    assert result.one("holdings")["quantity"] == 40
    assert result.issue("split_mismatch")["source_file"] == "inputs/brokers/main/b/a.csv"


def test_a_download_adjusted_for_a_split_is_turned_back(book):
    download = """
        Date,Open,Close,Adj Close
        2024-01-02,1,25,24
        2024-01-15,null,null,null
        2024-01-31,1,25,24
        2024-02-01,1,25,24
    """
    result = book({LEDGER: trades(BUY, "2024-02-01,split,X,4"), "inputs/prices/X.csv": download}, "2024-02-02")
    assert values(result) == [1000]
    assert result.column("prices", "close") == [100, 100, 25]
    assert (result.kinds(), result.issue("adjusted_prices")["severity"]) == ({"adjusted_prices"}, "info")


@mark.parametrize("as_of", ["2024-01-10", "2024-02-02"])
def test_a_download_that_lists_its_splits_needs_no_split_row(book, as_of):
    download = """
        Date,Open,Close,Adj Close,Stock Splits
        2024-01-02 00:00:00-05:00,1,25,24,0
        2024-02-01 00:00:00-05:00,1,25,24,4
    """
    assert values(book({LEDGER: trades(BUY), "inputs/prices/X.csv": download}, as_of)) == [1000]


def test_a_plain_price_file_that_hides_a_split_is_an_error(book):
    result = book({LEDGER: trades(BUY, "2024-02-01,split,X,4"), PRICES: closes("2024-01-31,X,25", "2024-02-01,X,25")})
    assert result.issue("adjusted_prices")["severity"] == "error"


@mark.parametrize(
    "files",
    [{PRICES: closes("2024-12-31,X,260,GBp")}, {PRICES: closes("2024-12-31,X,260"), ASSETS: "asset,currency\nX,GBX"}],
)
def test_pence_become_pounds(book, files):
    result = book({LEDGER: trades("2024-01-02,buy,X,200,,500,GBP"), SETTINGS: 'base_currency = "GBP"'} | files)
    assert result.rows("holdings", "market_value", "price_native", "native_currency") == [(520, 2.6, "GBP")]


def test_a_day_before_the_first_close_takes_that_close_with_a_warning(book):
    result = book({LEDGER: trades(BUY), PRICES: closes("2024-03-01,X,105", "2024-12-31,X,110")})
    assert result.one("daily_holdings", date="2024-01-02")["price_native"] == 105
    assert result.one("daily_holdings", date="2024-12-30")["price_native"] == 105
    assert "closes start on 2024-03-01" in result.issue("missing_price")["message"]


def test_without_closes_the_latest_trade_gives_the_price(book):
    result = book({LEDGER: trades(BUY, "2024-06-03,buy,X,10,120")})
    assert values(result) == [1000, 2400]
    assert (result.kinds(), result.issue("missing_price")["subject"]) == ({"missing_price"}, "X")


def test_without_any_price_the_value_is_unknown_not_zero(book):
    result = book({LEDGER: trades(BUY, "2024-06-03,buy,GIFT,10,0")})
    assert result.one("daily_portfolio", date="2024-12-31")["invested_value"] is None
    assert result.one("health_issues", kind="missing_price", subject="GIFT")["severity"] == "error"


@mark.parametrize(("last_close", "kinds"), [("2024-12-24", set()), ("2024-12-23", {"stale_price"})])
def test_a_close_older_than_a_week_is_stale(book, last_close, kinds):
    assert book({LEDGER: trades(BUY), PRICES: closes("2024-01-02,X,100", f"{last_close},X,100")}).kinds() == kinds


def test_price_files_that_disagree(book):
    result = book(
        {
            LEDGER: trades("2024-12-31,buy,X,1,1"),
            "inputs/prices/a.csv": closes("2024-12-31,X,90"),
            "inputs/prices/b.csv": closes("2024-12-31,X,100"),
        }
    )
    assert result.one("prices")["close"] == 100
    assert result.issue("conflicting_rows")["source_file"] == "inputs/prices/a.csv"


@mark.parametrize(
    "quotes",
    [
        ["2024-12-30,USD,EUR,0.8"],
        ["2024-12-30,EUR,USD,1.25"],
        ["2024-12-30,GBP,USD,1.5", "2024-12-27,GBP,EUR,1.2"],
        ["2024-12-30,USD,JPY,150", "2024-12-30,CHF,JPY,187.5", "2024-12-30,CHF,EUR,1"],
        ["2020-01-02,USD,EUR,0.5", "2024-12-30,GBP,USD,1.5", "2024-12-30,GBP,EUR,1.2"],
    ],
)
def test_rates_are_carried_inverted_and_crossed(book, quotes):
    result = book(DOLLAR_SHARE | {RATES: rates(*quotes)})
    assert result.rows("holdings", "cost_basis", "market_value") == [approx((800, 800))]
    assert result.kinds() == set()


def test_own_trades_give_a_rate_where_there_is_no_other(book):
    result = book(DOLLAR_SHARE | {LEDGER: trades("2024-12-30,buy,X,10,100,,USD,,,0.8")})
    assert result.one("holdings")["market_value"] == 800
    assert result.kinds() == {"estimated_fx"}


def test_a_rate_is_never_assumed(book):
    result = book(DOLLAR_SHARE | {"inputs/brokers/other/a.csv": trades("2024-12-30,buy,Y,1,7")})
    assert result.rows("holdings", "market_value", "cost_basis", "cost_basis_native") == [(None, None, 1000), (7, 7, 7)]
    assert [result.returns()[name] for name in ("end_value", "absolute_return", "mwr", "twr")] == [None] * 4
    assert result.returns(portfolio="other")["end_value"] == 7
    assert result.rows("health_issues", "portfolio", "subject", "severity", kind="missing_fx") == [
        ("main", "USD", "error")
    ]


def test_a_share_bought_in_euros_and_priced_in_dollars(book):
    files = {
        LEDGER: trades("2024-01-02,buy,X,10,80"),
        PRICES: closes("2024-01-02,X,100,USD", "2024-12-31,X,100,USD"),
        RATES: rates("2024-01-02,USD,EUR,0.8", "2024-12-31,USD,EUR,0.9"),
    }
    assert book(files).rows("holdings", "cost_basis_native", "market_value", "unrealised_fx_gain") == [
        approx((1000, 900, 100))
    ]


def test_rights_that_lapsed_were_worth_nothing(book):
    rows = ["2024-01-02,buy,X,10,100", "2024-05-02,buy,RIGHTS,10,0", "2024-06-03,sell,RIGHTS,10,0"]
    result = book({LEDGER: trades(*rows), PRICES: closes("2024-01-02,X,100", "2024-12-02,X,110")})
    assert result.returns()["twr"] == approx(0.1)
