"""Reads `inputs/statements/`: the quantities that a broker says are held."""

from collections.abc import Iterable

from metrics_core.reconcile.statements import StatementRows
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import as_table, is_legible, needs, read_tables, reject

REQUIRED = ("date", "portfolio", "asset", "quantity")
LAYOUT = Layout(
    "statement",
    dict.fromkeys([*REQUIRED, "account", "note"], ()),
    required=REQUIRED,
    numbers=("quantity",),
    dates=("date",),
    is_typed=True,
)
EXPECTED = f"Start the file with the header {','.join(REQUIRED)}."


def read_statements(files: Iterable[InputFile]) -> Frame[StatementRows]:
    """The rows of the statement files, including rejected rows and problems with whole files."""
    tables = read_tables(files, [LAYOUT], EXPECTED)
    frames = [
        reject(rows, *needs(*REQUIRED), is_legible("asset")).rename({"asset": "name"}) for rows in tables.rows.values()
    ]
    return as_table(StatementRows, frames, tables.problems)
