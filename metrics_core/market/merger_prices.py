"""A price for a merger's new shares where they have no close: what the old shares were worth, less the cash paid."""

import polars as pl

from metrics_core.actions.exchanges import IS_NEW_SHARES, IS_OLD_SHARES
from metrics_core.actions.matching import EXCHANGE
from metrics_core.actions.tables import ActionEntries, Splits
from metrics_core.entries.keys import ROW
from metrics_core.entries.quantities import with_split_factor
from metrics_core.entries.tables import QUANTITY
from metrics_core.frames import SOURCE, carry, lookup
from metrics_core.instruments.tables import Assets
from metrics_core.quotes.fx import with_rate
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame

# An earlier day's price, divided by the ratios of the splits since.
SPLIT_ADJUSTED_PRICE = pl.col("price") * (pl.col("factor_when_priced") / pl.col("split_factor"))


def merger_terms(action_entries: Frame[ActionEntries], entries: pl.LazyFrame, fx_rates: Frame[FxRates]) -> pl.DataFrame:
    """Each `new_asset` of each merger, with the shares of the old `asset` and the cash that go with one new share.

    They are `old_per_new` and `cash_per_new`. The cash is in the base currency.
    """
    rows = action_entries.drop_nulls("exchange")
    payments = rows.filter(type="dividend").select(ROW)
    if payments.is_empty():
        rows = rows.with_columns(cash=0.0)
    else:
        paid = entries.join(payments.lazy(), on=ROW, how="semi").select(*ROW, "date", "currency", "amount_native")
        in_base = with_rate(paid.collect(), fx_rates, "currency", "rate").select(
            *ROW, cash=pl.col("amount_native") * pl.col("rate")
        )
        rows = lookup(rows, in_base, ROW)
    cost_share = pl.col("cost_share")
    part = (cost_share / cost_share.filter(IS_NEW_SHARES).sum().over(EXCHANGE)).fill_nan(1.0)
    old_shares = -QUANTITY.filter(IS_OLD_SHARES).first().over(EXCHANGE)
    return (
        rows.with_columns(
            old_per_new=old_shares * part / QUANTITY,
            cash_per_new=pl.sum("cash").over(EXCHANGE) * part / QUANTITY,
            date=pl.col("date").filter(IS_OLD_SHARES).first().over(EXCHANGE),
        )
        .filter(IS_NEW_SHARES)
        .select("date", "old_per_new", "cash_per_new", asset="from_asset", new_asset="asset")
        .with_row_index("merger")
    )


def with_prices_from_mergers(
    known_prices: pl.DataFrame,
    mergers: pl.DataFrame,
    assets: Frame[Assets],
    splits: Frame[Splits],
    fx_rates: Frame[FxRates],
) -> pl.DataFrame:
    """The known prices, and one for the new shares of each of these mergers. It is never below 0."""
    if mergers.is_empty():
        return known_prices
    pending = mergers.pipe(lookup, assets.select("asset", "price_scale"), "asset").pipe(
        lookup, assets.select(new_asset="asset", new_scale="price_scale"), "new_asset"
    )
    old_value = SPLIT_ADJUSTED_PRICE * pl.col("price_scale") * pl.col("old_per_new")
    cash = (pl.col("cash_per_new") / pl.col("quote_rate")).fill_null(0.0)
    # Each pass prices one more link of every chain of mergers.
    while pending.height:
        ready = _first_links(pending)
        inherited = (
            with_split_factor(carry(ready, known_prices, ["asset"]), splits)
            .drop_nulls("price")
            .pipe(with_rate, fx_rates, "quote_currency", "quote_rate")
            .select(
                *("date", *SOURCE, "quote_currency"),
                asset="new_asset",
                price=((old_value - cash) / pl.col("new_scale")).clip(lower_bound=0),
                method=pl.lit("trade"),
            )
            .pipe(with_split_factor, splits)
            .rename({"split_factor": "factor_when_priced"})
        )
        known_prices = pl.concat([inherited.select(known_prices.columns), known_prices]).unique(
            ["asset", "date"], keep="last"
        )
        pending = pending.join(ready, on="merger", how="anti")
    return known_prices


def _first_links(mergers: pl.DataFrame) -> pl.DataFrame:
    """The mergers whose old shares come from none of the others. Of a swap on one day, that is both sides."""
    sources = mergers.join(mergers.select(asset="new_asset", since="date"), on="asset")
    first = mergers.join(sources.filter(pl.col("since") <= pl.col("date")), on="merger", how="anti")
    return (first if first.height else mergers.filter(pl.col("date") == pl.col("date").min())).sort("merger")
