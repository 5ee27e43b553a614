"""Decides, for each file, whether 01/02 is in January and whether 1.234 is more than a thousand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from metrics_core.frames import lookup
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.dates import date_readings
from pipelines.readers.tabular.numbers import number_readings
from pipelines.settings.values import EARLIEST_YEAR, LATEST_YEAR


@dataclass(frozen=True)
class Convention:
    """Numbers or dates: a kind of value that can be written in two ways.

    `readings` parses cells both ways, as `first` and `second`. The file setting named `setting` chooses between them
    with one of `options`.
    """

    noun: str
    readings: Callable[[pl.Series], pl.DataFrame]
    setting: str
    options: tuple[str, str]
    remedy: str


NUMBERS = Convention(
    "number", number_readings, "decimal_mark", (".", ","), "Write it as a plain number, such as 1234.56."
)
DATES = Convention(
    "date",
    date_readings,
    "date_order",
    ("dmy", "mdy"),
    f"Write it like 2024-12-31, in {EARLIEST_YEAR} to {LATEST_YEAR}.",
)


def read_values(
    rows: pl.DataFrame,
    columns: Sequence[str],
    convention: Convention,
    chosen: Mapping[str, str | None],
    defaults: Mapping[str, str | None],
) -> tuple[pl.DataFrame, list[FileProblem]]:
    """Each file's distinct `cell` texts with their parsed `value`, and a problem for each file that is ambiguous.

    `chosen` has each file's setting, which always wins. Otherwise, cells that can be read only one way show which
    convention the file uses. If there are none, or they disagree, the format's entry in `defaults` decides, and
    `is_default` is set. If no cell is ambiguous, the values hold for every file and the result has no `source_file`.
    """
    first, second = pl.col("first"), pl.col("second")
    is_ambiguous = (first != second).fill_null(False)
    readings = convention.readings(pl.concat(rows[name].unique() for name in columns).unique().drop_nulls())
    if not any(chosen.values()) and readings.filter(is_ambiguous).is_empty():
        return readings.with_columns(value=pl.coalesce(first, second)), []
    cells = (
        rows.filter(pl.col("problem").is_null())
        .unpivot(columns, index=["source_file", "source_line"], value_name="cell")
        .drop_nulls("cell")
        .group_by("source_file", "cell")
        .agg(pl.col("source_line").min())
    )
    first_option, second_option = convention.options
    has_first_only = (first.is_not_null() & second.is_null()).any().over("source_file")
    has_second_only = (first.is_null() & second.is_not_null()).any().over("source_file")
    inferred = pl.when(has_first_only != has_second_only).then(
        pl.when(has_first_only).then(pl.lit(first_option)).otherwise(pl.lit(second_option))
    )

    def of_file(options: Mapping[str, str | None]) -> pl.Expr:
        return pl.col("source_file").replace_strict(dict(options), default=None, return_dtype=pl.String)

    option = pl.coalesce(of_file(chosen), pl.when(is_ambiguous).then(pl.coalesce(inferred, of_file(defaults))))
    read = lookup(cells, readings, "cell").with_columns(
        value=pl.when(option == first_option)
        .then(first)
        .when(option == second_option)
        .then(second)
        .otherwise(pl.coalesce(first, second)),
        is_undecided=is_ambiguous & option.is_null(),
        is_default=is_ambiguous & of_file(chosen).is_null() & inferred.is_null(),
    )
    undecided = (
        read.filter("is_undecided").sort("source_line", "cell").unique("source_file", keep="first").sort("source_file")
    )
    return read, [_ambiguity_problem(convention, **cell) for cell in undecided.iter_rows(named=True)]


def _ambiguity_problem(
    convention: Convention, source_file: str, source_line: int, cell: str, first: object, second: object, **_: object
) -> FileProblem:
    """The problem for a file with an ambiguous cell, naming the setting that would decide it."""
    first_option, second_option = convention.options
    return FileProblem(
        source_file,
        "unreadable_file",
        f'"{cell}" could be {first} or {second}, and the file\'s other {convention.noun}s do not settle it.',
        f'In holdbook.toml, under [files."{source_file.removeprefix("inputs/")}"], '
        f'set {convention.setting} = "{first_option}" for the first or "{second_option}" for the second.',
        source_line,
    )
