"""Keeps `landing/fmp/` up to date within a budget of calls. A failed fetch changes no stored reply."""

import io
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime

from metrics_core.companies.endpoints import ENDPOINTS, PROFILE, QUOTE, Endpoint
from metrics_core.companies.tables import PLAN_REFUSALS
from pipelines import progress
from pipelines.errors import HoldbookError
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.decoding import decode
from pipelines.sources.fmp_store import Failure, FmpStore
from pipelines.workspace import Workspace

KEY_VARIABLE = "FMP_API_KEY"
HOUR = 3600
# A request that the key's plan refused is not repeated for about a week, since each try costs a call.
RETRY_REFUSAL_AFTER_HOURS = 164
STOPS_THE_RUN = {"bad_key", "quota_spent", "unreachable"}
# When FMP itself is down, every further request would fail in the same slow way.
MAX_CONSECUTIVE_OUTAGES = 3


@dataclass
class Request:
    """One endpoint to refresh for one company (or, without a symbol, for the market), and its outcome."""

    symbol: str | None
    endpoint: Endpoint
    fetched_at: float | None
    status: str = "fresh"
    problem: str | None = None

    def __str__(self) -> str:
        return f"{self.symbol or 'market'}/{self.endpoint.name}"


@dataclass(frozen=True)
class Fmp:
    """FMP as a data source. `clock` defaults to the current time in the workspace's time zone."""

    offline: bool
    clock: Callable[[], datetime] | None = None

    def refresh(self, workspace: Workspace, symbols: Iterable[str]) -> list[Request]:
        """Fetch every reply that is older than its refresh age, and return all requests with their outcomes."""
        companies: list[str | None] = [*sorted(set(symbols))]
        if not companies:
            return []
        store = FmpStore(workspace.landing)
        last_fetches = {symbol: store.last_fetches(symbol) for symbol in [None, *companies]}
        requests = [
            Request(symbol, endpoint, times.get(endpoint.name))
            for symbol, times in last_fetches.items()
            for endpoint in ENDPOINTS.values()
            if endpoint.is_market_wide == (symbol is None)
        ]
        if not self.offline and (key := api_key(workspace)):
            _Refresh(workspace, store, key, self.clock or workspace.settings.now).run(requests)
        else:
            for request in requests:
                request.status = "offline" if self.offline else "no_key"
        return requests


def api_key(workspace: Workspace) -> str | None:
    """The FMP key from the environment, else from the workspace's `.env`, else None. Nothing else there is used."""
    if key := os.environ.get(KEY_VARIABLE, "").strip():
        return key
    path = workspace.root / ".env"
    if not path.is_file():
        return None

    from dotenv import dotenv_values

    try:
        text = decode(path.read_bytes()).text
    except (OSError, UnreadableFileError):
        raise HoldbookError(f"{path} cannot be read. It should be text, with a line {KEY_VARIABLE}=...") from None
    return (dotenv_values(stream=io.StringIO(text), interpolate=False).get(KEY_VARIABLE) or "").strip() or None


class _Refresh:
    """One run's fetching, with the failures remembered from earlier runs."""

    def __init__(self, workspace: Workspace, store: FmpStore, key: str, clock: Callable[[], datetime]) -> None:
        from pipelines.sources.fmp_client import FmpClient  # an offline run need not import `requests`

        self.settings, self.store, self.clock = workspace.settings.fmp, store, clock
        self.client = FmpClient(self.settings, key)
        self.failures = store.failures()
        self.stopped_by: Failure | None = None
        self.outages = 0

    def run(self, requests: list[Request]) -> None:
        """Fetch the requests that are due, oldest first, and set each one's status."""
        now = self.clock().timestamp()
        due = [
            request
            for request in requests
            if now - (request.fetched_at or 0) >= self.settings.refresh_hours[request.endpoint.name] * HOUR
        ]
        with self.client.session:
            for request in progress.track(sorted(due, key=self._last_try), "Fetching"):
                if failure := self._recent_refusal(request, now) or self.stopped_by:
                    request.status, request.problem = failure.status, failure.problem
                else:
                    self._fetch(request)
        self.store.write_failures(self.failures)

    def _last_try(self, request: Request) -> float:
        """When the request was last tried. Failures count, or one that always fails would starve the others."""
        failure = self.failures.get(str(request))
        return max(request.fetched_at or 0, failure.at if failure else 0)

    def _recent_refusal(self, request: Request, now: float) -> Failure | None:
        """A recent refusal by the key's plan that covers this request, or None."""
        names = [str(request), f"*/{request.endpoint.name}"]
        if request.endpoint is not PROFILE:  # every plan gives the profile of every symbol
            names.append(f"{request.symbol}/*")
        for failure in map(self.failures.get, names):
            if failure and failure.status in PLAN_REFUSALS and now - failure.at < RETRY_REFUSAL_AFTER_HOURS * HOUR:
                return failure
        return None

    def _fetch(self, request: Request) -> None:
        from pipelines.sources.fmp_client import BudgetSpentError, FetchError

        try:
            reply = self.client.fetch(request.endpoint, request.symbol, self.clock().date())
        except BudgetSpentError:
            request.status = "over_budget"
        except FetchError as error:
            request.status, request.problem = error.status, str(error)
            self.outages = self.outages + 1 if error.is_transient else 0
            self._record_failure(request, Failure(error.status, str(error), self.clock().timestamp()))
        else:
            fetched_at = self.clock()
            self.store.write(request.symbol, request.endpoint.name, reply, fetched_at)
            request.status, request.fetched_at = "fetched", fetched_at.timestamp()
            self.failures.pop(str(request), None)
            self.outages = 0

    def _record_failure(self, request: Request, failure: Failure) -> None:
        """Remember a failure for the requests that it applies to, and stop the run if all would fail."""
        if failure.status in STOPS_THE_RUN or self.outages >= MAX_CONSECUTIVE_OUTAGES:
            self.stopped_by = failure
        if failure.status == "endpoint_not_in_plan":
            self.failures[f"*/{request.endpoint.name}"] = failure
        elif failure.status == "symbol_not_in_plan" and request.endpoint is QUOTE:
            self.failures[f"{request.symbol}/*"] = failure
        elif failure.status not in ("bad_key", "quota_spent"):  # those say nothing about the request
            self.failures[str(request)] = failure
