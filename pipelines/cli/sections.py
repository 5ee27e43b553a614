"""The sections of a run's summary, and how they are shortened to fit on a screen."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from rich.cells import cell_len
from rich.text import Text

from pipelines.cli.terminal import printable


@dataclass
class Section:
    """Lines that always show, around entries that are dropped from the end where room is short."""

    head: list[Text] = field(default_factory=list)
    entries: list[list[Text]] = field(default_factory=list)
    foot: list[Text] = field(default_factory=list)
    # The line that stands for a number of entries that are not shown.
    more: Callable[[int], str] | None = None
    # How many entries there are in all, if `entries` holds only the first.
    count: int = 0
    # How many entries are never dropped. With 0, the head goes with the last entry, unless a line stands for them.
    fewest: int = 1
    # Its claim to room: a section with twice the weight keeps twice as many entries.
    weight: float = 1.0

    def __post_init__(self) -> None:
        self.count = max(self.count, len(self.entries))

    def lines(self) -> list[Text]:
        """Its lines, with the entries that are left."""
        hidden = self.count - len(self.entries)
        more = [line(self.more(hidden))] if hidden and self.more else []
        if self.count and not (self.entries or more):
            return []
        return [*self.head, *(text for entry in self.entries for text in entry), *more, *self.foot]


def line(text: str = "", style: str = "") -> Text:
    """The text as one line, without control characters."""
    return Text(printable(text), style=style)


def table(columns: Sequence[str], rows: Iterable[Sequence[str]], *, has_figures: bool = True) -> Section:
    """A section with a row of headings and an entry per row. Figures, after the first column, are right-aligned."""
    cells = [[printable(cell) for cell in row] for row in (columns, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, place: int) -> str:
        padding = " " * (widths[place] - cell_len(cell))
        return padding + cell if place and has_figures else cell + padding

    heading, *body = ("  ".join(map(padded, row, range(len(row)))).rstrip() for row in cells)
    return Section([line(), line(heading, "bold")], [[line(text)] for text in body])


def shorten(sections: list[Section], height: int, width: int | None) -> bool:
    """Drop entries, from the section with the most, until all fit in `height` lines. Returns whether they do.

    With `width`, a line counts as often as a terminal of that width wraps it.
    """

    def rows(section: Section) -> int:
        return sum(max(1, -(-text.cell_len // width)) if width else 1 for text in section.lines())

    while sum(map(rows, sections)) > height:
        spare = [section for section in sections if len(section.entries) > section.fewest]
        if not spare:
            return False
        longest = max(spare, key=lambda section: len(section.entries) / section.weight)
        longest.entries = longest.entries[:-1]
    return True
