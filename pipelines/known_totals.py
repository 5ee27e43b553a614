"""The known part of each total that is NULL in the tables, and what it leaves out, for the summary and the report."""

from collections.abc import Callable
from typing import Any

import duckdb

from pipelines.warehouse.query import ON_VALUATION_DATE, records

Row = dict[str, Any]
SECURITIES = "SELECT portfolio, coalesce(name, asset) AS name, market_value AS value FROM holdings"
CASH = f"""
    SELECT portfolio, cash_currency || ' cash' AS name, sum(balance) AS value FROM daily_cash
    WHERE {ON_VALUATION_DATE} GROUP BY ALL"""
# For each total of `portfolio_summary`, the `portfolio`, `name` and `value` of the parts that add up to it.
PARTS = {
    "total_value": f"{SECURITIES} UNION ALL {CASH}",
    "invested_value": SECURITIES,
    "cash": CASH,
    "cost_basis": "SELECT portfolio, coalesce(name, asset) AS name, cost_basis AS value FROM holdings",
    "gain": """
        SELECT portfolio, coalesce(name, asset) AS name, absolute_return AS value
        FROM asset_returns JOIN assets USING (asset) WHERE basis = 'total' AND period = 'ALL'""",
}
# What each portfolio holds in a currency that has no exchange rate, in that currency.
UNCONVERTED = f"""
    SELECT portfolio, currency, sum(amount) AS amount, list(name ORDER BY name) FILTER (amount IS NULL) AS unpriced
    FROM (SELECT portfolio, native_currency AS currency, quantity * price_native * price_scale AS amount,
                 coalesce(holdings.name, asset) AS name
          FROM holdings JOIN assets USING (asset) WHERE market_value IS NULL
          UNION ALL
          SELECT portfolio, cash_currency, balance_native, NULL FROM daily_cash
          WHERE balance IS NULL AND {ON_VALUATION_DATE})
    GROUP BY portfolio, currency ORDER BY portfolio, currency
"""
# The known part of one portfolio's daily value and cost of securities.
KNOWN_SECURITIES = """
    SELECT date, coalesce(any_value(invested_value), sum(market_value)) AS invested_value,
           coalesce(any_value(total.cost_basis), sum(part.cost_basis)) AS cost_basis
    FROM (FROM daily_portfolio WHERE portfolio = $1) AS total
    LEFT JOIN (FROM daily_holdings WHERE portfolio = $1) AS part USING (date) GROUP BY date ORDER BY date
"""
# What is known, each day, of the portfolios whose total value is not.
DAILY_KNOWN_PARTS = """
    SELECT date, sum(value) AS value
    FROM (SELECT portfolio, date, market_value AS value FROM daily_holdings
          UNION ALL SELECT portfolio, date, balance FROM daily_cash)
    SEMI JOIN (FROM daily_portfolio WHERE total_value IS NULL) USING (portfolio, date)
    GROUP BY date HAVING count(value) > 0
"""


def portfolio_totals(warehouse: duckdb.DuckDBPyConnection, name: str | None = None) -> list[Row]:
    """The rows of `portfolio_summary`, largest first, with each NULL total replaced by its known part, if it has one.

    A row's `left_out` names the unknown parts of each total. Of those of its value, `unconverted` gives by currency
    what only lacks an exchange rate, and `unpriced` names the rest. With `name`, only that portfolio is returned.
    """
    chosen, arguments = ("", ()) if name is None else ("WHERE portfolio = ?", (name,))
    rows: dict[str, Row] = {
        row["portfolio"]: row | {"left_out": {total: [] for total in PARTS}, "unconverted": {}, "unpriced": []}
        for row in records(warehouse, f"FROM portfolio_summary {chosen} ORDER BY portfolio", *arguments)
    }
    if any(row["total_value"] is None for row in rows.values()):
        for found in records(warehouse, UNCONVERTED):
            if row := rows.get(found["portfolio"]):
                row["unpriced"] += found["unpriced"] or []
                if found["amount"]:
                    row["unconverted"][found["currency"]] = found["amount"]
    for total, parts in PARTS.items():
        if all(row[total] is not None for row in rows.values()):
            continue
        sums = f"""SELECT portfolio, sum(value) AS known, list(name) FILTER (value IS NULL) AS unknown
                   FROM ({parts}) {chosen} GROUP BY portfolio HAVING count(value) < count(*)"""
        for found in records(warehouse, sums, *arguments):
            if (row := rows.get(found["portfolio"])) and row[total] is None and found["known"] is not None:
                row[total], row["left_out"][total] = found["known"], sorted(found["unknown"])
    return sorted(rows.values(), key=_largest_first("total_value"))


