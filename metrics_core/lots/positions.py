"""The tables of positions: every change in their quantity and cost, their open lots, and what their sales gained."""

from collections.abc import Callable
from datetime import date

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import POSITION
from metrics_core.entries.quantities import UNITS, to_shares, with_split_factor
from metrics_core.entries.tables import TYPE
from metrics_core.frames import SOURCE, lookup, occurrence, ordered
from metrics_core.lots.average_scan import SUITS_SCAN, book_at_average
from metrics_core.lots.booking import book_one_by_one
from metrics_core.lots.booking_result import BookingResult
from metrics_core.lots.postings import postings
from metrics_core.lots.tables import Lots, LotSales, PositionChanges, RealisedGains
from metrics_core.market.tables import DailyPrices
from metrics_core.schema import Frame

IS_SALE, IS_RETURN_OF_CAPITAL, AMOUNT = TYPE == "sell", TYPE == "return_of_capital", pl.col("amount")
# A fee on an asset that is not held has no cost to join, and a return of capital can exceed the cost.
REALISES_GAIN = (
    IS_SALE
    | (TYPE.is_in(["fee", "stock_dividend"]) & (pl.col("quantity_held") == 0))
    | (IS_RETURN_OF_CAPITAL & (pl.col("cost_removed") != AMOUNT))
)
PROCEEDS = (
    pl.when(IS_SALE)
    .then(AMOUNT - pl.col("charges"))
    .when(IS_RETURN_OF_CAPITAL)
    .then(AMOUNT - pl.col("cost_removed"))
    .otherwise(0.0)
)
COST = pl.when(IS_RETURN_OF_CAPITAL).then(0.0).otherwise("cost_removed")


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
    booked = _book(rows, cost_method_of)
    changes = _with_costs_and_shares(rows, booked.costs)
    return (
        _position_changes(changes),
        _open_lots(booked.open_lots, changes, splits, daily_prices, as_of),
        _lot_sales(booked.sold_lots, changes),
    )


def realised_gains(position_changes: Frame[PositionChanges]) -> Frame[RealisedGains]:
    """The proceeds, cost and gain of each change that realises one."""
    fx_gain = pl.col("cost_removed_native") * pl.col("fx_rate") - pl.col("cost_removed")
    return RealisedGains.conform(
        position_changes.filter(REALISES_GAIN).with_columns(
            quantity=pl.col("quantity").abs(),
            proceeds=PROCEEDS,
            cost=COST,
            realised_gain=PROCEEDS - COST,
            realised_fx_gain=pl.when(IS_SALE | IS_RETURN_OF_CAPITAL).then(fx_gain).otherwise(0.0),
        )
    )


def _book(rows: pl.DataFrame, cost_method_of: Callable[[str], str]) -> BookingResult:
    """The result of booking all postings: by the average-cost scan where that suits, and otherwise one by one."""
    cost_methods = {portfolio: cost_method_of(portfolio) for portfolio in rows["portfolio"].unique()}
    not_at_average = [portfolio for portfolio, method in cost_methods.items() if method != "average"]
    needs_loop = rows.select(
        (~SUITS_SCAN | pl.col("portfolio").is_in(not_at_average)).any().over("position")
    ).to_series()
    parts = book_at_average(rows.filter(~needs_loop)), book_one_by_one(rows.filter(needs_loop), cost_methods)
    return BookingResult(*(pl.concat(frames, how="diagonal") for frames in zip(*parts, strict=True)))


def _with_costs_and_shares(rows: pl.DataFrame, costs: pl.DataFrame) -> pl.DataFrame:
    """The postings with the costs that booking found, and with their units as shares."""
    held = to_shares(pl.col("held"))
    return rows.hstack(ordered(costs, "posting").drop("posting")).with_columns(
        quantity_held=held,
        quantity=pl.when(type="split").then(held - held.shift()).otherwise(to_shares(UNITS)),
        cost_is_estimated=(TYPE == "transfer_in") & ~pl.col("has_stated_cost") & ~pl.col("has_carried_cost"),
        quantity_borrowed=to_shares(pl.col("borrowed_units")),
        quantity_unmatched=to_shares(pl.col("unmatched_units")),
    )


def _position_changes(changes: pl.DataFrame) -> Frame[PositionChanges]:
    """The booked postings, numbered per position. An internal transfer shows only if its named lot is missing."""
    shown = changes.filter(~pl.col("is_internal") | (pl.col("unmatched_units") > pl.col("dust"))).with_columns(
        pl.when("is_internal").then(0.0).otherwise(name).alias(name) for name in ("amount", "amount_native")
    )
    return PositionChanges.conform(shown.with_columns(step=occurrence("position")), is_in_order=True)


def _posting_columns(changes: pl.DataFrame, numbers: pl.Series, *columns: str | pl.Expr) -> pl.DataFrame:
    """The given columns of the postings with these numbers."""
    return changes.select(columns).select(pl.all().gather(numbers))


def _open_lots(
    lots: pl.DataFrame, changes: pl.DataFrame, splits: Frame[Splits], daily_prices: Frame[DailyPrices], as_of: date
) -> Frame[Lots]:
    """The open lots in shares, with their source rows and their value on the valuation date."""
    value = pl.col("quantity") * pl.col("share_value")
    return Lots.conform(
        lots.hstack(_posting_columns(changes, lots["posting"], *POSITION, "position"))
        .hstack(_posting_columns(changes, lots["opened_by"], "transaction_id", *SOURCE))
        .pipe(ordered, "position", "account", "acquired", "transaction_id", "opened_by")
        .with_columns(date=as_of)
        .pipe(with_split_factor, splits)
        .pipe(lookup, daily_prices.filter(date=as_of).select("asset", "share_value"), "asset")
        .with_columns(quantity=to_shares(UNITS))
        .with_columns(market_value=value, unrealised_gain=value - pl.col("cost_basis"))
    )


def _lot_sales(sold_lots: pl.DataFrame, changes: pl.DataFrame) -> Frame[LotSales]:
    """The lots that each realised gain comes from. One that comes from no lot has a row without `acquired`."""
    without_lots = changes.filter(REALISES_GAIN, ~pl.col("posting").is_in(sold_lots["posting"].implode())).select(
        "posting", units=0.0, share_of_proceeds=1.0, cost=COST
    )
    parts = ordered(pl.concat([sold_lots, without_lots], how="diagonal"), "posting")
    sale = [*POSITION, "account", "date", "transaction_id", *SOURCE, "split_factor"]
    purchase = [pl.col(column).alias(name) for column, name in zip(SOURCE, ("lot_file", "lot_line"), strict=True)]
    return LotSales.conform(
        parts.hstack(_posting_columns(changes, parts["posting"], *sale, PROCEEDS.alias("proceeds")))
        .hstack(_posting_columns(changes, parts["opened_by"], *purchase))
        .with_columns(quantity=to_shares(UNITS), proceeds=pl.col("proceeds") * pl.col("share_of_proceeds"))
        .with_columns(realised_gain=pl.col("proceeds") - pl.col("cost"))
    )
