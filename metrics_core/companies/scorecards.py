"""Scorecards for every company and day at once. The current one is the history's last row, so the two agree."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from metrics_core.companies import formulas
from metrics_core.companies.debt import other_debt
from metrics_core.companies.insiders import with_insiders
from metrics_core.companies.listings import with_listing
from metrics_core.companies.notes import notes
from metrics_core.companies.rates import RateOverrides, with_fx_rate, with_market_rates
from metrics_core.companies.replies import known_replies, with_latest
from metrics_core.companies.scorecard_tables import CompanyScorecards, ScorecardHistory
from metrics_core.companies.signals import with_statuses
from metrics_core.companies.statements import with_statements
from metrics_core.companies.tables import FmpRows
from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame

# A market cap is taken to be in a unit if it is then within this factor of price × shares outstanding.
SHARE_COUNT_FACTOR = 3.0


def scorecard_history(
    fmp_rows: Frame[FmpRows], fx_rates: Frame[FxRates], watchlist: Sequence[str], overrides: RateOverrides, as_of: date
) -> Frame[ScorecardHistory]:
    """Each company's scorecard on every day with a reply and on `as_of`, from what was known on that day."""
    symbols = pl.concat([fmp_rows["symbol"].drop_nulls(), pl.Series(watchlist, dtype=pl.String)]).unique()
    if symbols.is_empty():
        return ScorecardHistory.empty()
    replies = known_replies(fmp_rows, as_of)
    company_replies = replies.drop_nulls("symbol")
    days = pl.concat([company_replies.select("symbol", date="received"), symbols.to_frame().with_columns(date=as_of)])
    return ScorecardHistory.conform(
        days.unique()
        .pipe(with_latest, company_replies, "is_undated", replies_date="received")
        .pipe(with_listing, replies)
        .pipe(with_statements, replies)
        .pipe(with_insiders, replies)
        .pipe(with_market_rates, replies, overrides)
        .pipe(_in_whole_units)
        .pipe(with_fx_rate, fx_rates)
        .pipe(_with_figures)
        .pipe(with_statuses)
        .pipe(_with_other_reading_of_debt)
        .with_columns(notes=notes())
    )


def company_scorecards(scorecard_history: Frame[ScorecardHistory], as_of: date) -> Frame[CompanyScorecards]:
    """Each company's scorecard on `as_of`."""
    return CompanyScorecards.conform(scorecard_history.filter(date=as_of))


def _in_whole_units(days: pl.DataFrame) -> pl.DataFrame:
    """The days with prices and market cap in the major currency, such as pounds instead of pence.

    For a share quoted in pence, FMP does not say which unit the market cap is in. The share count decides, and the
    market cap is NULL if neither unit fits.
    """
    units, market_cap = units_per_whole(pl.col("currency")), pl.col("market_cap")

    def matches_share_count(cap: pl.Expr) -> pl.Expr:
        expected = pl.col("price") / units * pl.col("shares_outstanding")
        return (cap / expected).is_between(1 / SHARE_COUNT_FACTOR, SHARE_COUNT_FACTOR)

    return days.with_columns(
        pl.col("price", "dcf", "price_at_dcf", "price_target") / units,
        currency=whole_currency(pl.col("currency")),
        in_minor_units=units > 1,
        market_cap=pl.when((units == 1) | matches_share_count(market_cap))
        .then(market_cap)
        .when(matches_share_count(market_cap / units))
        .then(market_cap / units),
    )


def _with_figures(days: pl.DataFrame) -> pl.DataFrame:
    """The days with the scorecard's computed ratios and values."""
    price, dcf, free_cash_flow = pl.col("price"), formulas.positive(pl.col("dcf")), pl.col("free_cash_flow")
    market_cap = pl.col("market_cap") * pl.col("fx_rate")
    needs_fallback = free_cash_flow.is_null() | pl.col("market_cap").is_null()
    return days.with_columns(
        dcf_discount=(dcf - price) / dcf,
        price_target_upside=(pl.col("price_target") - price) / price,
        tax_rate=formulas.TAX_RATE,
        roic=formulas.ROIC,
        cost_of_equity=formulas.COST_OF_EQUITY,
        cost_of_debt=formulas.COST_OF_DEBT,
        wacc=formulas.wacc(market_cap),
        fcf_yield=pl.when(needs_fallback).then(1 / pl.col("price_to_fcf")).otherwise(free_cash_flow / market_cap),
        fcf_yield_from_ratio=needs_fallback & pl.col("price_to_fcf").is_not_null(),
        net_debt_to_ebitda=formulas.NET_DEBT_TO_EBITDA,
        altman_z=formulas.altman_z(market_cap),
        interest_coverage=formulas.INTEREST_COVERAGE,
        insider_net_shares=pl.col("acquired") - pl.col("disposed"),
        insider_buy_value=pl.col("acquired") * price,
        insider_sell_value=pl.col("disposed") * price,
    )


def _with_other_reading_of_debt(days: pl.DataFrame) -> pl.DataFrame:
    """The days with the leverage and statuses that the other reading of debt gives, in columns that start `other_`."""
    other = with_statuses(
        days.with_columns(debt=other_debt()).with_columns(
            roic=formulas.ROIC, net_debt_to_ebitda=formulas.NET_DEBT_TO_EBITDA
        )
    )
    compared = pl.col("debt", "net_debt_to_ebitda", "quality_status", "safety_status", "leverage_status")
    return days.hstack(other.select(compared.name.prefix("other_")))
