"""Expressions and rules that several formats' adjustments use."""

import polars as pl

from metrics_core.instruments.assets import ISIN
from metrics_core.transaction_types import CASH_DIRECTION
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, meaning_where
from pipelines.readers.tabular.numbers import mark_fits
from pipelines.readers.tabular.table import Rule, currency_code

MOVES_WITHOUT_CASH = ["transfer", "exchange", "shares_added", "free_shares"]


def signed_by_meaning(amount: pl.Expr, *meanings: str) -> pl.Expr:
    """The amount with the sign of its cash effect on rows of these meanings, and unchanged on others."""
    direction = MEANING.replace_strict({meaning: CASH_DIRECTION[meaning] for meaning in meanings}, default=None)
    return pl.coalesce(amount.abs() * direction, amount)


def has_both_signs(values: pl.Expr) -> pl.Expr:
    """Whether some of the values are negative and some positive."""
    return (values < 0).any() & (values > 0).any()


def isin_or_ticker(code: pl.Expr) -> list[pl.Expr]:
    """The `isin` and `ticker` columns, from a code that may be either."""
    is_isin = code.str.contains(ISIN)
    return [pl.when(is_isin).then(code).alias("isin"), pl.when(~is_isin).then(code).alias("ticker")]


def with_cash_fund_transfers(rows: pl.DataFrame, is_cash_fund: pl.Expr) -> pl.DataFrame:
    """The rows with transfers of the account's cash fund as cash. Without an amount, each unit is worth 1."""
    moves = is_cash_fund & (MEANING == "transfer")
    is_in_kind = moves & (pl.col("cash").fill_null(0) == 0) & (pl.col("quantity") != 0)
    return rows.with_columns(meaning_where(moves, "cash"), cash=pl.when(is_in_kind).then("quantity").otherwise("cash"))


def with_moved_options(rows: pl.DataFrame, is_option: pl.Expr) -> pl.DataFrame:
    """The rows with options that are transferred or adjusted as `unvalued`. Such a row's amount is only their value."""
    moves = is_option & MEANING.is_in(MOVES_WITHOUT_CASH) & (pl.col("quantity") != 0)
    return rows.with_columns(meaning_where(moves, "unvalued"), cash=pl.when(moves).then(0.0).otherwise("cash"))


def swapped_columns_rule() -> Rule:
    """A rule that rejects a trade whose price has the quantity's sign, or whose quantity has the price's currency."""
    has_price_mark = pl.col("quantity_mark").is_not_null() & pl.col("price_mark").is_null()
    return (
        IS_TRADE & (((pl.col("price") < 0) & (pl.col("quantity") > 0)) | has_price_mark),
        pl.format(
            "The quantity ({}) and the price ({}) seem to be in each other's column. So may those of other rows.",
            "quantity",
            pl.col("price").cast(pl.String).fill_null("empty"),
        ),
        "Export the file again, or swap the two names in its header.",
    )


def qualified_ticker(ticker: pl.Expr, is_shared: pl.Expr, label: pl.Expr) -> pl.Expr:
    """The ticker, with the label after it where several securities share it, as in `AIR (XPAR)`."""
    return pl.coalesce(pl.when(is_shared).then(pl.format("{} ({})", ticker, label)), ticker)


def currency_mark_rules(*columns: str) -> list[Rule]:
    """Rules that reject a row if a currency sign or code in one of these cells disagrees with its currency."""
    currency = currency_code("currency")
    return [
        (
            ~mark_fits(pl.col(f"{name}_mark"), currency),
            pl.format(
                f"The {name.replace('_', ' ')} is marked {{}}, but the row's currency is {{}}.",
                f"{name}_mark",
                currency,
            ),
            "Put the row's currency in the currency column, and give all its money in that currency.",
        )
        for name in columns
    ]
