"""`make bench`: Holdbook beside its peers, on invented workspaces. Name races to run only those."""

import argparse
import os
import tempfile
from pathlib import Path

from benchmarks import races

RACES = {"household": races.household, "xirr": races.xirrs, "book": races.book}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("races", nargs="*", metavar="RACE", help=f"{', '.join(RACES)}; by default, all")
    chosen = parser.parse_args().races or list(RACES)
    if unknown := set(chosen) - set(RACES):
        parser.error(f"there is no race {', '.join(unknown)}")
    print(f"{os.cpu_count()} cores. The book takes some minutes and 5 GB of temporary files.\n")
    print("| Work | Holdbook | Against | Figure | Target | Met |\n|---|---|---|---|---|---|", flush=True)
    for name in chosen:
        with tempfile.TemporaryDirectory(prefix="holdbook-bench-") as folder:
            for result in RACES[name](Path(folder)):
                cells = [result.work, result.ours, result.against, result.figure, result.target]
                print(f"| {' | '.join(cells)} | {'yes' if result.is_met else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
