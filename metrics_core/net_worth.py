"""Everything that has a value, day by day, in the base currency."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.frames import daily_grid, lookup_as_of
from metrics_core.funds.measures import with_nav
from metrics_core.funds.tables import FundEntries
from metrics_core.portfolio.checks.fx import rate_issues
from metrics_core.portfolio.tables import DailyPortfolio
from metrics_core.quotes.fx import with_rate
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame, Lazy, Table, choice, day, number, text
from metrics_core.series.nav import series_days
from metrics_core.series.tables import SeriesNav, ValuationRows


class NetWorth(Table):
    """One row per calendar day and portfolio, fund or series, from the day when each begins."""

    kind = choice("What it is.", ("portfolio", "fund", "series"), key=True)
    name = text("Its name.", key=True)
    date = day("The calendar day.", key=True)
    value = number("Its value; NULL for a fund without any NAV, or where a price or rate is missing.")
    valued_on = day("The day of the NAV or valuation behind it; NULL where a fund stands at cost.", nullable=True)


def net_worth(
    daily_portfolio: Lazy[DailyPortfolio],
    fund_entries: Frame[FundEntries],
    series_nav: Frame[SeriesNav],
    valuation_rows: Frame[ValuationRows],
    fx_rates: Frame[FxRates],
    as_of: date,
) -> Lazy[NetWorth]:
    """Between reports, a fund or series keeps its last value, moved by the cash that went in and out."""
    value = pl.when(pl.col("value") == 0).then(0.0).otherwise(pl.col("value") * pl.col("rate"))
    funds, series = (
        NetWorth.conform(with_rate(days, fx_rates, "currency", "rate").with_columns(value=value))
        for days in (_funds(fund_entries, as_of), _series(series_nav, valuation_rows, as_of))
    )
    portfolios = daily_portfolio.select(
        kind=pl.lit("portfolio"), name="portfolio", date="date", value="total_value", valued_on="date"
    )
    return NetWorth.cast(pl.concat([funds.lazy(), portfolios, series.lazy()]))


def private_currencies(
    fund_entries: Frame[FundEntries], valuation_rows: Frame[ValuationRows], as_of: date
) -> pl.DataFrame:
    dated = [rows.select("currency", "date") for rows in (fund_entries, valuation_rows)]
    return pl.concat(dated).filter(pl.col("date") <= as_of)


def private_fx_issues(
    fund_entries: Frame[FundEntries],
    series_nav: Frame[SeriesNav],
    fx_rates: Frame[FxRates],
    as_of: date,
    base_currency: str,
) -> Iterator[pl.DataFrame]:
    dated = pl.concat([rows.select("currency", "date") for rows in (fund_entries, series_nav)])
    uses = pl.concat([dated, dated.with_columns(date=as_of)]).with_columns(portfolio=pl.lit(None, pl.String))
    return rate_issues(uses, fx_rates, as_of, base_currency)


def _days(rows: pl.DataFrame, name: str, as_of: date) -> pl.DataFrame:
    return daily_grid(rows.group_by(name).agg(pl.col("date").min(), pl.col("currency").first()), as_of)


def _funds(fund_entries: Frame[FundEntries], as_of: date) -> pl.DataFrame:
    """Until its first NAV a fund stands at cost. With none at all, cost would be a guess about a mature fund."""
    at_cost = pl.col("invested").fill_null(0.0).clip(lower_bound=0)
    is_ever_valued = pl.col("nav").is_not_null().any().over("fund") | pl.col("last_flow").is_null()
    return with_nav(_days(fund_entries, "fund", as_of), fund_entries).select(
        "date",
        "currency",
        kind=pl.lit("fund"),
        name="fund",
        value=pl.coalesce("nav", pl.when(is_ever_valued).then(at_cost)),
        valued_on="nav_date",
    )


def _series(series_nav: Frame[SeriesNav], valuation_rows: Frame[ValuationRows], as_of: date) -> pl.DataFrame:
    has_begun = pl.col("in_window").cum_sum().over("series") > 0
    after_last_valuation = series_days(valuation_rows, as_of).filter(has_begun & ~pl.col("in_window"))
    days = pl.concat([series_nav, after_last_valuation], how="diagonal_relaxed").sort("series", "date")
    valuation = pl.col("valuation")
    since_valued = pl.when(valuation.is_null()).then(-pl.col("cashflow")).otherwise(valuation)
    moved = days.select(
        "series",
        "date",
        value=since_valued.cum_sum().over(valuation.is_not_null().cum_sum()).clip(lower_bound=0),
        valued_on=pl.when(valuation.is_not_null() & ~pl.col("is_imputed")).then("date").forward_fill(),
    )
    return lookup_as_of(_days(series_nav, "series", as_of), moved, ["series"]).select(
        "date", "currency", kind=pl.lit("series"), name="series", value="value", valued_on="valued_on"
    )
