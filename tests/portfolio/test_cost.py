import polars as pl
from pytest import approx, mark

from tests.support import ASSETS, LEDGER, PRICES, RATES, SETTINGS, closes, rates, trades

FIFO = {SETTINGS: 'cost_method = "fifo"'}
FOUR_ORDERS = trades(
    "2024-01-01,buy,X,100,10,,,,,,1",
    "2024-01-01,fee,X,,,5,,,,,1",
    "2024-01-02,buy,X,50,14,,,,,,2",
    "2024-01-02,fee,X,,,5,,,,,2",
    "2024-01-03,sell,X,75,15,,,,,,3",
    "2024-01-04,buy,X,25,12,,,,,,4",
    "2024-01-04,fee,X,,,5,,,,,4",
)


def test_average_cost_with_commissions(book):
    result = book({LEDGER: FOUR_ORDERS}, "2024-01-04")
    assert result.rows("daily_holdings", "quantity", "cost_basis") == [(100, 1005), (150, 1710), (75, 855), (100, 1160)]
    assert result.one("holdings")["average_cost"] == approx(11.60)
    assert result.rows("realised_gains", "quantity", "proceeds", "cost", "realised_gain") == [(75, 1125, 855, 270)]


def test_fifo_sells_the_oldest_shares(book):
    result = book({LEDGER: FOUR_ORDERS} | FIFO)
    assert result.one("realised_gains")["cost"] == approx(75 * 10.05)
    assert result.one("holdings")["cost_basis"] == approx(25 * 10.05 + 705 + 305)


def test_fifo_lots_survive_a_split(book):
    rows = ["2024-01-01,buy,X,10,100", "2024-02-01,split,X,2", "2024-03-01,buy,X,10,70", "2024-04-01,sell,X,25,80"]
    result = book({LEDGER: trades(*rows)} | FIFO)
    assert result.one("realised_gains")["cost"] == approx(1000 + 5 * 70)
    assert result.rows("holdings", "quantity", "cost_basis") == [approx((5, 350))]


def test_a_commission_on_a_sale_lowers_proceeds_and_leaves_the_average(book):
    rows = [
        "2024-01-01,buy,X,10,10",
        "2024-02-01,fee,,,,3,,,,,S",
        "2024-02-01,sell,X,4,20,,,,,,S",
        "2024-02-01,tax,X,,,7,,,,,S",
    ]
    result = book({LEDGER: trades(*rows)})
    assert result.rows("realised_gains", "proceeds", "realised_gain") == [(77, 37)]
    assert result.one("holdings")["average_cost"] == 10


def test_one_commission_is_shared_by_the_fills_of_its_order(book):
    rows = [
        "2024-01-01,buy,X,40,10",
        "2024-02-01,sell,X,10,10,,,,,,S",
        "2024-02-01,sell,X,30,10,,,,,,S",
        "2024-02-02,fee,X,,,8,,,,,S",
    ]
    assert book({LEDGER: trades(*rows)}).column("realised_gains", "proceeds") == [98, 294]


def test_a_transaction_tax_joins_the_cost_and_withholding_does_not(book):
    rows = [
        "2024-01-01,buy,X,10,10,,,1,2,,B",
        "2024-01-01,tax,X,,,4,,,,,B",
        "2024-03-01,tax,X,,,8",
        "2024-04-01,fee,X,,,16",
    ]
    assert book({LEDGER: trades(*rows)}).one("holdings")["cost_basis"] == 100 + 1 + 2 + 4 + 16


def test_a_fee_after_selling_out_is_a_realised_loss_and_no_time_weighted_one(book):
    result = book({LEDGER: trades("2024-01-01,buy,X,10,100", "2024-02-01,sell,X,10,110", "2024-03-01,fee,X,,,5")})
    assert result.column("realised_gains", "realised_gain") == [100, -5]
    assert (result.returns()["absolute_return"], result.returns()["twr"]) == approx((95, 0.10))


@mark.parametrize("settings", [{}, FIFO])
def test_selling_all_leaves_exactly_nothing(book, settings):
    result = book(
        {LEDGER: trades("2024-01-01,buy,X,0.1,7", "2024-01-02,buy,X,0.2,9", "2024-01-03,sell,X,0.3,8")} | settings
    )
    assert result.rows("position_changes", "quantity_held", "cost_basis", type="sell") == [(0.0, 0.0)]
    assert result["holdings"].is_empty()
    assert result["daily_holdings"].height == 2
    assert "oversold" not in result.kinds()


