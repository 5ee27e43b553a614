"""Reads `inputs/funds/`: Holdbook's long format, a report's separate tables, wide capital accounts and PDFs."""

from collections.abc import Iterable, Mapping

from metrics_core.funds.tables import FundRows
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.funds.reports import find_tables
from pipelines.readers.funds.rows import adjustment_sign_problems, classify_rows
from pipelines.readers.tabular.table import as_table, parse_sheets


def read_funds(
    files: Iterable[InputFile], base_currency: str, currencies: Mapping[str, str] | None = None
) -> Frame[FundRows]:
    """The rows of the fund files, including rejected rows and problems with whole files.

    `currencies` has the currency of each fund whose settings give one.
    """
    tables = parse_sheets(map(find_tables, files))
    frames = [classify_rows(rows, base_currency, currencies or {}) for rows in tables.rows.values()]
    return as_table(
        FundRows,
        frames,
        [*tables.problems, *(problem for rows in frames for problem in adjustment_sign_problems(rows))],
    )
