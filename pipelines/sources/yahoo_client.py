"""Fetches daily closes from Yahoo through yfinance, and undoes Yahoo's adjustment for splits."""

import logging
import re
import time
from collections.abc import Callable
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, TypeVar

import polars as pl
import yfinance
from curl_cffi import CurlECode, requests
from yfinance.exceptions import YFPricesMissingError, YFRateLimitError, YFTickerMissingError

from pipelines.settings.inputs import YahooSettings
from pipelines.sources.yahoo_rates import RATE_SUFFIX, as_closing_rates
from pipelines.sources.yahoo_store import BARS, in_whole_units

Reply = TypeVar("Reply")
UNKNOWN_SYMBOL = "Yahoo does not know this symbol"
NO_CONNECTION = {CurlECode.COULDNT_RESOLVE_HOST, CurlECode.COULDNT_RESOLVE_PROXY, CurlECode.COULDNT_CONNECT}


class FetchError(Exception):
    """A failed request. A transient failure is worth retrying, and one that `affects_all` stops other fetches."""

    def __init__(self, reason: str, *, is_transient: bool = False, affects_all: bool = False) -> None:
        super().__init__(reason)
        self.is_transient, self.affects_all = is_transient, affects_all


class _Session(requests.Session):  # type: ignore[type-arg]
    """A session that can be pointed at another address, and gives up after two timeouts in a row.

    yfinance has no setting for its address, and makes several requests per call even after one has timed out.
    """

    def __init__(self, base_url: str | None) -> None:
        super().__init__(impersonate="chrome")
        self.replacement_url = base_url
        self.timeouts = 0

    def request(self, method: Any, url: str, *args: Any, **kwargs: Any) -> Any:
        """The response, from the replacement address if one is set."""
        if self.timeouts >= 2:
            raise requests.exceptions.Timeout("timed out")
        if self.replacement_url:
            url = self.replacement_url.rstrip("/") + re.sub(r"^https?://[^/]+", "", url)
        try:
            response = super().request(method, url, *args, **kwargs)
        except requests.exceptions.Timeout:
            self.timeouts += 1
            raise
        self.timeouts = 0
        return response


class YahooClient:
    """Requests to Yahoo, with retries. Every failure is raised as a `FetchError`."""

    def __init__(self, settings: YahooSettings, cache: Path) -> None:
        self.settings = settings
        self.session = _Session(settings.base_url)
        # By default yfinance answers most failures with an empty frame and a log line.
        yfinance.config.debug.hide_exceptions = False
        logging.getLogger("yfinance").setLevel(logging.CRITICAL)
        yfinance.set_tz_cache_location(str(cache))

    def bars(self, symbol: str, start: date) -> pl.DataFrame:
        """The symbol's closes as traded, and its splits, from `start` through today."""
        return self._with_retries(lambda: self._bars(symbol, start))

    def search(self, query: str) -> list[str]:
        """The symbols that Yahoo finds for an ISIN or ticker, in its own order."""
        return self._with_retries(lambda: self._search(query))

    def _with_retries(self, send: Callable[[], Reply]) -> Reply:
        """The result of `send`, retried after a transient failure with a wait that doubles each time."""
        for retry in range(self.settings.attempts - 1):
            try:
                return send()
            except FetchError as error:
                if not error.is_transient:
                    raise
                time.sleep(self.settings.backoff_seconds * 2**retry)
        return send()

    def _search(self, query: str) -> list[str]:
        try:
            yfinance.data.YfData(session=self.session).cache_get.cache_clear()
            found = yfinance.Search(
                query, news_count=0, lists_count=0, session=self.session, timeout=self.settings.timeout_seconds
            )
            # An error is JSON too. Indexing "quotes" raises on it, so that it is not taken for an empty result.
            return list(dict.fromkeys(str(quote["symbol"]) for quote in found.response["quotes"] if "symbol" in quote))
        except Exception as error:
            raise _fetch_error(error) from error

    def _bars(self, symbol: str, start: date) -> pl.DataFrame:
        try:
            ticker = yfinance.Ticker(symbol, session=self.session)
            yfinance.data.YfData().cache_get.cache_clear()  # it would serve a bad reply again
            # No end date: closes are adjusted for every split up to today, but a reply lists only those in its range.
            reply = ticker.history(start=start, auto_adjust=False, keepna=True, timeout=self.settings.timeout_seconds)
            currency = ticker.history_metadata["currency"]
            adjusted = pl.DataFrame(
                {
                    "date": pl.Series([stamp.date() for stamp in reply.index], dtype=pl.Date),  # the exchange's date
                    "open": pl.Series(reply["Open"].to_numpy(dtype=float), nan_to_null=True),
                    "close": pl.Series(reply["Close"].to_numpy(dtype=float), nan_to_null=True),
                    "split_ratio": reply["Stock Splits"].to_numpy(dtype=float),
                }
            )
        except Exception as error:  # yfinance lets through whatever a strange reply trips in its parsing
            raise _fetch_error(error) from error
        if not re.fullmatch("[A-Za-z]{3}", str(currency)):
            raise FetchError("Yahoo's reply names no currency")
        if symbol.endswith(RATE_SUFFIX):
            adjusted = as_closing_rates(adjusted, datetime.now(UTC))
        bars = _as_traded(adjusted, currency)
        if bars["close"].null_count() == bars.height:
            raise FetchError("Yahoo's reply has no closes")
        return bars


def _as_traded(adjusted: pl.DataFrame, currency: str) -> pl.DataFrame:
    """The bars with closes as traded, in the major currency.

    Each close is multiplied by the ratios of all later splits. The close on a split's own day is already for the new
    shares.
    """
    close, ratio = pl.col("close"), pl.col("split_ratio")
    later_splits = ratio.fill_null(1.0).cum_prod(reverse=True).shift(-1, fill_value=1.0)
    return (
        adjusted.with_columns(pl.when((value > 0) & value.is_finite()).then(value) for value in (close, ratio))
        .group_by("date")
        .agg(close.drop_nulls().last(), ratio.max())
        .sort("date")
        .with_columns(close * later_splits, currency=pl.lit(currency))
        .pipe(in_whole_units)
        .filter(close.is_not_null() | ratio.is_not_null())
        .select(BARS.names())
    )


def _fetch_error(error: Exception) -> FetchError:
    """The exception as a `FetchError`, with a reason that the user can read."""
    if isinstance(error, YFRateLimitError):
        return FetchError("Yahoo is limiting the number of requests", is_transient=True, affects_all=True)
    if isinstance(error, YFPricesMissingError):
        return FetchError("Yahoo has no closes for the days asked; it may be delisted")
    if isinstance(error, YFTickerMissingError) or getattr(getattr(error, "response", None), "status_code", 0) == 404:
        return FetchError(UNKNOWN_SYMBOL)
    if isinstance(error, requests.exceptions.Timeout):
        return FetchError("Yahoo did not answer in time", affects_all=True)
    if getattr(error, "code", None) in NO_CONNECTION:
        return FetchError("Yahoo cannot be reached", affects_all=True)
    if isinstance(error, requests.exceptions.ConnectionError):
        return FetchError("the connection to Yahoo broke off", is_transient=True)
    return FetchError(f"Yahoo's reply could not be read ({type(error).__name__})", is_transient=True)
