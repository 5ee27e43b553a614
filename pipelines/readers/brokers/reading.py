"""Takes brokers' files through their importers, normalising and merging to the `broker_rows` table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import polars as pl

from metrics_core.frames import lookup
from metrics_core.inputs import BrokerRows
from metrics_core.schema import Frame
from pipelines.readers.brokers.documents import EXPECTED, Document, open_documents
from pipelines.readers.brokers.folders import owner_of
from pipelines.readers.brokers.formats import IMPORTERS
from pipelines.readers.brokers.formats.mapped.importer import mapped_importer
from pipelines.readers.brokers.importer import Importer, broker_of
from pipelines.readers.brokers.merge import MERGE_COLUMNS, merge_files
from pipelines.readers.brokers.normalise import normalise
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.files import InputFile
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.table import as_table

# The columns of `BrokerRows` that come from a file's place and importer, and not from its lines.
FILE_COLUMNS = ("portfolio", "account", "format")
KEPT_COLUMNS = [*BrokerRows.column_names(), *MERGE_COLUMNS]


def read_brokers(
    files: Sequence[InputFile], base_currency: str, importers: Sequence[Importer] = IMPORTERS
) -> Frame[BrokerRows]:
    """The rows of the brokers' files, including rejected rows and problems with whole files."""
    documents, problems = documents_by_importer(files, importers)
    frames, read = [], {}
    for importer, recognised in documents.items():
        extract = importer.read(recognised, base_currency)
        read[importer] = [document for document in recognised if document.label not in extract.unread]
        problems += extract.problems
        if extract.lines.height or extract.balances.height:
            rows = normalise(extract.lines, extract.balances)
            frames.append(rows.select(name for name in KEPT_COLUMNS if name in rows))
    sources = _sources(files, read, importers)
    if frames:
        rows, conflicts = merge_files(lookup(pl.concat(frames, how="vertical_relaxed"), sources, "source_file"))
        frames, problems = [rows], problems + conflicts
    # Rejected rows and files' problems come out of `as_table` without these columns.
    return BrokerRows.conform(
        lookup(as_table(BrokerRows, frames, problems), sources, "source_file").with_columns(
            pl.coalesce(name, f"{name}_right") for name in FILE_COLUMNS
        )
    )


def documents_by_importer(
    files: Sequence[InputFile], importers: Sequence[Importer]
) -> tuple[dict[Importer, list[Document]], list[FileProblem]]:
    """Each importer's documents, and the problems of opening them. A file with a mapping goes only to that."""
    recognised: dict[Importer, list[Document]] = defaultdict(list)
    problems = []
    for file in files:
        candidates, remedy = importers, EXPECTED
        if columns := file.settings.columns:
            candidates = [mapped_importer(file.settings)]
            remedy = f"Correct its columns in holdbook.toml, which asks for: {', '.join(columns.values())}."
        layouts = [importer.layout for importer in candidates if isinstance(importer, TableImporter)]
        documents, file_problems = open_documents(file, layouts, remedy)
        problems += file_problems
        for document in documents:
            if importer := next((each for each in candidates if each.recognises(document)), None):
                recognised[importer].append(document)
            else:
                problems.append(document.if_unrecognised)
    return recognised, problems


def _sources(
    files: Sequence[InputFile], documents: Mapping[Importer, Sequence[Document]], importers: Sequence[Importer]
) -> pl.DataFrame:
    """One row per file and workbook sheet, with its portfolio, account, format, broker and the format's precedence."""
    rows: dict[str, tuple[object, ...]] = {
        file.label: (file.label, *owner_of(file), None, None, None) for file in files
    }
    # A mapping has no precedence: its files may be of any broker.
    ranks = {importer.name: rank for rank, importer in enumerate(importers)}
    for importer, own in documents.items():
        precedence = ranks.get(importer.name)
        for document in own:
            label = document.label
            rows[label] = (label, *owner_of(document.file), importer.name, broker_of(importer), precedence)
    texts = dict.fromkeys(["source_file", *FILE_COLUMNS, "broker"], pl.String)
    return pl.DataFrame(list(rows.values()), schema={**texts, "precedence": pl.Int64}, orient="row")
