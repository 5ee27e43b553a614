"""`inputs/funds/`: Holdbook's long format, a report's separate tables, wide capital accounts and PDF reports."""

from collections.abc import Iterable, Mapping

from metrics_core.funds.tables import FundRows
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.funds.reports import find_tables
from pipelines.readers.funds.rows import sign_doubts, translate
from pipelines.readers.tabular.table import as_table, parse_sheets


def read_funds(
    files: Iterable[InputFile], base_currency: str, currencies: Mapping[str, str] | None = None
) -> Frame[FundRows]:
    """`currencies` has the funds whose settings give one."""
    tables = parse_sheets(map(find_tables, files))
    frames = [translate(rows, base_currency, currencies or {}) for rows in tables.rows.values()]
    return as_table(FundRows, frames, [*tables.problems, *(doubt for rows in frames for doubt in sign_doubts(rows))])
