"""Keeps each symbol's latest bid and ask in `landing/yahoo_bids.json`. Yahoo has no history of them."""

import json
from collections.abc import Collection
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from pipelines.atomic import replacing
from pipelines.sources.landing import mark_format
from pipelines.sources.yahoo import Yahoo

FILE = "yahoo_bids.json"
QUOTE_URL = "https://query1.finance.yahoo.com/v7/finance/quote"
SYMBOLS_PER_REQUEST = 50
Quotes = dict[str, dict[str, Any]]


def refresh_bids(yahoo: Yahoo, symbols: Collection[str]) -> tuple[Quotes, str | None]:
    """The stored quotes by symbol after trying to refresh them, and the problem if that failed."""
    path = yahoo.workspace.landing / FILE
    try:
        stored, problem = (
            {symbol: _stored_quote(**quote) for symbol, quote in json.loads(path.read_text()).items()},
            None,
        )
    except FileNotFoundError:
        stored, problem = {}, None
    except (OSError, ValueError, TypeError, AttributeError):
        stored, problem = {}, f"landing/{FILE} is damaged"
    if yahoo.offline or yahoo.stopped_by or not symbols:
        return stored, problem
    try:
        stored |= _fetch(yahoo, sorted(symbols))
    except Exception as error:  # yfinance lets through whatever the connection or a strange reply raises
        return stored, f"Yahoo gave no quotes ({type(error).__name__})"
    mark_format(yahoo.workspace.landing)
    with replacing(path) as draft:
        draft.write_text(json.dumps(stored, indent=1, sort_keys=True))
    return stored, None


def _fetch(yahoo: Yahoo, symbols: list[str]) -> Quotes:
    from yfinance.data import YfData

    quotes = {}
    for start in range(0, len(symbols), SYMBOLS_PER_REQUEST):
        wanted = {"symbols": ",".join(symbols[start : start + SYMBOLS_PER_REQUEST]), "formatted": "false"}
        reply = YfData(session=yahoo.client.session).get_raw_json(
            QUOTE_URL, wanted, timeout=yahoo.client.settings.timeout_seconds
        )
        for quote in reply["quoteResponse"]["result"]:
            if {"regularMarketTime", "exchangeTimezoneName", "currency"} <= quote.keys():
                traded = datetime.fromtimestamp(quote["regularMarketTime"], ZoneInfo(quote["exchangeTimezoneName"]))
                quotes[quote["symbol"]] = _stored_quote(
                    traded.date().isoformat(), quote.get("bid"), quote.get("ask"), quote["currency"]
                )
    return quotes


def _stored_quote(date: str, bid: float | None, ask: float | None, currency: str) -> dict[str, Any]:
    """A quote in its stored form, with a bid or ask of 0 as None. Raises if a value is invalid."""
    day = datetime.fromisoformat(date).date().isoformat()
    return {"date": day, "bid": float(bid or 0) or None, "ask": float(ask or 0) or None, "currency": str(currency)}
