"""Keeps `landing/yahoo/` up to date. A failed fetch changes nothing that is stored."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

import polars as pl

from pipelines import progress
from pipelines.sources.yahoo_store import DamagedHistoryError, History, YahooStore
from pipelines.workspace import Workspace

if TYPE_CHECKING:
    from pipelines.sources.yahoo_client import YahooClient

# The last stored days are fetched again, to replace an intraday price and to detect a revised history.
OVERLAP = timedelta(14)
# Two closes for one day agree if they differ by no more than this fraction.
CLOSE_TOLERANCE = 0.005


class Yahoo:
    """Yahoo as a data source for one run: its stored histories, and fetching more."""

    def __init__(self, workspace: Workspace, *, offline: bool) -> None:
        self.workspace, self.offline = workspace, offline
        # Set to the reason once the network is down or a rate limit is hit, so that further symbols are not tried.
        self.stopped_by: str | None = None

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
        """Fetch what is new since each symbol's last fetch, and return the reason for each symbol that failed."""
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
            if self.stopped_by:
                problems[symbol] = self.stopped_by
                continue
            try:
                self._update(symbol, start)
            except FetchError as error:
                problems[symbol] = str(error)
                self.stopped_by = str(error) if error.affects_all else None
        return problems

    def _update(self, symbol: str, start: date) -> None:
        """Fetch and store a symbol's recent closes, or its whole history if the stored one is short or was revised."""
        stored = self.stored(symbol)
        fresh = None
        if stored and stored.requested_from <= start:
            start = stored.requested_from
            recent = self.client.bars(symbol, max(start, stored.bars["date"][-1] - OVERLAP))
            fresh = recent if _closes_agree(stored.bars, recent) else None
        if fresh is None:
            fresh = self.client.bars(symbol, start)
        bars = _merged(stored.bars, fresh) if stored else fresh
        self.store.write(symbol, History(bars, start, datetime.now(UTC)))


def _closes_agree(stored: pl.DataFrame, recent: pl.DataFrame) -> bool:
    """Whether the recent bars match the stored ones. The last stored close is skipped, as it may be intraday."""
    both = stored.head(-1).join(recent, on="date")
    differs = ((pl.col("close") / pl.col("close_right") - 1).abs() > CLOSE_TOLERANCE) | (
        pl.col("currency") != pl.col("currency_right")
    )
    return both.filter(differs).is_empty()


def _merged(stored: pl.DataFrame, fresh: pl.DataFrame) -> pl.DataFrame:
    """The stored and fresh bars as one history.

    A stored close that the reply lacks is kept. Within the reply's dates, only the reply's splits are kept, because
    Yahoo may have moved one to another day.
    """
    kept = stored.with_columns(pl.when(pl.col("date") < fresh["date"][0]).then("split_ratio"))
    return (
        pl.concat([kept, fresh])
        .group_by("date")
        .agg(pl.all().drop_nulls().last())
        .filter(pl.any_horizontal(pl.col("close", "split_ratio").is_not_null()))
        .sort("date")
    )
