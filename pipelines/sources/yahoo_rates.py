"""Dates Yahoo's exchange rates like closes. Its daily rate is the one at the start of the bar's day."""

from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

RATE_SUFFIX = "=X"
BAR_ZONE = ZoneInfo("Europe/London")


def as_closing_rates(bars: pl.DataFrame, fetched_at: datetime) -> pl.DataFrame:
    """The bars, each dated on the trading day before.

    The bar of the day of the fetch is a live rate, and keeps its date. Its `open`, if given, closes the day before.
    """
    day = pl.col("date")
    day_before = pl.max_horizontal(day.dt.add_business_days(-1, roll="forward"), day.shift())
    is_live = day >= fetched_at.astimezone(BAR_ZONE).date()
    at_the_start = pl.when(~is_live).then("close").otherwise(pl.col("open") if "open" in bars.columns else None)
    closing = bars.with_columns(date=day_before, close=at_the_start).drop_nulls("close")
    return pl.concat([closing, bars.filter(is_live)]).unique("date", keep="last").sort("date")
