"""Finds an ISIN's Yahoo symbol, and remembers the outcome in `landing/yahoo/lookups.json`.

A search can give another listing, another share class or something else altogether. So a symbol is accepted only if
its closes agree with the prices that the user really paid.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl
from pydantic import BaseModel, TypeAdapter

from metrics_core.portfolio.checks.prices import STALE_AFTER_DAYS
from pipelines import progress
from pipelines.atomic import replacing
from pipelines.sources.landing import mark_format
from pipelines.sources.yahoo import Yahoo

MAX_CANDIDATES = 6
# A candidate agrees if the median gap between trade prices and closes is small, and nearly all gaps are moderate. Some
# gap is normal, because trades happen during the day, and now and then a day's move is large.
MAX_MEDIAN_GAP, LARGE_GAP, SHARE_WITHIN_LARGE_GAP = 0.03, 0.15, 0.9
MAX_CLOSE_AGE = timedelta(5)
SEARCH_AGAIN_AFTER = timedelta(7)


class Outcome(BaseModel):
    """The stored result of one ISIN's search.

    `trades` is how many trades it was checked against. It `is_complete` unless a candidate could not be fetched.
    """

    symbol: str | None
    candidates: list[str]
    searched_on: date
    trades: int
    is_complete: bool = True


class Comparison(NamedTuple):
    """How one candidate's closes compare with the user's trades. `gap` is the median relative difference."""

    symbol: str
    verdict: str
    agrees: bool = False
    is_converted: bool = False
    gap: float = 0.0
    last_close: date = date.min
    has_failed: bool = False


OUTCOMES = TypeAdapter(dict[str, Outcome])


def look_up(yahoo: Yahoo, isins: Iterable[str], trades: pl.DataFrame) -> pl.DataFrame:
    """The `symbol`, `candidates` and `problem` of each `isin` that was ever searched for.

    `trades` has `isin`, `date`, `price` and `currency`. A search that found no symbol is repeated after a week, or when
    there are new trades. One that found a symbol is repeated weekly only while a better one may exist.
    """
    path, today = yahoo.workspace.landing / "yahoo" / "lookups.json", yahoo.workspace.settings.now().date()
    wanted = list(isins) if yahoo.workspace.settings.yahoo.look_up_isins else []
    outcomes, problems = _stored_outcomes(path), {}
    counts = dict(trades["isin"].value_counts().iter_rows())

    def is_due(isin: str) -> bool:
        if (known := outcomes.get(isin)) is None:
            return True
        is_old = today - known.searched_on >= SEARCH_AGAIN_AFTER
        if known.symbol:
            return is_old and (not known.is_complete or _has_stopped_trading(yahoo, known.symbol))
        return is_old or not known.is_complete or known.trades != counts.get(isin, 0)

    if due := [isin for isin in wanted if not yahoo.offline and is_due(isin)]:
        from pipelines.sources.yahoo_client import FetchError

        for isin in progress.track(due, "Looking up"):
            if reason := yahoo.stopped_by:
                problems[isin] = reason
                continue
            try:
                found = _search(yahoo, isin, trades.filter(isin=isin), today)
            except FetchError as error:
                problems[isin] = str(error)
                if error.affects_all:
                    yahoo.stop(str(error))
            else:
                if not found.symbol and isin in outcomes:  # a delisted symbol still has its stored history
                    found.symbol = outcomes[isin].symbol
                outcomes[isin] = found
                mark_format(yahoo.workspace.landing)
                with replacing(path) as draft:
                    draft.write_bytes(OUTCOMES.dump_json(outcomes, indent=1))

    def row(isin: str) -> tuple[str | None, ...]:
        known = outcomes.get(isin)
        return (
            isin,
            known.symbol if known else None,
            "; ".join(known.candidates if known else ()) or None,
            problems.get(isin),
        )

    rows = [row(isin) for isin in wanted if isin in outcomes or isin in problems]
    return pl.DataFrame(
        rows, schema=dict.fromkeys(["isin", "symbol", "candidates", "problem"], pl.String), orient="row"
    )


def _stored_outcomes(path: Path) -> dict[str, Outcome]:
    """The stored outcomes by ISIN. A damaged file counts as empty, since an online run can search again."""
    try:
        return OUTCOMES.validate_json(path.read_bytes())
    except (OSError, ValueError):
        return {}


def _has_stopped_trading(yahoo: Yahoo, symbol: str) -> bool:
    """Whether the symbol's stored history has no recent close."""
    history = yahoo.stored(symbol)
    return bool(history and _is_stale(history.bars["date"][-1], yahoo.workspace.settings.now().date()))


