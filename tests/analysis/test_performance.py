import random
from datetime import date, timedelta

import numpy as np
import pandas as pd
from pytest import approx, mark

from tests.support import LEDGER, PRICES, RATES, SETTINGS, closes, rates, trades

BENCHMARK = {SETTINGS: '[portfolios.main]\nbenchmark = "INDEX"'}
PARTS = ("start_value", "net_flows", "price_gain", "fx_gain", "income", "fees", "taxes")


@mark.parametrize(("period", "start"), [("1Y", "2023-12-28"), ("1M", "2024-11-27")])
def test_risk_against_pandas(book, period, start):
    """Both series move at weekends too, so sampling them on weekdays is an independent way to fold those days."""
    generator, days = random.Random(7), pd.date_range("2023-06-01", "2024-12-27")
    market = np.cumprod([1 + generator.gauss(0.0003, 0.01) for _ in days])
    own = market**1.3 * np.cumprod([1 + generator.gauss(0, 0.005) for _ in days])
    levels = pd.DataFrame({"X": own, "INDEX": market}, index=days)
    files = {
        LEDGER: trades(f"2023-06-01,buy,X,1000,{own[0]}"),
        PRICES: closes(*(f"{day:%F},{name},{level}" for (day, name), level in levels.stack().items())),
        SETTINGS: "risk_free_rate = 0.03\n" + BENCHMARK[SETTINGS],
    }
    weekdays = levels[levels.index.day_of_week < 5].loc[start:]
    returns = weekdays.pct_change().dropna()
    excess, drawdown = returns.X - 0.03 / 252, weekdays.X / weekdays.X.cummax() - 1
    expected = {
        "weekdays": len(returns),
        "volatility": returns.X.std() * 252**0.5,
        "sharpe": excess.mean() / returns.X.std() * 252**0.5,
        "sortino": excess.mean() / np.sqrt((np.minimum(excess, 0) ** 2).mean()) * 252**0.5,
        "max_drawdown": drawdown.min(),
        "beta": np.polyfit(returns.INDEX, returns.X, 1)[0],
    }
    row = book(files, "2024-12-27").one("risk_metrics", period=period)
    assert {name: row[name] for name in expected} == approx(expected, rel=1e-9)
    assert (row["peak_date"], row["trough_date"]) == (
        weekdays.X[: drawdown.idxmin()].idxmax().date(),
        drawdown.idxmin().date(),
    )


def test_a_drawdowns_dates_and_a_fund_that_is_its_own_benchmark(book):
    prices = [
        f"{date(2024, 1, 1) + timedelta(day)},INDEX,{close}" for day, close in enumerate([100, 120, 90, 110, 125])
    ]
    files = {LEDGER: trades("2024-01-01,buy,INDEX,1,100"), PRICES: closes("2023-12-29,INDEX,80", *prices)}
    row = book(files | BENCHMARK, "2024-01-07").one("risk_metrics", period="ALL")
    assert (row["max_drawdown"], row["beta"], row["weekdays"]) == approx((-0.25, 1, 5))
    assert [row[name].day for name in ("peak_date", "trough_date", "recovery_date")] == [2, 3, 5]


def test_a_flat_portfolio_has_no_ratios(book):
    result = book({LEDGER: trades("2024-01-02,buy,X,3,0.1")})
    assert result.rows(
        "risk_metrics", "volatility", "sharpe", "sortino", "max_drawdown", "peak_date", "beta", period="ALL"
    ) == [(0, None, None, 0, None, None)]


