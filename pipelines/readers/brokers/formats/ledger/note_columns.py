"""Detects a ledger's `to_asset`, `cost_share` or `acquired` column that holds the user's own notes.

Older ledgers may use these names for anything, and must still be read.
"""

import re
from dataclasses import replace

import polars as pl

from metrics_core.transaction_types import TRANSACTION_TYPES
from pipelines.readers.brokers.normalise.action_rules import ACTION_TYPES, TYPES_THAT_USE
from pipelines.readers.brokers.normalise.user_meanings import user_meaning_of
from pipelines.readers.brokers.sections import Sections
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.dates import date_readings
from pipelines.readers.tabular.sheets import Sheet


def without_note_columns(sheet: Sheet) -> Sections:
    """The sheet without those of the three columns that hold notes, and a warning for each.

    In a file with a corporate action they are always read, and a misplaced value rejects its row.
    """
    positions = sheet.header.positions
    if not (columns := [name for name in TYPES_THAT_USE if name in positions]):
        return [sheet], []
    rows = {record.line: record.cells for record in sheet.data_records()}
    rows |= {line: text.split(sheet.delimiter) for line, text in sheet.plain_lines.items()}

    def filled(column: str) -> dict[int, str]:
        place = positions[column]
        return {line: text for line, cells in rows.items() if place < len(cells) and (text := cells[place].strip())}

    words = filled("type")
    type_of = {word: _as_type(word, sheet) for word in set(words.values())}
    if set(type_of.values()) & set(ACTION_TYPES):
        return [sheet], []
    # A misspelt type rejects its own row, and says nothing about the column.
    types = {line: kind for line, word in words.items() if (kind := type_of[word])}
    warnings = {name: warning for name in columns if (warning := _warning(sheet.label, name, filled(name), types))}
    kept = {name: place for name, place in positions.items() if name not in warnings}
    return [replace(sheet, header=replace(sheet.header, positions=kept))], list(warnings.values())


def _as_type(word: str, sheet: Sheet) -> str | None:
    """The type or user's meaning that a `type` cell stands for; None if it is unknown."""
    kind = re.sub(r"[\s-]+", "_", word.lower())
    is_known = kind in (*TRANSACTION_TYPES, *ACTION_TYPES)
    return user_meaning_of(word, sheet.file.settings.types or {}) or (kind if is_known else None)


def _warning(label: str, column: str, cells: dict[int, str], types: dict[int, str]) -> FileProblem | None:
    """A warning that says why the column is taken for notes; None if it is used as the format means it."""
    wanted = TYPES_THAT_USE[column]
    if misplaced := [line for line in cells if line in types and types[line] not in wanted]:
        line = min(misplaced)
        reason = f"it is filled on a {types[line]}, and is only for {', '.join(wanted)}"
    elif column == "acquired" and cells and not _has_date(pl.Series(list(cells.values()))):
        line, reason = min(cells), "it holds no date"
    else:
        return None
    return FileProblem(
        label,
        "ignored_column",
        f"The whole column {column} was left unread, as your own notes: {reason}.",
        f'If it is notes, name it "#{column}". Otherwise correct or empty this cell.',
        line,
    )


def _has_date(cells: pl.Series) -> bool:
    return date_readings(cells.unique()).select(pl.coalesce("first", "second")).to_series().is_not_null().any()
