"""Prints rows and names. Control characters from a user's file are removed, so they cannot affect the terminal."""

import csv
import json
import math
import re
import shlex
import shutil
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Literal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

OutputFormat = Literal["table", "csv", "json"]
Row = Sequence[object]
MAX_TABLE_ROWS = 1000
CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def console(*, stderr: bool = False) -> Console:
    """A Rich console that prints text literally, without markup or highlighting."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def printable(text: str) -> str:
    """The text with control and text-direction characters replaced by spaces."""
    return CONTROL_CHARACTERS.sub(" ", text)


def short_path(path: Path) -> str:
    """The path relative to the current folder if it is inside it, else in full."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def command(words: str, workspace: Path) -> str:
    """The command line for `words` in this workspace, ready to paste even if `holdbook` is not on the PATH."""
    executable = Path(sys.argv[0]).absolute()
    program = (
        "holdbook"
        if executable.stem != "holdbook" or shutil.which("holdbook") == str(executable)
        else shlex.quote(short_path(executable))
    )
    verb, _, rest = words.partition(" ")
    return f"{program} {verb} -w {shlex.quote(short_path(workspace))} {rest}".rstrip()


def print_rows(columns: Sequence[str], rows: Iterable[Row], output: OutputFormat) -> None:
    """Print the rows as a table, CSV or JSON."""
    {"table": _print_table, "csv": _print_csv, "json": _print_json}[output](columns, rows)


def print_grid(columns: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[bool]) -> None:
    """Print text cells as a table. `right` says which columns are right-aligned.

    The table is never narrowed to fit the window, since a truncated figure would be a wrong figure.
    """
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, is_right in zip(columns, right, strict=True):
        table.add_column(Text(printable(column)), justify="right" if is_right else "left")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    wide = Console(width=100_000)
    with wide.capture() as drawn:
        wide.print(table)
    window = shutil.get_terminal_size().columns
    lines = [line.rstrip() for line in drawn.get().splitlines()]
    lines[1:2] = [line[: max(window, len(lines[0]))] for line in lines[1:2]]  # the rule under the header
    print("\n".join(lines))


def _print_table(columns: Sequence[str], rows: Iterable[Row]) -> None:
    shown = list(islice(rows, MAX_TABLE_ROWS + 1))
    right = [any(isinstance(row[index], int | float | Decimal) for row in shown) for index in range(len(columns))]
    print_grid(columns, ([_cell(value) for value in row] for row in shown[:MAX_TABLE_ROWS]), right)
    if len(shown) > MAX_TABLE_ROWS:
        print(f"These are the first {MAX_TABLE_ROWS:,} rows; --format csv prints all.")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").removesuffix(".") if abs(value) >= 0.001 else f"{value:.4g}"
    return "" if value is None else str(value)


def _print_csv(columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Print CSV. Text that starts like a formula gets an apostrophe, so that a spreadsheet does not run it."""

    def escaped(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = printable(value) if sys.stdout.isatty() else value
        return f"'{text}" if text.startswith(FORMULA_START) and not re.fullmatch(r"[-+][\d.,]*%?", text) else text

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(escaped, columns))
    writer.writerows(map(escaped, row) for row in rows)


def _print_json(columns: Sequence[str], rows: Iterable[Row]) -> None:
    def finite_or_none(value: object) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return value

    # Two columns of one name would overwrite each other.
    keys = [
        f"{name}_{columns[:index].count(name)}" if name in columns[:index] else name
        for index, name in enumerate(columns)
    ]
    sys.stdout.write("[")
    for number, row in enumerate(rows):
        record = dict(zip(keys, map(finite_or_none, row), strict=True))
        text = json.dumps(record, default=lambda value: float(value) if isinstance(value, Decimal) else str(value))
        sys.stdout.write(f"{',' if number else ''}\n  {text}")
    sys.stdout.write("\n]\n")
