"""The two sides of a transfer are a pair if they are near. Ten shares cost 1,000 and are worth 1,200 when sent."""

from pytest import mark

from tests.support import PRICES, SETTINGS, closes, trades

RISING = {PRICES: closes("2024-01-02,X,100", "2024-06-03,X,120", "2024-12-31,X,120")}
SENT_ON_15_JUNE = trades("2024-01-02,buy,X,10,100", "2024-06-15,transfer_out,X,10")


def received(day):
    return trades(f"2024-06-{day:02},transfer_in,X,10")


@mark.parametrize("portfolios_per_shard", [1, 100])
def test_cost_reaches_another_portfolio_for_ten_days_after_it_left(book, portfolios_per_shard):
    files = {SETTINGS: f"portfolios_per_shard = {portfolios_per_shard}", PRICES: closes()}
    # An asset for each case, so that no receipt can pair with another case's delivery.
    for day in (14, 15, 25, 26):
        files[f"inputs/brokers/from{day}/ledger.csv"] = SENT_ON_15_JUNE.replace("X", f"X{day}")
        files[f"inputs/brokers/to{day}/ledger.csv"] = received(day).replace("X", f"X{day}")
        files[PRICES] += f"2024-01-02,X{day},100\n2024-06-03,X{day},120\n"
    costs = dict(book(files).rows("holdings", "portfolio", "cost_basis"))
    assert costs == {"to14": 1200, "to15": 1000, "to25": 1000, "to26": 1200}


@mark.parametrize(("day", "cost", "flows"), [(4, 1100, 3), (5, 1000, 1), (30, 1000, 1)])
def test_own_accounts_may_receive_shares_ten_days_early_or_weeks_late(book, day, cost, flows):
    # Unpaired on the 4th: 1,200 comes in beside the 1,000, and half of the 2,200 leaves.
    files = {"inputs/brokers/main/old/ledger.csv": SENT_ON_15_JUNE, "inputs/brokers/main/new/ledger.csv": received(day)}
    result = book(files | RISING)
    assert result.rows("holdings", "quantity", "cost_basis") == [(10, cost)]
    assert sum(flow != 0 for flow in result.column("daily_returns", "net_flow", basis="total")) == flows
