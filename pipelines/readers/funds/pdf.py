"""Reads a text PDF as rows of cells in reading order: its tables' rows, and the lines between them."""

import io
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from pipelines.readers.funds.cells import is_amount, is_date
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.sheets import LOOKS_LIKE_DATE

MAX_PAGES = 500
# Words are in different cells if the gap between them exceeds this fraction of their height.
CELL_GAP = 0.7
# Two lines belong to one wrapped cell if their left edges are within this many points.
WRAP_TOLERANCE = 2
PAGE_MARK = re.compile(r"(?i)\bpage \d|\bconfidential\b|^\W*continued\W*$|^[- ]*\d{1,3}( (of|/) \d+)?[- ]*$")
ASK_FOR_ANOTHER = "Ask the manager for a text PDF or a spreadsheet, or type its rows into a CSV file."


@dataclass
class PdfText:
    """A PDF's lines as records, numbered through all pages. `pages` gives each line's page."""

    records: list[Record] = field(default_factory=list)
    pages: dict[int, int] = field(default_factory=dict)
    # Lines outside any table. They can be labels or headings, but not rows.
    prose: set[int] = field(default_factory=set)
    # Lines that are the pages' headers and footers.
    page_margins: set[int] = field(default_factory=set)
    picture_pages: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Chunk:
    """A run of words that form one cell, with its left and right edge on the page."""

    text: str
    left: float
    right: float


def read_pdf(data: bytes, is_header: Callable[[Sequence[str]], bool]) -> PdfText:
    """The PDF's lines. Raises `UnreadableFileError` if it is damaged, locked, too long or only scanned pictures."""
    import pdfplumber

    logging.getLogger("pdfminer").setLevel(logging.CRITICAL)
    text = PdfText()
    try:
        with pdfplumber.open(io.BytesIO(data)) as pdf:
            if len(pdf.pages) > MAX_PAGES:
                raise UnreadableFileError(
                    f"The PDF has more than {MAX_PAGES} pages.", "Keep only the pages with tables."
                )
            pages = []
            for page in pdf.pages:
                if page.images and not page.chars:
                    text.picture_pages.append(page.page_number)
                pages.append(list(_lines(page)))
                page.close()
    except UnreadableFileError:
        raise
    except Exception:  # a damaged PDF can fail anywhere in its parser
        raise UnreadableFileError(
            "The PDF is damaged or needs a password.", "Save a copy without one, or download it again."
        ) from None
    _add_records(text, pages, is_header)
    if not text.records:
        raise UnreadableFileError(
            "The PDF has no text: it is a scanned picture, and Holdbook does no OCR.", ASK_FOR_ANOTHER
        )
    return text


def _add_records(
    text: PdfText, pages: list[list[tuple[list[Chunk], bool]]], is_header: Callable[[Sequence[str]], bool]
) -> None:
    """Add the pages' lines to `text`, aligning unruled rows with their header and joining wrapped cells."""
    # A line at the top or bottom of every page is a page header or footer, and not a table's heading.
    margin_counts = Counter(
        raw for lines in pages for raw in {_line_text(chunks) for chunks, _ in lines[:2] + lines[-2:]}
    )
    header: list[Chunk] = []
    for number, lines in enumerate(pages, 1):
        row_above: list[Chunk] = []
        row_line = 0
        for chunks, is_ruled in lines:
            cells, line = [chunk.text for chunk in chunks], len(text.records) + 1
            has_page_mark = bool(PAGE_MARK.search(" ".join(cells)))
            above, row_above = row_above, []
            if is_header(cells):
                header = [] if is_ruled else chunks
            elif is_ruled:
                pass
            elif _is_row(cells, has_page_mark):
                cells, row_above = (_aligned(chunks, header), chunks) if header else (cells, [])
                row_line = line
            elif not has_page_mark and _is_wrapped(chunks, above):
                last, row_above = text.records[row_line - 1], above
                cells = [" ".join(pair).strip() for pair in zip(last.cells, _aligned(chunks, header), strict=True)]
                text.records[row_line - 1] = Record(row_line, cells, " | ".join(cells))
                cells = []
            elif not _is_run_together(cells):
                text.prose.add(line)
                if has_page_mark or margin_counts[_line_text(chunks)] == len(pages) > 1:
                    text.page_margins.add(line)
            text.records.append(Record(line, cells, " | ".join(cells)))
            text.pages[line] = number


def _line_text(chunks: list[Chunk]) -> str:
    return " ".join(chunk.text for chunk in chunks)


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
    """A line's words grouped into cells by the gaps between them."""
    groups = [[words[0]]]
    for before, word in pairwise(words):
        if word["x0"] - before["x1"] > CELL_GAP * word["height"]:
            groups.append([])
        groups[-1].append(word)
    return [Chunk(" ".join(word["text"] for word in group), group[0]["x0"], group[-1]["x1"]) for group in groups]


def _is_row(cells: Sequence[str], has_page_mark: bool) -> bool:
    """Whether the cells are a table row: several cells with a figure or date, and not a title with a page or year."""
    amounts = [cell for cell in cells if is_amount(cell) and not is_date(cell)]
    if len(cells) < 2:
        return False
    if any(map(is_date, cells)):
        return bool(amounts) or (not has_page_mark and (len(cells) > 2 or is_date(cells[0])))
    if any(not re.fullmatch(r"\d{1,3}|(19|20)\d\d", amount) for amount in amounts):
        return True
    return bool(amounts) and not has_page_mark and (len(cells) > 2 or bool(re.search(r"\d{4}", cells[0])))


def _is_wrapped(chunks: list[Chunk], row: list[Chunk]) -> bool:
    """Whether the line continues the text cells of the row above. A heading would start further left."""
    starts = [cell.left for cell in row[1:] if not is_amount(cell.text) and not is_date(cell.text)]
    return all(any(abs(chunk.left - start) <= WRAP_TOLERANCE for start in starts) for chunk in chunks)


def _is_run_together(cells: Sequence[str]) -> bool:
    """Whether the line is a row whose cells were not separated. It must be rejected, not skipped as prose."""
    return (
        bool(LOOKS_LIKE_DATE.match(cells[0]))
        and any(character.isdigit() for character in LOOKS_LIKE_DATE.sub("", cells[0], 1))
        and "page" not in cells[0].lower()
    )


def _aligned(chunks: list[Chunk], header: list[Chunk]) -> list[str]:
    """One cell per header column, with each chunk under the column that it overlaps most.

    In a table without ruled lines, position is the only sign that a cell is empty.
    """
    cells = [""] * len(header)
    for chunk in chunks:
        overlaps = [min(chunk.right, heading.right) - max(chunk.left, heading.left) for heading in header]
        index = overlaps.index(max(overlaps))
        cells[index] = f"{cells[index]} {chunk.text}".strip()
    return cells
