"""Works out when each of FMP's records became known, so that no figure uses later information."""

from datetime import date

import polars as pl

from metrics_core.companies.endpoints import DCF, ENDPOINTS, QUOTE, Endpoint
from metrics_core.companies.tables import FmpRows
from metrics_core.frames import days_between, lookup_as_of
from metrics_core.inputs import was_read
from metrics_core.schema import Frame

# The endpoints whose records have dates of their own.
SELF_DATED = [name for name, endpoint in ENDPOINTS.items() if endpoint.days]


def known_replies(fmp_rows: Frame[FmpRows], as_of: date) -> pl.DataFrame:
    """The records known by `as_of`, oldest first, with `received` (the date of their reply) and `known_on`.

    A fetched reply is known from the day of its fetch. A reply that the user saved has no fetch date, so it takes the
    date of the company's saved quote or DCF. If that is after `as_of`, only records with an earlier date of their own
    count. If nothing was fetched or saved by `as_of`, the first replies fetched after it are treated like saved ones.
    """
    record_date, fetched = pl.col("date"), pl.col("fetched_on")
    owner = pl.coalesce("symbol", "endpoint")
    is_treated_as_saved = fetched.is_null() | (fetched > as_of)
    is_price = pl.col("endpoint").is_in([QUOTE.name, DCF.name])
    is_self_dated = pl.col("endpoint").is_in(SELF_DATED) & record_date.is_not_null()
    priced_on = pl.when(is_treated_as_saved & is_price).then(record_date).max().over(owner)
    # A saved reply with no date at all is dated early, so that it cannot override a fetched one.
    fallback_date = pl.when(pl.col("symbol").is_null()).then(date.min).otherwise(fetched.min().over(owner))
    saved_date = pl.coalesce(priced_on, fetched, fallback_date, as_of)
    # A record dated one day after its fetch only shows that FMP's clock is in another time zone.
    is_dated_after_reply = days_between(pl.col("received"), record_date) > pl.when(is_treated_as_saved).then(
        0
    ).otherwise(1)
    return (
        was_read(fmp_rows)
        .filter(fetched.is_null() | (fetched <= as_of) | (fetched == fetched.fill_null(date.min).min().over(owner)))
        .with_columns(
            received=pl.when(is_treated_as_saved).then(saved_date).otherwise(fetched),
            is_undated=fetched.is_null() & priced_on.is_null(),
        )
        .filter((pl.col("received") <= as_of) | is_self_dated)
        .with_columns(pl.col("received").clip(upper_bound=as_of))
        .with_columns(known_on=pl.when(is_dated_after_reply).then(record_date).otherwise("received"))
        .filter(pl.col("known_on") <= as_of)
        .with_columns(date=pl.min_horizontal(record_date, "known_on"))
        .sort("known_on", "fetched_on", "source_file", "date", "position")
    )


def records(replies: pl.DataFrame, endpoint: Endpoint) -> pl.DataFrame:
    """One endpoint's records, with their fields as columns."""
    return (
        replies.filter(endpoint=endpoint.name)
        .with_columns(fields=pl.col("record").str.json_decode(pl.Struct(endpoint.column_types)))
        .unnest("fields")
        .with_columns(pl.col(name).str.to_date("%Y-%m-%d") for name in endpoint.days)
    )


def with_latest(days: pl.DataFrame, /, known: pl.DataFrame, *columns: str, **renamed: str | pl.Expr) -> pl.DataFrame:
    """Each company and day with the given columns of its latest record known by then."""
    return lookup_as_of(days, known.select("symbol", *columns, date="known_on", **renamed), ["symbol"])
