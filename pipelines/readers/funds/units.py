"""Decides the scale and currency sign of a report's amounts, from its notes and its columns' names."""

import re
from collections.abc import Mapping

from pipelines.readers.funds.cells import SCALE_NOTE
from pipelines.readers.funds.vocabulary import LAYOUT, MOVEMENTS
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.units import NO_UNIT, Unit, noted_unit, split_unit

SCALE_IN_HEADER = re.compile(r"(?i)thousands|millions|\b000s?\b|\(\W*[km]\)|\bmm\b")
# A note about all of a report's amounts, as opposed to a sentence about some company's revenue in millions.
GENERAL_NOTE = re.compile(
    r"(?i)\W*(all )?(amounts|figures|values|numbers|units?|scale|currency|expressed|stated|reported|in)\b"
    r"|\W*\S+( \S+)?$"
    r"|[^(]*(account|statement|calls|distributions|flows)[^(]*\(|.*[,–-] in \S+( \S+){0,2}$"
)


def general_unit(text: str) -> Unit:
    """The unit that a line gives for all of a report's amounts, else `NO_UNIT`."""
    return noted_unit([text]) if GENERAL_NOTE.match(text) else NO_UNIT


def column_units(header: Record, positions: Mapping[str, int], noted: Unit) -> dict[str, Unit]:
    """The unit in the name of each column of money. Raises if the header has a scale whose reach is unclear."""
    units = {name: split_unit(header.cells[positions[name]])[1] for name in LAYOUT.money if name in positions}
    scaled = {positions[name] for name, unit in units.items() if unit.scale != 1}
    rest = " ".join(cell for index, cell in enumerate(header.cells) if index not in scaled)
    if scaled:
        is_unclear = noted.scale == 1 and any(units.get(name) == NO_UNIT for name in ("amount", *MOVEMENTS))
    else:
        is_unclear = bool(SCALE_IN_HEADER.search(rest) or SCALE_NOTE.search(rest))
    if is_unclear:
        raise unclear_scale_error(header.line)
    return {name: unit for name, unit in units.items() if unit != NO_UNIT}


def unclear_scale_error(line: int) -> UnreadableFileError:
    """The error for a report with some amounts in thousands or millions, where it is not clear which."""
    return UnreadableFileError(
        "Some amounts are in thousands or millions, and it is not clear which.",
        'Give them in whole units, or start the file with one note, such as "All amounts in thousands".',
        line,
    )
