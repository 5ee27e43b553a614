"""Requests to FMP's stable API. The key goes in a header, and is taken out of whatever FMP says back."""

import json
import re
import time
from datetime import date, timedelta
from urllib.parse import urlsplit

import requests

from metrics_core.companies.endpoints import INSIDER_TRADES, STATEMENTS, TREASURY_RATES, Endpoint
from pipelines.readers.fmp_records import BadRecordError, read_record
from pipelines.settings.companies import LOOPBACK, FmpSettings

TREASURY_DAYS = timedelta(30)
LONGEST_QUOTATION = 160


class FetchError(Exception):
    """`status` is what `fmp_fetches` shows."""

    def __init__(self, status: str, reason: str, *, may_pass: bool = False, allowed_limit: int | None = None) -> None:
        super().__init__(reason)
        self.status, self.may_pass, self.allowed_limit = status, may_pass, allowed_limit


class BudgetSpentError(Exception):
    pass


class FmpClient:
    def __init__(self, settings: FmpSettings, key: str) -> None:
        self.settings, self._key = settings, key
        self.calls_left = settings.calls_per_run
        self.limits = {endpoint.name: settings.statement_limit for endpoint in STATEMENTS}
        self.limits[INSIDER_TRADES.name] = settings.insider_limit
        self.session = requests.Session()
        # A proxy could not reach this computer, and would see the key.
        self.session.trust_env = urlsplit(settings.base_url).hostname not in LOOPBACK

    def fetch(self, endpoint: Endpoint, symbol: str | None, today: date) -> bytes:
        """A good reply, unchanged. A limit that is too high is lowered, for this run, to what FMP allows."""
        try:
            return self._with_retries(endpoint, symbol, today)
        except FetchError as error:
            if not error.allowed_limit or error.allowed_limit >= self.limits.get(endpoint.name, 0):
                raise
            self.limits[endpoint.name] = error.allowed_limit
        return self._with_retries(endpoint, symbol, today)

    def _with_retries(self, endpoint: Endpoint, symbol: str | None, today: date) -> bytes:
        for retry in range(self.settings.attempts - 1):
            try:
                return self._call(endpoint, symbol, today)
            except FetchError as error:
                if not error.may_pass or not self.calls_left:
                    raise
                time.sleep(self.settings.backoff_seconds * 2**retry)
        return self._call(endpoint, symbol, today)

    def _call(self, endpoint: Endpoint, symbol: str | None, today: date) -> bytes:
        # Requests would quote such a key in its own error.
        if not re.fullmatch(r"[!-~]+", self._key):
            raise FetchError("bad_key", "FMP_API_KEY has a space or another character that no key has")
        if not self.calls_left:
            raise BudgetSpentError
        self.calls_left -= 1
        try:
            response = self.session.get(
                f"{self.settings.base_url}/{endpoint.path}",
                params=self._parameters(endpoint, symbol, today),
                headers={"apikey": self._key},
                timeout=self.settings.timeout_seconds,
                allow_redirects=False,  # the key would follow
            )
        except requests.Timeout:
            raise FetchError("unreachable", "FMP did not answer in time", may_pass=True) from None
        except requests.RequestException as error:
            raise FetchError("unreachable", f"FMP cannot be reached ({type(error).__name__})", may_pass=True) from None
        self._check(response, endpoint, symbol)
        return response.content

    def _parameters(self, endpoint: Endpoint, symbol: str | None, today: date) -> dict[str, str]:
        parameters = {"symbol": symbol} if symbol else {}
        if endpoint.name in self.limits:
            parameters["limit"] = str(self.limits[endpoint.name])
        if endpoint in STATEMENTS and not endpoint.name.endswith("-ttm"):
            parameters["period"] = "annual"
        if endpoint is INSIDER_TRADES:
            parameters["page"] = "0"
        if endpoint is TREASURY_RATES:
            parameters |= {"from": str(today - TREASURY_DAYS), "to": str(today)}
        return parameters

    def _check(self, response: requests.Response, endpoint: Endpoint, symbol: str | None) -> None:
        """Raises unless the reply is a list that is empty or has a usable record."""
        try:
            reply = json.loads(response.content)
        except (ValueError, RecursionError):
            reply = None
        body = response.content.decode(errors="replace")
        if response.status_code != 200 or not isinstance(reply, list) or '"Error Message"' in body:
            said = str(reply.get("Error Message", body)) if isinstance(reply, dict) else body
            raise _refusal(response.status_code, self._without_key(said), endpoint, symbol)
        if self._key in body and len(self._key) >= 16:  # a shorter one could be there by chance
            raise FetchError("error_reply", f"FMP's reply for {_asked(endpoint, symbol)} repeats the key")
        reasons = []
        for record in reply:
            try:
                read_record(record, endpoint, symbol)
                return
            except BadRecordError as error:
                reasons.append(self._without_key(str(error)).rstrip("."))
        if reasons:
            raise FetchError("error_reply", f"FMP's reply for {_asked(endpoint, symbol)} is of no use. {reasons[0]}")

    def _without_key(self, text: str) -> str:
        return " ".join(text.replace(self._key, "[key]").split())


def _refusal(code: int, said: str, endpoint: Endpoint, symbol: str | None) -> FetchError:
    """The words decide before the status does, as FMP sends the same refusal under several."""
    words = said.lower()
    if "limit reach" in words or code == 429:
        return FetchError("quota_spent", "The key's quota at FMP is spent")
    if "invalid api key" in words or code == 401:
        return FetchError("bad_key", "FMP does not accept the key")
    # The refusals of a symbol and of a limit also speak of a "Special Endpoint", so they come first.
    if "'symbol'" in words and (code == 402 or "premium" in words):
        return FetchError("symbol_not_in_plan", f"The key's plan at FMP does not cover {symbol}")
    if "'limit'" in words:
        allowed = re.search(r"between \d+ and (\d+)", words)
        reason = f"The key's plan at FMP allows fewer rows of {endpoint.name} than were asked for"
        return FetchError("limit_too_high", reason, allowed_limit=int(allowed[1]) if allowed else None)
    if code == 402 or re.search("(restricted|exclusive|premium|special) endpoint", words):
        return FetchError("endpoint_not_in_plan", f"The key's plan at FMP does not cover {endpoint.name}")
    reason = f"FMP answered {_asked(endpoint, symbol)} with status {code} and {said[:LONGEST_QUOTATION]!r}"
    return FetchError("error_reply", reason, may_pass=code >= 500)


def _asked(endpoint: Endpoint, symbol: str | None) -> str:
    return f"{endpoint.name} of {symbol}" if symbol else endpoint.name
