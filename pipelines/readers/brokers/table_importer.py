"""The importer for CSV files and workbooks: a format's columns, its table of words, and an adjustment."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from metrics_core.frames import lookup
from metrics_core.schema import Frame
from pipelines.readers.brokers.documents import EXPECTED, Document
from pipelines.readers.brokers.importer import Extract, Lines, StatedBalances, broker_of
from pipelines.readers.brokers.normalise.booking import book
from pipelines.readers.brokers.normalise.meanings import Meanings, normalised, with_meaning
from pipelines.readers.brokers.normalise.non_events import NON_EVENT_KIND
from pipelines.readers.brokers.normalise.stated_balances import BALANCE_COLUMNS
from pipelines.readers.brokers.normalise.user_meanings import with_user_meanings
from pipelines.readers.brokers.sections import Sections
from pipelines.readers.problems import FileProblem, UnreadableFileError
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.sheets import Sheet
from pipelines.readers.tabular.table import Rule, parse_sheets, warn

IDS = ("account_ref", "order_ref", "broker_id", "transaction_id")


@dataclass(frozen=True, eq=False)
class TableImporter:
    """An `Importer` for a format that is recognised by its header."""

    layout: Layout
    meanings: Meanings = field(default_factory=dict)
    # Takes the layout's columns and each row's meaning, and returns the columns of `Activities` that the format has.
    # It may add those of `StatedBalances`.
    adjust: Callable[[pl.DataFrame], pl.DataFrame] = lambda rows: rows
    newest_first: bool = False
    # Splits or repairs a sheet before its cells are parsed.
    sections: Callable[[Sheet], Sections] = lambda sheet: ([sheet], [])
    # The broker's word for a row, if the layout has no `operation` column.
    operation: pl.Expr | None = None
    # The form of that word which the patterns in `meanings` match.
    operation_text: pl.Expr = field(default_factory=lambda: normalised("operation"))
    # The numbers of rows at which the broker is known to cut an export off.
    row_caps: tuple[int, ...] = ()
    # For each kind of health issue, the rules that raise it on adjusted rows. Those rows still count.
    warnings: Mapping[str, Sequence[Rule]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.layout.name

    def recognises(self, document: Document) -> bool:
        return document.has_layout(self.layout)

    def read(self, documents: Sequence[Document], base_currency: str) -> Extract:
        unread: list[str] = []

        def sheets() -> Iterator[Sections]:
            # Yielded one at a time, so that only one file's records are in memory.
            for document in documents:
                try:
                    yield self.sections(document.sheet)
                except UnreadableFileError as error:
                    unread.append(document.label)
                    yield [], [replace(error.about(document.label), remedy=error.remedy or EXPECTED)]

        tables = parse_sheets(sheets())
        if self.layout not in tables.rows:
            return Extract(problems=tables.problems, unread=unread)
        rows = _with_plain_ids(tables.rows[self.layout]).with_columns(newest_first=self.newest_first)
        if self.operation is not None:
            rows = rows.with_columns(operation=self.operation)
        rows = self.translate(with_user_meanings(rows, documents), documents, base_currency)
        lines = self.to_lines(rows, base_currency)
        problems = [*tables.problems, *self._truncated_exports(lines), *self.doubts(rows, lines)]
        return Extract(lines, _stated_balances(rows), problems, unread)

    def translate(self, rows: pl.DataFrame, documents: Sequence[Document], base_currency: str) -> pl.DataFrame:
        """The parsed rows with their account folder and meaning, adjusted."""
        folders = pl.DataFrame(
            {"source_file": [each.label for each in documents], "folder": [each.folder for each in documents]}
        )
        return self.adjust(with_meaning(lookup(rows, folders, "source_file"), self.meanings, self.operation_text))

    def to_lines(self, rows: pl.DataFrame, base_currency: str) -> Frame[Lines]:
        """The translated rows as transactions."""
        return book(rows, base_currency)

    def doubts(self, rows: pl.DataFrame, lines: Frame[Lines]) -> list[FileProblem]:
        """Warnings about the translated rows, or their lines, that count all the same."""
        return [problem for kind, rules in self.warnings.items() for problem in warn(rows, kind, *rules)]

    def _truncated_exports(self, lines: Frame[Lines]) -> list[FileProblem]:
        """A problem for each file with exactly as many rows as a cap. A longer file was put together from several."""
        if not self.row_caps:
            return []
        data = lines.filter(NON_EVENT_KIND.ne_missing("total"))
        sizes = data.group_by("source_file").agg(size=pl.col("source_line").n_unique())
        cause = f"which is where {broker_of(self)} cuts an export off"
        return [
            FileProblem(label, "truncated_export", f"The file has {size:,} rows, {cause}.")
            for label, size in sizes.filter(pl.col("size").is_in(self.row_caps)).iter_rows()
        ]


def _with_plain_ids(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with an id that a program has saved as `222.0` as `222`, and with one spelling of a file's account."""
    filled = [name for name in IDS if name in rows and rows[name].null_count() < rows.height]
    if "account_ref" in filled:
        account = pl.col("account_ref")
        rows = rows.with_columns(account.min().over("source_file", account.str.to_lowercase()))
    return rows.with_columns(pl.col(filled).str.replace(r"^(\d+)\.0+$", "$1")) if filled else rows


def _stated_balances(rows: pl.DataFrame) -> Frame[StatedBalances]:
    """The balances and holdings that an adjustment put on the rows."""
    if not (stated := [name for name in BALANCE_COLUMNS if name in rows]):
        return StatedBalances.create_empty()
    return StatedBalances.conform(rows.filter(pl.any_horizontal(pl.col(stated).is_not_null())))
