"""Reads FMP's replies, saved by the user or fetched. Both are stored as `[<SYMBOL>/][<day>/]<endpoint>.json`."""

import difflib
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import date
from functools import lru_cache
from typing import Any

import polars as pl

from metrics_core.companies.endpoints import (
    ENDPOINTS,
    INSIDER_STATISTICS,
    INSIDER_TRADES,
    STATEMENTS,
    SYMBOL_PATTERN,
    Endpoint,
)
from metrics_core.companies.tables import FmpRows
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.fmp_records import BadRecordError, read_record
from pipelines.readers.problems import FileProblem, UnreadableFileError
from pipelines.readers.tabular.decoding import decode
from pipelines.settings.values import parse_day

SAVE_AGAIN = "Save FMP's reply again, unchanged, or delete the file."
LAYOUT_REMEDY = (
    "Save a reply as inputs/fmp/<SYMBOL>/<endpoint>.json or inputs/fmp/<SYMBOL>/<YYYY-MM-DD>/<endpoint>.json, "
    "and a market-wide one without <SYMBOL>/."
)
# In the name of a fetched reply, the time of day follows the endpoint.
FILE_NAME = re.compile(r"(.+?)(\.\d{6}[-+]\d{4})?\.json")
BETWEEN_RECORDS = re.compile(r"\s*[\[,]\s*")
MAX_RAW_LENGTH = 300

Row = dict[str, Any]


@dataclass(frozen=True)
class ReplyPath:
    """What a reply's path says about it."""

    symbol: str | None
    fetched_on: date | None
    endpoint: Endpoint


def read_fmp(files: Iterable[InputFile]) -> Frame[FmpRows]:
    """One row per record of each reply, including rejected records and problems with whole files."""
    rows: list[Row] = []
    first_files: dict[tuple[object, ...], str] = {}
    previous_trades = _PreviousTrades()
    for file in files:
        try:
            reply_path = _parse_path(file.label)
            reply_key = (reply_path.symbol, reply_path.fetched_on, file.path.name.lower())
            if first_files.setdefault(reply_key, file.label) != file.label:
                raise UnreadableFileError(
                    f"The same reply is also in {first_files[reply_key]}.", "Delete one of the two."
                )
            rows += _read_reply(file, reply_path, previous_trades)
        except UnreadableFileError as error:
            rows.append(asdict(error.about(file.label)))
        except _MisplacedError as error:
            rows.append(
                asdict(FileProblem(file.label, "ignored_file", f"The file was not read: {error}.", LAYOUT_REMEDY))
            )
    return FmpRows.conform(pl.DataFrame(rows, schema=FmpRows.empty().schema))


class _MisplacedError(Exception):
    """The file's name or folder does not fit the expected layout."""


class _PreviousTrades:
    """Remembers each company's last list of insider trades, since the next reply repeats hundreds of them."""

    def __init__(self) -> None:
        self.latest: dict[str | None, tuple[date, Counter[str]]] = {}

    def repeated(self, reply_path: ReplyPath, records: list[str]) -> set[str]:
        """The records that the company's previous reply already listed, and that need not be read again."""
        if reply_path.endpoint is not INSIDER_TRADES or not reply_path.fetched_on:
            return set()
        day, before = self.latest.get(reply_path.symbol, (date.max, Counter()))
        counts = Counter(records)
        self.latest[reply_path.symbol] = reply_path.fetched_on, counts
        # The first record is always kept, to show that there was a reply on that day.
        return {text for text in counts if day <= reply_path.fetched_on and counts[text] <= before[text]} - set(
            records[:1]
        )


def _parse_path(label: str) -> ReplyPath:
    """The symbol, fetch date and endpoint that a file's path gives."""
    *folders, name = label.split("/")[2:]
    named = FILE_NAME.fullmatch(name.lower())
    if not named or named[1] not in ENDPOINTS:
        close = difflib.get_close_matches(name.lower(), [f"{known}.json" for known in ENDPOINTS], n=1, cutoff=0.75)
        raise _MisplacedError(
            f"its name should perhaps be {close[0]}" if close else f"Holdbook uses only {', '.join(ENDPOINTS)}"
        )
    endpoint, fetched_on = ENDPOINTS[named[1]], None
    if folders and re.fullmatch(r"\d{4}-\d\d-\d\d", folders[-1]):
        try:
            fetched_on = parse_day(folders.pop())
        except ValueError as error:
            raise _MisplacedError(f"its folder's name {error}") from None
    if endpoint.is_market_wide:
        if folders:
            raise _MisplacedError(f"{endpoint.name} belongs to no company")
        return ReplyPath(None, fetched_on, endpoint)
    if len(folders) != 1 or not re.fullmatch(SYMBOL_PATTERN, folders[0].upper()):
        raise _MisplacedError(f"{endpoint.name} belongs in a folder named by the company's symbol")
    return ReplyPath(folders[0].upper(), fetched_on, endpoint)