def net_worth_kinds(warehouse: duckdb.DuckDBPyConnection, portfolios: list[Row]) -> list[Row]:
    """Each `kind` in the net worth, largest first, with its known `value`, its number of `parts` and its `left_out`.

    `portfolios` comes from `portfolio_totals`.
    """
    partial = {row["portfolio"]: row for row in portfolios if row["left_out"]["total_value"]}
    kinds = records(
        warehouse,
        """SELECT kind, sum(value) AS value, count(*) AS parts,
                  list(name ORDER BY name) FILTER (value IS NULL) AS unknown
           FROM current_net_worth GROUP BY kind ORDER BY kind""",
    )
    for kind in kinds:
        kind["left_out"] = []
        for name in kind.pop("unknown") or []:
            if kind["kind"] == "portfolio" and (row := partial.get(name)):
                kind["value"] = (kind["value"] or 0.0) + row["total_value"]
                kind["left_out"] += [f"{part} in {name}" for part in row["left_out"]["total_value"]]
            else:
                kind["left_out"].append(name)
    return sorted(kinds, key=_largest_first("value"))


def known_sum(kinds: list[Row]) -> tuple[float | None, list[str]]:
    """The known net worth, or None if no part is known, and the names of what it leaves out."""
    values = [kind["value"] for kind in kinds if kind["value"] is not None]
    return sum(values) if values else None, [name for kind in kinds for name in kind["left_out"]]


def net_worth_history(warehouse: duckdb.DuckDBPyConnection) -> list[Row]:
    """Each day's known net worth, in `total` and by kind, and how many of its parts are `unknown`."""
    days = records(
        warehouse,
        """SELECT date, sum(value) AS total, sum(value) FILTER (kind = 'portfolio') AS portfolio,
                  sum(value) FILTER (kind = 'fund') AS fund, sum(value) FILTER (kind = 'series') AS series,
                  count(*) - count(value) AS unknown, bool_or(kind = 'portfolio' AND value IS NULL) AS lacks_portfolio
           FROM net_worth GROUP BY date ORDER BY date""",
    )
    if any(day["lacks_portfolio"] for day in days):
        known = {row["date"]: row["value"] for row in records(warehouse, DAILY_KNOWN_PARTS)}
        for day in days:
            if day["date"] in known:
                day |= {line: (day[line] or 0.0) + known[day["date"]] for line in ("total", "portfolio")}
    return days


def fund_rollups(warehouse: duckdb.DuckDBPyConnection) -> list[Row]:
    """The rows of `fund_rollups`, with a NULL `nav` replaced by its known part. `left_out` names the other funds."""
    pools: list[Row] = [
        pool | {"left_out": []} for pool in records(warehouse, "FROM fund_rollups ORDER BY vintage NULLS LAST")
    ]
    if all(pool["nav"] is not None for pool in pools):
        return pools
    funds = records(
        warehouse,
        """SELECT fund, vintage, CASE WHEN nav IS NOT NULL THEN value END AS nav
           FROM fund_metrics LEFT JOIN current_net_worth ON kind = 'fund' AND name = fund ORDER BY fund""",
    )
    for pool in pools:
        pooled = [fund for fund in funds if pool["vintage"] in (None, fund["vintage"])]
        known = [fund["nav"] for fund in pooled if fund["nav"] is not None]
        if pool["nav"] is None and 0 < len(known) < len(pooled):
            pool |= {"nav": sum(known), "left_out": [fund["fund"] for fund in pooled if fund["nav"] is None]}
    return pools


def _largest_first(column: str) -> Callable[[Row], tuple[bool, float]]:
    """A sort key that puts the largest value of the column first, and unknown ones last."""
    return lambda row: (row[column] is None, -(row[column] or 0.0))
