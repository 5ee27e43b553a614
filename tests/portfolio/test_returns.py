from datetime import date

from pytest import approx

from tests.support import ASSETS, LEDGER, PRICES, RATES, SETTINGS, closes, rates, trades


def pick(row, *columns):
    return tuple(row[column] for column in columns)


def test_money_weighted_return_with_two_later_purchases(book):
    files = {
        LEDGER: trades("2023-01-01,buy,X,600,100", "2023-07-15,buy,X,200,100", "2024-03-01,buy,X,200,75"),
        PRICES: closes("2023-01-01,X,100", "2025-01-01,X,111"),
    }
    figures = book(files, "2025-01-01").returns(basis="price")
    assert pick(figures, "start_date", "start_value", "net_flows", "absolute_return") == (
        date(2023, 1, 1),
        0,
        95_000,
        16_000,
    )
    assert pick(figures, "mwr_annualised", "mwr") == approx((0.095021, 0.199368), abs=5e-7)
    assert pick(figures, "simple_return", "mwr_method") == (approx(16 / 95), "xirr")


def test_a_purchase_without_a_deposit_is_paid_from_outside(book):
    result = book({LEDGER: trades("2024-01-02,buy,X,10,100"), PRICES: closes("2024-01-02,X,100", "2024-12-31,X,110")})
    assert pick(result.returns(), "twr", "mwr") == approx((0.1, 0.1))
    assert set(result.column("daily_portfolio", "cash")) == {0}
    assert set(result.column("period_returns", "basis")) == {"price", "total"}


def test_a_trade_at_the_close_does_not_move_the_time_weighted_return(book):
    files = {
        LEDGER: trades("2024-01-02,buy,X,10,100", "2024-01-03,buy,X,10,110"),
        PRICES: closes("2024-01-02,X,100", "2024-01-03,X,110", "2024-01-04,X,121"),
    }
    assert book(files, "2024-01-04").returns()["twr"] == approx(0.21)


def test_a_large_trade_on_a_small_base_does_not_blow_up(book):
    files = {
        LEDGER: trades("2024-01-02,buy,X,0.01,100", "2024-01-03,buy,X,10000,101"),
        PRICES: closes("2024-01-02,X,100"),
    }
    assert book(files, "2024-01-03").returns()["twr"] == approx(1_000_001 / 1_010_001 - 1)


def test_selling_and_withdrawing_everything(book):
    rows = [
        "2024-01-02,deposit,,,,1000",
        "2024-01-02,buy,X,10,100",
        "2024-01-03,sell,X,10,101",
        "2024-01-03,withdrawal,,,,1010",
    ]
    result = book({LEDGER: trades(*rows), PRICES: closes("2024-01-02,X,100", "2024-01-03,X,103")}, "2024-01-05")
    for basis in ("price", "total", "account"):
        assert result.column("daily_returns", "daily_return", basis=basis) == approx([0, 0.01, 0, 0])


def test_a_dividend_after_the_sale_is_gain_but_no_time_weighted_return(book):
    rows = ["2024-01-02,buy,X,10,100", "2024-06-03,sell,X,10,110", "2024-06-10,dividend,X,,,25", "2024-06-10,tax,X,,,5"]
    result = book({LEDGER: trades(*rows)})
    assert pick(result.returns(), "absolute_return", "twr") == approx((120, 0.1))
    assert result.returns(basis="price")["absolute_return"] == 100
    assert result.kinds() == {"missing_price"}


def test_the_money_weighted_clock_stops_when_all_is_sold(book):
    figures = book({LEDGER: trades("2021-01-01,buy,X,10,100", "2022-01-01,sell,X,10,110")}).returns()
    assert pick(figures, "mwr", "mwr_annualised") == approx((0.1, 0.1))
    assert pick(figures, "mwr_end_date", "end_date") == (date(2022, 1, 1), date(2024, 12, 31))


def test_a_near_total_loss(book):
    files = {LEDGER: trades("2021-01-01,buy,X,1,1000"), PRICES: closes("2021-01-01,X,1000", "2022-01-01,X,5")}
    assert book(files, "2022-01-01").returns()["mwr_annualised"] == approx(-0.995)


def test_a_total_loss_has_no_rate_and_falls_back_to_the_simple_return(book):
    files = {LEDGER: trades("2021-01-01,buy,X,1,1000"), PRICES: closes("2021-01-01,X,1000", "2022-01-01,X,0")}
    assert pick(book(files, "2022-01-01").returns(), "mwr", "twr", "mwr_method") == (-1, -1, "simple")