def test_thousands_of_near_total_sales_do_not_underflow(book):
    rows = ["2024-01-01,buy,X,1,10"] + ["2024-01-02,buy,X,999,10", "2024-01-02,sell,X,999,10"] * 1500
    assert book({LEDGER: trades(*rows)}).one("holdings")["cost_basis"] == approx(10)


def test_a_sale_listed_above_its_purchase_waits_for_it(book):
    result = book({LEDGER: trades("2024-01-02,sell,X,10,11", "2024-01-02,buy,X,10,10")})
    assert result["holdings"].is_empty()
    assert result.one("realised_gains")["realised_gain"] == 10
    assert result.kinds() == set()


def test_a_newest_first_file_is_read_backwards_within_a_day(book):
    result = book({LEDGER: trades("2024-01-02,buy,X,10,30", "2024-01-02,sell,X,10,20", "2024-01-01,buy,X,10,10")})
    assert result.one("realised_gains")["realised_gain"] == 100
    assert result.one("holdings")["cost_basis"] == 300


def test_overselling_makes_no_gain_and_no_short_position(book):
    result = book({LEDGER: trades("2024-01-01,buy,X,5,10", "2024-02-01,sell,X,8,20", "2024-03-01,buy,X,2,30")})
    assert result.one("realised_gains")["realised_gain"] == 50
    assert result.rows("holdings", "quantity", "cost_basis") == [(2, 60)]
    issue = result.issue("oversold")
    assert (issue["severity"], issue["subject"], issue["source_line"]) == ("error", "X", 3)
    assert "3 more shares" in issue["message"]


def test_fx_gain_is_part_of_the_gain(book):
    files = {
        LEDGER: trades("2024-01-02,buy,X,10,100,,USD,,,0.80"),
        PRICES: closes("2024-01-02,X,100,USD", "2024-12-31,X,100,USD"),
        RATES: rates("2024-01-02,USD,EUR,0.81", "2024-12-31,USD,EUR,0.90"),
    }
    columns = ("cost_basis", "cost_basis_native", "market_value", "unrealised_gain", "unrealised_fx_gain")
    assert book(files).rows("holdings", *columns) == [approx((800, 1000, 900, 100, 100))]


def test_realised_fx_gain_uses_the_sales_own_rate(book):
    result = book({LEDGER: trades("2024-01-02,buy,X,10,100,,USD,,,0.80", "2024-06-03,sell,X,5,120,,USD,,,0.90")})
    assert result.rows("realised_gains", "realised_gain", "realised_fx_gain") == [approx((540 - 400, 450 - 400))]


def test_a_foreign_dividend_leaves_the_cost_alone(book):
    files = {
        LEDGER: trades("2024-01-02,buy,X,10,20", "2024-03-01,dividend,X,,,320,JPY"),
        RATES: rates("2024-03-01,EUR,JPY,160"),
    }
    result = book(files)
    assert result.rows("holdings", "cost_basis", "cost_basis_native", "native_currency") == [(200, 200, "EUR")]
    assert result.returns()["absolute_return"] == approx(2)


@mark.parametrize("amount", ["1960", ""])
def test_a_bond_quoted_per_hundred(book, amount):
    files = {
        LEDGER: trades(f"2024-01-02,buy,BOND,2000,98,{amount}"),
        PRICES: closes("2024-01-02,BOND,98", "2024-12-30,BOND,99"),
        ASSETS: "asset,price_scale\nBOND,0.01",
    }
    result = book(files)
    assert result.rows("holdings", "cost_basis", "market_value", "price_native") == [approx((1960, 1980, 99))]
    assert result.kinds() == set()


def test_an_amount_far_from_quantity_times_price_is_flagged(book):
    issue = book({LEDGER: trades("2024-01-02,buy,BOND,2000,98,1960")}).issue("amount_mismatch")
    assert "196000" in issue["message"]
    assert "price_scale" in issue["remedy"]


def test_an_unknown_cost_ends_with_its_position(book):
    rows = ["2024-01-02,buy,X,1,10,,XAU", "2024-01-03,sell,X,1,10", "2024-01-04,buy,X,1,12"]
    result = book({LEDGER: trades(*rows), PRICES: closes("2024-01-02,X,10,EUR")} | FIFO)
    assert result.column("realised_gains", "realised_gain") == [None]
    assert result["holdings"].select(pl.col("cost_basis")).item() == 12
