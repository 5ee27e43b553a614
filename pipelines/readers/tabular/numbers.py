"""Parses numbers as people and spreadsheets write them. A "mark" is a currency sign or code in a number's cell."""

import polars as pl

LARGEST = 1e15
SMALLEST = 1e-18
DOLLARS = ["USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "ARS", "CLP", "COP", "BRL"]
CURRENCY_SIGNS = {"€": ["EUR"], "£": ["GBP"], "$": DOLLARS, "¥": ["JPY", "CNY"], "₹": ["INR"], "₩": ["KRW"]}
_CURRENCY_MARK = f"[{''.join(CURRENCY_SIGNS)}]|[A-Z]{{2}}[A-Zpc]"
_NUMBER_PARTS = (
    rf"^(?<open>\()? ?(?<sign>[-+])? ?(?<before>{_CURRENCY_MARK})? ?(?<open2>\()?(?<sign2>[-+])? ?"
    rf"(?<digits>[0-9.,][0-9.,' ]*?(?:[eE][-+]?[0-9]+)?)"
    rf" ?(?<minus>-)?(?<close>\))? ?(?<after>{_CURRENCY_MARK})?(?<close2>\))?$"
)


def number_readings(cells: pl.Series) -> pl.DataFrame:
    """Each `cell` parsed with a decimal point (`first`) and a decimal comma (`second`), and its currency `mark`."""
    normalised = pl.col("cell").str.normalize("NFKC").str.replace_all("[−–‒]", "-").str.replace_all("’", "'")
    opened, closed = (pl.any_horizontal(pl.col(name, f"{name}2").is_not_null()) for name in ("open", "close"))
    signs = pl.sum_horizontal(pl.col("sign", "sign2", "minus").is_not_null(), opened)
    is_negative = pl.any_horizontal(pl.col("sign", "sign2", "minus").eq_missing("-"), opened)
    sign = pl.when((opened == closed) & (signs <= 1)).then(pl.when(is_negative).then(-1.0).otherwise(1.0))
    return (
        pl.DataFrame({"cell": cells})
        .with_columns(parts=normalised.str.extract_groups(_NUMBER_PARTS))
        .unnest("parts")
        .select(
            "cell",
            first=sign * _magnitude(".", ","),
            second=sign * _magnitude(",", "."),
            mark=pl.coalesce("before", "after"),
        )
    )


def mark_fits(mark: pl.Expr, currency: pl.Expr) -> pl.Expr:
    """Whether a currency sign or code in a cell can mean `currency`."""
    fitting = [f"{sign} {code}" for sign, codes in CURRENCY_SIGNS.items() for code in codes]
    fitting += ["GBp GBX", "GBX GBp"]
    return mark.is_null() | (mark == currency) | pl.concat_str(mark, currency, separator=" ").is_in(fitting)


def currency_of_mark(mark: pl.Expr) -> pl.Expr:
    """The currency code that a mark stands for; NULL for a sign that several currencies use."""
    return mark.replace({sign: codes[0] if len(codes) == 1 else None for sign, codes in CURRENCY_SIGNS.items()})


def _magnitude(decimal: str, thousands: str) -> pl.Expr:
    """The unsigned value of `digits` with these separators; NULL if it is malformed or implausible."""
    group = f"[{thousands}' ]"
    # Digits may be grouped in threes, or in Indian lakhs and crores.
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[1-9][0-9]?({group}[0-9]{{2}})+{group}[0-9]{{3}}"
    digits = pl.col("digits")
    value = digits.str.replace_all(group, "").str.replace(decimal, ".", literal=True).cast(pl.Float64, strict=False)
    fraction = rf"([{decimal}][0-9]*)?"
    is_well_formed = digits.str.contains(rf"^(({whole})?{fraction}|[0-9]*{fraction}[eE][-+]?[0-9]+)$")
    return pl.when(is_well_formed, (value == 0) | value.is_between(SMALLEST, LARGEST)).then(value)
