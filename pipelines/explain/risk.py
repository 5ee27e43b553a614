"""Explains a portfolio's risk figures, and its comparison with the benchmark."""

from pipelines.errors import HoldbookError
from pipelines.explain.explanation import SOURCE, Explanation, Question, exact
from pipelines.explain.returns import day_before_flows, flows_after, period_row
from pipelines.formatting import money, percent, ratio
from pipelines.warehouse.query import ON_VALUATION_DATE

FORMULAS = {
    "volatility": "the sample standard deviation of the daily returns × √252",
    "sharpe": "the mean daily return above the risk-free rate ÷ the standard deviation × √252",
    "sortino": "the mean daily return above the risk-free rate ÷ the downside deviation × √252",
    "beta": "the covariance of the daily returns with the benchmark's ÷ the benchmark's variance",
    "max_drawdown": "the index at its low ÷ the index at the peak before − 1",
}


def _risk(question: Question, name: str, metric: str) -> Explanation:
    if question.basis != "total":
        raise HoldbookError("Risk is measured on the total basis only.")
    row, period = period_row(question, "risk_metrics", name), period_row(question, "period_returns", name)
    result = percent(row[metric], signed=False) if metric in ("volatility", "max_drawdown") else ratio(row[metric])
    days = """SELECT date, value, daily_return, twr_index FROM daily_returns
              WHERE portfolio = ? AND basis = 'total' AND """
    if metric == "max_drawdown":
        rows = question.rows(days + "date IN (?, ?) ORDER BY date", name, row["peak_date"], row["trough_date"])
        title = "The peak and the low"
    else:
        largest = "date > ? AND daily_return <> 0 ORDER BY abs(daily_return) DESC, date LIMIT 10"
        title, rows = "The largest daily moves", question.rows(days + largest, name, day_before_flows(period))
    steps = [
        f"The period runs from {period['start_date']} to {period['end_date']}, and has {row['weekdays']} weekdays' "
        "returns. They come from daily_returns, with weekends counted in Monday.",
        f"{metric} = {FORMULAS[metric]} = {result}",
    ]
    return Explanation(f"{metric} of {name}, {question.period}: {result}", steps, {title: rows}, is_for_period=True)


def _benchmark(question: Question, name: str, metric: str) -> Explanation:
    row, period = period_row(question, "benchmark_comparison", name), period_row(question, "period_returns", name)
    levels = question.rows(
        f"""SELECT date, benchmark, level AS price, price_date, {SOURCE}
            FROM daily_benchmark LEFT JOIN (SELECT asset AS benchmark, * FROM daily_prices) USING (benchmark, date)
            WHERE portfolio = ? AND (date = ? OR {ON_VALUATION_DATE}) ORDER BY date""",
        *(name, period["start_date"]),
    )
    tables = {"The benchmark's price in the base currency, adjusted for splits": levels}
    if metric == "benchmark_return":
        result = percent(row[metric])
        first, last = exact(levels[0]["price"]), exact(levels[-1]["price"])
        working = f"price at the end ÷ price at the start − 1 = {last} ÷ {first} − 1"
    else:
        result = money(row[metric])
        working = "the start value and each flow, × the benchmark's price at the end ÷ its price on that day"
        tables["Flows, positive into the portfolio"] = flows_after(question, name, day_before_flows(period))
    headline = f"{metric} of {name}, {question.period}: {result}"
    return Explanation(headline, [f"{metric} = {working} = {result}"], tables, is_for_period=True)


ANSWERS = {**dict.fromkeys(FORMULAS, _risk), **dict.fromkeys(("benchmark_return", "value_in_benchmark"), _benchmark)}
