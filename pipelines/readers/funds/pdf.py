"""A text PDF as rows of cells in reading order: its tables' rows, and the lines between them."""

import io
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from pipelines.readers.grid import Record
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.sheets import LOOKS_LIKE_DATE

MAX_PAGES = 500
# Words further apart than this share of their height are in different cells.
CELL_GAP = 0.7
ASK_FOR_ANOTHER = "Ask the manager for a text PDF or a spreadsheet, or type its rows into a CSV file."


@dataclass
class PdfText:
    records: list[Record] = field(default_factory=list)
    pages: dict[int, int] = field(default_factory=dict)
    # Lines outside any table, which can be labels or headings but no rows.
    prose: set[int] = field(default_factory=set)
    picture_pages: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Chunk:
    text: str
    left: float
    right: float


def read_pdf(data: bytes, is_header: Callable[[Sequence[str]], bool]) -> PdfText:
    import pdfplumber

    logging.getLogger("pdfminer").setLevel(logging.CRITICAL)
    text = PdfText()
    try:
        with pdfplumber.open(io.BytesIO(data)) as pdf:
            if len(pdf.pages) > MAX_PAGES:
                raise UnreadableFileError(
                    f"The PDF has more than {MAX_PAGES} pages.", "Keep only the pages with tables."
                )
            unruled_header: list[Chunk] = []
            for page in pdf.pages:
                if page.images and not page.chars:
                    text.picture_pages.append(page.page_number)
                for chunks, is_ruled in _lines(page):
                    cells, line = [chunk.text for chunk in chunks], len(text.records) + 1
                    if is_header(cells):
                        unruled_header = [] if is_ruled else chunks
                    elif not is_ruled and len(cells) > 1 and _is_dated(cells):
                        cells = _aligned(chunks, unruled_header) if unruled_header else cells
                    elif not is_ruled and not _is_run_together(cells):
                        text.prose.add(line)
                    text.records.append(Record(line, cells, " | ".join(cells)))
                    text.pages[line] = page.page_number
                page.close()
    except UnreadableFileError:
        raise
    except Exception:  # a damaged PDF can fail anywhere in its parser
        raise UnreadableFileError(
            "The PDF is damaged or needs a password.", "Save a copy without one, or download it again."
        ) from None
    if not text.records:
        raise UnreadableFileError(
            "The PDF has no text: it is a scanned picture, and Holdbook does no OCR.", ASK_FOR_ANOTHER
        )
    return text


def _lines(page: Any) -> Iterator[tuple[list[Chunk], bool]]:
    """Each line's cells, from the top, and whether they are those of a ruled table."""
    from pdfplumber.utils.clustering import cluster_objects

    lines = []
    tables = [table for table in page.find_tables() if len(table.columns) > 1]
    for table in tables:
        for row, cells in zip(table.rows, table.extract(), strict=True):
            lines.append((row.bbox[1], [Chunk(" ".join((cell or "").split()), 0, 0) for cell in cells], True))

    def is_outside(word: dict[str, Any]) -> bool:
        x, y = (word["x0"] + word["x1"]) / 2, (word["top"] + word["bottom"]) / 2
        return not any(
            left <= x <= right and top <= y <= bottom for left, top, right, bottom in (t.bbox for t in tables)
        )

    for words in cluster_objects(list(filter(is_outside, page.extract_words())), "top", 3):
        lines.append((words[0]["top"], _chunks(sorted(words, key=lambda word: word["x0"])), False))
    for _, chunks, is_ruled in sorted(lines, key=lambda line: line[0]):
        if any(chunk.text for chunk in chunks):
            yield chunks, is_ruled


def _chunks(words: list[dict[str, Any]]) -> list[Chunk]:
    groups = [[words[0]]]
    for before, word in pairwise(words):
        if word["x0"] - before["x1"] > CELL_GAP * word["height"]:
            groups.append([])
        groups[-1].append(word)
    return [Chunk(" ".join(word["text"] for word in group), group[0]["x0"], group[-1]["x1"]) for group in groups]


def _is_dated(cells: Sequence[str]) -> bool:
    """Whether a line starts with a date, in figures or with a month's name."""
    first = cells[0].replace(",", "").split()
    return bool(LOOKS_LIKE_DATE.match(cells[0])) or (
        len(first) == 3 and first[2].isdigit() and any(w.isdigit() for w in first[:2])
    )


def _is_run_together(cells: Sequence[str]) -> bool:
    """A row whose cells could not be told apart must be rejected, not passed over as prose."""
    return (
        bool(LOOKS_LIKE_DATE.match(cells[0]))
        and any(character.isdigit() for character in LOOKS_LIKE_DATE.sub("", cells[0], 1))
        and "page" not in cells[0].lower()
    )


def _aligned(chunks: list[Chunk], header: list[Chunk]) -> list[str]:
    """Without rules an empty cell leaves no trace, so each piece goes under the heading that it overlaps most."""
    cells = [""] * len(header)
    for chunk in chunks:
        overlaps = [min(chunk.right, heading.right) - max(chunk.left, heading.left) for heading in header]
        place = overlaps.index(max(overlaps))
        cells[place] = f"{cells[place]} {chunk.text}".strip()
    return cells
