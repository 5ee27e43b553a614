"""What a cell or a line of a report looks like, before anything is parsed."""

import re

from pipelines.readers.tabular.sheets import LOOKS_LIKE_DATE

_DAY, _MONTH = r"\d{1,2}(?:st|nd|rd|th)?", r"[^\W\d]{3,10}"
NAMED_DATE = re.compile(rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*(?:\d\d){{1,2}}|{_MONTH}[-/. ]*{_DAY}[-/., ]+\d{{4}}")
AMOUNT = re.compile(r"(?:[A-Z]{3} ?)?[-−+($€£¥ ]*\d[\d.,' ]*[-) $€£¥]*(?:[A-Z]{3}|[kKmMx×]|million|bn)?")

CURRENCY_WORDS = {"us dollars": "USD", "u.s. dollars": "USD", "euro": "EUR", "euros": "EUR", "sterling": "GBP"}
# A list, because NAV, IRR and LLC have three capitals too.
CODES = "USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|PLN|CZK|CNY|INR|KRW|BRL|MXN|ZAR|ILS|AED"
_CURRENCY = "|".join([CODES, *map(re.escape, CURRENCY_WORDS)])
_UNIT = rf"(?:\b(?:{_CURRENCY}|dollars|pounds)|(?:US)?[$€£¥])"
_SCALE = r"(?:thousands?|millions?|billions?|['’]?000['’]?s?)\b"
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
    return bool(LOOKS_LIKE_DATE.match(cell) or NAMED_DATE.fullmatch(cell.strip()))


def is_amount(cell: str) -> bool:
    return bool(AMOUNT.fullmatch(cell.strip()))


def has_date_then_amount(text: str) -> bool:
    """As a row has whose cells ran together."""
    day = LOOKS_LIKE_DATE.search(text) or NAMED_DATE.search(text)
    return bool(day and re.match(r" +[-−($€£¥]*\d", text[day.end() :]))


def currency_noted_in(text: str) -> str | None:
    """As in "All amounts in USD", or "Capital Calls (EUR)"."""
    note = CURRENCY_NOTE.search(text)
    return CURRENCY_WORDS.get(note[1].lower(), note[1].upper()) if note else None
