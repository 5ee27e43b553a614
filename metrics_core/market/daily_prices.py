"""What one share of each asset is worth on each calendar day."""

from datetime import date

import polars as pl

from metrics_core.actions.decisions import with_decisions
from metrics_core.actions.tables import ActionEntries, Splits
from metrics_core.currencies import whole_currency
from metrics_core.entries.quantities import SAME_SHARES, with_split_factor
from metrics_core.entries.tables import COUNTS, LedgerEntries
from metrics_core.frames import SOURCE, carry, daily_grid, lookup
from metrics_core.frames.sorted_groups import SortedGroups
from metrics_core.instruments.tables import Assets
from metrics_core.market.merger_prices import SPLIT_ADJUSTED_PRICE, merger_terms, with_prices_from_mergers
from metrics_core.market.tables import DailyPrices
from metrics_core.quotes.fx import with_rate
from metrics_core.quotes.tables import FxRates, Prices
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import SHARE_MOVES


def daily_prices(
    prices: Frame[Prices],
    ledger_entries: Lazy[LedgerEntries],
    action_entries: Frame[ActionEntries],
    assets: Frame[Assets],
    splits: Frame[Splits],
    fx_rates: Frame[FxRates],
    as_of: date,
    base_currency: str,
) -> Frame[DailyPrices]:
    """Each asset's price on every day: the latest close up to it, else the earliest, else a trade's price."""
    closes = prices.select("asset", "date", *SOURCE, price="close", quote_currency="currency", method=pl.lit("close"))
    priced = SortedGroups(prices, "asset")
    has_closes = pl.col("asset").is_in(priced.first("asset").to_series().implode())
    entries = ledger_entries.lazy().filter(COUNTS)
    first_days = entries.group_by("asset").agg(pl.col("date").min()).collect().drop_nulls()
    trades = _trade_prices(with_decisions(entries.filter(~has_closes).collect(), action_entries, splits), assets)
    known_prices = with_split_factor(pl.concat([closes, trades]), splits).rename({"split_factor": "factor_when_priced"})
    mergers = merger_terms(action_entries, entries, fx_rates)
    mergers_without_closes = mergers.join(priced.first("asset"), left_on="new_asset", right_on="asset", how="anti")
    known_prices = with_prices_from_mergers(known_prices, mergers_without_closes, assets, splits, fx_rates)

    starts = (
        pl.concat([priced.first("asset", "date"), first_days, action_entries.select("asset", date="effective_date")])
        .group_by("asset")
        .agg(pl.col("date").min().clip(lower_bound=fx_rates.select(pl.col("date").min()).item()))
        .sort("asset")
        .pipe(lookup, _scales_and_currencies(assets, prices), "asset")
        .with_columns(pl.col("price_scale").fill_null(1.0), pl.col("native_currency").fill_null(base_currency))
    )
    to_native = (
        pl.when(pl.col("quote_currency") == pl.col("native_currency"))
        .then(1.0)
        .otherwise(pl.col("quote_rate") / pl.col("fx_rate"))
    )
    return DailyPrices.conform(
        carry(daily_grid(starts, as_of), known_prices, ["asset"])
        .pipe(with_split_factor, splits)
        .pipe(with_rate, fx_rates, "quote_currency", "quote_rate")
        .pipe(with_rate, fx_rates, "native_currency", "fx_rate")
        .with_columns(
            price_native=SPLIT_ADJUSTED_PRICE * to_native,
            share_value=SPLIT_ADJUSTED_PRICE * pl.col("price_scale") * pl.col("quote_rate"),
            price_date="observed",
        )
    )


def _scales_and_currencies(assets: Frame[Assets], prices: Frame[Prices]) -> pl.DataFrame:
    """Each asset's `price_scale` and `native_currency`."""
    priced_in = SortedGroups(prices, "asset").last("asset", pl.col("currency").alias("priced_currency"))
    return assets.join(priced_in, on="asset", how="full", coalesce=True).select(
        "asset",
        "price_scale",
        native_currency=pl.coalesce(whole_currency(pl.col("declared_currency")), "priced_currency", "traded_currency"),
    )


def _trade_prices(entries: pl.DataFrame, assets: Frame[Assets]) -> pl.DataFrame:
    """Each day's last trade price. A transfer's carried cost is no market price, and serves only without trades.

    The value that a broker states for a merger's new shares is a trade price. A price of 0 counts only for rights
    that came for nothing and have all lapsed.
    """
    is_trade = pl.col("type").is_in(["buy", "sell"]) | pl.col("stated_value").is_not_null()
    amount = pl.coalesce("stated_value", "amount_native")
    has_lapsed = (amount.eq_missing(0).all() & (pl.col("quantity").sum().abs() < SAME_SHARES)).over("asset")
    return (
        entries.filter(pl.col("type").is_in(SHARE_MOVES))
        .filter((amount > 0) | has_lapsed)
        .filter(is_trade | ~is_trade.any().over("asset"))
        .unique(["asset", "date"], keep="last", maintain_order=True)
        .pipe(lookup, assets.select("asset", "price_scale"), "asset")
        .select(
            "asset",
            "date",
            *SOURCE,
            price=amount / pl.col("quantity").abs() / pl.col("price_scale"),
            quote_currency="currency",
            method=pl.lit("trade"),
        )
    )
