"""Declares a table format: how to recognise its header, and what its columns hold."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """The name in lower case, without accents, spaces or punctuation, for comparing header cells."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


@dataclass(frozen=True, eq=False)
class Layout:
    """A table format: its columns, which of them are required, and which hold numbers or dates."""

    name: str
    # Our name for each column, and its other spellings. If a file has several, the first listed is used.
    columns: Mapping[str, Sequence[str]]
    required: Sequence[str]
    numbers: Sequence[str] = ()
    dates: Sequence[str] = ()
    # The numbers that are money. The header, or a note above it, may give their currency and scale.
    money: Sequence[str] = ()
    # Whether the reader weighs stated currencies itself. Its rows then get `<column>_header_mark` from a column's name
    # and `hinted_mark` from a note or a cell format, where other formats get all of them in `<column>_mark`.
    keeps_marks_apart: bool = False
    # Whether the numbers are sums of money, and not prices or quantities, so that three decimals are unlikely.
    has_cents_at_most: bool = False
    # If set, the rows of files that state a unit get a column of this name, with the largest scale of their money.
    scale_column: str | None = None
    # The numbers that only serve to check others. An invalid one is reported, and its row still counts.
    only_checked: Sequence[str] = ()
    # Texts, in lower case, that mean an empty number cell.
    blanks: Sequence[str] = ()
    # The format's date order, and its decimal mark per delimiter, for files whose own values are ambiguous.
    date_order: str | None = None
    decimal_marks: Mapping[str, str] = field(default_factory=dict)
    # Whether people type this format by hand. If so, an unknown column is probably misspelt, and is reported.
    is_typed: bool = False
    # A pattern for the normalised names of the columns that change no figure. In an export, any other column that is
    # not read is reported if it holds a number, a status such as VOID, or several owners or scenarios.
    irrelevant: str | None = None
    # Unknown columns that make the file unreadable, because ignoring them would change the figures. Each key is a
    # pattern for their normalised names, and its value is the remedy.
    never_ignored: Mapping[str, str] = field(default_factory=dict)
    # A header with unknown columns must also have these. Otherwise it is another format that shares a few names.
    required_if_unknown_columns: Sequence[str] = ()
    # Whether columns are found by their places, so that two of them may have the same name.
    is_positional: bool = False
    # A row that ends before this column is rejected as cut off.
    filled_up_to: str | None = None
    # A pattern to delete from a column's cells before they are read, such as a remark after a date.
    noise: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """Each column's accepted names, normalised."""
        return {column: [plain(name) for name in (column, *others)] for column, others in self.columns.items()}

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        """The index in `header` of each of our columns that it has, or None if it is not this format's header."""
        if len(header) < len(self.required):
            return None
        names = header_names(header)
        if not all(any(name in names for name in self.spellings[column]) for column in self.required):
            return None
        found = self.columns_among(names)
        needed = [*self.required, *(self.required_if_unknown_columns if unknown_columns(header, found) else ())]
        return found if all(column in found for column in needed) else None

    def columns_among(self, names: Sequence[str]) -> dict[str, int]:
        """The index of each of our columns among the normalised header names."""
        return {
            column: names.index(present[0])
            for column, spellings in self.spellings.items()
            if (present := [name for name in spellings if name in names])
        }

    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        """Values that the header gives for a whole column, such as the currency in `Total (GBP)`."""
        return {}


def header_names(header: Sequence[str]) -> list[str]:
    """The header's normalised names. A column starting with `#` is the user's own, and gets an empty name."""
    return ["" if cell.lstrip().startswith("#") else plain(cell) for cell in header]


def unknown_columns(header: Sequence[str], positions: Mapping[str, int]) -> list[str]:
    """The names in the header that are not among our columns."""
    names = header_names(header)
    return [cell.strip() for index, cell in enumerate(header) if names[index] and index not in positions.values()]
