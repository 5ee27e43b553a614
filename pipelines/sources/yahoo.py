"""Keeps `landing/yahoo/` up to date. A failed fetch changes nothing that is stored."""

import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cached_property
from typing import TYPE_CHECKING

from pipelines import progress
from pipelines.atomic import replacing
from pipelines.sources.yahoo_rates import RATE_SUFFIX, as_closing_rates
from pipelines.sources.yahoo_revisions import merge
from pipelines.sources.yahoo_store import DamagedHistoryError, History, YahooStore
from pipelines.workspace import Workspace

if TYPE_CHECKING:
    from pipelines.sources.yahoo_client import YahooClient


class Yahoo:
    """Yahoo as a data source for one run: its stored histories, and fetching more."""

    def __init__(self, workspace: Workspace, *, offline: bool, run_id: str | None = None) -> None:
        self.workspace, self.offline, self.run_id = workspace, offline, run_id or uuid.uuid4().hex
        # A file, because each step of a run opens the source anew, on a cluster in another process.
        self._stop_file = workspace.warehouse / ".yahoo-stopped"

    @property
    def stopped_by(self) -> str | None:
        """Why this run asks Yahoo for nothing more, such as a rate limit; None while it may."""
        with suppress(OSError, ValueError):
            run_id, reason = self._stop_file.read_text(encoding="utf-8").split("\n", 1)
            return reason if run_id == self.run_id else None
        return None

    def stop(self, reason: str) -> None:
        """End the fetching for all steps of this run."""
        with replacing(self._stop_file) as draft:
            draft.write_text(f"{self.run_id}\n{reason}", encoding="utf-8")

    @cached_property
    def store(self) -> YahooStore:
        """The workspace's stored histories."""
        return YahooStore(self.workspace.landing)

    @cached_property
    def client(self) -> "YahooClient":
        """The client that makes the requests, created on first use."""
        from pipelines.sources.yahoo_client import YahooClient  # slow to import, and an offline run needs none of it

        return YahooClient(self.workspace.settings.yahoo, self.workspace.dagster_home / "yfinance")

    def stored(self, symbol: str) -> History | None:
        """The symbol's stored history, or None if there is none or it is damaged. `refresh` deals with damage."""
        with suppress(DamagedHistoryError):
            return self.store.read(symbol)
        return None

    def refresh(self, symbols: Iterable[str], start: date) -> dict[str, str]:
        """Fetch each symbol's history, and return the reason for each symbol that failed."""
        problems = {}
        fetched_at = {}
        for symbol in sorted(symbols):
            try:
                history = self.store.read(symbol)
            except DamagedHistoryError as error:
                history, problems[symbol] = None, str(error)
            fetched_at[symbol] = history.fetched_at.timestamp() if history else 0.0
        if self.offline or not fetched_at:
            return problems

        from pipelines.sources.yahoo_client import FetchError

        problems.clear()
        # The oldest are fetched first, so that a run that Yahoo cuts short does not always miss the same symbols.
        for symbol in progress.track(sorted(fetched_at, key=fetched_at.__getitem__), "Fetching"):
            if reason := self.stopped_by:
                problems[symbol] = reason
                continue
            try:
                self._update(symbol, start)
            except FetchError as error:
                problems[symbol] = str(error)
                if error.affects_all:
                    self.stop(str(error))
        return problems

    def _update(self, symbol: str, start: date) -> None:
        """Fetch and store a symbol's whole history, because Yahoo revises old closes and lists splits late."""
        stored = self.stored(symbol)
        if stored and symbol.endswith(RATE_SUFFIX) and not stored.dated_at_close:
            stored = replace(stored, bars=as_closing_rates(stored.bars, stored.fetched_at))
        start = min(start, stored.requested_from) if stored else start
        reply = self.client.bars(symbol, start)
        bars, revision = merge(stored.bars, reply) if stored else (reply, None)
        self.store.write(symbol, History(bars, start, datetime.now(UTC), revision))
