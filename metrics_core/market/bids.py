"""Values the last day at the bid: what a sale would fetch, as some brokers show it."""

import polars as pl

from metrics_core.frames import lookup
from metrics_core.inputs import YahooFetches
from metrics_core.market.tables import DailyPrices
from metrics_core.quotes.tables import Prices
from metrics_core.schema import Frame, Table, day, file_of_origin, number, text


class YahooBids(Table):
    """One row per Yahoo symbol with its latest quote. Empty unless `valuation_price` is `bid`."""

    symbol = text("The Yahoo symbol.", key=True)
    date = day("The exchange's day of the quote's last trade.", nullable=True)
    bid = number("The bid, in whole units of the currency.")
    ask = number("The ask.")
    currency = text("Their currency.", nullable=True)
    problem = text("Why the latest run could not renew the quote.", nullable=True)
    source_file = file_of_origin()


def at_the_bid(
    daily_prices: Frame[DailyPrices],
    yahoo_bids: Frame[YahooBids],
    prices: Frame[Prices],
    yahoo_fetches: Frame[YahooFetches],
) -> Frame[DailyPrices]:
    """The daily prices with the last day's close replaced by Yahoo's bid.

    The close is kept where the bid is missing, above the ask, or not from the day of the latest close.
    """
    bid, ask = pl.col("bid"), pl.col("ask")
    usable = (
        yahoo_bids.filter(bid > 0, (ask.fill_null(0) <= 0) | (bid <= ask))
        .join(yahoo_fetches.select("symbol", asset="subject"), on="symbol")
        .join(prices.filter(source="yahoo"), on=["asset", "date", "currency"])
        .select("asset", price_date="date", bid_to_close=bid / pl.col("close"), bid_file="source_file")
    )
    if usable.is_empty():
        return daily_prices
    applies = pl.col("bid_to_close").is_not_null() & (pl.col("date") == pl.col("date").max())
    return DailyPrices.conform(
        lookup(daily_prices, usable, ["asset", "price_date"]).with_columns(
            pl.col("price_native", "share_value") * pl.when(applies).then("bid_to_close").otherwise(1.0),
            method=pl.when(applies).then(pl.lit("bid")).otherwise("method"),
            source_file=pl.when(applies).then("bid_file").otherwise("source_file"),
        )
    )
