"""Requests to FMP's stable API. The key is sent in a header, and removed from any reply text that is shown."""

import json
import re
import time
from contextlib import suppress
from datetime import date, timedelta
from urllib.parse import urlsplit

import polars as pl
import requests

from metrics_core.companies.endpoints import INSIDER_TRADES, STATEMENTS, TREASURY_RATES, Endpoint
from metrics_core.companies.insiders import WINDOW_START
from metrics_core.companies.tables import PLAN_REFUSALS
from pipelines import progress
from pipelines.readers.fmp_records import BadRecordError, read_record
from pipelines.settings.companies import LOOPBACK, FmpSettings

TREASURY_DAYS = timedelta(30)
MAX_QUOTED_LENGTH = 160
LAST_PAGE = 100  # FMP gives no later one
QUOTA_SPENT = "The key's quota at FMP is spent"
MINUTE = 60.0
# The first wait for a limit per minute is this many times `backoff_seconds`; later ones are a minute by default.
FIRST_LIMIT_WAIT = 10


class FetchError(Exception):
    """A failed request. `status` is what `fmp_fetches` shows, and a transient failure is worth retrying."""

    def __init__(
        self, status: str, reason: str, *, is_transient: bool = False, allowed_limit: int | None = None
    ) -> None:
        super().__init__(reason)
        self.status, self.is_transient, self.allowed_limit = status, is_transient, allowed_limit


class RateLimitError(FetchError):
    """A limit that may end within a minute. `retry_after` is the wait that FMP asks for, in seconds."""

    def __init__(self, retry_after: float | None) -> None:
        super().__init__("quota_spent", QUOTA_SPENT, is_transient=True)
        self.retry_after = retry_after


class BudgetSpentError(Exception):
    """The run has used all its calls."""


