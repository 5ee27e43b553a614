"""Stores FMP's replies unchanged, in `landing/fmp/[<SYMBOL>/]<day>/<endpoint>.<time and zone>.json`."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from metrics_core.companies.tables import FAILURES
from pipelines.atomic import replacing
from pipelines.sources.landing import check_format, mark_format

DAY_FOLDER = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"
TIME_OF_DAY = "%H%M%S%z"


@dataclass(frozen=True)
class Failure:
    """A failed request. `at` is its time, in seconds since 1970."""

    status: str
    problem: str
    at: float


class FmpStore:
    """The stored replies and failures in a `landing/` folder."""

    def __init__(self, landing: Path) -> None:
        check_format(landing)
        self.landing, self.folder = landing, landing / "fmp"

    def replies(self, symbols: Iterable[str | None]) -> list[Path]:
        """The paths of these symbols' stored replies, sorted. None stands for the market-wide replies."""
        folders = (self.folder / (symbol or "") for symbol in symbols)
        return sorted(path for folder in folders for path in folder.glob(f"{DAY_FOLDER}/[!.]*.json"))

    def last_fetches(self, symbol: str | None) -> dict[str, float]:
        """The time of each endpoint's latest reply, in seconds since 1970."""
        times: dict[str, float] = {}
        for path in self.replies([symbol]):
            endpoint, _, time_of_day = path.stem.partition(".")
            with suppress(ValueError):  # a file put here by hand
                fetched_at = datetime.strptime(f"{path.parent.name} {time_of_day}", f"%Y-%m-%d {TIME_OF_DAY}")
                times[endpoint] = max(times.get(endpoint, 0), fetched_at.timestamp())
        return times

    def write(self, symbol: str | None, endpoint: str, reply: bytes, fetched_at: datetime) -> None:
        """Store a reply under the day and time of its fetch."""
        mark_format(self.landing)
        day = self.folder / (symbol or "") / str(fetched_at.date())
        with replacing(day / f"{endpoint}.{fetched_at:{TIME_OF_DAY}}.json") as draft:
            draft.write_bytes(reply)

    def failures(self) -> dict[str, Failure]:
        """The last failure of each request. The list only serves to save calls, so a damaged one counts as empty."""
        try:
            noted = json.loads((self.folder / "failures.json").read_bytes())
            return {
                request: Failure(note["status"], str(note["problem"]), float(note["at"]))
                for request, note in noted.items()
                if note["status"] in FAILURES
            }
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return {}

    def write_failures(self, failures: Mapping[str, Failure]) -> None:
        """Store the failures, if they have changed."""
        if failures != self.failures():
            mark_format(self.landing)
            with replacing(self.folder / "failures.json") as draft:
                draft.write_text(json.dumps({request: asdict(note) for request, note in failures.items()}, indent=2))
