"""The daily value of every portfolio, fund and valuation series, in the base currency."""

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
from metrics_core.series.nav import IS_DEBT, series_days
from metrics_core.series.tables import SeriesNav, ValuationRows


class NetWorth(Table):
    """One row per calendar day and portfolio, fund or series, from the day when each begins."""

    kind = choice("Whether the row is a portfolio, a fund or a series.", ("portfolio", "fund", "series"), key=True)
    name = text("The portfolio's, fund's or series' name.", key=True)
    date = day("The calendar day.", key=True)
    value = number("The value; NULL for a fund without any NAV, or where a price or rate is missing.")
    valued_on = day("The date of the NAV or valuation used; NULL while a fund is valued at cost.", nullable=True)


def net_worth(
    daily_portfolio: Lazy[DailyPortfolio],
    fund_entries: Frame[FundEntries],
    series_nav: Frame[SeriesNav],
    valuation_rows: Frame[ValuationRows],
    fx_rates: Frame[FxRates],
    as_of: date,
) -> Lazy[NetWorth]:
    """The value of each portfolio, fund and series on every day, in the base currency.

    Between reports, a fund or series keeps its last value, adjusted for the cash that has gone in and out since.
    """
    value = pl.when(pl.col("value") == 0).then(0.0).otherwise(pl.col("value") * pl.col("rate"))
    funds, series = (
        NetWorth.conform(with_rate(days, fx_rates, "currency", "rate").with_columns(value=value))
        for days in (_daily_fund_values(fund_entries, as_of), _daily_series_values(series_nav, valuation_rows, as_of))
    )
    portfolios = daily_portfolio.select(
        kind=pl.lit("portfolio"), name="portfolio", date="date", value="total_value", valued_on="date"
    )
    return NetWorth.cast(pl.concat([funds.lazy(), portfolios, series.lazy()]))


def private_currencies(
    fund_entries: Frame[FundEntries], valuation_rows: Frame[ValuationRows], as_of: date
) -> pl.DataFrame:
    """The `currency` and `date` of every fund and valuation row up to `as_of`, each of which needs a rate."""
    dated = [rows.select("currency", "date") for rows in (fund_entries, valuation_rows)]
    return pl.concat(dated).filter(pl.col("date") <= as_of)


def private_fx_issues(
    fund_entries: Frame[FundEntries],
    series_nav: Frame[SeriesNav],
    fx_rates: Frame[FxRates],
    as_of: date,
    base_currency: str,
) -> Iterator[pl.DataFrame]:
    """Issues for the missing or estimated exchange rates that funds and series need."""
    dated = pl.concat([rows.select("currency", "date") for rows in (fund_entries, series_nav)])
    uses = pl.concat([dated, dated.with_columns(date=as_of)]).with_columns(portfolio=pl.lit(None, pl.String))
    return rate_issues(uses, fx_rates, as_of, base_currency)


def _days_since_start(rows: pl.DataFrame, name: str, as_of: date) -> pl.DataFrame:
    """A daily grid for each value of the column `name`, from its first date to `as_of`, with its currency."""
    return daily_grid(rows.group_by(name).agg(pl.col("date").min(), pl.col("currency").first()), as_of)


def _daily_fund_values(fund_entries: Frame[FundEntries], as_of: date) -> pl.DataFrame:
    """Each fund's daily value in its own currency.

    Until its first NAV, a fund is valued at cost. A fund with cash flows but no NAV at all has no value, because cost
    says little about a mature fund.
    """
    at_cost = pl.col("invested").fill_null(0.0).clip(lower_bound=0)
    is_ever_valued = pl.col("nav").is_not_null().any().over("fund") | pl.col("last_flow").is_null()
    return with_nav(_days_since_start(fund_entries, "fund", as_of), fund_entries).select(
        "date",
        "currency",
        kind=pl.lit("fund"),
        name="fund",
        value=pl.coalesce("nav", pl.when(is_ever_valued).then(at_cost)),
        valued_on="nav_date",
    )


def _daily_series_values(
    series_nav: Frame[SeriesNav], valuation_rows: Frame[ValuationRows], as_of: date
) -> pl.DataFrame:
    """Each series' daily value in its own currency: the last valuation plus the net deposits since."""
    has_begun = pl.col("in_window").cum_sum().over("series") > 0
    after_last_valuation = series_days(valuation_rows, as_of).filter(has_begun & ~pl.col("in_window"))
    days = pl.concat([series_nav, after_last_valuation], how="diagonal_relaxed").sort("series", "date")
    valuation = pl.col("valuation")
    valuation_or_deposit = pl.when(valuation.is_null()).then(-pl.col("cashflow")).otherwise(valuation)
    carried = valuation_or_deposit.cum_sum().over(valuation.is_not_null().cum_sum())
    values = days.select(
        "series",
        "date",
        value=pl.when(IS_DEBT).then(carried.clip(upper_bound=0)).otherwise(carried.clip(lower_bound=0)),
        valued_on=pl.when(valuation.is_not_null() & ~pl.col("is_imputed")).then("date").forward_fill(),
    )
    return lookup_as_of(_days_since_start(series_nav, "series", as_of), values, ["series"]).select(
        "date", "currency", kind=pl.lit("series"), name="series", value="value", valued_on="valued_on"
    )
