"""Walks every position through its events. A portfolio's accounts share one position per asset."""

from collections.abc import Mapping

import polars as pl

from metrics_core.actions.account_rows import EXCHANGE
from metrics_core.actions.splits import with_split_factor
from metrics_core.actions.tables import Splits
from metrics_core.entries.quantities import to_shares, with_holding, with_units
from metrics_core.frames import SOURCE, lookup, lookup_daily, occurrence, strict_sum
from metrics_core.frames.sorted_groups import ordered
from metrics_core.ledger.tables import Charges, Transactions
from metrics_core.lots.cost import with_cost_basis
from metrics_core.lots.ordering import in_order
from metrics_core.lots.tables import POSITION, PositionChanges
from metrics_core.lots.transfers import carry_cost, pair_transfers, with_lot_links, without_internal_transfers
from metrics_core.market.tables import DailyPrices
from metrics_core.schema import Frame
from metrics_core.transaction_types import SHARE_MOVES

EVENT = [*POSITION, "date", "transaction_id", *SOURCE]


def position_changes(
    transactions: Frame[Transactions],
    charges: Frame[Charges],
    splits: Frame[Splits],
    daily_prices: Frame[DailyPrices],
    cost_methods: Mapping[str, str],
) -> Frame[PositionChanges]:
    """`cost_methods` maps a portfolio to `average` or `fifo`; one that it leaves out uses average cost."""
    market = daily_prices.select("asset", "date", "native_currency", "share_value", day_rate="fx_rate")
    costs = _costs(charges, market)
    moves = with_units(transactions.filter(pl.col("type").is_in(SHARE_MOVES)), splits)
    pairs = pair_transfers(moves)
    trades = _valued(without_internal_transfers(moves, pairs), costs, market)
    fifo_portfolios = [name for name, method in cost_methods.items() if method == "fifo"]

    events = (
        pl.concat([trades, _holding_fees(costs, splits), _split_events(trades, splits)], how="diagonal_relaxed")
        .with_columns(
            pl.col("units", "quantity").fill_null(0.0), pl.col("cost_is_estimated", "is_exchange").fill_null(False)
        )
        .pipe(in_order)
        .with_columns(pl.col("position").set_sorted())
        .pipe(with_holding, ["position"])
        .filter((pl.col("type") != "split") | (pl.col("held") > 0))
        .pipe(_cover_shortfalls)
        .with_columns(is_fifo=pl.col("portfolio").is_in(fifo_portfolios))
        .pipe(with_lot_links, pairs)
    )
    costed = with_cost_basis(events)
    # Each pass carries cost one link further along every chain of transfers.
    for _ in range(pairs.filter(~pl.col("is_internal")).height):
        previous, costed = costed, with_cost_basis(carry_cost(costed, pairs))
        if costed["cost_added"].equals(previous["cost_added"]):
            break

    held = to_shares(pl.col("held"))
    return PositionChanges.conform(
        costed.with_columns(
            step=occurrence("position"),
            quantity_held=held,
            quantity=pl.when(type="split").then(held - held.shift()).otherwise("quantity"),
        ),
        is_in_order=True,
    )


def _in_asset_currency(base: str, booked: str, booked_currency: str) -> pl.Expr:
    """The amount as booked if that is in the asset's currency, else converted at that day's rate."""
    return (
        pl.when(pl.col(booked_currency) == pl.col("native_currency"))
        .then(booked)
        .otherwise(pl.col(base) / pl.col("day_rate"))
    )


def _costs(charges: Frame[Charges], market: pl.DataFrame) -> pl.DataFrame:
    return (
        charges.filter(pl.col("treatment").is_in(["purchase", "sale", "holding"]))
        .pipe(lookup_daily, market, "asset")
        .with_columns(charges="amount", charges_native=_in_asset_currency("amount", "amount_native", "booked_currency"))
    )


