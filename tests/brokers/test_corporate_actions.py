import polars as pl
import pytest
from pytest import approx

from tests.brokers.exports import EXPORT, FOLDER, STEADY_RATES, findings, isin, issues, under_header
from tests.support import ASSETS, PRICES, SETTINGS, closes, trades

IN_DOLLARS = {SETTINGS: 'base_currency = "USD"'}
OLD, NEW = isin(1), isin(2)


def schwab(*rows):
    """Rows are `month/day,action,symbol,name,quantity,amount`, oldest first."""
    cells = [row.split(",") for row in reversed(rows)]
    lines = [f"{day}/2024,{action},{symbol},{name},{size},,,{cash}" for day, action, symbol, name, size, cash in cells]
    return {EXPORT: under_header("schwab", *lines), **IN_DOLLARS}


def degiro(*rows):
    """Rows are `day-month,isin,description,currency,amount`, oldest first."""
    cells = [row.split(",") for row in reversed(rows)]
    lines = [f"{day}-2024,09:00,,A NAME,{code},{text},,{unit},{cash},,," for day, code, text, unit, cash in cells]
    return {EXPORT: under_header("degiro_account", *lines)}


MERGER = schwab(
    "01/02,MoneyLink Transfer,,BANK,,1000",
    "01/02,Buy,OLD,OLD CORP,10,-1000",
    "03/01,Stock Merger,000000AA1,OLD CORP XXXMERGER,-10,",
    "03/01,Stock Merger,NEW,BIG GROUP,5,",
)


def test_a_merger_keeps_its_cost_and_is_no_flow(book):
    result = book({**MERGER, PRICES: closes("2024-01-02,OLD,100", "2024-02-29,OLD,120", "2024-03-01,NEW,250")})
    assert result.rows("holdings", "asset", "quantity", "cost_basis", "market_value") == [("NEW", 5, 1000, 1250)]
    assert result["realised_gains"].is_empty()
    assert result.column("daily_returns", "net_flow", date="2024-03-01") == [0, 0, 0]
    for basis in ("price", "total", "account"):
        figures = result.returns(basis=basis)
        assert (figures["absolute_return"], figures["twr"], figures["simple_return"]) == approx((250, 0.25, 0.25))
    assert result.rows("asset_returns", "asset", "absolute_return", basis="total", period="ALL") == [
        ("NEW", 0),
        ("OLD", 250),
    ]
    assert findings(result) == set()


def test_without_closes_a_chain_of_new_names_inherits_the_price(book):
    renamed = ["05/01,Name Change,NEW,BIG GROUP,-5,", "05/01,Name Change,NEWER,HUGE GROUP,20,"]
    files = {**MERGER, f"{FOLDER}/later.csv": schwab(*renamed)[EXPORT], PRICES: closes("2024-02-29,OLD,120")}
    assert book(files).rows("holdings", "asset", "price_native", "cost_basis") == [("NEWER", approx(60), 1000)]


def test_cash_in_a_merger_closes_its_share_of_the_cost_and_the_native_cost_changes_currency(book):
    files = degiro(
        f"02-01,{OLD},Buy 10 A@100 EUR,EUR,-1000",
        f"01-03,{OLD},MERGER: Sell 10 A@110 EUR,EUR,1100",
        f"01-03,{NEW},MERGER: Buy 5 B@200 EUR,EUR,-1000",
    )
    result = book({**files, **STEADY_RATES, PRICES: closes(f"2024-03-01,{NEW},250,USD")})
    # Cash of 100 beside shares worth 5 × 250 × 0.8 = 1,000 closes an eleventh of the cost.
    kept = (1000 * 10 / 11, 1250 * 10 / 11, 0)
    assert result.rows("holdings", "cost_basis", "cost_basis_native", "unrealised_fx_gain") == [approx(kept)]
    assert result.rows("realised_gains", "proceeds", "cost") == [approx((100, 1000 / 11))]
    assert result.rows("transactions", "asset", "cash_native", type="dividend") == [(OLD, 100)]


@pytest.mark.parametrize(
    "more",
    [
        {},
        {ASSETS: f"asset,aliases\n{NEW},{OLD}"},
        {"inputs/brokers/other/a.csv": trades(f"2024-02-29,split,{OLD},0.3333")},
    ],
    ids=["alone", "one asset by alias", "also reported for the old ISIN"],
)
def test_a_split_booked_as_a_sale_and_a_purchase_at_nothing(book, more):
    files = degiro(
        f"02-01,{OLD},Buy 9 A@10 EUR,EUR,-90",
        f"01-03,{OLD},STOCK SPLIT: Sell 9 A@0 EUR,EUR,0",
        f"01-03,{NEW},STOCK SPLIT: Buy 3 A@0 EUR,EUR,0",
    )
    result = book(files | more)
    assert result.rows("holdings", "asset", "quantity", "cost_basis", "market_value") == [(NEW, 3, 90, approx(90))]
    assert result["realised_gains"].is_empty()
    assert findings(result) == set()


