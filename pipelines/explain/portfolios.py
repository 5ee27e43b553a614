from datetime import date, timedelta

from pipelines.explain.explanation import SOURCE, Explanation, Question, Record
from pipelines.formatting import compounded, money, percent, quantity, term

NEGLIGIBLE = 0.005
HOLDING_METRICS = ("cost_basis", "average_cost", "quantity", "market_value", "unrealised_gain", "realised_gain", "mwr")
PERIOD_METRICS = ("mwr", "mwr_annualised", "twr", "twr_annualised", "absolute_return", "simple_return")


def holding(question: Question) -> Explanation:
    """Also for a position that has been sold out."""
    name = question.resolved("holding", "SELECT portfolio || '/' || asset FROM position_changes")
    owner, _, asset = name.partition("/")
    metric, where = question.chosen(HOLDING_METRICS), "WHERE portfolio = $1 AND asset = $2"
    if metric == "mwr":
        return _period_figure(question, metric, name, {"portfolio": owner, "asset": asset})

    def rows(query: str) -> list[Record]:
        return question.rows(query, owner, asset)

    [totals] = rows(
        f"""SELECT sum(cost_added) AS added, sum(cost_removed) AS removed, max_by(quantity_held, step) AS held,
                   last(cost_basis ORDER BY step) AS cost FROM position_changes {where}"""
    )
    today = next(iter(rows(f"FROM holdings {where}")), {})
    cost, held = money(totals["cost"]), quantity(totals["held"])
    steps = [f"cost_basis = cost added − cost removed = {money(totals['added'])} − {money(totals['removed'])} = {cost}"]
    columns = "date, type, quantity, amount, charges, cost_added, cost_removed, quantity_held, cost_basis"
    tables = {
        "Events, in the order applied": rows(f"SELECT {columns}, {SOURCE} FROM position_changes {where} ORDER BY step"),
        "Charges on rows of their own": rows(
            f"SELECT date, kind, treatment, amount, {SOURCE} FROM charges {where} AND transaction_id <> "
            "trade_id AND treatment <> 'withholding'"
        ),
    }
    result = cost
    if metric == "quantity":
        result, steps = held, ["quantity = the sum of all changes, splits included"]
    elif metric == "average_cost":
        result = money(today.get("average_cost"))
        steps.append(f"average_cost = cost_basis ÷ quantity = {cost} ÷ {held} = {result}")
    elif metric == "realised_gain":
        [sold] = rows(
            "SELECT sum(proceeds) AS proceeds, sum(cost) AS cost, "
            f"sum(realised_gain) AS gain FROM realised_gains {where}"
        )
        result = money(
            sold["gain"]
            if (
                sales := rows(
                    f"SELECT date, quantity, proceeds, cost, realised_gain, {SOURCE} FROM realised_gains {where}"
                )
            )
            else 0
        )
        steps = [
            f"realised_gain = proceeds − cost = {money(sold['proceeds'])} − {money(sold['cost'])}"
            if sales
            else "Nothing was sold."
        ]
        tables = {"Sales": sales} | tables
    elif metric != "cost_basis":
        result = money(today.get(metric, 0))
        value, quotes = _value(question, asset, today)
        gain = f"unrealised_gain = market_value − cost_basis = {money(today.get('market_value', 0))} − {cost}"
        steps, tables = ([value], quotes) if metric == "market_value" else ([value, *steps, gain], quotes | tables)
    return Explanation(f"{metric} of {name}: {result}", steps, tables, about={"portfolio": owner, "subject": asset})


def portfolio(question: Question) -> Explanation:
    name = question.resolved("portfolio", "SELECT portfolio FROM period_returns")
    return _period_figure(question, question.chosen(PERIOD_METRICS), name, {"portfolio": name})


def _value(question: Question, asset: str, today: Record) -> tuple[str, dict[str, list[Record]]]:
    last_day = "date = (SELECT as_of FROM run_parameters)"
    [price] = question.rows(
        f"SELECT *, {SOURCE} FROM daily_prices JOIN assets USING (asset) WHERE asset = ? AND {last_day}", asset
    )
    factors = [
        quantity(today.get("quantity", 0)),
        *(_exact(price[name]) for name in ("price_native", "price_scale", "fx_rate")),
    ]
    return f"market_value = quantity × price × price scale × exchange rate = {' × '.join(factors)}", {
        "Price": [
            {name: price[name] for name in ("price_date", "price_native", "native_currency", "method", "source")}
        ],
        "Exchange rate": question.rows(
            f"SELECT rate_date, currency, rate, method, via, {SOURCE} FROM fx_rates WHERE currency = ? AND "
            f"{last_day} AND source_file IS NOT NULL",
            price["native_currency"],
        ),
    }


def _exact(value: float | None) -> str:
    return "unknown" if value is None else quantity(value)


def _period_figure(question: Question, metric: str, name: str, owner: dict[str, str]) -> Explanation:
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
    after = _opens(row)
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
            f"twr = the days chained = index at the end ÷ index at the start − 1 = {_exact(last)} ÷ "
            f"{_exact(first)} − 1",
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
            f"reach the end value = {_exact(row['mwr_annualised'])}",
            f"mwr = (1 + r)^({days_run} ÷ 365) − 1 = {percent(row['mwr'])}",
        ]
        dated = [
            (row["start_date"], -row["start_value"]),
            *((day["date"], day["amount"]) for day in per_day),
            (row["end_date"], row["end_value"]),
        ]
    about = {"portfolio": owner["portfolio"]} | ({"subject": owner["asset"]} if "asset" in owner else {})
    return Explanation(f"{metric} of {name}, {question.period}: {result}", steps, tables, dated, about)


def _opens(row: Record) -> date:
    """A period that starts with a flow holds that flow's own day."""
    start: date = row["start_date"]
    anything_happened = any(row[column] != 0 for column in ("net_flows", "absolute_return", "end_value"))
    return start - timedelta(1) if abs(row["start_value"] or 0) < NEGLIGIBLE and anything_happened else start
