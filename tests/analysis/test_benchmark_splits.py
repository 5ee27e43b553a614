"""A split of the benchmark is no loss. The index rises 10%, splits 4 for 1, and rises 20%."""

from pytest import approx

from tests.support import LEDGER, PRICES, SETTINGS, closes, trades

INDEX = ("2024-01-02,INDEX,100", "2024-06-03,INDEX,110", "2024-06-04,INDEX,27.5", "2024-12-31,INDEX,33")
SPLIT = "2024-06-04,split,INDEX,4"


def test_a_portfolios_benchmark_is_followed_across_its_split(book):
    result = book(
        {
            LEDGER: trades("2024-01-02,buy,X,10,100", "2024-06-03,buy,X,11,100", SPLIT),
            PRICES: closes("2024-01-02,X,100", "2024-12-31,X,100", *INDEX),
            SETTINGS: '[portfolios.main]\nbenchmark = "INDEX"',
        }
    )
    # 1,000 and 1,100 each buy 10 shares of the index. The 20 become 80, which end at 33.
    split_day = result.one("daily_benchmark", date="2024-06-04")
    assert (split_day["daily_return"], split_day["value_in_benchmark"]) == approx((0, 80 * 27.5))
    assert result.one("daily_benchmark", date="2024-12-31")["value_in_benchmark"] == approx(80 * 33)
    compared = result.one("benchmark_comparison", basis="total", period="ALL")
    assert (compared["value_in_benchmark"], compared["excess_value"]) == approx((2640, 2100 - 2640))
    assert result.returns()["benchmark_return"] == approx(1.1 * 1.2 - 1)


def test_a_funds_benchmark_is_followed_across_its_split(book):
    result = book(
        {
            "inputs/funds/a.csv": "fund,date,type,amount\nA,2024-01-02,call,1000\nA,2024-12-31,nav,1650\n",
            LEDGER: trades("2024-01-02,buy,INDEX,1,100", SPLIT),
            PRICES: closes(*INDEX),
            SETTINGS: '[funds.A]\nbenchmark = "INDEX"',
        }
    )
    assert result.one("fund_metrics")["ks_pme"] == approx(1650 / 1320)
