"""Reads the content of each report page from the warehouse."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import duckdb

from metrics_core.portfolio.period_names import PERIODS
from pipelines.health.causes import causes
from pipelines.health.doubts import Doubts
from pipelines.health.issues import Issue, issues_of
from pipelines.known_totals import (
    KNOWN_SECURITIES,
    fund_rollups,
    known_sum,
    net_worth_history,
    net_worth_kinds,
    portfolio_totals,
)
from pipelines.report.charts import chart
from pipelines.warehouse.query import records

Content = dict[str, Any]
Warehouse = duckdb.DuckDBPyConnection
ISSUES_PER_CAUSE = 25
ACCOUNTS_SHOWN = 25
OTHERS_FILE = "another portfolio's file"
WORST_FIRST = "ORDER BY status <> 'differs', status, portfolio, account"


class Health(NamedTuple):
    """All the issues, and the doubts about each portfolio."""

    issues: list[Issue]
    doubts: dict[str, Doubts]


def overview(warehouse: Warehouse, health: Health) -> Content:
    """The template values of the overview page."""
    portfolios, history = portfolio_totals(warehouse), net_worth_history(warehouse)
    kinds = net_worth_kinds(warehouse, portfolios)
    net_worth, left_out = known_sum(kinds)
    parts = {"portfolio": "Portfolios", "fund": "Funds", "series": "Series"} if len(kinds) > 1 else {}
    has_errors = any(issue.severity == "error" for issue in health.issues)
    others = records(warehouse, "FROM doubtful_figures WHERE kind <> 'portfolio'") if has_errors else []
    doubted = {(row["kind"], row["name"]) for row in others}
    doubted |= {("portfolio", name) for name, doubts in health.doubts.items() if doubts.touch("value")}
    return {
        **_common(warehouse, health.issues),
        "has_errors": has_errors,
        "doubted_values": doubted,
        "portfolio_doubts": health.doubts,
        "net_worth": net_worth,
        "left_out": left_out,
        "is_history_partial": any(day["unknown"] for day in history),
        "kinds": kinds,
        "kind_names": parts,
        "net_worth_chart": chart(history, "date", {"total": "Net worth"} | parts),
        "portfolios": portfolios,
        **_accounts(records(warehouse, f"FROM account_status {WORST_FIRST}")),
        "funds": _funds(warehouse),
        "rollups": fund_rollups(warehouse),
        "series": _series(warehouse),
        "projects": _projects(warehouse),
        "companies": records(warehouse, "FROM company_scorecards ORDER BY symbol"),
    }


def portfolio_page(warehouse: Warehouse, health: Health, name: str, *, is_alone: bool) -> Content:
    """The template values of a portfolio's page. `is_alone` means that the report has no other page."""

    def rows(query: str) -> list[dict[str, Any]]:
        return records(warehouse, query, name)

    days = rows(
        """SELECT date, invested_value, cost_basis, twr_index - 1 AS twr, drawdown,
                  level / first_value(level) OVER (ORDER BY date) - 1 AS benchmark
           FROM (FROM daily_portfolio WHERE portfolio = $1)
           JOIN (FROM daily_returns WHERE portfolio = $1 AND basis = 'total') USING (date)
           LEFT JOIN (FROM daily_benchmark WHERE portfolio = $1) USING (date) ORDER BY date"""
    )
    is_history_partial = any(day["invested_value"] is None or day["cost_basis"] is None for day in days)
    values = rows(KNOWN_SECURITIES) if is_history_partial else days
    periods = rows(
        """SELECT returns.*, COLUMNS('^(volatility|sharpe|sortino|max_drawdown|peak_date|trough_date|beta)$')
           FROM (FROM period_returns WHERE portfolio = $1 AND basis = 'total') AS returns
           LEFT JOIN risk_metrics USING (portfolio, period)"""
    )
    years: dict[int, dict[int | str, float | None]] = defaultdict(dict)
    for row in rows("FROM calendar_returns WHERE portfolio = $1 AND basis = 'total' ORDER BY first_day DESC"):
        years[row["first_day"].year][row["first_day"].month if row["span"] == "month" else "year"] = row["twr"]
    income = rows("FROM yearly_income WHERE portfolio = $1 ORDER BY year")
    issues = issues_of(warehouse, name, health.issues)
    return {
        **_common(warehouse, _without_others_files(warehouse, name, issues) if is_alone else issues),
        "is_alone": is_alone,
        "doubts": health.doubts[name],
        "portfolio": portfolio_totals(warehouse, name)[0],
        **_accounts(rows(f"FROM account_status WHERE portfolio = $1 {WORST_FIRST}")),
        "value_chart": chart(values, "date", {"invested_value": "Value", "cost_basis": "Cost basis"}),
        "is_history_partial": is_history_partial,
        "return_chart": chart(days, "date", {"twr": "Portfolio", "benchmark": "Benchmark"}, "percent"),
        "drawdown_chart": chart(days, "date", {"drawdown": "Drawdown"}, "percent", "area"),
        "periods": sorted(periods, key=lambda row: PERIODS.index(row["period"])),
        "benchmark": next(
            iter(rows("FROM benchmark_comparison WHERE portfolio = $1 AND basis = 'total' AND period = 'ALL'")), None
        ),
        "change": rows("FROM value_changes WHERE portfolio = $1 AND basis = 'total' AND period = 'ALL'")[0],
        "years": years,
        "date": date,
        "holdings": rows(
            """SELECT holdings.*, mwr, is_short_holding, start_date, end_date - start_date AS days
               FROM holdings LEFT JOIN (FROM asset_returns WHERE portfolio = $1 AND basis = 'total' AND period = '1Y')
               USING (portfolio, asset) WHERE portfolio = $1 ORDER BY market_value DESC, asset"""
        ),
        "sleeves": rows("FROM sleeve_allocation WHERE portfolio = $1 ORDER BY position"),
        "income": income,
        "income_chart": chart(
            rows(
                """SELECT month, sum(dividends + interest) AS income FROM monthly_income
                   WHERE portfolio = $1 GROUP BY month HAVING income <> 0 ORDER BY month"""
            ),
            "month",
            {"income": "Income"},
            style="bar",
        ),
    }


