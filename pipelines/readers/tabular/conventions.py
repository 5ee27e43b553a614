"""Settles, per file and from its own values, whether 01/02 is in January and whether 1.234 is over a thousand."""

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
    """A kind of value with two ways to read it. `setting` chooses, by one of `options`."""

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
    usual: Mapping[str, str | None],
) -> tuple[pl.DataFrame, list[FileProblem]]:
    """Give each file's distinct `cell` a `value`, and name the files that cannot be settled.

    `chosen` has each file's setting, which is final. Otherwise a cell that can be read only one way is read so,
    and speaks for the file. If those cells are silent or disagree, what is `usual` for the format decides.
    Where no cell is in doubt, one `value` serves all files, and there is no `source_file`.
    """
    first, second = pl.col("first"), pl.col("second")
    is_open = (first != second).fill_null(False)
    readings = convention.readings(pl.concat(rows[name].unique() for name in columns).unique().drop_nulls())
    if not any(chosen.values()) and readings.filter(is_open).is_empty():
        return readings.with_columns(value=pl.coalesce(first, second)), []
    cells = (
        rows.filter(pl.col("problem").is_null())
        .unpivot(columns, index=["source_file", "source_line"], value_name="cell")
        .drop_nulls("cell")
        .group_by("source_file", "cell")
        .agg(pl.col("source_line").min())
    )
    one, other = convention.options
    speaks_for_one = (first.is_not_null() & second.is_null()).any().over("source_file")
    speaks_for_other = (first.is_null() & second.is_not_null()).any().over("source_file")
    evident = pl.when(speaks_for_one != speaks_for_other).then(
        pl.when(speaks_for_one).then(pl.lit(one)).otherwise(pl.lit(other))
    )

    def of_file(options: Mapping[str, str | None]) -> pl.Expr:
        return pl.col("source_file").replace_strict(dict(options), default=None, return_dtype=pl.String)

    option = pl.coalesce(of_file(chosen), pl.when(is_open).then(pl.coalesce(evident, of_file(usual))))
    read = lookup(cells, readings, "cell").with_columns(
        value=pl.when(option == one)
        .then(first)
        .when(option == other)
        .then(second)
        .otherwise(pl.coalesce(first, second)),
        is_unsettled=is_open & option.is_null(),
    )
    unsettled = (
        read.filter("is_unsettled").sort("source_line", "cell").unique("source_file", keep="first").sort("source_file")
    )
    return read, [_ambiguity(convention, **cell) for cell in unsettled.iter_rows(named=True)]


def _ambiguity(
    convention: Convention, source_file: str, source_line: int, cell: str, first: object, second: object, **_: object
) -> FileProblem:
    one, other = convention.options
    return FileProblem(
        source_file,
        "unreadable_file",
        f'"{cell}" could be {first} or {second}, and the file\'s other {convention.noun}s do not settle it.',
        f'In holdbook.toml, under [files."{source_file.removeprefix("inputs/")}"], '
        f'set {convention.setting} = "{one}" for the first or "{other}" for the second.',
        source_line,
    )
