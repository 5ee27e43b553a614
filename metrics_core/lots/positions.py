"""The tables of positions: every change in their quantity and cost, their open lots, and what their sales gained."""

from collections.abc import Callable
from datetime import date

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import POSITION
from metrics_core.entries.quantities import UNITS, to_shares, with_split_factor
from metrics_core.entries.tables import TYPE
from metrics_core.frames import SOURCE, lookup, occurrence, ordered
from metrics_core.lots.average_scan import IS_PLAIN, book_at_average
from metrics_core.lots.booked import Booked
from metrics_core.lots.booking import book_in_order
from metrics_core.lots.postings import postings
from metrics_core.lots.tables import Lots, LotSales, PositionChanges, RealisedGains
from metrics_core.market.tables import DailyPrices
from metrics_core.schema import Frame

IS_SALE, IS_REPAYMENT, AMOUNT = TYPE == "sell", TYPE == "return_of_capital", pl.col("amount")
# A fee on an asset that is not held has no cost to join, and a return of capital can exceed the cost.
REALISES = (
    IS_SALE
    | (TYPE.is_in(["fee", "stock_dividend"]) & (pl.col("quantity_held") == 0))
    | (IS_REPAYMENT & (pl.col("cost_removed") != AMOUNT))
)
PROCEEDS = (
    pl.when(IS_SALE)
    .then(AMOUNT - pl.col("charges"))
    .when(IS_REPAYMENT)
    .then(AMOUNT - pl.col("cost_removed"))
    .otherwise(0.0)
)
COST = pl.when(IS_REPAYMENT).then(0.0).otherwise("cost_removed")


def book_positions(
    legs: pl.LazyFrame,
    charges: pl.LazyFrame,
    splits: Frame[Splits],
    daily_prices: Frame[DailyPrices],
    cost_method_of: Callable[[str], str],
    as_of: date,
) -> tuple[Frame[PositionChanges], Frame[Lots], Frame[LotSales]]:
    """Every change in a position, the open lots, and the lots that each sale took."""
    rows = postings(legs.drop_nulls("cost_rule").collect(), charges.collect(), splits, daily_prices)
    booked = _booked(rows, cost_method_of)
    held = to_shares(pl.col("held"))
    changes = rows.hstack(ordered(booked.costs, "posting").drop("posting")).with_columns(
        quantity_held=held,
        quantity=pl.when(type="split").then(held - held.shift()).otherwise(to_shares(UNITS)),
        cost_is_estimated=(TYPE == "transfer_in") & ~pl.col("is_stated") & ~pl.col("has_carried_cost"),
        quantity_borrowed=to_shares(pl.col("borrowed_units")),
        quantity_unmatched=to_shares(pl.col("unmatched_units")),
    )
    # A move between the portfolio's own accounts shows only if the lot that it names is missing.
    shown = changes.filter(~pl.col("is_internal") | (pl.col("unmatched_units") > pl.col("dust"))).with_columns(
        pl.when("is_internal").then(0.0).otherwise(name).alias(name) for name in ("amount", "amount_native")
    )
    return (
        PositionChanges.conform(shown.with_columns(step=occurrence("position")), is_in_order=True),
        _open_lots(booked.open_lots, changes, splits, daily_prices, as_of),
        _lot_sales(booked.sold_lots, changes),
    )


def realised_gains(position_changes: Frame[PositionChanges]) -> Frame[RealisedGains]:
    """The proceeds, cost and gain of each change that realises one."""
    fx_gain = pl.col("cost_removed_native") * pl.col("fx_rate") - pl.col("cost_removed")
    return RealisedGains.conform(
        position_changes.filter(REALISES).with_columns(
            quantity=pl.col("quantity").abs(),
            proceeds=PROCEEDS,
            cost=COST,
            realised_gain=PROCEEDS - COST,
            realised_fx_gain=pl.when(IS_SALE | IS_REPAYMENT).then(fx_gain).otherwise(0.0),
        )
    )


def _booked(rows: pl.DataFrame, cost_method_of: Callable[[str], str]) -> Booked:
    """Plain positions at average cost are booked all at once, and the others posting by posting."""
    cost_methods = {portfolio: cost_method_of(portfolio) for portfolio in rows["portfolio"].unique()}
    by_lot = [portfolio for portfolio, method in cost_methods.items() if method != "average"]
    needs_loop = rows.select((~IS_PLAIN | pl.col("portfolio").is_in(by_lot)).any().over("position")).to_series()
    parts = book_at_average(rows.filter(~needs_loop)), book_in_order(rows.filter(needs_loop), cost_methods)
    return Booked(*(pl.concat(frames, how="diagonal") for frames in zip(*parts, strict=True)))


def _of_posting(changes: pl.DataFrame, numbers: pl.Series, *columns: str | pl.Expr) -> pl.DataFrame:
    """The given columns of the postings with these numbers."""
    return changes.select(columns).select(pl.all().gather(numbers))


def _open_lots(
    lots: pl.DataFrame, changes: pl.DataFrame, splits: Frame[Splits], daily_prices: Frame[DailyPrices], as_of: date
) -> Frame[Lots]:
    value = pl.col("quantity") * pl.col("share_value")
    return Lots.conform(
        lots.hstack(_of_posting(changes, lots["posting"], *POSITION, "position"))
        .hstack(_of_posting(changes, lots["origin"], "transaction_id", *SOURCE))
        .pipe(ordered, "position", "account", "acquired", "transaction_id", "origin")
        .with_columns(date=as_of)
        .pipe(with_split_factor, splits)
        .pipe(lookup, daily_prices.filter(date=as_of).select("asset", "share_value"), "asset")
        .with_columns(quantity=to_shares(UNITS))
        .with_columns(market_value=value, unrealised_gain=value - pl.col("cost_basis"))
    )


def _lot_sales(sold_lots: pl.DataFrame, changes: pl.DataFrame) -> Frame[LotSales]:
    """The lots that each realised gain comes from. One that comes from no lot has a row without `acquired`."""
    without_lots = changes.filter(REALISES, ~pl.col("posting").is_in(sold_lots["posting"].implode())).select(
        "posting", units=0.0, share_of_proceeds=1.0, cost=COST
    )
    parts = ordered(pl.concat([sold_lots, without_lots], how="diagonal"), "posting")
    sale = [*POSITION, "account", "date", "transaction_id", *SOURCE, "split_factor"]
    purchase = [pl.col(column).alias(name) for column, name in zip(SOURCE, ("lot_file", "lot_line"), strict=True)]
    return LotSales.conform(
        parts.hstack(_of_posting(changes, parts["posting"], *sale, PROCEEDS.alias("proceeds")))
        .hstack(_of_posting(changes, parts["origin"], *purchase))
        .with_columns(quantity=to_shares(UNITS), proceeds=pl.col("proceeds") * pl.col("share_of_proceeds"))
        .with_columns(realised_gain=pl.col("proceeds") - pl.col("cost"))
    )