class FmpClient:
    """Makes one run's requests to FMP, counting them against `calls_per_run`."""

    def __init__(self, settings: FmpSettings, key: str) -> None:
        self.settings, self._key = settings, key
        self.calls_left = settings.calls_per_run
        self.has_had_reply = False
        self.limits = {endpoint.name: settings.statement_limit for endpoint in STATEMENTS}
        self.limits[INSIDER_TRADES.name] = settings.insider_limit
        self.session = requests.Session()
        # Ignore proxy settings for a server on this computer: a proxy could not reach it, and would see the key.
        self.session.trust_env = urlsplit(settings.base_url).hostname not in LOOPBACK

    def fetch(self, endpoint: Endpoint, symbol: str | None, today: date) -> bytes:
        """The body of a valid reply. Several pages of insider trades are joined into one list."""
        body = self._first_page(endpoint, symbol, today)
        if endpoint is not INSIDER_TRADES:
            return body
        pages = [json.loads(body)]
        while len(pages) <= LAST_PAGE and self.calls_left and self._needs_next_page(pages[-1], today):
            try:
                page = json.loads(self._with_retries(endpoint, symbol, today, page=len(pages)))
            except FetchError as error:
                if error.status not in PLAN_REFUSALS:
                    raise
                break  # the scorecard's notes say that the list is incomplete
            if page == pages[-1]:  # a server that ignores `page` would have every trade counted again
                break
            pages.append(page)
        return body if len(pages) == 1 else json.dumps([trade for page in pages for trade in page], indent=2).encode()

    def _needs_next_page(self, page: list[object], today: date) -> bool:
        """Whether a page of insider trades is full, and its filings end within the scorecard's two quarters."""
        if len(page) < self.limits[INSIDER_TRADES.name]:
            return False
        window_start = pl.DataFrame({"date": [today]}).select(WINDOW_START).item()
        with suppress(BadRecordError):
            oldest = read_record(page[-1], INSIDER_TRADES, None)
            return bool((oldest["filing_date"] or oldest["transaction_date"] or today) >= window_start)
        return True

    def _first_page(self, endpoint: Endpoint, symbol: str | None, today: date) -> bytes:
        """The body of the first page. If FMP refuses the row limit, it is lowered for this run to what it allows."""
        try:
            return self._with_retries(endpoint, symbol, today)
        except FetchError as error:
            if not error.allowed_limit or error.allowed_limit >= self.limits.get(endpoint.name, 0):
                raise
            self.limits[endpoint.name] = error.allowed_limit
        return self._with_retries(endpoint, symbol, today)

    def _with_retries(self, endpoint: Endpoint, symbol: str | None, today: date, page: int = 0) -> bytes:
        for retry in range(self.settings.attempts - 1):
            try:
                return self._call(endpoint, symbol, today, page)
            except FetchError as error:
                if not error.is_transient or not self.calls_left:
                    raise
                self._wait(error, retry)
        return self._call(endpoint, symbol, today, page)

    def _wait(self, error: FetchError, retry: int) -> None:
        seconds = self.settings.backoff_seconds * 2**retry
        if isinstance(error, RateLimitError):
            usual = min(self.settings.backoff_seconds * (MINUTE if retry else FIRST_LIMIT_WAIT), MINUTE)
            seconds = usual if error.retry_after is None else error.retry_after
            progress.say(f"FMP is limiting requests. Waiting {seconds:g} s...")
        time.sleep(seconds)

    def _call(self, endpoint: Endpoint, symbol: str | None, today: date, page: int) -> bytes:
        """The body of one request's reply, which uses one call of the budget."""
        # Checked first, because `requests` would quote such a key in its own error message.
        if not re.fullmatch(r"[!-~]+", self._key):
            raise FetchError("bad_key", "FMP_API_KEY has a space or another character that no key has")
        if not self.calls_left:
            raise BudgetSpentError
        self.calls_left -= 1
        try:
            response = self.session.get(
                f"{self.settings.base_url}/{endpoint.path}",
                params=self._parameters(endpoint, symbol, today, page),
                headers={"apikey": self._key},
                timeout=self.settings.timeout_seconds,
                allow_redirects=False,  # a redirect would carry the key to another host
            )
        except requests.Timeout:
            raise FetchError("unreachable", "FMP did not answer in time", is_transient=True) from None
        except requests.RequestException as error:
            raise FetchError(
                "unreachable", f"FMP cannot be reached ({type(error).__name__})", is_transient=True
            ) from None
        if response.status_code == requests.codes.too_many_requests:
            raise self._limit_error(response)
        self._check(response, endpoint, symbol)
        self.has_had_reply = True
        return response.content

    def _limit_error(self, response: requests.Response) -> FetchError:
        """The error for status 429: one to wait for, unless the limit is known to last longer than a minute.

        FMP says "Limit Reach" both of a minute's calls and of a day's. On a run's first call, it counts as the day's.
        """
        words, retry_after = response.text.lower(), response.headers.get("Retry-After", "").strip()
        if retry_after.isdecimal():
            is_brief = int(retry_after) <= 2 * MINUTE
            return RateLimitError(int(retry_after)) if is_brief else FetchError("quota_spent", QUOTA_SPENT)
        is_spent_at_once = "limit reach" in words and not self.has_had_reply
        is_lasting = is_spent_at_once or re.search(r"\b(day|daily|bandwidth)\b", words)
        return RateLimitError(None) if "minute" in words or not is_lasting else FetchError("quota_spent", QUOTA_SPENT)

    def _parameters(self, endpoint: Endpoint, symbol: str | None, today: date, page: int) -> dict[str, str]:
        parameters = {"symbol": symbol} if symbol else {}
        if endpoint.name in self.limits:
            parameters["limit"] = str(self.limits[endpoint.name])
        if endpoint in STATEMENTS and not endpoint.name.endswith("-ttm"):
            parameters["period"] = "annual"
        if endpoint is INSIDER_TRADES:
            parameters["page"] = str(page)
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
            message = str(reply.get("Error Message", body)) if isinstance(reply, dict) else body
            raise _refusal_error(response.status_code, self._without_key(message), endpoint, symbol)
        if self._key in body and len(self._key) >= 16:  # a shorter one could be there by chance
            raise FetchError("error_reply", f"FMP's reply for {_request_name(endpoint, symbol)} repeats the key")
        reasons = []
        for record in reply:
            try:
                read_record(record, endpoint, symbol)
                return
            except BadRecordError as error:
                reasons.append(self._without_key(str(error)).rstrip("."))
        if reasons:
            raise FetchError(
                "error_reply", f"FMP's reply for {_request_name(endpoint, symbol)} is of no use. {reasons[0]}"
            )

    def _without_key(self, text: str) -> str:
        return " ".join(text.replace(self._key, "[key]").split())


def _refusal_error(code: int, message: str, endpoint: Endpoint, symbol: str | None) -> FetchError:
    """The error for a refused request. Its text counts before its code, as FMP sends one refusal under several."""
    words = message.lower()
    if "limit reach" in words:
        return FetchError("quota_spent", QUOTA_SPENT)
    if "invalid api key" in words or code == 401:
        return FetchError("bad_key", "FMP does not accept the key")
    # Refusals of a symbol or a limit also mention a "Special Endpoint", so they must be tested first.
    if "'symbol'" in words and (code == 402 or "premium" in words):
        return FetchError("symbol_not_in_plan", f"The key's plan at FMP does not cover {symbol}")
    if "'limit'" in words:
        allowed = re.search(r"between \d+ and (\d+)", words)
        reason = f"The key's plan at FMP allows fewer rows of {endpoint.name} than were asked for"
        return FetchError("limit_too_high", reason, allowed_limit=int(allowed[1]) if allowed else None)
    if code == 402 or re.search("(restricted|exclusive|premium|special) endpoint", words):
        return FetchError("endpoint_not_in_plan", f"The key's plan at FMP does not cover {endpoint.name}")
    reason = f"FMP answered {_request_name(endpoint, symbol)} with status {code} and {message[:MAX_QUOTED_LENGTH]!r}"
    return FetchError("error_reply", reason, is_transient=code >= 500)


def _request_name(endpoint: Endpoint, symbol: str | None) -> str:
    return f"{endpoint.name} of {symbol}" if symbol else endpoint.name
