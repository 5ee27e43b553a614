"""What shares are worth at the first close after a corporate action."""

from collections.abc import Sequence

import polars as pl

from metrics_core.actions.matching import is_in_delivery_window
from metrics_core.actions.tables import Splits
from metrics_core.entries.quantities import UNITS, with_split_factor
from metrics_core.frames import lookup, lookup_as_of
from metrics_core.instruments.tables import Assets
from metrics_core.quotes.fx import with_rate
from metrics_core.quotes.tables import FxRates, Prices
from metrics_core.schema import Frame, Lazy


class FirstCloses:
    """Values units at the first close on or after a day, and compares values in several currencies."""

    def __init__(
        self, prices: Lazy[Prices], splits: Frame[Splits], assets: Frame[Assets], fx_rates: Frame[FxRates]
    ) -> None:
        self._prices, self._splits, self._assets, self._fx_rates = prices, splits, assets, fx_rates

    def valued(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows of `asset`, `date` and `units`, with their `value` in `currency` at the first close from that date.

        `date` becomes the day of that close, which `is_late` if it is months away.
        """
        closes = (
            self._prices.lazy()
            .filter(pl.col("asset").is_in(rows["asset"].implode()), pl.col("close") > 0)
            .collect()
            .pipe(with_split_factor, self._splits)
            .pipe(lookup, self._assets.select("asset", "price_scale"), "asset")
            .select(
                *("asset", "date", "currency"),
                quoted_on="date",
                unit_value=pl.col("close") * pl.col("split_factor") * pl.col("price_scale").fill_null(1.0),
            )
        )
        return (
            lookup_as_of(rows, closes, ["asset"], strategy="forward")
            .with_columns(
                value=UNITS * pl.col("unit_value"), is_late=~is_in_delivery_window("quoted_on"), date="quoted_on"
            )
            .drop("unit_value", "quoted_on")
        )

    def in_one_currency(self, rows: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
        """The rows, with `value` in the base currency wherever the values of a group are in several."""
        is_mixed = pl.col("currency").drop_nulls().n_unique().over(by) > 1
        return (
            with_rate(rows, self._fx_rates, "currency", "rate")
            .with_columns(pl.col("value") * pl.when(is_mixed).then("rate").otherwise(1.0))
            .drop("rate")
        )
