from pytest import approx, mark

from tests.support import PRICES, RATES, SETTINGS, closes, rates, trades

A, B, C = (f"inputs/brokers/{name}/ledger.csv" for name in "ABC")
OLD, NEW = "inputs/brokers/main/old/ledger.csv", "inputs/brokers/main/new/ledger.csv"
RISING = {PRICES: closes("2024-01-02,X,100", "2024-06-03,X,120", "2024-12-31,X,120")}
BUY_AND_SEND = trades("2024-01-02,buy,X,10,100", "2024-06-03,transfer_out,X,10")


@mark.parametrize("carried_cost", ["100", ""])
def test_shares_keep_their_cost_and_move_at_market_value(book, carried_cost):
    result = book({A: BUY_AND_SEND, B: trades(f"2024-06-03,transfer_in,X,10,{carried_cost}")} | RISING)
    assert result.rows("holdings", "portfolio", "cost_basis") == [("B", 1000)]
    assert (result.returns(portfolio="B")["net_flows"], result.returns(portfolio="B")["twr"]) == (1200, 0)
    assert result.returns(portfolio="A")["twr"] == approx(0.2)
    assert result["realised_gains"].is_empty()
    assert result.kinds() == set()


def test_cost_travels_along_a_chain_of_portfolios(book):
    middle = trades("2024-06-05,transfer_in,X,10", "2024-07-01,buy,X,10,120", "2024-08-01,transfer_out,X,5")
    result = book({C: BUY_AND_SEND, B: middle, A: trades("2024-08-01,transfer_in,X,5")} | RISING)
    assert result.rows("holdings", "portfolio", "cost_basis") == [("A", approx(550)), ("B", approx(1650))]


def test_a_foreign_cost_keeps_the_rate_that_was_paid(book):
    files = {
        A: trades("2024-01-02,buy,X,10,100,,USD,,,0.8", "2024-06-03,transfer_out,X,10"),
        B: trades("2024-06-03,transfer_in,X,10,100,,USD"),
        RATES: rates("2024-01-02,USD,EUR,0.8", "2024-06-03,USD,EUR,0.9"),
    }
    assert book(files).rows("holdings", "cost_basis", "cost_basis_native") == [approx((800, 1000))]


def test_a_move_between_own_accounts_changes_nothing(book):
    old = trades("2024-01-02,buy,X,10,100", "2024-02-01,buy,X,10,110", "2024-06-03,transfer_out,X,10")
    new = trades("2024-06-06,transfer_in,X,10", "2024-07-01,sell,X,10,120")
    result = book({OLD: old, NEW: new, SETTINGS: 'cost_method = "fifo"'} | RISING)
    assert result.one("daily_holdings", date="2024-06-04")["quantity"] == 20
    assert result.one("realised_gains")["cost"] == 1000
    assert result.kinds() == set()


def test_shares_from_an_account_without_history_do_not_vanish(book):
    result = book({OLD: trades("2024-06-03,transfer_out,X,10"), NEW: trades("2024-06-03,transfer_in,X,10,90")} | RISING)
    assert result.rows("holdings", "quantity", "cost_basis") == [(10, 900)]
    assert result.kinds() == {"oversold"}


def test_shares_from_nowhere_cost_their_market_value_and_say_so(book):
    result = book({B: trades("2024-06-03,transfer_in,X,10")} | RISING)
    assert result.one("holdings")["cost_basis"] == 1200
    assert result.issue("missing_cost")["source_line"] == 2


def test_a_fee_on_the_arrival_does_not_bring_the_cost_a_second_time(book):
    result = book({A: BUY_AND_SEND, B: trades("2024-06-03,transfer_in,X,10,,,,5")} | RISING)
    assert result.rows("holdings", "portfolio", "quantity", "cost_basis") == [("B", 10, 1000 + 5)]
