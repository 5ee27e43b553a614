"""Books simple positions at average cost without a loop: the same result as `booking`, many times faster.

A `holding_period` lasts until the position is sold out. The next starts from zero, so it inherits no rounding error.
An unknown cost is NaN, and spreads to the figures that depend on it.
"""

from math import nan

import numpy as np
import polars as pl

from metrics_core.cashflows.streams import Floats
from metrics_core.entries.quantities import UNITS
from metrics_core.entries.tables import TYPE
from metrics_core.frames.sorted_groups import ends_group, starts_group
from metrics_core.lots.booking_result import OPEN_LOTS, POSTING_COSTS, SOLD_LOTS, BookingResult

HELD, STARTS_EMPTY = pl.col("held"), pl.col("held_before") == 0
# True on every posting of a position in one account that has only purchases, sales, fees and splits, and names no lot.
SUITS_SCAN = (
    (TYPE.is_in(["buy", "uncovered", "fee", "split"]) | ((TYPE == "sell") & (UNITS < 0)))
    & pl.col("acquired").is_null()
    & (pl.col("account") == pl.col("account").forward_fill().shift()).or_(starts_group("position")).fill_null(True)
)


def book_at_average(postings: pl.DataFrame) -> BookingResult:
    """The cost that each posting adds and removes, the lots that it sells, and the lots that stay open."""
    rows = postings.select(
        *("posting", "account", "date", "units", "held", "dust"),
        pl.col("new_cost", "new_cost_native").fill_null(nan),
        held_before=pl.when(starts_group("position")).then(0.0).otherwise(HELD.shift()),
    ).with_columns(holding_period=STARTS_EMPTY.cum_sum().set_sorted())
    for suffix in ("", "_native"):
        added = pl.col(f"new_cost{suffix}")
        after = pl.when(HELD > 0).then(pl.Series(_running_average_cost(rows, added))).otherwise(0.0)
        before = pl.when(STARTS_EMPTY).then(0.0).otherwise(after.shift())
        removed = pl.when((UNITS < 0) | (HELD == 0)).then(before + added - after).otherwise(0.0)
        rows = rows.with_columns(after.alias(f"cost_basis{suffix}"), removed.alias(f"cost_removed{suffix}"))
    costs = rows.with_columns(cost_added="new_cost", borrowed_units=0.0, unmatched_units=0.0, has_carried_cost=False)
    return BookingResult(costs.select(POSTING_COSTS.names()), *_sold_and_open_lots(rows))


def _running_average_cost(rows: pl.DataFrame, added: pl.Expr) -> Floats:
    """The cost basis after each posting.

    It is kept × the previous cost basis + added, where `kept` is the share of the position that a sale leaves.
    """
    kept = pl.when(STARTS_EMPTY).then(0.0).when(UNITS < 0).then(HELD / pl.col("held_before")).otherwise(1.0)
    factor, cost = (column.to_numpy(writable=True) for column in rows.select(kept, added))
    # Each pass folds in twice as many earlier postings. Dividing by a cumulative product instead would underflow.
    reach = 1
    while factor.any():
        cost[reach:] += np.where(factor[reach:] == 0, 0.0, factor[reach:] * cost[:-reach])
        factor[reach:] *= factor[:-reach].copy()
        reach *= 2
    return cost


def _sold_and_open_lots(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `SOLD_LOTS` and `OPEN_LOTS`, with sales matched to the oldest purchases.

    Each purchase is a range of the holding period's cumulative units bought, and each sale a range of those sold.
    Where two ranges overlap, that sale takes that lot. What no sale overlaps is still held.
    """
    row, holding_period = pl.col("row"), pl.col("holding_period")
    bought, sold = (part.clip(lower_bound=0).cum_sum().over("holding_period") for part in (UNITS, -UNITS))
    range_ends = (
        rows.with_columns(row=pl.int_range(pl.len(), dtype=pl.UInt32))
        .with_columns(last_row=pl.when(ends_group("holding_period")).then(row).backward_fill())
        .select(row, holding_period, UNITS, "last_row", end=pl.when(UNITS > 0).then(bought).otherwise(sold))
        .filter(UNITS != 0)
        .sort("holding_period", "end", "row")
    )

    def next_row(is_wanted: pl.Expr) -> pl.Expr:
        """The `row` of the first wanted range that ends here or later in the same holding period."""
        is_in_period = pl.when(is_wanted).then(holding_period).backward_fill() == holding_period
        return pl.when(is_in_period).then(pl.when(is_wanted).then(row).backward_fill())

    def of(row_column: str, column: str) -> pl.Expr:
        """The `column` of the posting that `row_column` points to."""
        return pl.lit(rows[column]).gather(pl.col(row_column))

    length = pl.col("end") - pl.when(starts_group("holding_period")).then(0.0).otherwise(pl.col("end").shift())
    overlaps = (
        range_ends.select("last_row", units=length, purchase=next_row(UNITS > 0), sale=next_row(UNITS < 0))
        .drop_nulls("purchase")
        .filter(pl.max_horizontal(of("purchase", "dust"), of("sale", "dust")) < UNITS)
        .with_columns(opened_by=of("purchase", "posting"), acquired=of("purchase", "date"))
    )
    share_of_sale, share_of_position = UNITS / -of("sale", "units"), UNITS / of("last_row", "held")
    sold_lots = overlaps.drop_nulls("sale").with_columns(
        posting=of("sale", "posting"), share_of_proceeds=share_of_sale, cost=share_of_sale * of("sale", "cost_removed")
    )
    open_lots = overlaps.filter(pl.col("sale").is_null(), of("last_row", "held") > 0).with_columns(
        posting="opened_by",
        account=of("purchase", "account"),
        **{name: share_of_position * of("last_row", name) for name in ("cost_basis", "cost_basis_native")},
    )
    return sold_lots.select(SOLD_LOTS.names()), open_lots.select(OPEN_LOTS.names())
