"""Currency codes, and the minor units in which some exchanges quote."""

import polars as pl

# `GBp` and `ZAc` differ from whole units by case alone, so codes are looked up before they are upper-cased.
MINOR_UNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS", "KWF": "KWD"}
MINOR_PER_WHOLE = dict.fromkeys(MINOR_UNITS, 100.0) | {"KWF": 1000.0}


def whole_currency(code: pl.Expr) -> pl.Expr:
    """The major currency of a code: GBP for pence, and any other code unchanged."""
    return code.replace(MINOR_UNITS)


def units_per_whole(code: pl.Expr) -> pl.Expr:
    """How many of the code's units make one of its major currency: 100 for pence, 1,000 for fils, 1 for pounds."""
    return code.replace_strict(MINOR_PER_WHOLE, default=1.0, return_dtype=pl.Float64)
