"""The interest and exchange rates that a scorecard needs."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from metrics_core.companies.countries import COUNTRY_NAMES
from metrics_core.companies.endpoints import RISK_PREMIUM, TREASURY_RATES
from metrics_core.companies.listings import with_currency
from metrics_core.companies.replies import known_replies, records
from metrics_core.companies.statements import with_statements
from metrics_core.companies.tables import FmpRows
from metrics_core.currencies import whole_currency
from metrics_core.frames import lookup, lookup_as_of
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame

# Whether the share is quoted in another currency than the company reports in.
IS_FOREIGN = whole_currency(pl.col("currency")) != pl.col("statement_currency")


@dataclass(frozen=True)
class RateOverrides:
    """Rates from the settings, as fractions, that replace FMP's for every company."""

    risk_free_rate: float | None = None
    equity_risk_premium: float | None = None


def with_market_rates(days: pl.DataFrame, replies: pl.DataFrame, overrides: RateOverrides) -> pl.DataFrame:
    """Each company and day with the `risk_free_rate` and `equity_risk_premium` known by then."""
    fraction = pl.col("percent") / 100
    treasury = records(replies, TREASURY_RATES).select(
        date="known_on", all_companies=True, risk_free_rate=fraction, treasury_date="rated_on"
    )
    premiums = records(replies, RISK_PREMIUM).select(
        date="known_on", country_name="country", equity_risk_premium=fraction
    )
    with_rates = (
        days.with_columns(all_companies=True, country_name=pl.col("country").replace(COUNTRY_NAMES))
        .pipe(lookup_as_of, treasury.drop_nulls(), ["all_companies"])
        .pipe(lookup_as_of, premiums.drop_nulls(), ["country_name"])
    )
    if overrides.risk_free_rate is not None:
        with_rates = with_rates.with_columns(
            risk_free_rate=overrides.risk_free_rate, treasury_date=pl.lit(None, pl.Date)
        )
    if overrides.equity_risk_premium is not None:
        with_rates = with_rates.with_columns(equity_risk_premium=overrides.equity_risk_premium)
    return with_rates


def with_fx_rate(days: pl.DataFrame, fx_rates: Frame[FxRates]) -> pl.DataFrame:
    """The days with `fx_rate`, from the share's currency to the statements', and `fx_date`, its older quote's date."""
    share_rates = fx_rates.select("currency", "date", share_rate="rate", share_rate_date="rate_date")
    statement_rates = fx_rates.select(
        "date", statement_currency="currency", statement_rate="rate", statement_rate_date="rate_date"
    )
    crossed = pl.col("share_rate") / pl.col("statement_rate")
    return (
        days.pipe(lookup, share_rates, ["currency", "date"])
        .pipe(lookup, statement_rates, ["statement_currency", "date"])
        .with_columns(
            fx_rate=pl.when(IS_FOREIGN).then(crossed).when(~IS_FOREIGN).then(1.0),
            fx_date=pl.when(IS_FOREIGN, crossed.is_not_null()).then(
                pl.min_horizontal("share_rate_date", "statement_rate_date")
            ),
        )
    )


def company_currencies(fmp_rows: Frame[FmpRows], as_of: date) -> pl.DataFrame:
    """The `currency` and `date` of each rate needed by companies that report and trade in different currencies."""
    if fmp_rows.is_empty():
        return pl.DataFrame(schema={"currency": pl.String, "date": pl.Date})
    replies = known_replies(fmp_rows, as_of)
    received = replies.drop_nulls("symbol").select("symbol", date="received").unique()
    days = pl.concat([received, received.with_columns(date=as_of)])
    foreign = with_statements(with_currency(days, replies), replies).filter(IS_FOREIGN)
    return pl.concat([foreign.select(currency=column, date="date") for column in ("currency", "statement_currency")])
