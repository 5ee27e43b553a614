"""Parses dates as people and spreadsheets write them. A time of day is dropped, without changing the date."""

import polars as pl

from pipelines.settings.values import EARLIEST_YEAR, LATEST_YEAR

# English, Italian, German, French, Spanish and Dutch, without accents.
MONTH_NAMES = (
    "jan(uary|uar|uari|v|vier)?|gen(naio)?|ene(ro)?",
    "feb(ruary|ruar|ruari|braio|rero)?|fevr?(ier)?",
    "mar(ch|zo|z|s)?|mrz|mrt|maart",
    "apr(il|ile)?|avr(il)?|abr(il)?",
    "may(o)?|mag(gio)?|mai|mei",
    "jun(e|i|io)?|giu(gno)?|juin",
    "jul(y|i|io)?|lug(lio)?|juil(let)?",
    "aug(ust|ustus)?|ago(sto)?|aout",
    "sep(t|tember|tembre|tiembre)?|set(tembre)?",
    "oct(ober|obre|ubre)?|ott(obre)?|okt(ober)?",
    "nov(ember|embre|iembre)?",
    "dec(ember|embre)?|dic(embre|iembre)?|dez(ember)?",
)
TIME_ZONE = "z|utc|[a-z]{1,3}t|[-+][0-9]{2}(:?[0-9]{2})?"
TIME_OF_DAY = r"(t|[ ,;]+)[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?([ap]m)? ?" + f"({TIME_ZONE})?$"
# A two-digit year from here on is in the 1900s.
CENTURY_PIVOT = 70


def date_readings(cells: pl.Series) -> pl.DataFrame:
    """Each `cell` parsed with the day first (`first`) and with the month first (`second`); NULL where invalid."""
    normalised = pl.col("cell").str.normalize("NFKD").str.replace_all(r"\p{M}", "").str.to_lowercase()
    texts = pl.DataFrame({"cell": cells}).with_columns(text=normalised.str.replace(TIME_OF_DAY, ""))
    text = pl.col("text")

    def parts(pattern: str) -> list[pl.Expr]:
        return [text.str.extract(f"^{pattern}$", group) for group in (1, 2, 3)]

    iso = _date(*parts(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})"))
    compact = _date(*parts(r"([0-9]{4})([0-9]{2})([0-9]{2})"))
    day, month, year = parts(r"([0-9]{1,2})\. ?([0-9]{1,2})\. ?([0-9]{4}|[0-9]{2})")
    dotted = _date(year, month, day)  # no country writes month first with dots
    unambiguous = [iso, compact, dotted]
    if texts["text"].str.contains("[a-z]").any():  # months' names are slow to look for, and rare
        day, name, year = parts(r"([0-9]{1,2})(?:st|nd|rd|th)?[-/. ]*([a-z]+)[-/., ]*([0-9]{4}|[0-9]{2})")
        unambiguous.append(_date(year, _month_number(name), day))
        name, day, year = parts(r"([a-z]+)[-/. ]*([0-9]{1,2})(?:st|nd|rd|th)?[-/., ]+([0-9]{4})")
        unambiguous.append(_date(year, _month_number(name), day))

    # 24-01-02 could also start with its year, so a date with dashes needs a four-digit year.
    one, two, year = parts(r"([0-9]{1,2})[-/]([0-9]{1,2})[-/]([0-9]{4}|[0-9]{2})")
    year = pl.when(text.str.contains("/") | (year.str.len_chars() == 4)).then(year)
    return texts.with_columns(unambiguous=pl.coalesce(unambiguous)).select(
        "cell",
        first=pl.coalesce("unambiguous", _date(year, two, one)),
        second=pl.coalesce("unambiguous", _date(year, one, two)),
    )


def _month_number(name: pl.Expr) -> pl.Expr:
    """The number of the month with this name, as text."""
    return pl.coalesce(
        pl.when(name.str.contains(f"^({spellings})$")).then(pl.lit(str(number)))
        for number, spellings in enumerate(MONTH_NAMES, 1)
    )


def _date(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
    """The date from its parts as text; NULL if it does not exist or its year is implausible."""
    written = year.cast(pl.Int32)
    century = pl.when(year.str.len_chars() == 4).then(0).when(written < CENTURY_PIVOT).then(2000).otherwise(1900)
    full_year = written + century
    return pl.when(full_year.is_between(EARLIEST_YEAR, LATEST_YEAR)).then(
        pl.concat_str(full_year, month, day, separator="-").str.to_date("%Y-%m-%d", strict=False)
    )
