"""Decides the single currency in which a fund or series is kept."""

from collections.abc import Mapping, Sequence

import polars as pl

from metrics_core.currencies import MINOR_UNITS
from pipelines.readers.tabular.numbers import CURRENCY_SIGNS, mark_fits
from pipelines.readers.tabular.table import currency_code, is_currency, reject


def with_own_currency(
    rows: pl.DataFrame, owner: str, marks: Sequence[str], base_currency: str, chosen: Mapping[str, str]
) -> pl.DataFrame:
    """The rows with one `currency` per `owner`. Rows in any other currency are rejected.

    The currency is the setting in `chosen`, else the first code that a row states, else the one that a currency sign in
    the `marks` columns implies, else the base currency. A sign such as $ means the base currency if it can, else the
    best-known currency that uses it.
    """
    rows = reject(
        rows.with_columns(currency=currency_code("currency")),
        is_currency("currency"),
        (pl.col("currency").is_in(list(MINOR_UNITS)), "The amount is in hundredths.", "Give it in whole units."),
    )
    sign_currencies = {
        sign: base_currency if base_currency in codes else codes[0] for sign, codes in CURRENCY_SIGNS.items()
    }

    def first_of(codes: pl.Expr) -> pl.Expr:
        return codes.filter(pl.col("problem").is_null()).drop_nulls().first().over(owner)

    own = pl.col("own_currency")
    rows = rows.with_columns(
        own_currency=pl.coalesce(
            pl.col(owner).replace_strict(dict(chosen), default=None, return_dtype=pl.String),
            first_of(pl.col("currency")),
            first_of(pl.coalesce(marks).replace(sign_currencies)),
            pl.lit(base_currency),
        )
    )
    return reject(
        rows,
        *(
            (
                ~mark_fits(pl.col(name), own),
                pl.format("The row is in {}, but {} is kept in {}.", name, owner, own),
                f"Give all of a {owner}'s amounts in one currency.",
            )
            for name in ("currency", *marks)
        ),
    ).with_columns(currency=own)
