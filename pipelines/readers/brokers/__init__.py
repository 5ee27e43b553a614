"""`inputs/brokers/`: each file's format is recognised from its header. A new broker is one module, listed here."""

from collections.abc import Sequence
from pathlib import PurePosixPath

import polars as pl

from metrics_core.inputs import BrokerRows
from metrics_core.schema import Frame
from pipelines.readers.brokers import directa, ledger
from pipelines.readers.brokers.common import normalise
from pipelines.readers.files import InputFile
from pipelines.readers.table import as_table, read_tables

FORMATS = (directa.FORMAT, ledger.FORMAT)
DEFAULT_PORTFOLIO, DEFAULT_ACCOUNT = "main", "default"
EXPECTED = (
    "Use Directa's Movimenti export, or Holdbook's ledger format, "
    "whose header is date,type,asset,quantity,price,amount,currency,fee,tax."
)


def read_brokers(files: Sequence[InputFile], base_currency: str) -> Frame[BrokerRows]:
    tables = read_tables(files, [broker.layout for broker in FORMATS], EXPECTED)
    frames = [
        normalise(broker.translate(rows, base_currency), broker)
        for broker in FORMATS
        if (rows := tables.rows.get(broker.layout)) is not None
    ]
    labelled = [(file.label, file) for file in files] + [(sheet.label, sheet.file) for sheet in tables.sheets]
    owners = {label: _owner(file) for label, file in labelled}
    formats = {sheet.label: sheet.header.layout.name for sheet in tables.sheets}

    def of_file(values: dict[str, str]) -> pl.Expr:
        return pl.col("source_file").replace_strict(values, default=None, return_dtype=pl.String)

    return BrokerRows.conform(
        as_table(BrokerRows, frames, tables.problems).with_columns(
            portfolio=of_file({label: portfolio for label, (portfolio, _) in owners.items()}),
            account=of_file({label: account for label, (_, account) in owners.items()}),
            format=of_file(formats),
        )
    )


def _owner(file: InputFile) -> tuple[str, str]:
    """From `inputs/brokers/<portfolio>/<account>/`. Deeper folders are only for the user's own order."""
    is_in_workspace = file.label.lower().startswith("inputs/brokers/")
    folders = PurePosixPath(file.label).parts[2:-1] if is_in_workspace else ()
    return (folders[0] if folders else DEFAULT_PORTFOLIO), (folders[1] if len(folders) > 1 else DEFAULT_ACCOUNT)
