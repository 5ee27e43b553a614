"""Assets whose prices cannot be fetched, for lack of a confirmed symbol."""

from collections.abc import Iterator

import polars as pl

from metrics_core.inputs import SymbolLookups
from metrics_core.issues import issues
from metrics_core.schema import Frame


def lookup_issues(symbol_lookups: Frame[SymbolLookups]) -> Iterator[pl.DataFrame]:
    """Issues for ISINs and tickers whose search failed, or found no symbol that agrees with the trades."""
    query = pl.coalesce("isin", "ticker")
    yield issues(
        symbol_lookups.filter(pl.col("symbol").is_null(), pl.coalesce("problem", "candidates").is_not_null()),
        "unconfirmed_symbol",
        pl.coalesce(
            pl.format("The search for {} failed: {}.", query, "problem"),
            pl.format("No symbol for {} agrees with your trades. Candidates: {}.", query, "candidates"),
        ),
    )
