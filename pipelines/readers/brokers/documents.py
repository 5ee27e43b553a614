"""Opens a file of any type as the documents that importers recognise and read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from pipelines.readers.brokers.folders import owner_of
from pipelines.readers.files import InputFile
from pipelines.readers.problems import FileProblem, UnreadableFileError
from pipelines.readers.tabular.grid import read_bytes
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.sheets import LocatedSheet, Sheet, locate_sheets, unrecognised

EXPECTED = (
    "Use a broker's export as it was downloaded, or Holdbook's ledger format, whose header is "
    "date,type,asset,quantity,price,amount,currency,fee,tax. For any other broker, holdbook read FILE prints a "
    "mapping to start from."
)


@dataclass(frozen=True)
class Document:
    """A file, or one sheet of a workbook."""

    file: InputFile
    # The `source_file` of its lines: the file's label, followed by `#` and the sheet's name if there are several.
    label: str
    # The contents of the whole file.
    data: bytes
    # The problem to report if no importer recognises it.
    if_unrecognised: FileProblem
    # Its table, if it has the header of a known layout.
    table: LocatedSheet | None = None

    @property
    def folder(self) -> str:
        """The account folder that it is in, as `<portfolio>/<account>`."""
        return "/".join(owner_of(self.file))

    def has_layout(self, layout: Layout) -> bool:
        """Whether it is a table with this layout's header."""
        return self.table is not None and self.table.header.layout is layout

    @cached_property
    def sheet(self) -> Sheet:
        """Its table, split into records."""
        if self.table is None:
            raise ValueError(f"{self.label} has no table.")
        return self.table.load()


def open_documents(file: InputFile, layouts: Sequence[Layout], remedy: str) -> tuple[list[Document], list[FileProblem]]:
    """A document for each of the file's tables, else one for the whole file; and the problems of opening it.

    Headers are looked for once, for all `layouts` together, so that the first header in the file decides.
    """
    try:
        data = read_bytes(file)
    except UnreadableFileError as error:
        return [], [error.about(file.label)]
    try:
        tables, problems = locate_sheets(file, data, layouts, remedy)
    except UnreadableFileError as error:
        return [Document(file, file.label, data, error.about(file.label))], []
    return [
        Document(file, table.label, data, unrecognised(table.header.record.raw, remedy).about(table.label), table)
        for table in tables
    ], problems
