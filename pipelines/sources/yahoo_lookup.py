"""Finds the Yahoo symbol of an ISIN or a ticker, and remembers the outcome in `landing/yahoo/lookups.json`.

A search can give another listing, another share class or something else altogether. So a symbol is accepted only if
its closes agree with the prices that the user really paid.
"""

import re
from collections.abc import Collection, Iterable
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl
from pydantic import BaseModel, TypeAdapter

from metrics_core.instruments.assets import ISIN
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
# Brokers write BRK.B, BRK/B or BRK B for Yahoo's BRK-B. After a dot, other letters are an exchange, as in VOD.L.
SHARE_CLASS = r"(?:[/ ]|\.(?=[ABC]$))([A-Z])$"


class Outcome(BaseModel):
    """The stored result of the search for one ISIN or ticker.

    `trades` is how many trades it was checked against. It `is_complete` unless a candidate could not be fetched.
    """

    symbol: str | None
    candidates: list[str]
    searched_on: date
    trades: int
    is_complete: bool = True


class Comparison(NamedTuple):
    """How one candidate's closes compare with the user's trades. `gap` is the median relative difference.

    One that has no closes to compare neither `agrees` nor `disagrees`.
    """

    symbol: str
    verdict: str
    agrees: bool = False
    disagrees: bool = False
    is_converted: bool = False
    gap: float = 0.0
    last_close: date = date.min
    has_failed: bool = False
    is_unknown: bool = False


OUTCOMES = TypeAdapter(dict[str, Outcome])


def look_up(yahoo: Yahoo, queries: Iterable[str], trades: pl.DataFrame, *, never_sent: Collection[str]) -> pl.DataFrame:
    """The `symbol`, `candidates` and `problem` of each `query`, an ISIN or ticker, that was ever searched for.

    `trades` has `query`, `date`, `price` and `currency`. A search that found no symbol is repeated after a week, or
    when there are new trades. One that found a symbol is repeated weekly only while a better one may exist. A
    ticker's is also checked against new trades, since another company's price may have agreed by chance. A query that
    is `never_sent` keeps its stored outcome, if it has one.
    """
    path, today = _outcomes_file(yahoo), yahoo.workspace.settings.now().date()
    wanted = list(queries)
    outcomes, problems = _stored_outcomes(path), {}
    counts = dict(trades["query"].value_counts().iter_rows())

    def is_due(query: str) -> bool:
        if (known := outcomes.get(query)) is None:
            return True
        is_old = today - known.searched_on >= SEARCH_AGAIN_AFTER
        has_new_trades = known.trades != counts.get(query, 0)
        if not known.symbol:
            return is_old or not known.is_complete or has_new_trades
        if has_new_trades and not re.match(ISIN, query):
            return True
        return is_old and (not known.is_complete or _has_stopped_trading(yahoo, known.symbol))

    if due := [query for query in wanted if not yahoo.offline and query not in never_sent and is_due(query)]:
        from pipelines.sources.yahoo_client import FetchError

        for query in progress.track(due, "Looking up"):
            if reason := yahoo.stopped_by:
                problems[query] = reason
                continue
            try:
                found = _search(yahoo, query, trades.filter(query=query), today, outcomes.get(query))
            except FetchError as error:
                problems[query] = str(error)
                if error.affects_all:
                    yahoo.stop(str(error))
            else:
                outcomes[query] = found
                mark_format(yahoo.workspace.landing)
                with replacing(path) as draft:
                    draft.write_bytes(OUTCOMES.dump_json(outcomes, indent=1))

    def row(query: str) -> tuple[str | None, ...]:
        known = outcomes.get(query)
        return (
            query,
            known.symbol if known else None,
            "; ".join(known.candidates if known else ()) or None,
            problems.get(query),
        )

    rows = [row(query) for query in wanted if query in outcomes or query in problems]
    return pl.DataFrame(
        rows, schema=dict.fromkeys(["query", "symbol", "candidates", "problem"], pl.String), orient="row"
    )


def can_look_up(yahoo: Yahoo) -> bool:
    """Whether a lookup can give anything: offline, only what an earlier run has stored."""
    return not yahoo.offline or _outcomes_file(yahoo).exists()


def _outcomes_file(yahoo: Yahoo) -> Path:
    return yahoo.workspace.landing / "yahoo" / "lookups.json"


def _stored_outcomes(path: Path) -> dict[str, Outcome]:
    """The stored outcomes by ISIN or ticker. A damaged file counts as empty, since an online run can search again."""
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


