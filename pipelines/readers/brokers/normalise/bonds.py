"""Bonds' prices per 100, and the accrued interest in their trades."""

import polars as pl

from pipelines.readers.brokers.normalise.activities import GROSS, QUANTITY, append_rows, extra_rows
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING

PER_HUNDRED = 0.01
# A bond's price below this is per 1 of face value, and a higher one per 100.
MAX_PRICE_PER_ONE = 3
# These are per 1 of face value. Something that is priced below the minimum may well be a share.
PRICE_ROUNDING, MIN_BOND_PRICE, MAX_COUPON = 5e-5, 0.2, 0.15


def accrued_interest(amount: pl.Expr, price_per_one: pl.Expr) -> pl.Expr:
    """The excess of a bond's gross amount over face value × price; NULL if it is only rounding, or too large."""
    face = QUANTITY.abs()
    gap = amount.abs() - face * price_per_one
    is_interest = gap.is_between(0.01 + face * PRICE_ROUNDING, face * MAX_COUPON)
    return pl.when(is_interest, price_per_one >= MIN_BOND_PRICE).then(gap.round(2))


def with_accrued_interest_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each trade's accrued interest as a row of its own: it is income, and no part of the bond's cost."""
    if rows["accrued"].null_count() == rows.height:
        return rows
    has_interest = IS_TRADE & (pl.col("accrued") != 0)
    interest = pl.col("accrued").abs() * pl.when(MEANING == "buy").then(-1).otherwise(1)
    return append_rows(
        rows.with_columns(gross=pl.when(has_interest).then(GROSS - interest).otherwise(GROSS)),
        extra_rows(rows, has_interest, "interest", "isin", "ticker", "currency", gross=interest),
    )
