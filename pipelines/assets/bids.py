"""Daily prices, with the last day at the bid where the settings ask for that."""

from collections.abc import Iterator

import polars as pl

from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.inputs import YahooFetches
from metrics_core.issues import issues
from metrics_core.market import daily_prices as at_the_close
from metrics_core.market.bids import YahooBids, at_the_bid
from metrics_core.market.prices import prices
from metrics_core.market.tables import DailyPrices
from metrics_core.schema import Frame
from pipelines.assets.makers import Gathered, Passed
from pipelines.assets.yahoo import yahoo_fetches
from pipelines.sources.yahoo import Yahoo
from pipelines.sources.yahoo_bids import FILE, refresh_bids

STORED = {"symbol": pl.String, "date": pl.String, "bid": pl.Float64, "ask": pl.Float64, "currency": pl.String}


def yahoo_bids(yahoo: Yahoo, yahoo_fetches: Frame[YahooFetches]) -> Frame[YahooBids]:
    if yahoo.workspace.settings.valuation_price != "bid":
        return YahooBids.stack([])
    symbols = [symbol for symbol in yahoo_fetches["symbol"] if not symbol.endswith("=X")]
    quotes, problem = refresh_bids(yahoo, symbols)
    currency = pl.col("currency")
    return YahooBids.conform(
        pl.DataFrame([{"symbol": symbol} | quotes.get(symbol, {}) for symbol in symbols], schema=STORED).with_columns(
            pl.col("bid", "ask") / units_per_whole(currency),
            pl.col("date").str.to_date("%Y-%m-%d"),
            currency=whole_currency(currency),
            problem=pl.lit(problem, pl.String),
            source_file=pl.lit(f"landing/{FILE}"),
        )
    )


daily_prices = Gathered(
    DailyPrices,
    lambda parts: at_the_bid(*parts),
    (at_the_close.daily_prices, Passed(yahoo_bids), Passed(prices), Passed(yahoo_fetches)),
)


def failed_bids(yahoo_bids: Frame[YahooBids]) -> Iterator[pl.DataFrame]:
    yield issues(
        yahoo_bids.drop_nulls("problem").head(1).with_columns(what=pl.lit("bids")),
        "fetch_failed",
        pl.format("No new bids: {}. The last trade stands in where the stored bid is older.", "problem"),
        subject="what",
    )
