"""`inputs/brokers/`: each file's format is recognised from its header. A new broker is one module, listed here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from metrics_core.frames import lookup
from metrics_core.inputs import BrokerRows
from metrics_core.schema import Frame
from pipelines.readers.brokers import (
    degiro_account,
    degiro_transactions,
    directa,
    fidelity,
    ghostfolio,
    ibkr_flex,
    ibkr_history,
    ibkr_statement,
    ledger,
    portfolio_performance,
    revolut,
    scalable,
    schwab,
    trade_republic,
    trade_republic_unofficial,
    trading212,
    vanguard,
    wealthfolio,
)
from pipelines.readers.brokers.across_files import reconciled
from pipelines.readers.brokers.common import BrokerFormat, Found, normalise
from pipelines.readers.brokers.file_checks import file_problems
from pipelines.readers.brokers.folders import owner_of
from pipelines.readers.brokers.mapped import mapped_format
from pipelines.readers.brokers.meanings import with_choices
from pipelines.readers.files import InputFile
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.sheets import find_sheets
from pipelines.readers.tabular.table import Tables, as_table, parse_sheets

__all__ = ["EXPECTED", "owner_of", "read_brokers"]

# The first whose header fits is taken, so the looser ones come last. Of one broker's, the fullest comes first.
FORMATS = (
    *(directa.FORMAT, degiro_account.FORMAT, degiro_transactions.FORMAT),
    *(ibkr_statement.FORMAT, ibkr_flex.FORMAT, ibkr_history.FORMAT),
    *(trading212.FORMAT, schwab.FORMAT, fidelity.FORMAT, vanguard.FORMAT, revolut.FORMAT, scalable.FORMAT),
    *(trade_republic.FORMAT, portfolio_performance.FORMAT, trade_republic_unofficial.FORMAT),
    *(wealthfolio.FORMAT, ghostfolio.FORMAT, ghostfolio.UNMARKED, ledger.FORMAT, directa.ENGLISH),
)
EXPECTED = (
    "Use a broker's export as it was downloaded, or Holdbook's ledger format, whose header is "
    "date,type,asset,quantity,price,amount,currency,fee,tax. For any other broker, holdbook read FILE prints a "
    "mapping to start from."
)
# The table's own columns, and what `reconciled` needs beside them.
COLUMNS = [*BrokerRows.column_names(), "account_ref", "ticker_currency", "section", "coarseness", "stamped_on"]


def read_brokers(files: Sequence[InputFile], base_currency: str) -> Frame[BrokerRows]:
    mappings = {file.label: mapped_format(file.settings) for file in files if file.settings.columns}
    formats = {broker.layout: broker for broker in (*FORMATS, *mappings.values())}
    tables = parse_sheets(_sheets(file, mappings.get(file.label), formats) for file in files)
    origins = _origins(files, tables, formats)
    folders = origins.select("source_file", folder=pl.struct("portfolio", "account").rank("dense"))

    frames, problems = [], list(tables.problems)
    for layout, cells in tables.rows.items():
        broker = formats[layout]
        worded = cells.with_columns(newest_first=broker.newest_first, is_typed=layout.is_typed)
        if broker.operation is not None:
            worded = worded.with_columns(operation=broker.operation)
        if not layout.is_typed:  # each typed file has its own conventions, while a folder's exports share theirs
            worded = lookup(worded, folders, "source_file")
        rows = normalise(broker.translate(with_choices(worded, tables.sheets), base_currency))
        problems += file_problems(rows, broker)
        frames.append(rows.select(name for name in COLUMNS if name in rows and name not in origins.columns[1:]))
    if frames:
        rows, conflicts = reconciled(lookup(pl.concat(frames, how="diagonal_relaxed"), origins, "source_file"))
        frames, problems = [rows], problems + conflicts
    return BrokerRows.conform(
        lookup(as_table(BrokerRows, frames, problems), origins, "source_file").with_columns(
            pl.coalesce(name, f"{name}_right") for name in ("portfolio", "account", "format")
        )
    )


def _sheets(file: InputFile, mapping: BrokerFormat | None, formats: Mapping[Layout, BrokerFormat]) -> Found:
    if mapping:
        wanted = ", ".join((file.settings.columns or {}).values())
        return find_sheets(file, [mapping.layout], f"Correct its columns in holdbook.toml, which asks for: {wanted}.")
    found, problems = find_sheets(file, [broker.layout for broker in FORMATS], EXPECTED)
    sheets = []
    for sheet in found:
        sections = formats[sheet.header.layout].sections
        try:
            parts, more = sections(sheet) if sections else ([sheet], [])
        except UnreadableFileError as error:
            parts, more = [], [replace(error.about(sheet.label), remedy=error.remedy or EXPECTED)]
        sheets += parts
        problems += more
    return sheets, problems


def _origins(files: Sequence[InputFile], tables: Tables, formats: Mapping[Layout, BrokerFormat]) -> pl.DataFrame:
    """For each file, and each sheet of a workbook: whose it is, and in which format."""
    precedence = {layout.name: place for place, layout in enumerate(formats)}
    rows: dict[str, tuple[object, ...]] = {
        file.label: (file.label, *owner_of(file), None, None, None) for file in files
    }
    for sheet in tables.sheets:
        layout = sheet.header.layout
        # Mapped files may be of any broker, so none of them outranks another.
        rank = None if sheet.file.settings.columns else precedence[layout.name]
        rows[sheet.label] = (sheet.label, *owner_of(sheet.file), layout.name, formats[layout].broker, rank)
    texts = dict.fromkeys(["source_file", "portfolio", "account", "format", "broker"], pl.String)
    return pl.DataFrame(list(rows.values()), schema={**texts, "precedence": pl.Int64}, orient="row")
