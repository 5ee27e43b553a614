"""A company's profile, quotes, valuations and ratios."""

from datetime import date

import polars as pl

from metrics_core.companies.endpoints import DCF, PRICE_TARGET, PROFILE, QUOTE, RATIOS
from metrics_core.companies.formulas import positive
from metrics_core.companies.replies import known_replies, records, with_latest
from metrics_core.companies.tables import FmpRows, Quotes, RatiosTtm, Valuations
from metrics_core.frames import lookup_as_of
from metrics_core.schema import Frame

# FMP's quotes give no currency. Without a profile, it is certain only for these exchanges.
DOLLAR_EXCHANGES = ["NASDAQ", "NYSE", "AMEX"]


def quotes(fmp_rows: Frame[FmpRows], as_of: date) -> Frame[Quotes]:
    """Each company's last quote of each day, with its currency."""
    replies = known_replies(fmp_rows, as_of)
    return Quotes.conform(with_currency(_last_of_each_day(records(replies, QUOTE)), replies, on="known_on"))


def valuations(fmp_rows: Frame[FmpRows], as_of: date) -> Frame[Valuations]:
    """Each company's last DCF value and price target of each day, with their currency."""
    replies = known_replies(fmp_rows, as_of)
    both = [
        _last_of_each_day(records(replies, endpoint)).with_columns(valuation_type=pl.lit(name))
        for name, endpoint in {"dcf": DCF, "price_target": PRICE_TARGET}.items()
    ]
    return Valuations.conform(with_currency(pl.concat(both, how="diagonal"), replies, on="known_on"))


def ratios_ttm(fmp_rows: Frame[FmpRows], as_of: date) -> Frame[RatiosTtm]:
    """Each company's last trailing-twelve-month ratios of each day."""
    return RatiosTtm.conform(_last_of_each_day(records(known_replies(fmp_rows, as_of), RATIOS)))


def with_currency(rows: pl.DataFrame, replies: pl.DataFrame, on: str = "date") -> pl.DataFrame:
    """The rows with the `currency` in which the share was quoted on the date in the column `on`."""
    day = pl.col("known_on").alias(on)
    from_profile = records(replies, PROFILE).select("symbol", day, "currency")
    from_exchange = records(replies, QUOTE).select("symbol", day, in_dollars=pl.col("exchange").is_in(DOLLAR_EXCHANGES))
    return (
        rows.pipe(lookup_as_of, from_profile, ["symbol"], on=on)
        .pipe(lookup_as_of, from_exchange, ["symbol"], on=on)
        .with_columns(pl.col("currency").fill_null(pl.when("in_dollars").then(pl.lit("USD"))))
    )


def with_listing(days: pl.DataFrame, replies: pl.DataFrame) -> pl.DataFrame:
    """Each company and day with the latest profile, quote, DCF, price target and ratios known by then.

    FMP writes 0 for a figure that it does not have, which becomes NULL here.
    """

    def nonzero(column: str) -> pl.Expr:
        return pl.when(pl.col(column) != 0).then(column)

    return (
        with_currency(days, replies)
        .pipe(
            with_latest,
            records(replies, PROFILE),
            *("name", "sector", "industry", "country"),
            beta=nonzero("beta"),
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
        .pipe(with_latest, records(replies, DCF), dcf="value", dcf_date="date", price_at_dcf=nonzero("stock_price"))
        .pipe(with_latest, records(replies, PRICE_TARGET), price_target=positive(pl.col("value")), target_date="date")
        .pipe(
            with_latest,
            records(replies, RATIOS),
            pe=nonzero("price_to_earnings_ratio_ttm"),
            peg=nonzero("price_to_earnings_growth_ratio_ttm"),
            price_to_fcf=nonzero("price_to_free_cash_flow_ratio_ttm"),
            gross_margin="gross_profit_margin_ttm",
            ratios_date="date",
        )
        .with_columns(name=pl.coalesce("name", "quoted_name"))
    )


def _last_of_each_day(known: pl.DataFrame) -> pl.DataFrame:
    return known.unique(["symbol", "date"], keep="last")