def _read_reply(file: InputFile, reply_path: ReplyPath, previous_trades: _PreviousTrades) -> list[Row]:
    """One row for each record of a reply, or for its problem."""
    try:
        decoded = decode(file.path.read_bytes(), file.settings.encoding)
    except OSError as error:
        raise UnreadableFileError(f"The file cannot be opened: {error.strerror}.", SAVE_AGAIN) from None
    except UnreadableFileError:
        raise UnreadableFileError("The file is not text, so it is not a reply from FMP.", SAVE_AGAIN) from None

    rows: list[Row] = []
    if decoded.guessed_encoding:
        problem = f"The file was read as {decoded.guessed_encoding}."
        rows.append(asdict(FileProblem(file.label, "guessed_encoding", problem)))
    entries = list(_entries(decoded.text))
    repeated = previous_trades.repeated(reply_path, [text for _, text in entries])
    seen: dict[object, Row] = {}
    for position, (line, text) in enumerate(entries, start=1):
        if text in repeated:
            continue
        row: Row = {"source_file": file.label, "source_line": line, "symbol": reply_path.symbol}
        try:
            key, columns = _read_entry(text, reply_path.endpoint.name, reply_path.symbol)
            if key and seen.setdefault(key, columns) != columns:
                raise BadRecordError("An earlier record of this reply gives other figures for the same thing.")
            rows.append(row | columns | {"fetched_on": reply_path.fetched_on, "position": position})
        except BadRecordError as error:
            raw = " ".join(text.split())[:MAX_RAW_LENGTH]
            rows.append(row | {"problem_kind": "rejected_row", "problem": str(error), "remedy": SAVE_AGAIN, "raw": raw})
    return rows


@lru_cache(maxsize=2048)  # most records come again, unchanged, in a company's next reply
def _read_entry(text: str, name: str, symbol: str | None) -> tuple[tuple[object, ...] | None, Row]:
    """A record's key within its reply, and its columns of `FmpRows`."""
    endpoint = ENDPOINTS[name]
    values = read_record(json.loads(text), endpoint, symbol)
    latest = max((values[day] for day in endpoint.days if values[day]), default=None)
    return _record_key(values, endpoint), {"endpoint": name, "date": latest, "record": json.dumps(values, default=str)}


def _record_key(values: Row, endpoint: Endpoint) -> tuple[object, ...] | None:
    """The key that must be unique within one reply, or None for an endpoint whose records may repeat."""
    if endpoint.is_single:
        return (endpoint.name, *(values[day] for day in endpoint.days))
    if endpoint.is_market_wide or endpoint is INSIDER_STATISTICS or endpoint in STATEMENTS:
        return tuple(values[column] for column in endpoint.required)
    return None


def _entries(text: str) -> Iterator[tuple[int, str]]:
    """The text of each entry of the reply, with the line on which it starts."""
    try:
        reply = json.loads(text)
    except json.JSONDecodeError as error:
        problem = f"The file is not JSON ({error.msg}); it begins {text.strip()[:40]!r}."
        raise UnreadableFileError(problem if text.strip() else "The file is empty.", SAVE_AGAIN, error.lineno) from None
    except (RecursionError, ValueError):
        raise UnreadableFileError("The file is not a reply from FMP.", SAVE_AGAIN) from None
    if isinstance(reply, dict) and "Error Message" in reply:
        raise UnreadableFileError("The file holds an error message from FMP in place of data.", SAVE_AGAIN)
    if not isinstance(reply, list):
        raise UnreadableFileError("The file is not a list of records in [ ], as FMP's replies are.", SAVE_AGAIN)

    decoder, line, start, end = json.JSONDecoder(), 1, 0, 0
    for _ in reply:
        gap = BETWEEN_RECORDS.match(text, end)
        assert gap  # the text is known to be a JSON list
        line += text.count("\n", start, gap.end())
        start = gap.end()
        _, end = decoder.raw_decode(text, start)
        yield line, text[start:end]
