"""Reads `inputs/projects/`."""

from collections.abc import Iterable

import polars as pl

from metrics_core.projects.tables import ProjectRows
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import as_table, is_legible, needs, read_tables, reject
from pipelines.readers.valuations import name_after_file

LAYOUT = Layout(
    "projects",
    {"project": (), "amount": ("cashflow",), "period": ("period_index",), "date": (), "note": ("notes", "description")},
    required=("amount",),
    numbers=("amount", "period"),
    money=("amount",),
    dates=("date",),
    is_typed=True,
    never_ignored={"(year|quarter|month)s?|t|time": "Time the flows with a period column, from 0, or a date column."},
)
EXPECTED = "Start the file with the header project,amount,period or project,amount,date."
TOTAL = "(?i)^(grand |sub)?(total|sum)s?:?$"
# This is a century of daily periods. More must be a typing error, and would overflow the discount factor.
MAX_PERIODS = 36_500


def read_projects(files: Iterable[InputFile]) -> Frame[ProjectRows]:
    """The rows of the project files, including rejected rows and problems with whole files."""
    tables = read_tables(files, [LAYOUT], EXPECTED)
    stems = {sheet.label: name_after_file(sheet) for sheet in tables.sheets if "project" not in sheet.header.positions}
    return as_table(ProjectRows, [_validated(rows, stems) for rows in tables.rows.values()], tables.problems)


def _validated(rows: pl.DataFrame, stems: dict[str, str]) -> pl.DataFrame:
    """The rows with their project, and with totals, implausible periods and repeated projects rejected."""
    name, period = pl.col("project"), pl.col("period")
    spelling = name.str.normalize("NFKC").str.to_uppercase().str.strip_suffix(".")
    first_file = pl.col("source_file").first().over("project")
    is_timed = pl.any_horizontal(pl.col("period", "date").is_not_null())
    # A total row can have a period, because a spreadsheet may sum that column too.
    is_sum = (2 * pl.col("amount") - pl.col("amount").sum().over("source_file", "project")).abs() < 0.005
    is_lone_total = name.str.contains(TOTAL) & (pl.len().over("project") == 1)
    rows = reject(
        rows.with_columns(
            project=pl.coalesce(name, pl.col("source_file").replace_strict(stems, default=None, return_dtype=pl.String))
        ).with_columns(name.first().over(spelling)),
        *needs("project", "amount"),
        is_legible("project"),
        (
            pl.any_horizontal(pl.col("project", "note").str.contains(TOTAL)) & (~is_timed | is_sum | is_lone_total),
            "The row looks like a total of the others.",
            "Remove it. If it is a cash flow, give it another name or note.",
        ),
        (
            (period.abs() > MAX_PERIODS) | period.min().over("project").is_between(1900, 2099),
            pl.format("The period {} looks like a calendar year or a slip.", period),
            "Count periods from 0, or use a date column.",
        ),
        (
            pl.col("source_file") != first_file,
            pl.format("The project {} is already in {}.", name, first_file),
            "Keep each project in one file, and give a second version of it another name.",
        ),
    )
    # Rows timed by their position would move one period earlier if a rejected row above them were skipped.
    has_gap = (pl.col("problem").is_not_null().cum_sum() > 0).over("source_file", "project")
    return reject(
        rows,
        (
            has_gap & ~is_timed,
            "The row is timed by its place, but a row above it could not be read.",
            "Correct that row.",
        ),
    )