def _search(yahoo: Yahoo, query: str, trades: pl.DataFrame, today: date, earlier: Outcome | None) -> Outcome:
    """The outcome of searching for an ISIN or a ticker.

    Among candidates that agree, one that still trades is preferred, then one in the trades' own currency, and then
    the closest in price. If none agrees, the `earlier` symbol stays, as a delisted one still has its stored history;
    but not a ticker's symbol whose closes now contradict the trades.
    """
    kept = earlier.symbol if earlier else None
    if re.match(ISIN, query):
        compared = [_compare(yahoo, symbol, trades) for symbol in yahoo.client.search(query)[:MAX_CANDIDATES]]
    else:
        compared = _compare_listings(yahoo, query, trades, today)
        if any(candidate.symbol == kept and candidate.disagrees for candidate in compared):
            kept = None
    agreeing = [candidate for candidate in compared if candidate.agrees]
    latest = max((candidate.last_close for candidate in agreeing), default=today)
    best = min(
        agreeing,
        key=lambda candidate: (_is_stale(candidate.last_close, latest), candidate.is_converted, candidate.gap),
        default=None,
    )
    return Outcome(
        symbol=best.symbol if best else kept,
        candidates=[f"{candidate.symbol} ({candidate.verdict})" for candidate in compared],
        searched_on=today,
        trades=trades.height,
        is_complete=not any(candidate.has_failed for candidate in compared),
    )


def _compare_listings(yahoo: Yahoo, ticker: str, trades: pl.DataFrame, today: date) -> list[Comparison]:
    """The comparisons of the symbols that are this ticker, alone or with an exchange's suffix.

    A search also finds companies by their names, and one of those could agree with a single trade by chance.
    """
    if trades.is_empty():
        return []
    own = _compare(yahoo, re.sub(SHARE_CLASS, r"-\1", ticker), trades)
    if own.agrees and not own.is_converted and not _is_stale(own.last_close, today):
        return [own]
    listings = [
        symbol for symbol in yahoo.client.search(ticker) if symbol != own.symbol and _stem(symbol) == _stem(own.symbol)
    ]
    others = [_compare(yahoo, symbol, trades) for symbol in listings[:MAX_CANDIDATES]]
    return others if own.is_unknown else [own, *others]


def _stem(symbol: str) -> str:
    """The symbol without its exchange and punctuation: `NOVOB` for `NOVO-B.CO`."""
    return re.sub("[^A-Z0-9]", "", symbol.upper().partition(".")[0])


def _compare(yahoo: Yahoo, symbol: str, trades: pl.DataFrame) -> Comparison:
    """How the symbol's closes compare with the trades' prices, converted to its currency where necessary."""
    from pipelines.sources.yahoo_client import UNKNOWN_SYMBOL, FetchError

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
        return Comparison(symbol, str(error), has_failed=error.is_transient, is_unknown=str(error) == UNKNOWN_SYMBOL)
    gap = (pl.col("price") * pl.col("rate") / pl.col("close") - 1).abs()
    gaps = _with_latest_close(pl.concat(converted), closes, "close").select(gap.alias("gap")).drop_nulls()
    if gaps.is_empty():
        return Comparison(symbol, f"in {currency}, with no close on the days of your trades")
    median_gap, share_within = gaps.select(
        median_gap=pl.col("gap").median(), share_within=(pl.col("gap") <= LARGE_GAP).mean()
    ).row(0)
    agrees = median_gap <= MAX_MEDIAN_GAP and share_within >= SHARE_WITHIN_LARGE_GAP
    return Comparison(
        symbol,
        f"in {currency}, typically {median_gap:.1%} from your prices"
        + (", but far from some" if median_gap <= MAX_MEDIAN_GAP and share_within < SHARE_WITHIN_LARGE_GAP else ""),
        agrees=agrees,
        disagrees=not agrees,
        is_converted=currency not in trades["currency"],
        gap=median_gap,
        last_close=closes["date"][-1],
    )


def _with_latest_close(trades: pl.DataFrame, bars: pl.DataFrame, name: str) -> pl.DataFrame:
    """The trades with the latest close of `bars` as the column `name`; NULL if that close is too old."""
    closes = bars.drop_nulls("close").select("date", pl.col("close").alias(name))
    return trades.sort("date").join_asof(closes, on="date", tolerance=MAX_CLOSE_AGE)
