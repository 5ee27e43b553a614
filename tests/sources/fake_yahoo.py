"""A server on loopback that answers like Yahoo's chart and search APIs."""

import copy
import json
import math
import threading
from datetime import UTC, datetime, time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlparse


def chart(closes, currency="USD", splits=None, zone="America/New_York", hour=15):
    """`closes` are as traded; like Yahoo, the reply divides each by all later splits."""
    splits = splits or {}

    def stamp(day):
        return int(datetime.combine(day, time(hour), UTC).timestamp())

    adjusted = [
        close and close / math.prod(r for when, r in splits.items() if when > day) for day, close in closes.items()
    ]
    session = {"timezone": "X", "start": 0, "end": 1, "gmtoffset": 0}
    meta = {
        "currency": currency,
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": zone,
        "priceHint": 2,
        "validRanges": ["1d"],
    }
    events = {
        str(stamp(day)): {"date": stamp(day), "numerator": r, "denominator": 1, "splitRatio": f"{r}:1"}
        for day, r in splits.items()
    }
    result = {
        "meta": meta | {"currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), session)},
        "timestamp": [stamp(day) for day in closes],
        "events": {"splits": events},
        "indicators": {
            "quote": [dict.fromkeys(("open", "high", "low", "close"), adjusted) | {"volume": [1] * len(closes)}],
            "adjclose": [{"adjclose": [close and close * 0.9 for close in adjusted]}],
        },
    }
    return {"chart": {"result": [result], "error": None}}


def within(reply, first, last):
    reply = copy.deepcopy(reply)
    [result] = reply["chart"]["result"]
    kept = [place for place, stamp in enumerate(result["timestamp"]) if first <= stamp < last]
    for series in (result["indicators"]["quote"][0], result["indicators"]["adjclose"][0]):
        series.update({name: [values[place] for place in kept] for name, values in series.items()})
    result["timestamp"] = [result["timestamp"][place] for place in kept]
    events = {
        kind: {k: e for k, e in found.items() if first <= e["date"] < last}
        for kind, found in result.pop("events", {}).items()
    }
    result["events"] = {kind: found for kind, found in events.items() if found}
    if not kept:
        result["indicators"] = {"quote": [{}], "adjclose": [{}]}
        del result["timestamp"]
    return reply


class FakeYahoo(ThreadingHTTPServer):
    """`charts` holds each symbol's reply. `faults` holds what to do instead, one entry per request for a history."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.charts, self.faults, self.asked, self.requests = {}, {}, [], 0
        # The symbols that a search for each ISIN finds, or a status and text to answer with.
        self.found, self.searched = {}, []
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        url = urlparse(self.path)
        symbol, query = unquote(url.path.rpartition("/")[2]), parse_qs(url.query)
        if url.path.endswith("/search"):
            self.server.searched += query["q"]
            found = self.server.found.get(query["q"][0], [])
            if isinstance(found, tuple):
                return self.answer(*found)
            return self.answer(200, json.dumps({"quotes": [{"symbol": symbol} for symbol in found]}))
        if "/chart/" not in url.path:
            return self.answer(200 if "getcrumb" in url.path else 404, "crumb")
        if symbol not in self.server.charts:
            error = {"code": "Not Found", "description": "No data found, symbol may be delisted"}
            return self.answer(404, json.dumps({"chart": {"result": None, "error": error}}))
        if "period1" not in query:
            return self.answer(200, json.dumps(self.server.charts[symbol]))
        first, last = int(query["period1"][0]), int(query["period2"][0])
        self.server.asked.append((symbol, datetime.fromtimestamp(first, UTC).date()))
        fault = self.server.faults[symbol].pop(0) if self.server.faults.get(symbol) else None
        if fault == "drop":
            return self.connection.close()
        if fault == "no bars":
            first = last
        elif fault:
            return self.answer(*fault)
        return self.answer(200, json.dumps(within(self.server.charts[symbol], first, last)))

    def answer(self, status, text):
        self.send_response(status)
        self.send_header("Content-Length", str(len(text.encode())))
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass
