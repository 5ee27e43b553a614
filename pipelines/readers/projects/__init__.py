"""Reads `inputs/projects/`: cash flows down a table, or with the years across its columns."""

from collections.abc import Iterable

from metrics_core.projects.tables import ProjectRows
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.projects.rows import doubtful_timing, outsized_flows, validated
from pipelines.readers.projects.sheets import find_cash_flows
from pipelines.readers.projects.subtotals import without_subtotals
from pipelines.readers.tabular.table import as_table, parse_sheets
from pipelines.readers.valuations import name_after_file


def read_projects(files: Iterable[InputFile]) -> Frame[ProjectRows]:
    """The rows of the project files, including rejected rows and problems with whole files."""
    tables = parse_sheets(map(find_cash_flows, files))
    stems = {sheet.label: name_after_file(sheet) for sheet in tables.sheets if "project" not in sheet.header.positions}
    frames, problems = [], list(tables.problems)
    for parsed in tables.rows.values():
        rows, found = without_subtotals(validated(parsed, stems))
        frames.append(rows)
        problems += [*found, *doubtful_timing(rows), *outsized_flows(rows)]
    return as_table(ProjectRows, frames, problems)
