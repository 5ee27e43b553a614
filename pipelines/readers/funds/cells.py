"""Recognises dates, amounts and notes about units in a report's text, before anything is parsed."""

import re

from pipelines.readers.tabular.sheets import LOOKS_LIKE_DATE
from pipelines.readers.tabular.units import CURRENCY_CODES

_DAY, _MONTH = r"\d{1,2}(?:st|nd|rd|th)?", r"[^\W\d]{3,10}"
NAMED_DATE = re.compile(rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*(?:\d\d){{1,2}}|{_MONTH}[-/. ]*{_DAY}[-/., ]+\d{{4}}")
AMOUNT = re.compile(r"(?:[A-Z]{3} ?)?[-−+($€£¥ ]*\d[\d.,' ]*[-) $€£¥]*(?:[A-Z]{3}|[kKmMx×]|million|bn)?")

CURRENCY_WORDS = {"us dollars": "USD", "u.s. dollars": "USD", "euro": "EUR", "euros": "EUR", "sterling": "GBP"}
_CURRENCY = "|".join([CURRENCY_CODES, *map(re.escape, CURRENCY_WORDS)])
_UNIT = rf"(?:\b(?:{_CURRENCY}|dollars|pounds)|(?:US)?[$€£¥])"
_SCALE = r"(?:thousands?|millions?|billions?|['’]?000['’]?s?)\b"
# Matches a note that amounts are scaled, such as "in thousands", "USD m" or "(000s)".
SCALE_NOTE = re.compile(
    rf"\bin {_SCALE}(?! of (?!(?:\w+ )?{_UNIT}))|(?<![\d,.] )(?<!\d){_UNIT} ?(?:{_SCALE}|(?:k|m|mm|mn)\b)|\({_SCALE}",
    re.IGNORECASE,
)
CURRENCY_NOTE = re.compile(
    r"(?:\b(?:amounts|figures|values)(?: \w+){0,2} in |(?:\(|^(?=.{0,25}$))(?:\w+ed )?in |\((?=\w+\)))"
    rf"({_CURRENCY})\b",
    re.IGNORECASE,
)


def is_date(cell: str) -> bool:
    """Whether the cell looks like a date, in digits or with a month's name."""
    return bool(LOOKS_LIKE_DATE.match(cell) or NAMED_DATE.fullmatch(cell.strip()))


def is_amount(cell: str) -> bool:
    """Whether the cell looks like an amount or a multiple."""
    return bool(AMOUNT.fullmatch(cell.strip()))


def has_date_then_amount(text: str) -> bool:
    """Whether the text has a date followed by an amount, like a table row whose cells have run together."""
    day = LOOKS_LIKE_DATE.search(text) or NAMED_DATE.search(text)
    return bool(day and re.match(r" +[-−($€£¥]*\d", text[day.end() :]))


def currency_noted_in(text: str) -> str | None:
    """The currency code in a note such as "All amounts in USD" or "Capital Calls (EUR)", or None."""
    note = CURRENCY_NOTE.search(text)
    return CURRENCY_WORDS.get(note[1].lower(), note[1].upper()) if note else None