def _without_others_files(warehouse: Warehouse, portfolio: str, issues: list[Issue]) -> list[Issue]:
    """The issues without the paths of other portfolios' files, which an issue about a shared asset may give."""
    query = """SELECT source_file FROM broker_rows GROUP BY source_file HAVING bool_and(portfolio <> ?)
               ORDER BY length(source_file) DESC"""
    paths = [row["source_file"] for row in records(warehouse, query, portfolio)]

    def hidden(text: str) -> str:
        for path in paths:
            text = text.replace(path, OTHERS_FILE)
        return text

    return [
        replace(
            issue,
            message=hidden(issue.message),
            remedy=hidden(issue.remedy),
            source_file=issue.source_file and hidden(issue.source_file),
        )
        for issue in issues
    ]


def _common(warehouse: Warehouse, issues: list[Issue]) -> Content:
    """The template values that every page needs."""
    return {
        "run": records(warehouse, "FROM run_parameters")[0],
        "causes": causes(issues),
        "issues_per_cause": ISSUES_PER_CAUSE,
    }


def _accounts(accounts: list[dict[str, Any]]) -> Content:
    """The template values of the table of accounts' statuses."""
    return {"accounts": accounts[:ACCOUNTS_SHOWN], "accounts_left_out": max(0, len(accounts) - ACCOUNTS_SHOWN)}


def _grouped_by(name: str, rows: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    """The rows grouped by their value in the column `name`."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[name]].append(row)
    return groups


def _funds(warehouse: Warehouse) -> list[Content]:
    history = _grouped_by("fund", records(warehouse, "FROM fund_history ORDER BY date"))
    lines = {"net_gain": "With NAV", "net_cash_flow": "Cash alone"}
    return [
        fund | {"chart": chart(history[fund["fund"]], "date", lines)}
        for fund in records(warehouse, "FROM fund_metrics ORDER BY vintage, fund")
    ]


def _series(warehouse: Warehouse) -> list[Content]:
    days = _grouped_by("series", records(warehouse, "FROM series_nav WHERE valuation IS NOT NULL ORDER BY date"))
    return [
        metrics[0]
        | {row["metric"]: row for row in metrics}
        | {
            "chart": chart(days[name], "date", {"valuation": "Valuation"}),
            "imputed": sum(day["is_imputed"] for day in days[name]),
        }
        for name, metrics in _grouped_by("series", records(warehouse, "FROM series_returns ORDER BY series")).items()
    ]


def _projects(warehouse: Warehouse) -> list[Content]:
    profiles = _grouped_by("project", records(warehouse, "FROM project_npv_profile ORDER BY rate"))
    return [
        project | {"chart": chart(profiles[project["project"]], "rate", {"npv": "NPV"}, x_unit="percent")}
        for project in records(warehouse, "FROM project_metrics ORDER BY project")
    ]
