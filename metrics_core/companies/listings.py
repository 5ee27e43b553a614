"""A company's profile, quotes, valuations and ratios."""

from datetime import date

import polars as pl

from metrics_core.companies.endpoints import DCF, PRICE_TARGET, PROFILE, QUOTE, RATIOS
from metrics_core.companies.formulas import positive
from metrics_core.companies.replies import known_replies, records, with_latest
from metrics_core.companies.tables import FmpRows, Quotes, RatiosTtm, Valuations
from metrics_core.frames import lookup_as_of
from metrics_core.schema import Frame

# A quote names no currency. Without a profile, only these exchanges leave no doubt.
DOLLAR_EXCHANGES = ["NASDAQ", "NYSE", "AMEX"]


def quotes(fmp_rows: Frame[FmpRows], as_of: date) -> Frame[Quotes]:
    replies = known_replies(fmp_rows, as_of)
    return Quotes.conform(with_currency(_last_of_each_day(records(replies, QUOTE)), replies, on="known_on"))


def valuations(fmp_rows: Frame[FmpRows], as_of: date) -> Frame[Valuations]:
    replies = known_replies(fmp_rows, as_of)
    both = [
        _last_of_each_day(records(replies, endpoint)).with_columns(valuation_type=pl.lit(name))
        for name, endpoint in {"dcf": DCF, "price_target": PRICE_TARGET}.items()
    ]
    return Valuations.conform(with_currency(pl.concat(both, how="diagonal"), replies, on="known_on"))


def ratios_ttm(fmp_rows: Frame[FmpRows], as_of: date) -> Frame[RatiosTtm]:
    return RatiosTtm.conform(_last_of_each_day(records(known_replies(fmp_rows, as_of), RATIOS)))


def with_currency(rows: pl.DataFrame, replies: pl.DataFrame, on: str = "date") -> pl.DataFrame:
    """Add `currency`, in which the share was quoted on the day in the column `on`."""
    day = pl.col("known_on").alias(on)
    stated = records(replies, PROFILE).select("symbol", day, "currency")
    evident = records(replies, QUOTE).select("symbol", day, in_dollars=pl.col("exchange").is_in(DOLLAR_EXCHANGES))
    return (
        rows.pipe(lookup_as_of, stated, ["symbol"], on=on)
        .pipe(lookup_as_of, evident, ["symbol"], on=on)
        .with_columns(pl.col("currency").fill_null(pl.when("in_dollars").then(pl.lit("USD"))))
    )


def with_listing(days: pl.DataFrame, replies: pl.DataFrame) -> pl.DataFrame:
    """What was known of each company's share on each day. Where FMP writes 0 for a figure it lacks, that is NULL."""

    def stated(column: str) -> pl.Expr:
        return pl.when(pl.col(column) != 0).then(column)

    return (
        with_currency(days, replies)
        .pipe(
            with_latest,
            records(replies, PROFILE),
            *("name", "sector", "industry", "country"),
            beta=stated("beta"),
            profile_cik="cik",
        )
        .pipe(
            with_latest,
            records(replies, QUOTE),
            quoted_name="name",
            price=positive(pl.col("price")),
            market_cap=positive(pl.col("market_cap")),
            price_date="date",
        )
        .pipe(with_latest, records(replies, DCF), dcf="value", dcf_date="date", price_at_dcf=stated("stock_price"))
        .pipe(with_latest, records(replies, PRICE_TARGET), price_target=positive(pl.col("value")), target_date="date")
        .pipe(
            with_latest,
            records(replies, RATIOS),
            pe=stated("price_to_earnings_ratio_ttm"),
            peg=stated("price_to_earnings_growth_ratio_ttm"),
            price_to_fcf=stated("price_to_free_cash_flow_ratio_ttm"),
            gross_margin="gross_profit_margin_ttm",
            ratios_date="date",
        )
        .with_columns(name=pl.coalesce("name", "quoted_name"))
    )


def _last_of_each_day(known: pl.DataFrame) -> pl.DataFrame:
    return known.unique(["symbol", "date"], keep="last")
