"""Reads the unit of a column of money, its currency and scale, from its header, a note or a cell format."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from pipelines.readers.tabular.numbers import CURRENCY_SIGNS

# The codes are listed, because any three capitals would also match NAV, IRR and LLC.
CURRENCY_CODES = "USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|PLN|CZK|CNY|INR|KRW|BRL|MXN|ZAR|ILS|AED"
MARKS_IN_WORDS = {
    **dict.fromkeys(["us dollars", "u.s. dollars", "us$"], "USD"),
    **dict.fromkeys(["euros", "euro"], "EUR"),
    **dict.fromkeys(["pounds sterling", "sterling", "pounds"], "GBP"),
    **dict.fromkeys(["pence", "gbx"], "GBp"),
    **dict.fromkeys(["canadian dollars", "ca$", "c$"], "CAD"),
    **dict.fromkeys(["australian dollars", "au$", "a$"], "AUD"),
    **{"swiss francs": "CHF", "hk$": "HKD", "nz$": "NZD", "s$": "SGD", "r$": "BRL", "dollars": "$"},
}
_SIGNS = "".join(CURRENCY_SIGNS)
_MARK = f"(?:{'|'.join(map(re.escape, MARKS_IN_WORDS))}|{CURRENCY_CODES}|[{_SIGNS}])"
SCALES = {
    1e3: r"thousands?|tsd\.?|['’]?000['’]?s?|k|t",
    1e6: r"millions?|mio\.?|mm|mn|m",
    1e9: r"billions?|bn",
}
_SCALE = f"(?:{'|'.join(SCALES.values())})"
_UNIT = re.compile(
    rf"(?P<before>{_SCALE})?(?: of)? ?(?P<mark>{_MARK})?,? ?(?:in )?(?P<after>{_SCALE})?",
    re.IGNORECASE,
)
_IN_HEADER = (
    re.compile(r"(.+?)[ _]*[(\[](?:in )?(.+)[)\]]", re.IGNORECASE),
    re.compile(r"(.+?),?[ _]+in[ _](.+)", re.IGNORECASE),
    re.compile(r"(.+?),?[ _]+(\S{2,} \S+|\S \S{2,})"),
    re.compile(rf"(.+?),?[ _]+([^\s_]{{2,}}|[{_SIGNS}])"),
)
# "In 1000" or "x 1,000" is a scale only after these words, or in brackets: "Paid in 1000 EUR" is an amount.
_THOUSANDS_IN_SHORT = re.compile(
    r"(^|\(|\b(?:amounts?|figures|values?|numbers) )(?:in |[x×] ?)(?:1[,.']?000s?|k)(?![\w,.']\w)\b", re.IGNORECASE
)
# Where a note may give a unit: in brackets, after "in", after a label, or by itself.
_IN_NOTE = re.compile(
    r"(?=(?:\bin |\(|\b(?:units?|(?<!base )(?<!home )currency|scale|amounts|figures|values) ?[:,;\t|=]+ ?|^)"
    r"((?:u\.s\.|[^().,;\t|])+?)(?: unless| except| ?[().,;\t|]|$))",
    re.IGNORECASE,
)

# A note about all of a table's money, or a title that ends in a unit. `Volume in thousands` is neither.
ABOUT_ALL_MONEY = re.compile(
    r"^\W*(in|units?|scale|currency)\b|\b(all|amounts?|figures|values|numbers|prices?|closes)( \w+){0,2}( in\b|:)"
    r"|\)\W*$|^\W*\S+( \S+)?\W*$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Unit:
    """A currency's code or sign, and the factor that turns the written figures into whole units."""

    mark: str | None = None
    scale: float = 1.0

    def otherwise(self, other: "Unit") -> "Unit":
        """This unit, with what it leaves open taken from the other."""
        return Unit(self.mark or other.mark, other.scale if self.scale == 1 else self.scale)


NO_UNIT = Unit()


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, Unit]:
    """A column's name without its unit, and that unit: `Amount (kUSD)`, `Value in €` or `nav_eur`."""
    written = unicodedata.normalize("NFKC", name).strip()  # East Asian keyboards have brackets of their own
    written = re.sub(r"\(p\)$", "(pence)", written)
    for pattern in _IN_HEADER:
        if (match := pattern.fullmatch(_spelt_out(written))) and (unit := _as_unit(match[2])) != NO_UNIT:
            return match[1], unit
    return name, NO_UNIT


def noted_unit(lines: Iterable[str]) -> Unit:
    """The unit that notes give, such as `All amounts in thousands of euros` or `Currency: CHF`."""
    unit = NO_UNIT
    for line in lines:
        for phrase in _IN_NOTE.findall(_spelt_out(line[:300].strip('# "').replace('"', ""))):
            # In a title, a lone k or m is more likely an initial.
            if not re.fullmatch(r"(?i)[a-z]{1,2}|000", phrase.strip()):
                unit = unit.otherwise(_as_unit(phrase))
    return unit


@lru_cache(maxsize=4096)
def unit_in_label(label: str) -> Unit:
    """The unit in a sheet's name or a row's label: `Sales (kEUR)` or `Plan USD m`, but not `Loan of 5 million`."""
    name, at_the_end = split_unit(label[:100])
    is_unit = at_the_end.mark and not name[-1].isdigit()
    return noted_unit([label]).otherwise(at_the_end if is_unit else NO_UNIT)


@lru_cache(maxsize=256)
def format_mark(number_format: str) -> str:
    """The currency's code or sign that a workbook's cell format shows; empty if there is none."""
    # [$€-407] shows €, and [$-407] only sets the language. A character after _ or * is padding.
    shown = re.sub(r"[_*].|[\\\"]", "", re.sub(r"\[\$([^\]-]*)[^\]]*\]", r" \1 ", number_format))
    match = re.search(rf"\b(?:{CURRENCY_CODES})\b|US\$|[{_SIGNS}]", shown)
    return match[0].replace("US$", "USD") if match else ""


def _spelt_out(text: str) -> str:
    return _THOUSANDS_IN_SHORT.sub(r"\1in thousands", text)


def _as_unit(text: str) -> Unit:
    """The unit that the whole text names, else `NO_UNIT`."""
    match = _UNIT.fullmatch(text.strip())
    if not match or (match["before"] and match["after"]):
        return NO_UNIT
    word, mark = (match["before"] or match["after"] or "").lower(), match["mark"]
    # T means a thousand only in front of a currency, as in TEUR.
    if word == "t" and not (mark and match["before"]):
        return NO_UNIT
    scale = next((factor for factor, words in SCALES.items() if re.fullmatch(words, word)), 1.0)
    return Unit(mark and (mark if mark == "GBp" else MARKS_IN_WORDS.get(mark.lower(), mark.upper())), scale)
