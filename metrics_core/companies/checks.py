"""Health checks on fetching from FMP and on the scorecards."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.companies.bands import UNKNOWN
from metrics_core.companies.notes import OLD_AFTER_DAYS, outdated_inputs
from metrics_core.companies.rates import IS_FOREIGN
from metrics_core.companies.scorecard_tables import CompanyScorecards, ScorecardHistory
from metrics_core.companies.tables import CompanyAssets, FmpFetches
from metrics_core.frames import days_between, lookup
from metrics_core.issues import issues
from metrics_core.portfolio.tables import Holdings
from metrics_core.schema import Frame

STATUSES = ["valuation_status", "quality_status", "safety_status", "leverage_status", "altman_zone", "insider_status"]
RECENT_DAYS = 30
FETCH_REMEDIES = {
    "bad_key": "Correct FMP_API_KEY, in the environment or in the workspace's .env.",
    "quota_spent": "Run again when the quota is renewed, or lower calls_per_run under [fmp] in holdbook.toml.",
    "limit_too_high": "Lower statement_limit or insider_limit under [fmp] in holdbook.toml.",
    "error_reply": "Run again later, and check the symbol and base_url under [fmp] in holdbook.toml.",
    "unreachable": "Check the connection and run again. Use --offline to work from stored replies.",
}


def fetch_issues(fmp_fetches: Frame[FmpFetches]) -> Iterator[pl.DataFrame]:
    """One issue for each reason why FMP replies were not refreshed, however many requests it affected."""
    if fmp_fetches.filter(~pl.col("status").is_in(["offline", "no_key"])).is_empty():
        return
    status, symbols = pl.col("status"), pl.col("symbol").drop_nulls().unique().sort()
    causes = fmp_fetches.group_by("status", "problem").agg(
        replies=pl.len(),
        endpoints=pl.col("endpoint").unique().sort().str.join(", "),
        subject=pl.when(symbols.len() == 1).then(symbols.first()).otherwise(pl.lit("FMP")),
    )
    yield issues(
        causes.filter(status.is_in(list(FETCH_REMEDIES))),
        "fetch_failed",
        pl.format("{}. Replies not refreshed: {}. What was stored before is kept and used.", "problem", "replies"),
        subject="subject",
        remedy=status.replace(FETCH_REMEDIES),
    )
    yield issues(
        causes.filter(status="symbol_not_in_plan"), "fmp_not_in_plan", pl.format("{}.", "problem"), subject="subject"
    )
    yield issues(
        causes.filter(status="endpoint_not_in_plan"),
        "fmp_not_in_plan",
        pl.format("{}.", "problem"),
        subject="endpoints",
        severity=pl.lit("info"),
    )
    yield issues(
        causes.filter(status="over_budget"),
        "fmp_budget_spent",
        pl.format("The run's calls to FMP are used up. Replies still to fetch: {}.", "replies"),
        subject="subject",
    )


def scorecard_issues(company_scorecards: Frame[CompanyScorecards], base_currency: str) -> Iterator[pl.DataFrame]:
    """Issues for scorecards with no price, old data or a missing exchange rate."""
    if company_scorecards.is_empty():
        return
    yield issues(
        company_scorecards.filter(pl.col("price").is_null()),
        "missing_company_data",
        pl.format("{} has no price from FMP up to {}, so its scorecard is incomplete.", "symbol", "date"),
        subject="symbol",
    )
    yield issues(
        company_scorecards.with_columns(old=outdated_inputs(OLD_AFTER_DAYS)).drop_nulls("old"),
        "stale_company_data",
        pl.format("The scorecard of {} rests on the {}.", "symbol", "old"),
        subject="symbol",
    )
    yield issues(
        company_scorecards.filter(IS_FOREIGN, pl.col("fx_rate").is_null()),
        "missing_fx",
        pl.format(
            "{} is quoted in {} and reports in {}. With no exchange rate, its Z-score, WACC and FCF yield are NULL.",
            *("symbol", "currency", "statement_currency"),
        ),
        subject="symbol",
        remedy=pl.lit(f"Run online, or put rates in inputs/fx/ that link both currencies to {base_currency}."),
    )


def status_changes(scorecard_history: Frame[ScorecardHistory]) -> Iterator[pl.DataFrame]:
    """An issue for each scorecard status that changed recently. Becoming known for the first time is no change."""
    if scorecard_history.is_empty():
        return
    series, now = ["symbol", "column"], pl.col("now")
    last_known = pl.when(now != UNKNOWN).then(now).forward_fill().shift().over(series)
    yield issues(
        scorecard_history.with_columns(latest=pl.col("replies_date").max().over("symbol"))
        .unpivot(STATUSES, index=["symbol", "date", "latest"], variable_name="column", value_name="now")
        .sort("date")
        .with_columns(before=last_known, is_new=now != now.shift().over(series))
        .filter("is_new")
        .unique(series, keep="last")
        .filter(now != pl.col("before"), days_between(pl.col("date"), pl.col("latest")) <= RECENT_DAYS),
        "status_changed",
        pl.format(
            "The {} of {} went from {} to {} on {}.",
            *(pl.col("column").str.replace("_", " ").str.replace("altman", "Altman"), "symbol", "before", now, "date"),
        ),
        subject="symbol",
    )


def unmatched_stocks(
    holdings: Frame[Holdings], company_assets: Frame[CompanyAssets], fmp_fetches: Frame[FmpFetches], as_of: date
) -> Iterator[pl.DataFrame]:
    """Issues for held stocks that match no company, or that FMP was not asked about.

    The second kind is left out when offline or without an API key, since it is then expected.
    """
    held = company_assets.join(holdings, on="asset", how="semi")
    yield issues(
        held.drop_nulls("doubt"), "unmatched_company", pl.format("{}, so they may be different companies.", "doubt")
    )
    if fmp_fetches.filter(~pl.col("status").is_in(["offline", "no_key"])).is_empty():
        return
    asked = fmp_fetches.select("symbol", is_asked=True).unique()
    yield issues(
        lookup(held, asked, "symbol").filter(pl.col("is_asked").is_null(), pl.col("doubt").is_null()),
        "unmatched_company",
        pl.format("{} is held on {}, but FMP was not asked about it.", "asset", pl.lit(as_of)),
    )
