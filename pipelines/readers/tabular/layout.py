"""A format's declaration: how to recognise its header, and what its columns hold."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A header cell without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


@dataclass(frozen=True, eq=False)
class Layout:
    name: str
    # Our name for a column, and its other spellings. Of several in one file, the first listed is used.
    columns: Mapping[str, Sequence[str]]
    required: Sequence[str]
    numbers: Sequence[str] = ()
    dates: Sequence[str] = ()
    # What an empty number cell may say instead, in lower case.
    blanks: Sequence[str] = ()
    # What the format prescribes, for files whose own values leave it open.
    date_order: str | None = None
    decimal_marks: Mapping[str, str] = field(default_factory=dict)
    # In a format that people type, an unknown column is probably a misspelt one.
    is_typed: bool = False
    # Unknown columns that would change the figures, by a pattern for their plain names, with the remedy.
    never_ignored: Mapping[str, str] = field(default_factory=dict)
    # A header with unknown columns must also have these, or it is some other format with a few names in common.
    required_among_strangers: Sequence[str] = ()
    # A row that stops before this column was cut off.
    filled_up_to: str | None = None
    # A pattern to delete from a column's cells before they are read, such as a remark after a date.
    noise: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        return {column: [plain(name) for name in (column, *others)] for column, others in self.columns.items()}

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        """Where each of our columns is in `header`, or None if that is not this format's header."""
        if len(header) < len(self.required):
            return None
        names = header_names(header)
        if not all(any(name in names for name in self.spellings[column]) for column in self.required):
            return None
        found = self.columns_among(names)
        needed = [*self.required, *(self.required_among_strangers if unknown_columns(header, found) else ())]
        return found if all(column in found for column in needed) else None

    def columns_among(self, names: Sequence[str]) -> dict[str, int]:
        return {
            column: names.index(present[0])
            for column, spellings in self.spellings.items()
            if (present := [name for name in spellings if name in names])
        }

    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        """Values that the header gives for a whole column, such as the currency in `Total (GBP)`."""
        return {}


def header_names(header: Sequence[str]) -> list[str]:
    """A column whose name starts with `#` is the user's own, and has no name for us."""
    return ["" if cell.lstrip().startswith("#") else plain(cell) for cell in header]


def unknown_columns(header: Sequence[str], positions: Mapping[str, int]) -> list[str]:
    names = header_names(header)
    return [cell.strip() for place, cell in enumerate(header) if names[place] and place not in positions.values()]
