"""`make bench`: Holdbook beside its peers, on invented workspaces. Name races to run only those."""

import argparse
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks import races
from benchmarks.measure import Result

Race = Callable[[Path], Iterator[Result]]
RACES: dict[str, Race] = {
    "household": races.household,
    "xirr": races.xirrs,
    "lots": races.lots,
    "funds": races.fund_reports,
    "book": races.book,
}
RACES_AGAINST_CHECKOUT = {"household": races.household_against, "book": races.book_against}


def chosen_races() -> dict[str, Race]:
    """The races that the command line asks for, by name."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("races", nargs="*", metavar="RACE", help=f"{', '.join(RACES)}; by default, all")
    parser.add_argument(
        "--against",
        type=Path,
        metavar="PATH",
        help=f"race another checkout of Holdbook instead, on: {', '.join(RACES_AGAINST_CHECKOUT)}",
    )
    arguments = parser.parse_args()
    offered = RACES
    if arguments.against:
        checkout = arguments.against.resolve()
        if not (checkout / ".venv/bin/holdbook").exists():
            parser.error(f"{checkout} has no .venv/bin/holdbook. Run `make install` there.")
        offered = {name: partial(race, checkout=checkout) for name, race in RACES_AGAINST_CHECKOUT.items()}
    if unknown := [name for name in arguments.races if name not in offered]:
        parser.error(f"there is no race {', '.join(unknown)}. Choose from {', '.join(offered)}.")
    return {name: offered[name] for name in arguments.races or offered}


def main() -> None:
    chosen = chosen_races()
    print(f"{os.cpu_count()} cores. The book takes some minutes and 5 GB of temporary files.\n")
    print("| Work | Holdbook | Against | Figure | Target | Met |\n|---|---|---|---|---|---|", flush=True)
    for race in chosen.values():
        with tempfile.TemporaryDirectory(prefix="holdbook-bench-") as folder:
            for result in race(Path(folder)):
                cells = [result.work, result.ours, result.against, result.figure, result.target]
                print(f"| {' | '.join(cells)} | {'yes' if result.is_met else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