def _is_stale(last_close: date, day: date) -> bool:
    return (day - last_close).days > STALE_AFTER_DAYS


def _search(yahoo: Yahoo, isin: str, trades: pl.DataFrame, today: date) -> Outcome:
    """The outcome of searching for an ISIN.

    Among candidates that agree, one that still trades is preferred, then one in the trades' own currency, and then
    the closest in price.
    """
    compared = [_compare(yahoo, symbol, trades) for symbol in yahoo.client.search(isin)[:MAX_CANDIDATES]]
    agreeing = [candidate for candidate in compared if candidate.agrees]
    latest = max((candidate.last_close for candidate in agreeing), default=today)
    best = min(
        agreeing,
        key=lambda candidate: (_is_stale(candidate.last_close, latest), candidate.is_converted, candidate.gap),
        default=None,
    )
    return Outcome(
        symbol=best.symbol if best else None,
        candidates=[f"{candidate.symbol} ({candidate.verdict})" for candidate in compared],
        searched_on=today,
        trades=trades.height,
        is_complete=not any(candidate.has_failed for candidate in compared),
    )


def _compare(yahoo: Yahoo, symbol: str, trades: pl.DataFrame) -> Comparison:
    """How the symbol's closes compare with the trades' prices, converted to its currency where necessary."""
    from pipelines.sources.yahoo_client import FetchError

    if trades.is_empty():
        return Comparison(symbol, "you have no trade to compare it with")
    start = trades.select(pl.col("date").min()).item() - 2 * MAX_CLOSE_AGE
    try:
        closes = yahoo.client.bars(symbol, start).drop_nulls("close")
        currency = closes["currency"][-1]
        converted = [
            group.with_columns(rate=1.0)
            if code == currency
            else _with_latest_close(group, yahoo.client.bars(f"{code}{currency}=X", start), "rate")
            for (code,), group in trades.group_by("currency")
        ]
    except FetchError as error:
        if error.affects_all:
            raise
        return Comparison(symbol, str(error), has_failed=error.is_transient)
    gap = (pl.col("price") * pl.col("rate") / pl.col("close") - 1).abs()
    gaps = _with_latest_close(pl.concat(converted), closes, "close").select(gap.alias("gap")).drop_nulls()
    if gaps.is_empty():
        return Comparison(symbol, f"in {currency}, with no close on the days of your trades")
    median_gap, share_within = gaps.select(
        median_gap=pl.col("gap").median(), share_within=(pl.col("gap") <= LARGE_GAP).mean()
    ).row(0)
    return Comparison(
        symbol,
        f"in {currency}, typically {median_gap:.1%} from your prices"
        + (", but far from some" if median_gap <= MAX_MEDIAN_GAP and share_within < SHARE_WITHIN_LARGE_GAP else ""),
        agrees=median_gap <= MAX_MEDIAN_GAP and share_within >= SHARE_WITHIN_LARGE_GAP,
        is_converted=currency not in trades["currency"],
        gap=median_gap,
        last_close=closes["date"][-1],
    )


def _with_latest_close(trades: pl.DataFrame, bars: pl.DataFrame, name: str) -> pl.DataFrame:
    """The trades with the latest close of `bars` as the column `name`; NULL if that close is too old."""
    closes = bars.drop_nulls("close").select("date", pl.col("close").alias(name))
    return trades.sort("date").join_asof(closes, on="date", tolerance=MAX_CLOSE_AGE)