def _valued(moves: pl.DataFrame, costs: pl.DataFrame, market: pl.DataFrame) -> pl.DataFrame:
    """Trades and transfers, with their amounts and the cost that they add, in the base and the asset's currency."""
    per_trade = (
        costs.drop_nulls("trade_id")
        .group_by(transaction_id="trade_id")
        .agg(strict_sum(pl.col("charges", "charges_native")))
    )
    is_trade = pl.col("type").is_in(["buy", "sell"])
    settled_natively = pl.col("settlement_currency") == pl.col("native_currency")
    stated_native = (
        pl.when(settled_natively)
        .then(pl.col("amount_native") * pl.col("settlement_rate"))
        .otherwise(_in_asset_currency("amount_base", "amount_native", "currency"))
    )
    at_market = pl.col("at_market")
    is_stated = pl.col("amount_native").is_not_null()
    priced = (
        lookup_daily(moves, market, "asset")
        .pipe(lookup, per_trade, "transaction_id")
        .with_columns(
            pl.col("charges", "charges_native").fill_null(0.0),
            value_at_close=pl.col("quantity") * pl.col("share_value"),
            stated_cost_native=stated_native,
        )
        .pipe(_with_market_value)
        .with_columns(
            worth=pl.when(is_stated).then("amount_base").otherwise(at_market),
            worth_native=pl.when(is_stated).then(stated_native).otherwise(at_market / pl.col("day_rate")),
        )
    )

    def added(suffix: str) -> pl.Expr:
        return pl.when(pl.col("units") > 0).then(pl.col(f"worth{suffix}") + pl.col(f"charges{suffix}")).otherwise(0.0)

    own_rate = pl.col("amount_base") / pl.col("stated_cost_native")
    return priced.select(
        *(*EVENT, "type", "quantity", "units", "split_factor", "value_at_close", "charges"),
        *("worth", "worth_native", "stated_cost_native", "native_currency"),
        is_exchange=pl.col("exchange").is_not_null(),
        amount=pl.when(is_trade).then("worth").otherwise(at_market),
        amount_native=pl.when(is_trade).then("worth_native").otherwise(at_market / pl.col("day_rate")),
        cost_added=added(""),
        cost_added_native=added("_native"),
        fx_rate=pl.when(is_trade & own_rate.is_finite()).then(own_rate).otherwise("day_rate"),
        cost_is_estimated=(pl.col("type") == "transfer_in") & ~is_stated,
        lacks_own_rate=settled_natively & (pl.col("currency") == pl.col("native_currency")),
    )


def _with_market_value(moves: pl.DataFrame) -> pl.DataFrame:
    """Both sides of a merger move at one value, so that they cancel: that of the new shares, else of the old."""
    value = pl.col("value_at_close").abs()
    shared = moves.drop_nulls("exchange").sort("quantity").group_by(EXCHANGE).agg(at_market=value.drop_nulls().last())
    return lookup(moves, shared, EXCHANGE).with_columns(at_market=pl.coalesce("at_market", value))


def _holding_fees(costs: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    return with_split_factor(costs.filter(treatment="holding"), splits).select(
        *(*EVENT, "split_factor", "charges"),
        type=pl.lit("fee"),
        value_at_close=0.0,
        cost_added="charges",
        cost_added_native="charges_native",
        fx_rate="day_rate",
    )


def _split_events(trades: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    return (
        trades.select(POSITION)
        .filter(pl.col("asset").is_in(splits["asset"].implode()))
        .unique()
        .join(splits.drop("ratio"), on="asset")
        .with_columns(type=pl.lit("split"), value_at_close=0.0, cost_added=0.0, cost_added_native=0.0)
    )


def _cover_shortfalls(events: pl.DataFrame) -> pl.DataFrame:
    """Shares sold beyond the holding come in just before, at the sale's price: no gain, and no short position."""
    numbered = events.with_row_index("place")
    part = pl.col("shortfall") / -pl.col("units")
    uncovered = numbered.filter(pl.col("shortfall") > 0).with_columns(
        pl.col("amount", "amount_native") * part,
        type=pl.lit("uncovered"),
        units="shortfall",
        quantity=to_shares(pl.col("shortfall")),
        held=-pl.col("units"),
        value_at_close=-pl.col("value_at_close") * part,
        charges=0.0,
        is_exchange=False,
        cost_added=pl.col("worth") * part,
        cost_added_native=pl.col("worth_native") * part,
    )
    return ordered(pl.concat([uncovered, numbered]), "place").drop("place")
