"""Explains the returns of a portfolio or a holding over a period."""

from datetime import date, timedelta

from pipelines.explain.explanation import SOURCE, Explanation, Question, Record, exact
from pipelines.formatting import compounded, money, percent, term

NEGLIGIBLE = 0.005
PERIOD_METRICS = ("mwr", "mwr_annualised", "twr", "twr_annualised", "absolute_return", "simple_return")


def portfolio(question: Question) -> Explanation:
    """The explanation of one of a portfolio's returns."""
    name = question.resolved("portfolio", "SELECT portfolio FROM period_returns")
    return period_figure(question, question.chosen(PERIOD_METRICS), name, {"portfolio": name})


def period_figure(question: Question, metric: str, name: str, owner: dict[str, str]) -> Explanation:
    """The explanation of a return over the period asked for. `owner` names the portfolio, and perhaps an asset."""
    key = owner | {"basis": question.basis}
    where = " AND ".join(f"{column} = ?" for column in key)
    table = "asset_returns" if "asset" in owner else "period_returns"
    found = question.rows(f"FROM {table} WHERE {where} AND period = ?", *key.values(), question.period)
    if not found:
        why = (
            "It keeps no cash."
            if table == "period_returns"
            else "It was not held then, or the basis is for portfolios."
        )
        return Explanation(f"{name} has no {question.period} figure on the {question.basis} basis.", [why], {})
    [row] = found
    after = _day_before_flows(row)
    flows = question.rows(
        f"SELECT date, type, asset, amount, {SOURCE} FROM flows WHERE {where} AND date > ?", *key.values(), after
    )
    per_day = question.rows(
        f"SELECT date, -sum(amount) AS amount FROM flows WHERE {where} AND date > ? GROUP BY date ORDER BY date",
        *key.values(),
        after,
    )
    start, end, gain = (money(row[column]) for column in ("start_value", "end_value", "absolute_return"))
    steps = [
        f"The period runs from {row['start_date']} to {row['end_date']}, on the {question.basis} basis.",
        f"gain = end value − start value − net flows = {end} − {start} − {term(money(row['net_flows']))} = {gain}",
    ]
    tables = {"Flows, positive into the portfolio": flows}
    dated = None
    if metric.startswith("twr"):
        result = compounded(row["twr"], row["twr_annualised"])
        days = question.rows(
            f"""SELECT date, value, net_flow, daily_return, twr_index FROM daily_returns
                WHERE {where} AND date >= ? AND (net_flow <> 0 OR date IN (?, ?)) ORDER BY date""",
            *(*key.values(), after, after, row["end_date"]),
        )
        first, last = (days[0]["twr_index"] if days[0]["date"] == after else 1.0), days[-1]["twr_index"]
        steps[1:] = [
            "Each day: 1 + r = (yesterday's holdings at today's close ÷ yesterday's value) × (value + out) ÷ "
            "(those holdings + in)",
            f"twr = the days chained = index at the end ÷ index at the start − 1 = {exact(last)} ÷ {exact(first)} − 1",
        ]
        tables = {"The index on days with a flow": days} | tables
    elif metric == "absolute_return":
        result = gain
    elif metric == "simple_return" or row["mwr_method"] != "xirr":
        result = percent(row["simple_return"])
        steps += (
            [] if metric == "simple_return" else ["No rate of return fits these flows, so the simple return stands in."]
        )
        steps.append(f"simple_return = gain ÷ (start value + purchases, deposits and transfers in) = {result}")
    else:
        result, days_run = compounded(row["mwr"], row["mwr_annualised"]), (row["mwr_end_date"] - row["start_date"]).days
        steps += [
            "mwr_annualised = the r at which start value and flows, each grown by (1 + r)^(days ÷ 365), "
            f"reach the end value = {exact(row['mwr_annualised'])}",
            f"mwr = (1 + r)^({days_run} ÷ 365) − 1 = {percent(row['mwr'])}",
        ]
        dated = [
            (row["start_date"], -row["start_value"]),
            *((day["date"], day["amount"]) for day in per_day),
            (row["end_date"], row["end_value"]),
        ]
    about = {"portfolio": owner["portfolio"]} | ({"subject": owner["asset"]} if "asset" in owner else {})
    return Explanation(f"{metric} of {name}, {question.period}: {result}", steps, tables, dated, about)


def _day_before_flows(row: Record) -> date:
    """The day after which flows count: the period's start, or the day before if it starts with a flow."""
    start: date = row["start_date"]
    anything_happened = any(row[column] != 0 for column in ("net_flows", "absolute_return", "end_value"))
    return start - timedelta(1) if abs(row["start_value"] or 0) < NEGLIGIBLE and anything_happened else start
