"""Finds a free path for a file in `inputs/`, and stores it there. No file is ever replaced."""

import filecmp
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import polars as pl

from pipelines.adding.recognition import KINDS, Reading, accepted_rows
from pipelines.adding.refusals import NotAddedError, QuestionError
from pipelines.readers.files import input_files
from pipelines.workspace import Workspace

# Each series, project and asset stands in one file, so a newer file cannot lie beside the older one.
KEPT_IN_ONE_FILE = ("valuations", "projects", "assets")


def existing_copy(path: Path, workspace: Workspace) -> Path | None:
    """The input that has the same contents as the file, or None. A file that no reader would find does not count."""
    for kind in KINDS:
        for file in input_files(workspace, kind):
            if file.path.is_file() and filecmp.cmp(path, file.path, shallow=False):
                return file.path
    return None


def require_new_subjects(reading: Reading, workspace: Workspace) -> None:
    """Raises if the file is another version of one that cannot have two, also under another name."""
    if reading.kind not in KEPT_IN_ONE_FILE:
        return
    kind = KINDS[reading.kind]
    known = accepted_rows(kind.read(input_files(workspace, reading.kind), workspace.settings.base_currency))
    subject = pl.col(kind.subject).str.to_lowercase()
    same = known.join(reading.accepted, on=subject, how="semi")
    if same.is_empty() and reading.kind == "valuations":
        same = (
            known.filter(pl.col("valuation") != 0)
            .with_columns(length=pl.len().over("series"))
            .join(reading.accepted, on=["date", "valuation"], how="semi")
            .filter(2 * pl.len().over("series") > pl.col("length"))
        )
    if not same.is_empty():
        name, file = same.select(kind.subject, "source_file").row(0)
        raise NotAddedError(
            f"{name} is already in {file}. If this is a newer version, copy it over that file yourself."
            + (" If it is something else, give it another name." if reading.kind != "assets" else "")
        )


def require_fund_name_if_known(reading: Reading, workspace: Workspace) -> None:
    """Raises if a report that names no fund repeats a fund's rows, and would make it count under a second name."""
    if reading.kind != "funds" or not reading.lacks_fund_name:
        return
    known = accepted_rows(KINDS["funds"].read(input_files(workspace, "funds"), workspace.settings.base_currency))
    funds = set(known.join(reading.accepted, on=["date", "type", "amount"], how="semi")["fund"])
    if funds and funds.isdisjoint(reading.accepted["fund"]):
        raise QuestionError("It names no fund, but repeats rows of one that you have.", "name", sorted(funds))


def free_path(reading: Reading, wanted: Path) -> Path:
    """`wanted`, or if that is taken in any letter case, the nearest path at which the file means the same."""
    return next(path for path in _alternatives(reading, wanted) if not _is_taken(path))


def store(source: Path, target: Path) -> None:
    """Copies the file to a path that must not exist, and leaves nothing there if that fails."""
    data = source.read_bytes()
    target.parent.mkdir(parents=True, exist_ok=True)
    copy = target.open("xb")
    try:
        with copy:
            copy.write(data)
    except BaseException:
        target.unlink()
        raise


def _alternatives(reading: Reading, wanted: Path) -> Iterator[Path]:
    yield wanted
    for number in count(2):
        if reading.kind == "assets":
            yield wanted.with_name(f"assets.{number}{wanted.suffix}")
        elif reading.kind == "funds" and reading.lacks_fund_name:  # the folder then gives the name that the file gave
            yield wanted.with_suffix("") / f"{wanted.stem}-{number}{wanted.suffix}"
        elif reading.file.settings.columns:  # a mapping's pattern ends with the file's name
            yield wanted.with_name(f"{number}-{wanted.name}")
        elif reading.kind in ("brokers", "funds", "statements"):
            # Of two statements, the name that sorts last counts, and an underscore sorts after the dot.
            yield wanted.with_name(f"{wanted.stem}_{number}{wanted.suffix}")
        else:  # the name may be that of an asset, a currency pair, a series or a project
            # Of two closes for a day, the path that sorts last counts, and this folder sorts after the older file.
            yield wanted.with_name(f"{wanted.stem}_{number:02}") / wanted.name


def _is_taken(path: Path) -> bool:
    if not path.parent.is_dir():
        return False
    return path.name.lower() in {entry.name.lower() for entry in path.parent.iterdir()}