def test_a_period_of_less_than_a_day_is_not_annualised(book):
    files = {LEDGER: trades("2024-12-31,buy,X,10,100"), PRICES: closes("2024-12-31,X,102")}
    figures = book(files).returns()
    assert pick(figures, "mwr", "twr") == approx((0.02, 0.02))
    assert pick(figures, "mwr_method", "mwr_annualised", "twr_annualised") == ("simple", None, None)


def test_a_purchase_today_without_any_close_has_returned_nothing(book):
    assert pick(
        book({LEDGER: trades("2024-12-31,buy,X,10,100")}).returns("TODAY"), "absolute_return", "mwr", "twr"
    ) == (0, 0, 0)


def test_a_period_with_nothing_held_returns_zero(book):
    figures = book({LEDGER: trades("2021-01-01,buy,X,10,100", "2022-01-01,sell,X,10,110")}).returns("1M")
    assert pick(figures, "start_date", "absolute_return", "mwr", "twr", "mwr_method") == (
        date(2024, 12, 1),
        0,
        0,
        0,
        "no_capital",
    )


def test_where_each_period_starts(book):
    files = {
        LEDGER: trades("2015-01-05,buy,X,1,1"),
        PRICES: closes("2015-01-05,X,1", "2024-03-07,X,2", "2024-03-08,X,3"),
    }
    result = book(files, "2024-03-10")
    assert {
        period: str(day) for period, day in result.rows("period_returns", "period", "start_date", basis="total")
    } == {
        "TODAY": "2024-03-07",
        "1W": "2024-03-03",
        "1M": "2024-02-09",
        "YTD": "2023-12-31",
        "1Y": "2023-03-11",
        "3Y": "2021-03-11",
        "5Y": "2019-03-12",
        "ALL": "2015-01-05",
    }
    assert result.returns("TODAY")["twr"] == approx(0.5)


def test_a_flow_on_the_start_date_is_inside_the_start_value(book):
    files = {LEDGER: trades("2024-12-24,buy,X,10,90"), PRICES: closes("2024-12-24,X,100", "2024-12-31,X,105")}
    assert pick(book(files).returns("1W"), "start_value", "net_flows", "absolute_return") == (1000, 0, 50)


def test_an_uncovered_sale_does_not_start_the_clock(book):
    files = {
        LEDGER: trades("2020-01-02,sell,Y,5,10", "2024-01-01,buy,X,10,100"),
        PRICES: closes("2024-01-01,X,100", "2024-12-31,X,110"),
    }
    assert pick(book(files).returns(), "start_date", "mwr") == (date(2024, 1, 1), approx(0.1))


def test_the_three_bases(book):
    rows = [
        "2024-01-02,deposit,,,,2000",
        "2024-01-02,buy,X,10,100,,,5",
        "2024-06-03,dividend,X,,,40,,,10",
        "2024-07-01,interest,,,,7",
        "2024-08-01,fee,,,,12",
    ]
    result = book({LEDGER: trades(*rows), PRICES: closes("2024-01-02,X,100", "2024-12-31,X,110")})
    assert result.rows("period_returns", "basis", "net_flows", "absolute_return", period="ALL") == [
        ("account", 2000, 120),
        ("price", 1000, 100),
        ("total", 975, 125),
    ]
    assert result.rows("daily_portfolio", "cash", "total_value", date="2024-12-31") == [(1020, 2120)]


def test_an_account_without_cash_beside_one_with_cash(book):
    files = {
        "inputs/brokers/main/bank/a.csv": trades("2024-01-02,deposit,,,,500"),
        "inputs/brokers/main/plan/a.csv": trades("2024-01-02,buy,X,10,100,,,5", "2024-06-03,dividend,X,,,30"),
    }
    assert pick(book(files).returns(basis="account"), "end_value", "net_flows", "absolute_return") == (1500, 1475, 25)


def test_cash_is_kept_per_currency_and_a_row_with_a_rate_settles_in_the_base(book):
    files = {
        LEDGER: trades(
            "2024-01-02,deposit,,,,1000,USD", "2024-01-02,deposit,,,,1000", "2024-01-03,buy,X,1,100,,USD,,,0.8"
        ),
        RATES: rates("2024-01-02,USD,EUR,0.8", "2024-12-31,USD,EUR,0.9"),
    }
    balances = book(files).rows("daily_cash", "cash_currency", "balance_native", "balance", date="2024-12-31")
    assert balances == [("EUR", 920, 920), ("USD", 1000, 900)]


