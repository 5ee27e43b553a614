"""Reads `inputs/funds/`: Holdbook's long format, a report's separate tables, wide capital accounts and PDFs."""

from collections.abc import Iterable, Mapping

from metrics_core.funds.tables import FundRows
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.funds.reports import find_tables
from pipelines.readers.funds.roll_forward import with_rounding
from pipelines.readers.funds.rows import classify_rows
from pipelines.readers.tabular.table import as_table, parse_sheets


def read_funds(
    files: Iterable[InputFile], base_currency: str, currencies: Mapping[str, str] | None = None
) -> Frame[FundRows]:
    """The rows of the fund files, including rejected rows and problems with whole files.

    `currencies` has the currency of each fund whose settings give one.
    """
    tables = parse_sheets(map(find_tables, files))
    if not tables.rows:
        return as_table(FundRows, [], tables.problems)
    [parsed] = tables.rows.values()
    rows, doubts = classify_rows(parsed, base_currency, currencies or {})
    return as_table(FundRows, [with_rounding(rows)], [*tables.problems, *doubts])
