"""FMP's replies, saved by the user or fetched. Both lie in `[<SYMBOL>/][<day>/]<endpoint>.json`."""

import difflib
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import polars as pl

from metrics_core.companies.endpoints import ENDPOINTS, INSIDER_STATISTICS, STATEMENTS, Endpoint
from metrics_core.companies.symbols import SYMBOL_PATTERN
from metrics_core.companies.tables import FmpRows
from metrics_core.schema import Frame
from pipelines.readers.decoding import decode
from pipelines.readers.files import InputFile
from pipelines.readers.fmp_records import BadRecordError, read_record
from pipelines.readers.problems import FileProblem, UnreadableFileError
from pipelines.settings.values import parse_day

SAVE_AGAIN = "Save FMP's reply again, unchanged, or delete the file."
LAYOUT = (
    "Save a reply as inputs/fmp/<SYMBOL>/<endpoint>.json or inputs/fmp/<SYMBOL>/<YYYY-MM-DD>/<endpoint>.json, "
    "and a market-wide one without <SYMBOL>/."
)
# A fetched reply has its time of day after the endpoint.
FILE_NAME = re.compile(r"(.+?)(\.\d{6}[-+]\d{4})?\.json")
BETWEEN_RECORDS = re.compile(r"\s*[\[,]\s*")
LONGEST_RAW = 300

Row = dict[str, Any]


@dataclass(frozen=True)
class Place:
    symbol: str | None
    fetched_on: date | None
    endpoint: Endpoint


def read_fmp(files: Iterable[InputFile]) -> Frame[FmpRows]:
    rows: list[Row] = []
    taken: dict[tuple[object, ...], str] = {}
    for file in files:
        try:
            place = _place_of(file.label)
            slot = (place.symbol, place.fetched_on, file.path.name.lower())
            if taken.setdefault(slot, file.label) != file.label:
                raise UnreadableFileError(f"The same reply is also in {taken[slot]}.", "Delete one of the two.")
            rows += _read_reply(file, place)
        except UnreadableFileError as error:
            rows.append(asdict(error.about(file.label)))
        except _MisplacedError as error:
            rows.append(asdict(FileProblem(file.label, "ignored_file", f"The file was not read: {error}.", LAYOUT)))
    return FmpRows.conform(pl.DataFrame(rows, schema=FmpRows.create_empty().schema))


class _MisplacedError(Exception):
    pass


def _place_of(label: str) -> Place:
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
        return Place(None, fetched_on, endpoint)
    if len(folders) != 1 or not re.fullmatch(SYMBOL_PATTERN, folders[0].upper()):
        raise _MisplacedError(f"{endpoint.name} belongs in a folder named by the company's symbol")
    return Place(folders[0].upper(), fetched_on, endpoint)


def _read_reply(file: InputFile, place: Place) -> list[Row]:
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
    endpoint = place.endpoint
    seen: dict[object, Row] = {}
    for position, (line, record) in enumerate(_entries(decoded.text), start=1):
        row: Row = {"source_file": file.label, "source_line": line, "symbol": place.symbol}
        try:
            values = read_record(record, endpoint, place.symbol)
            if (key := _identity(values, endpoint)) and seen.setdefault(key, values) != values:
                raise BadRecordError("An earlier record of this reply gives other figures for the same thing.")
        except BadRecordError as error:
            raw = json.dumps(record)[:LONGEST_RAW]
            rows.append(row | {"problem_kind": "rejected_row", "problem": str(error), "remedy": SAVE_AGAIN, "raw": raw})
            continue
        row |= {"endpoint": endpoint.name, "fetched_on": place.fetched_on, "position": position}
        row["date"] = max((values[day] for day in endpoint.days if values[day]), default=None)
        rows.append(row | {"record": json.dumps(values, default=str)})
    return rows


def _identity(values: Row, endpoint: Endpoint) -> tuple[object, ...] | None:
    """What one reply may state only once."""
    if endpoint.is_single:
        return (endpoint.name, *(values[day] for day in endpoint.days))
    if endpoint.is_market_wide or endpoint is INSIDER_STATISTICS or endpoint in STATEMENTS:
        return tuple(values[column] for column in endpoint.required)
    return None


def _entries(text: str) -> Iterator[tuple[int, object]]:
    """Each entry of the reply, with the line on which it starts."""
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
    for entry in reply:
        gap = BETWEEN_RECORDS.match(text, end)
        assert gap  # the text is known to be a JSON list
        line += text.count("\n", start, gap.end())
        start = gap.end()
        _, end = decoder.raw_decode(text, start)
        yield line, entry
