"""Finds the asset and the currency of Wealthfolio's rows."""

import polars as pl

from pipelines.readers.brokers.formats.wealthfolio.layout import CASH_SYMBOL
from pipelines.readers.brokers.normalise.adjustments import currency_mark_rules, isin_or_ticker, qualified_ticker
from pipelines.readers.brokers.normalise.meanings import MEANING, normalised
from pipelines.readers.tabular.table import currency_code, reject

IS_UNSTATED = pl.col("currencies").eq_missing("unstated")


def with_currencies(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    """The rows with a currency in files that have no such column: the account's, else the base currency.

    Symbols such as `$CASH-GBP` give the account's currency, if the file has only one of them.
    """
    of_cash = pl.col("cash_symbol").str.extract(CASH_SYMBOL).str.to_uppercase()
    known = of_cash.drop_nulls()
    count = known.n_unique().over("source_file")
    of_file = pl.when(count == 0).then(pl.lit(base_currency)).when(count == 1).then(known.first().over("source_file"))
    unstated = pl.coalesce(of_cash, currency_code("account_currency"), of_file)
    rows = rows.with_columns(currency=pl.when(IS_UNSTATED).then(unstated).otherwise(currency_code("currency")))
    return reject(
        rows,
        (
            IS_UNSTATED & (pl.col("fx_rate") > 0) & (pl.col("fx_rate") != 1),
            "The row has an fxRate, but the file does not give its currency.",
            "Add a currency column.",
        ),
        *(
            (IS_UNSTATED & fails, problem, remedy)
            for fails, problem, remedy in currency_mark_rules("unit_price", "amount")
        ),
    )


def with_assets(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `isin` or `ticker`. Securities that share a symbol are kept apart, by ISIN, exchange or name."""
    code, asset = pl.col("code"), pl.col("asset_key")

    def count(column: pl.Expr) -> pl.Expr:
        return column.filter(MEANING.ne_missing("cancelled")).drop_nulls().n_unique().over("code")

    rows = rows.with_columns(code=pl.coalesce("code", "stated_isin"), asset_key=pl.coalesce("asset_id", "market"))
    # An asset may have been renamed between two exports.
    rows = rows.with_columns(
        pl.when(asset.is_not_null()).then(pl.col(name).max().over("code", "asset_key")).alias(name)
        for name in ("asset_name", "market")
    )
    assets, names, markets, isins = map(
        count, (asset, normalised("asset_name"), pl.col("market"), pl.col("stated_isin"))
    )
    # Assets with one name are one company's listings, or the same asset in exports of two databases.
    is_shared = (assets > 1) & ((names > 1) | ((names == 0) & (markets > 1)))
    label = pl.when(markets >= names).then(pl.coalesce("market", "asset_name")).otherwise("asset_name")
    return rows.with_columns(
        *isin_or_ticker(code), has_several_isins=isins > 1, is_shared=is_shared & (isins != 1), label=label
    ).with_columns(
        isin=pl.coalesce("isin", pl.when("has_several_isins").then("stated_isin")),
        ticker=qualified_ticker(pl.col("ticker"), pl.col("is_shared"), pl.col("label")),
    )
