"""On which day each of FMP's records became known, so that no figure looks ahead."""

from datetime import date

import polars as pl

from metrics_core.companies.endpoints import DCF, ENDPOINTS, QUOTE, Endpoint
from metrics_core.companies.tables import FmpRows
from metrics_core.frames import days_between, lookup_as_of
from metrics_core.inputs import was_read
from metrics_core.schema import Frame

SELF_DATED = [name for name, endpoint in ENDPOINTS.items() if endpoint.days]


def known_replies(fmp_rows: Frame[FmpRows], as_of: date) -> pl.DataFrame:
    """The records known by `as_of`, oldest first, with `received` (their reply's day) and `known_on`.

    A fetched reply is known from the day of its fetch. A saved one has no such day, and takes that of the quote or
    DCF beside it; if that is after `as_of`, only its records that bear an earlier date of their own count. Where
    nothing was fetched or saved by `as_of`, the replies of the first day after it are read like saved ones.
    """
    own, fetched = pl.col("date"), pl.col("fetched_on")
    owner = pl.coalesce("symbol", "endpoint")
    is_loose = fetched.is_null() | (fetched > as_of)
    is_price = pl.col("endpoint").is_in([QUOTE.name, DCF.name])
    is_self_dated = pl.col("endpoint").is_in(SELF_DATED) & own.is_not_null()
    priced_on = pl.when(is_loose & is_price).then(own).max().over(owner)
    # With no date at all, a saved reply must not outrank those that were fetched.
    last_resort = pl.when(pl.col("symbol").is_null()).then(date.min).otherwise(fetched.min().over(owner))
    loose_day = pl.coalesce(priced_on, fetched, last_resort, as_of)
    # A day's difference only shows that FMP's clock is in another time zone.
    is_ahead = days_between(pl.col("received"), own) > pl.when(is_loose).then(0).otherwise(1)
    return (
        was_read(fmp_rows)
        .filter(fetched.is_null() | (fetched <= as_of) | (fetched == fetched.fill_null(date.min).min().over(owner)))
        .with_columns(
            received=pl.when(is_loose).then(loose_day).otherwise(fetched),
            is_undated=fetched.is_null() & priced_on.is_null(),
        )
        .filter((pl.col("received") <= as_of) | is_self_dated)
        .with_columns(pl.col("received").clip(upper_bound=as_of))
        .with_columns(known_on=pl.when(is_ahead).then(own).otherwise("received"))
        .filter(pl.col("known_on") <= as_of)
        .with_columns(date=pl.min_horizontal(own, "known_on"))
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
    """Give each company and day these columns of its latest record known by then."""
    return lookup_as_of(days, known.select("symbol", *columns, date="known_on", **renamed), ["symbol"])
