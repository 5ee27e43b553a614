"""Finds the `Label: value` pairs on a line of a report, whether in one cell or in two."""

import re
from dataclasses import dataclass, replace

from metrics_core.funds.tables import PRINTED_OPENING, PRINTED_UNFUNDED
from pipelines.readers.funds.cells import currency_noted_in, is_amount
from pipelines.readers.funds.vocabulary import LABEL_NAMES, LABELS, without_brackets
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import plain
from pipelines.readers.tabular.sheets import LOOKS_LIKE_DATE
from pipelines.readers.tabular.units import CURRENCY_CODES

# Matches a label without a colon, such as "Total Distributions $4,000,000".
LABEL_THEN_FIGURE = re.compile(r"^(\D+?)\s+((?:[A-Z]{3} )?[-(]?[$€£]?\d.*)$")
DATED_LABEL = re.compile(r"^(.*?)\s*\(?\b(?:as of|as at|at)\s+(.*\d)\)?$", re.IGNORECASE)
# Labels that may head a table, and that alone make no report.
REMARKS = ("owner", "addressee", "other")
TEXT_LABELS = ("fund", "report date", "nav date", "currency", *REMARKS)
_AFTER_A_NAME = (name for kind in (*TEXT_LABELS[1:], "vintage") for name in LABEL_NAMES[kind])
NEXT_LABEL = re.compile(rf"[\s,;|]+(?=(?:{'|'.join(map(re.escape, _AFTER_A_NAME))}):)", re.IGNORECASE)
# Bracketed text after a label either leaves its meaning unchanged, or clearly makes it another figure.
HARMLESS_QUALIFIER = re.compile(
    rf"nav|pic|dpi|tvpi|net|x|(un)?audited|your(share|interest)|lp|investor|\d?|(in)?({CURRENCY_CODES.lower()})"
)
OTHER_FIGURE_QUALIFIER = re.compile(
    "unfunded|uncalled|undrawn|remaining|(total|whole)?fund|allpartners|beginning|opening"
)


@dataclass(frozen=True)
class Label:
    """A labelled value in a report. `name` is a key of `LABEL_NAMES`."""

    name: str
    value: str
    record: Record
    date: str | None = None
    currency: str | None = None
    # If set, the reason why the figure cannot be used.
    doubt: str | None = None


def labels_in(filled: list[str], record: Record) -> list[Label]:
    """The labelled values on one line, given its non-empty cells."""
    if (
        len(filled) > 1
        and (first := filled[0].partition(":"))[2].strip()
        and not re.search("[:A-Za-z]", "".join(filled[1:]))
    ):
        filled = [f"{first[0]}:{record.raw.partition(':')[2].strip(',;| ')}"]  # "Total: $1,000" cut at its commas
    labels, cells = [], list(filled)
    while cells:
        cell = cells.pop(0)
        name, _, value = cell.partition(":")
        if not value.strip() and not cells and (unmarked := LABEL_THEN_FIGURE.match(cell)):
            name, value = unmarked.groups()
        elif not value.strip() and cells:
            value = cells.pop(0)
        day = None
        if dated := DATED_LABEL.match(name):
            name, day = dated.groups()
        kind = LABELS.get(plain(without_brackets(name)))
        # Without a colon, "Limited Partner" may head a column or a figure.
        if kind == "owner" and (is_amount(value) or (":" not in cell and len(filled) > 2)):
            kind = "other" if plain(name) == "investor" else None
        if kind == "addressee" and (LOOKS_LIKE_DATE.match(value) or len(filled) > 2):
            kind = None
        if kind in TEXT_LABELS:
            value, *following = NEXT_LABEL.split(value.strip())
            cells[:0] = following
        if value.strip() and (kind or (":" in cell and not LOOKS_LIKE_DATE.match(cell) and len(filled) <= 2)):
            label = Label(kind or "other", value.strip(), record, day, currency_noted_in(name))
            labels.append(label if label.name in TEXT_LABELS else _checked_label(label, name, cells))
        elif not labels:
            break
    return labels


def _checked_label(label: Label, written: str, following: list[str]) -> Label:
    """The label, marked as doubtful or as "other" if it has an unknown qualifier or a second figure.

    Such a figure may be the whole fund's, or that of another period.
    """
    qualifiers = [text for text in re.findall(r"\(([^)]*)", written) if not HARMLESS_QUALIFIER.fullmatch(plain(text))]
    if label.name in (PRINTED_UNFUNDED, PRINTED_OPENING) and not is_amount(label.value):
        return replace(label, name="other")
    if not qualifiers and not (following and is_amount(following[0])):
        return label
    if label.name.startswith("printed") or any(OTHER_FIGURE_QUALIFIER.fullmatch(plain(text)) for text in qualifiers):
        return replace(label, name="other")
    reason = "may not be your own figure" if qualifiers else "has several values, and which is yours is not known"
    return replace(label, doubt=f'"{written.strip()}" {reason}.')