def test_splits_in_a_row_take_their_ratios_from_the_holding(book):
    files = schwab(
        "01/02,Buy,X,X CORP,100,-1000",
        "02/01,Stock Split,X,X CORP,50,",
        *("03/01,Reverse Split,000000AA1,X OLD,-150,", "03/01,Reverse Split,X,X NEW,15,"),
        *("04/01,Reverse Split,000000BB2,X OLD,-15,", "04/01,Reverse Split,X,X NEW,5,"),
    )
    result = book({**files, f"{FOLDER}/copy.csv": files[EXPORT]})
    assert result.column("splits", "ratio") == approx([1.5, 0.1, 1 / 3])
    assert result.rows("holdings", "quantity", "cost_basis") == [(5, 1000)]
    assert findings(result) == set()


@pytest.mark.parametrize(
    ("bought", "more", "shares", "kind"),
    [
        ([], {}, 50, "missing_cost"),
        (["01/02,Buy,X,X,101,-1000"], {}, 151, "odd_split"),
        (["01/02,Buy,X,X,101,-1000"], {f"{FOLDER}/a.csv": trades("2024-02-01,split,X,1.5")}, 151.5, "odd_split"),
    ],
    ids=["nothing held", "a fraction paid out", "with the true ratio"],
)
def test_added_shares_that_give_no_plain_ratio_are_reported(book, bought, more, shares, kind):
    result = book(schwab(*bought, "02/01,Stock Split,X,X,50,") | more)
    assert result.column("holdings", "quantity") == [approx(shares)]
    assert findings(result) == {kind}


def test_legs_that_cannot_be_paired_for_certain_are_rejected(book):
    legs = [f"03/01,Stock Merger,{name},{name},{size}," for name, size in (("A", -1), ("B", -2), ("C", 3), ("D", 4))]
    rows = book(schwab(*legs, "04/01,Cash Merger,E,E,,100", "05/01,Cancel Buy,F,F,1,10"))["broker_rows"]
    assert rows["problem_kind"].to_list() == ["rejected_row"] * 6


def test_an_option_and_a_short_sale_keep_their_cash_and_are_not_valued(book):
    result = book(
        schwab(
            "01/02,MoneyLink Transfer,,BANK,,1000",
            "01/03,Buy to Open,X 06/21/2024 25.00 C,CALL,2,-300",
            *("02/01,Sell Short,Y,Y,5,100", "02/02,Buy,Y,Y,5,-90", "02/05,Buy,Y,Y,3,-60"),
        )
    )
    assert result.rows("holdings", "asset", "quantity") == [("Y", 3)]
    assert result.column("daily_cash", "balance", date="2024-12-31") == [650]
    assert issues(result).select("kind", "severity", "subject").rows() == [
        ("unvalued_position", "error", "X 06/21/2024 25.00 C"),
        ("unvalued_position", "warning", "Y"),
    ]


def test_a_conversion_is_no_flow_and_keeps_no_cash(book):
    other = {f"{FOLDER}/bank/a.csv": trades("2024-01-02,deposit,,,,50")}
    result = book(degiro("02-01,,FX Debit,EUR,-80", "02-01,,FX Credit,USD,100") | other | STEADY_RATES)
    assert result["transactions"].filter(pl.col("type") == "conversion")["keeps_cash"].to_list() == [False, False]
    assert result.column("flows", "type") == ["deposit"]


def test_a_price_per_hundred_sets_the_bonds_scale(book):
    files = degiro(f"02-01,{OLD},Buy 2000 A@98 EUR,EUR,-1960") | {PRICES: closes(f"2024-06-03,{OLD},99")}
    assert book(files).rows("holdings", "cost_basis", "market_value") == [approx((1960, 1980))]


def test_a_leg_whose_partner_is_rejected_is_a_plain_transfer(book):
    result = book(schwab("03/01,Stock Merger,O\x07LD,OLD,-10,", "03/01,Stock Merger,NEW,NEW,5,"))
    assert result.rows("transactions", "type", "exchange") == [("transfer_in", None)]
    assert findings(result) == {"rejected_row", "missing_cost"}


def test_a_ledger_settles_a_reverse_split_whose_fraction_was_paid_out(book):
    files = schwab(
        "01/02,Buy,X,X,235,-470",
        *("03/01,Reverse Split,000000AA1,X,-235,", "03/01,Reverse Split,X,X,23,", "06/03,Stock Split,X,X,23,"),
    )
    result = book({**files, f"{FOLDER}/a.csv": trades("2024-03-01,split,X,0.1", "2024-03-04,sell,X,0.5,0")})
    assert result.column("splits", "ratio") == [0.1, 2]
    assert result.rows("holdings", "quantity", "cost_basis") == [approx((46, 460))]
    assert findings(result) == set()


def test_fifo_lots_outlive_a_chain_of_mergers(book):
    files = schwab(
        *("01/02,Buy,OLD,OLD,10,-100", "01/03,Buy,OLD,OLD,10,-300", "01/04,Sell,OLD,OLD,4,80"),
        *("03/01,Stock Merger,OLD,OLD,-16,", "03/01,Stock Merger,NEW,NEW,8,"),
        *("04/01,Name Change,NEW,NEW,-8,", "04/01,Name Change,NEWER,NEWER,8,", "05/02,Sell,NEWER,NEWER,4,400"),
    )
    result = book({**files, SETTINGS: 'base_currency = "USD"\ncost_method = "fifo"'})
    # Six shares at 10 became three at 20, and ten at 30 five at 60.
    assert result.column("realised_gains", "cost", asset="NEWER") == approx([3 * 20 + 60])
    assert result.column("holdings", "cost_basis") == approx([4 * 60])
