"""Currency codes, and the minor units in which some exchanges quote."""

import polars as pl

# `GBp` and `ZAc` differ from whole units by case alone, so codes are looked up before they are upper-cased.
MINOR_UNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}
MINOR_PER_WHOLE = 100.0


def whole_currency(code: pl.Expr) -> pl.Expr:
    """The major currency of a code: GBP for pence, and any other code unchanged."""
    return code.replace(MINOR_UNITS)


def units_per_whole(code: pl.Expr) -> pl.Expr:
    """How many of the code's units make one unit of its major currency: 100 for pence, cents and agorot, else 1."""
    return pl.when(code.is_in(list(MINOR_UNITS))).then(MINOR_PER_WHOLE).otherwise(1.0)