def test_drawdown_counts_from_the_start(book):
    files = {
        LEDGER: trades("2024-01-01,buy,X,1,100"),
        PRICES: closes("2024-01-01,X,90", "2024-01-02,X,120", "2024-01-03,X,60"),
    }
    days = book(files, "2024-01-03").rows("daily_returns", "twr_index", "drawdown", basis="total")
    assert days == [approx((0.9, -0.1)), approx((1.2, 0)), approx((0.6, -0.5))]


def test_losing_more_than_everything_leaves_only_the_periods_with_that_day_undefined(book):
    files = {
        LEDGER: trades("2024-01-02,deposit,,,,100", "2024-01-02,buy,X,10,100", "2024-03-01,deposit,,,,1100"),
        PRICES: closes("2024-01-02,X,100", "2024-02-01,X,80", "2024-12-31,X,90"),
    }
    result = book(files)
    assert result.returns("ALL", "account")["twr"] is None
    assert result.returns("1M", "account")["twr"] == approx(0.1)


def test_asset_returns_mark_short_holdings_and_see_through_splits(book):
    files = {
        LEDGER: trades(
            "2023-01-02,buy,OLD,10,100",
            "2024-06-03,split,OLD,2",
            "2024-07-01,buy,NEW,10,50",
            "2023-01-02,buy,GONE,1,5",
            "2023-03-01,sell,GONE,1,6",
        ),
        PRICES: closes("2023-01-02,OLD,100", "2024-12-31,OLD,60", "2024-07-01,NEW,50", "2024-12-31,NEW,55"),
    }
    result = book(files)
    columns = ("asset", "start_date", "absolute_return", "price_return", "mwr", "is_short_holding")
    assert result.rows("asset_returns", *columns, basis="price", period="YTD") == [
        ("NEW", date(2024, 7, 1), 50, approx(0.1), approx(0.1), True),
        ("OLD", date(2023, 12, 31), 200, approx(0.2), approx(0.2), False),
    ]
    assert result.one("asset_returns", asset="NEW", basis="price", period="YTD")["mwr_annualised"] == approx(
        1.1 ** (365 / 183) - 1
    )
    assert pick(
        result.one("asset_returns", asset="GONE", basis="price", period="ALL"), "price_return", "mwr"
    ) == approx((0.2, 0.2))


def test_the_benchmark_is_measured_in_the_base_currency(book):
    files = {
        LEDGER: trades("2024-01-02,buy,X,1,1"),
        PRICES: closes("2023-01-02,INDEX,50", "2024-01-02,INDEX,100", "2024-12-31,INDEX,120"),
        RATES: rates("2024-01-02,USD,EUR,0.8", "2024-12-31,USD,EUR,0.9"),
        ASSETS: "asset,currency\nINDEX,USD",
        SETTINGS: '[portfolios.main]\nbenchmark = "index"',
    }
    assert book(files).returns()["benchmark_return"] == approx(108 / 80 - 1)


def test_several_rates_are_reported_only_where_they_exist(book):
    rows = ["2021-01-01,buy,X,1,1600", "2022-01-01,sell,X,1,10000", "2023-01-01,buy,Y,1,10000", "2023-01-01,sell,Y,1,0"]
    result = book(
        {
            LEDGER: trades(*rows),
            "inputs/brokers/calm/a.csv": trades(
                "2021-01-01,buy,Z,2,10", "2022-01-01,sell,Z,1,11", "2023-01-01,buy,Z,1,12"
            ),
        }
    )
    assert result.returns()["mwr_annualised"] == approx(0.25)
    assert result.column("health_issues", "portfolio", kind="multiple_irr") == ["main"]


def test_nothing_dated_later_affects_a_figure(book):
    files = {
        LEDGER: trades(
            "2024-01-02,buy,X,10,100", "2024-07-01,deposit,,,,5", "2024-07-01,split,X,2", "2024-07-02,sell,X,20,70"
        ),
        PRICES: closes("2024-07-01,X,65"),
    }
    result = book(files, "2024-06-30")
    assert result.rows("holdings", "quantity", "market_value") == [(10, 1000)]
    assert result.one("daily_portfolio", date="2024-06-30")["cash"] == 0
    assert result["prices"].is_empty()
