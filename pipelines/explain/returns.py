"""Explains the returns of a portfolio or a holding over a period."""

from datetime import date, timedelta

from pipelines.errors import HoldbookError
from pipelines.explain.explanation import SOURCE, Explanation, Question, Record, exact
from pipelines.formatting import compounded, money, percent, term, without

NEGLIGIBLE = 0.005
PERIOD_METRICS = ("mwr", "mwr_annualised", "twr", "twr_annualised", "absolute_return", "simple_return")
CALENDAR_RETURN = """
    SELECT *, first_day - 1 AS start_date, last_day AS end_date, NULL AS twr_annualised FROM calendar_returns
    WHERE portfolio = ? AND basis = ? AND left(first_day::VARCHAR, if(span = 'year', 4, 7)) = ?"""


def period_figure(question: Question, metric: str, name: str, owner: dict[str, str]) -> Explanation:
    """The explanation of a return over the period asked for. `owner` names the portfolio, and perhaps an asset."""
    key = owner | {"basis": question.basis}
    where = " AND ".join(f"{column} = ?" for column in key)
    table = "asset_returns" if "asset" in owner else "period_returns"
    if not question.is_calendar_period:
        found = question.rows(f"FROM {table} WHERE {where} AND period = ?", *key.values(), question.period)
    elif "asset" in owner or metric not in ("twr", "absolute_return"):
        raise HoldbookError(f"A calendar year or month has no {metric}; only a portfolio's twr, gain and income.")
    else:
        found = question.rows(CALENDAR_RETURN, *key.values(), question.period)
    if not found:
        why = (
            "It keeps no cash, or has no history then."
            if table == "period_returns"
            else "It was not held then, or the basis is for portfolios."
        )
        return Explanation(
            f"{name} has no {question.period} figure on the {question.basis} basis.", [why], {}, is_for_period=True
        )
    [row] = found
    after = row["start_date"] if question.is_calendar_period else day_before_flows(row)
    flows = question.rows(
        f"SELECT date, type, asset, amount, {SOURCE} FROM flows WHERE {where} AND date > ? AND date <= ?",
        *(*key.values(), after, row["end_date"]),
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
                WHERE {where} AND date BETWEEN ? AND ? AND (net_flow <> 0 OR date IN (?, ?)) ORDER BY date""",
            *(*key.values(), after, row["end_date"], after, row["end_date"]),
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
        if "asset" not in owner and not question.is_calendar_period and question.basis != "account":
            parts = question.rows(
                """SELECT asset, name, start_value, end_value, net_flows, absolute_return AS gain
                   FROM asset_returns JOIN assets USING (asset) WHERE portfolio = ? AND basis = ? AND period = ?
                   ORDER BY gain DESC, asset""",
                *(*key.values(), question.period),
            )
            tables = {"Each asset's gain": parts} | tables
            known = [part["gain"] for part in parts if part["gain"] is not None]
            unknown = [part["name"] or part["asset"] for part in parts if part["gain"] is None]
            if row[metric] is None and known and unknown:
                result = f"{money(sum(known))} {without(sorted(unknown))}"
                steps.append(f"its known part = the sum of the assets' known gains = {result}")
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
    return Explanation(f"{metric} of {name}, {question.period}: {result}", steps, tables, dated, about, True)


def period_row(question: Question, table: str, portfolio: str) -> Record:
    """The portfolio's row of the table for the period and basis asked for. Raises if there is none."""
    for row in question.rows(f"FROM {table} WHERE portfolio = ? AND period = ?", portfolio, question.period):
        if row.get("basis", question.basis) == question.basis:
            return row
    hint = " It needs a benchmark in holdbook.toml." if table == "benchmark_comparison" else ""
    raise HoldbookError(f"{portfolio} has no such figure for {question.period} on the {question.basis} basis.{hint}")


def flows_after(question: Question, portfolio: str, day: date) -> list[Record]:
    """The portfolio's flows after the day, on the basis asked for."""
    return question.rows(
        f"SELECT date, type, asset, amount, {SOURCE} FROM flows WHERE portfolio = ? AND basis = ? AND date > ?",
        *(portfolio, question.basis, day),
    )


def day_before_flows(row: Record) -> date:
    """The day after which flows count: the period's start, or the day before if it starts with a flow."""
    start: date = row["start_date"]
    anything_happened = any(row[column] != 0 for column in ("net_flows", "absolute_return", "end_value"))
    return start - timedelta(1) if abs(row["start_value"] or 0) < NEGLIGIBLE and anything_happened else start