def test_the_same_flows_in_the_benchmark(book):
    files = {
        LEDGER: trades("2023-01-02,buy,X,10,100", "2024-06-03,buy,X,5,100", "2024-09-02,dividend,X,,,80"),
        PRICES: closes(
            "2023-01-02,INDEX,100,USD",
            "2024-06-03,INDEX,125,USD",
            "2024-09-02,INDEX,160,USD",
            "2024-12-31,INDEX,150,USD",
        ),
        RATES: rates("2023-01-02,USD,EUR,1", "2024-12-31,USD,EUR,0.8"),
    }
    result = book(files | BENCHMARK)
    units = 10 + 4 - 0.5
    for period in ("ALL", "YTD"):
        row = result.one("benchmark_comparison", basis="total", period=period)
        assert (row["benchmark_return"], row["value_in_benchmark"], row["excess_value"]) == approx(
            (0.2, units * 120, 1500 - units * 120)
        )
        assert row["includes_dividends"] is False
    assert result.one("daily_benchmark", date="2024-12-31")["value_in_benchmark"] == approx(units * 120)


def test_a_benchmark_that_starts_late_is_compared_only_from_then(book):
    files = {LEDGER: trades("2023-01-02,buy,X,10,100"), PRICES: closes("2024-06-03,INDEX,100", "2024-12-31,INDEX,110")}
    result = book(files | BENCHMARK)
    values = dict(result.rows("benchmark_comparison", "period", "value_in_benchmark", basis="total"))
    assert (values["ALL"], values["1M"]) == (None, approx(1100))
    assert "before 2024-06-03" in result.one("health_issues", subject="INDEX")["message"]


def test_returns_and_income_by_the_calendar(book):
    rows = [
        "2023-11-15,buy,X,10,100",
        "2024-02-10,dividend,X,,,30,,,8",
        "2024-02-11,interest,,,,4",
        "2024-02-20,fee,,,,1",
    ]
    prices = closes("2023-11-15,X,100", "2023-12-29,X,110", "2024-01-31,X,121", "2024-02-09,X,110")
    result = book({LEDGER: trades(*rows), PRICES: prices}, "2024-02-25")
    columns = ("first_day", "start_value", "absolute_return", "twr")
    assert result.column("calendar_returns", "twr", basis="price", span="month") == approx([0, 0.1, 0.1, -1 / 11])
    assert result.rows("calendar_returns", *columns, basis="total", span="year") == [
        (date(2023, 1, 1), 0, 100, approx(0.1)),
        (date(2024, 1, 1), 1100, 22, approx(0.02)),
    ]
    assert result.rows("monthly_income", "asset", "dividends", "interest", "fees", "taxes", "net_income") == [
        (None, 0, 4, 1, 0, 3),
        ("X", 30, 0, 0, 8, 22),
    ]


def test_where_a_change_in_value_came_from(book):
    rows = [
        "2023-06-01,deposit,,,,1500,USD",
        "2023-06-01,buy,X,10,100,,USD",
        "2024-03-01,dividend,X,,,50,USD,,10",
        "2024-03-01,fee,,,,5,USD",
    ]
    files = {
        LEDGER: trades(*rows),
        PRICES: closes("2023-06-01,X,100,USD", "2023-12-29,X,120,USD", "2024-12-31,X,150,USD"),
        RATES: rates("2023-06-01,USD,EUR,0.8", "2024-12-31,USD,EUR,0.9"),
    }
    result = book(files)
    assert result.rows("value_changes", *PARTS, "other", "end_value", period="YTD") == [
        approx((1360, 0, 270, 120 + 53.5, 40, -4, -8, 0, 1831.5)),
        approx((960, 0, 270, 120, 0, 0, 0, 0, 1350)),
        approx((960, -32, 270, 120, 40, 0, -8, 0, 1350)),
    ]
    assert result.one("value_changes", period="ALL", basis="price")["fx_gain"] == approx(
        result.one("holdings")["unrealised_fx_gain"]
    )


def test_exchange_rates_after_a_sale_are_no_part_of_its_gain(book):
    files = {
        LEDGER: trades("2024-01-02,buy,X,10,100,,USD,,,0.8", "2024-06-03,sell,X,10,120,,USD,,,0.9"),
        RATES: rates("2024-01-02,USD,EUR,0.81", "2024-12-31,USD,EUR,0.5"),
    }
    assert book(files).rows("value_changes", "price_gain", "fx_gain", period="ALL", basis="price") == [
        approx((180, 100))
    ]
