"""Interactive Brokers' trades that buy or sell no shares: derivatives, short sales and currency conversions."""

import polars as pl

from pipelines.readers.brokers.formats.ibkr.columns import IS_ACTIONS
from pipelines.readers.brokers.normalise.activities import QUANTITY, append_rows, extra_rows
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, meaning_where, normalised
from pipelines.readers.tabular.table import reject

OPTIONS, FUTURES = "option|^opt$|^fop$|^fsfop$", "^futures?$|^fut$|^cfds?$|^forex cfds"


def with_derivatives(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with options, futures and short sales as `unvalued` cash.

    A future's proceeds are notional. Its cash is the realised result, which is net of both commissions.
    """
    category, codes = normalised("category"), pl.col("codes")
    opens, closes = codes.str.contains(r"\bO\b"), codes.str.contains(r"\bC\b")
    is_short = pl.when(MEANING == "sell").then(opens & ~closes).otherwise(closes & ~opens) & ~_is_conversion()
    is_future = IS_TRADE & category.str.contains(FUTURES)
    is_option = category.str.contains(OPTIONS) & (
        IS_TRADE | IS_ACTIONS & (MEANING != "total") | (MEANING == "transfer")
    )
    return reject(
        rows,
        (
            is_future & pl.col("realised").is_null(),
            "The cash of a future or CFD cannot be told from this row.",
            "Add Realized P/L to the query's fields.",
        ),
    ).with_columns(
        meaning_where(is_future | is_option | (IS_TRADE & is_short), "unvalued"),
        gross=pl.when(is_future).then("realised").otherwise("gross"),
        fee=pl.when(is_future).then(0.0).otherwise("fee"),
    )


def _is_conversion() -> pl.Expr:
    """Whether a trade is a currency conversion."""
    is_unnamed = pl.all_horizontal(pl.col("ticker", "isin", "category").is_null())
    return (
        normalised("category").is_in(["cash", "forex"])
        | (
            pl.col("category").is_null()
            & (pl.col("ticker").str.extract(r"^[A-Z]{3}\.([A-Z]{3})$") == pl.col("currency"))
        )
        | (is_unnamed & (pl.col("commission_currency") != pl.col("currency")))
    ).fill_null(False)


def with_conversions(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with a row for each leg of a currency conversion, and for a commission in another currency.

    `EUR.USD` buys a quantity of euros for proceeds in dollars. Without that symbol, the commission's currency stands in
    for the first, but only in an account that keeps no cash.
    """
    converts, fee = IS_TRADE & _is_conversion(), pl.col("fee")
    first_currency = pl.coalesce(pl.col("ticker").str.extract(r"^([A-Za-z]{3})\."), "commission_currency")
    keeps_cash = (MEANING == "cash").any().over("folder")
    rows = reject(
        rows,
        (
            converts & pl.col("ticker").is_null() & keeps_cash,
            "The conversion names only one of its two currencies.",
            "Add Symbol to the query's fields.",
        ),
    )
    fee_currency = pl.coalesce("commission_currency", "currency")
    has_separate_fee = (converts | ((IS_TRADE | (MEANING == "unvalued")) & (fee_currency != pl.col("currency")))) & (
        fee != 0
    )
    asset = {name: pl.when(IS_TRADE & ~converts).then(name) for name in ("isin", "ticker")}
    return append_rows(
        rows.with_columns(
            meaning_where(converts, "conversion"), fee=pl.when(has_separate_fee).then(0.0).otherwise(fee)
        ),
        extra_rows(rows, converts, "conversion", gross=QUANTITY, currency=first_currency),
        extra_rows(rows, has_separate_fee, "fee", gross=-fee, currency=fee_currency, **asset),
    )
