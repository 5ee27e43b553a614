"""Applies the currencies that a ledger gives in its columns' names, and warns of those that it only hints at."""

import polars as pl

from pipelines.readers.tabular.numbers import currency_of_mark, mark_fits
from pipelines.readers.tabular.table import Rule, currency_code

MONEY = ("price", "amount", "fee", "tax")
CURRENCY, HINT, UNUSED_MARK = pl.col("currency"), pl.col("hinted_mark"), pl.col("unused_amount_mark")
CURRENCY_WARNINGS: list[Rule] = [
    (
        ~mark_fits(HINT, CURRENCY),
        pl.format("The row counts in {}, although a note, a column's name or a cell format says {}.", CURRENCY, HINT),
        "Give the row's currency in a currency column.",
    ),
    (
        UNUSED_MARK.is_not_null(),
        pl.format("The amount is in {}, and the row in {}, so quantity × price counts instead.", UNUSED_MARK, CURRENCY),
        "Give the rate in fx_rate, and start the name of the amount's column with #.",
    ),
]


def with_currency(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    """The rows with a `currency`: their own, else that in the name of their price or amount, else the base currency."""
    own = currency_code("currency")
    if all(rows[f"{name}_header_mark"].is_null().all() for name in MONEY):
        return rows.with_columns(currency=own.fill_null(base_currency), unused_amount_mark=pl.lit(None, pl.String))
    rows = rows.with_columns(column for name in MONEY for column in _in_whole_units(name, own))
    named = {name: pl.when(pl.col(name).is_not_null()).then(f"{name}_header_mark") for name in MONEY}
    stated = pl.coalesce(own, currency_of_mark(pl.coalesce(named["price"], named["amount"])))
    # `Amount (EUR)` beside a price in dollars is the user's own conversion, with or without the fees.
    is_converted = ~mark_fits(named["amount"], CURRENCY) & (pl.col("quantity") * pl.col("price")).is_not_null()
    return (
        rows.with_columns(
            currency=stated.fill_null(base_currency),
            hinted_mark=pl.when(stated.is_null()).then(pl.coalesce(HINT, "price_header_mark")),
        )
        .with_columns(
            pl.when(~is_converted).then("amount"), unused_amount_mark=pl.when(is_converted).then(named["amount"])
        )
        .with_columns(pl.coalesce(f"{name}_mark", named[name]) for name in MONEY)
    )


def _in_whole_units(name: str, own_currency: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The column and the mark in its name, with pence as pounds unless the row's own currency is pence too."""
    mark = pl.col(f"{name}_header_mark")
    is_converted = (mark == "GBp") & ~own_currency.is_in(["GBp", "GBX"]).fill_null(False)
    return (
        pl.when(is_converted).then((pl.col(name) / 100).round_sig_figs(15)).otherwise(name),
        pl.when(is_converted).then(pl.lit("GBP")).otherwise(mark).alias(f"{name}_header_mark"),
    )
