"""Reads the published health issues, each with its asset's name and the money that it concerns."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import duckdb

from pipelines.warehouse.query import ON_VALUATION_DATE, records

SHARED_INPUT = re.compile(r"(?i)inputs/(prices/|fx/|assets\.)")
# Each query gives a `portfolio`, a `subject`, and an `amount` in the base currency.
POSITION_VALUES = (
    """
    SELECT portfolio, asset AS subject,
           CASE WHEN quantity IS NULL THEN highest_cost ELSE coalesce(market_value, nullif(cost_basis, 0)) END AS amount
    FROM (SELECT portfolio, asset, max(cost_basis) AS highest_cost FROM position_changes
          WHERE asset IN (SELECT subject FROM health_issues) GROUP BY portfolio, asset)
    LEFT JOIN holdings USING (portfolio, asset)
    UNION ALL SELECT NULL, name, value FROM net_worth WHERE kind <> 'portfolio' AND """
    + ON_VALUATION_DATE
)
HELD_IN_CURRENCY = f"""
    SELECT portfolio, subject, sum(abs(amount)) AS amount
    FROM (SELECT portfolio, native_currency AS subject, market_value AS amount FROM holdings
          UNION ALL SELECT portfolio, cash_currency, balance FROM daily_cash WHERE {ON_VALUATION_DATE}) GROUP BY ALL"""
STATEMENT_DIFFERENCES = """
    SELECT portfolio, subject,
           max(abs(difference) * if(figure = 'position', price_native * price_scale * fx_rate, rate)) AS amount
    FROM (FROM reconciliations WHERE NOT agrees) AS stated
    LEFT JOIN fx_rates ON (fx_rates.currency, fx_rates.date) = (stated.currency, stated.date)
    LEFT JOIN daily_prices ON (daily_prices.asset, daily_prices.date) = (subject, stated.date)
    LEFT JOIN assets ON assets.asset = subject GROUP BY ALL"""
ROW_AMOUNTS = """
    SELECT portfolio, subject, max(abs(amount_base)) AS amount
    FROM health_issues JOIN transactions USING (portfolio, source_file, source_line)
    WHERE kind IN ('amount_mismatch', 'possible_slip', 'trade_price_mismatch') GROUP BY ALL"""
INCOME_BEFORE_PURCHASE = """
    SELECT portfolio, asset AS subject, sum(amount_base) AS amount
    FROM (FROM transactions WHERE type IN ('dividend', 'interest') AND asset IN (SELECT subject FROM health_issues))
    LEFT JOIN (SELECT portfolio, asset, min(date) AS first_held FROM position_changes WHERE quantity > 0 GROUP BY ALL)
    USING (portfolio, asset) WHERE first_held IS NULL OR date < first_held GROUP BY ALL"""
# What an issue concerns, where that is not the whole of the position, fund or series that is its subject.
AMOUNT_QUERIES = {
    "oversold": """SELECT portfolio, asset AS subject, sum(amount) AS amount, max(date) AS until
                   FROM position_changes WHERE type = 'uncovered' GROUP BY ALL""",
    "income_without_holding": INCOME_BEFORE_PURCHASE,
    "negative_cash": """SELECT portfolio, cash_currency AS subject, min(balance) AS amount
                        FROM daily_cash WHERE balance < 0 GROUP BY ALL""",
    "allocation_drift": "SELECT portfolio, sleeve AS subject, rebalance_amount AS amount FROM sleeve_allocation",
    **dict.fromkeys(("estimated_fx", "fx_mismatch"), HELD_IN_CURRENCY),
    **dict.fromkeys(("balance_mismatch", "statement_mismatch"), STATEMENT_DIFFERENCES),
    **dict.fromkeys(("amount_mismatch", "possible_slip", "trade_price_mismatch"), ROW_AMOUNTS),
}


@dataclass
class Issue:
    """A row of `health_issues`, with what the other tables say of its subject."""

    kind: str
    severity: str
    portfolio: str | None
    subject: str | None
    message: str
    remedy: str
    source_file: str | None
    source_line: int | None
    is_about_asset: bool = False
    asset_name: str | None = None
    # The money that it concerns in each portfolio, or under None outside them. None where that is unknown.
    amounts: dict[str | None, float | None] = field(default_factory=dict)
    # The last day whose figures it touches, if it ends.
    until: date | None = None

    @property
    def amount(self) -> float | None:
        """The known money that it concerns, in the base currency."""
        known = [amount for amount in self.amounts.values() if amount is not None]
        return sum(known) if known else None

    @property
    def is_unread_shared_input(self) -> bool:
        """Whether it is an unread price, exchange rate or asset row, which may affect any portfolio."""
        return self.kind in ("rejected_row", "unreadable_file") and bool(SHARED_INPUT.match(self.source_file or ""))

    @property
    def label(self) -> str:
        """Its subject, as `Name (id)` for an asset that has a name."""
        return f"{self.asset_name} ({self.subject})" if self.asset_name else self.subject or self.portfolio or ""


def published_issues(warehouse: duckdb.DuckDBPyConnection) -> list[Issue]:
    """The issues in `health_issues`, in that table's order."""
    issues = [Issue(**row) for row in records(warehouse, "FROM health_issues")]
    if not issues:
        return []
    names = dict(warehouse.execute("SELECT asset, nullif(name, asset) FROM assets").fetchall())
    by_query = defaultdict(list)
    for issue in issues:
        issue.is_about_asset, issue.asset_name = issue.subject in names, names.get(issue.subject)
        if issue.severity != "info":
            by_query[AMOUNT_QUERIES.get(issue.kind, POSITION_VALUES)].append(issue)
    for query, concerned in by_query.items():
        by_subject: dict[tuple[str | None, str | None], list[dict[str, Any]]] = defaultdict(list)
        for row in records(warehouse, query):
            by_subject[row["subject"], None].append(row)  # an issue without a portfolio concerns them all
            if row["portfolio"]:
                by_subject[row["subject"], row["portfolio"]].append(row)
        for issue in concerned:
            for row in by_subject[issue.subject, issue.portfolio]:
                issue.amounts[row["portfolio"]] = None if row["amount"] is None else abs(row["amount"])
                issue.until = row.get("until")
    return issues


def issues_of(warehouse: duckdb.DuckDBPyConnection, portfolio: str, issues: list[Issue]) -> list[Issue]:
    """The issues of a portfolio, of the assets that it has held and of shared inputs, with only its own money."""
    held = "SELECT DISTINCT asset FROM position_changes WHERE portfolio = ?"
    needs_assets = any(issue.portfolio is None for issue in issues)
    assets = {row["asset"] for row in records(warehouse, held, portfolio)} if needs_assets else set()
    return [
        replace(issue, amounts={portfolio: issue.amounts.get(portfolio)})
        for issue in issues
        if issue.portfolio == portfolio
        or (
            issue.portfolio is None
            and (issue.subject in assets or issue.is_unread_shared_input or issue.kind == "outdated_table")
        )
    ]
