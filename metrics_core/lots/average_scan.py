"""Books plain positions at average cost all at once, which is many times faster than `booking` and gives the same.

An `episode` runs from nothing held to nothing held, so nothing, not even rounding, outlives a sale of all.
An unknown cost is NaN, and spreads to the figures that depend on it.
"""

from math import nan

import numpy as np
import polars as pl

from metrics_core.cashflows.streams import Floats
from metrics_core.entries.quantities import UNITS
from metrics_core.entries.tables import TYPE
from metrics_core.frames.sorted_groups import ends_group, starts_group
from metrics_core.lots.booked import COSTS, OPEN_LOTS, SOLD_LOTS, Booked

HELD, OPENS = pl.col("held"), pl.col("held_before") == 0
# A position is plain if it lies in one account and has only purchases, sales, fees and splits, with no lot named.
IS_PLAIN = (
    (TYPE.is_in(["buy", "uncovered", "fee", "split"]) | ((TYPE == "sell") & (UNITS < 0)))
    & pl.col("acquired").is_null()
    & (pl.col("account") == pl.col("account").forward_fill().shift()).or_(starts_group("position")).fill_null(True)
)


def book_at_average(postings: pl.DataFrame) -> Booked:
    """The cost that each posting adds and removes, the lots that it sells, and the lots that stay open."""
    rows = postings.select(
        *("posting", "account", "date", "units", "held", "dust"),
        pl.col("own_cost", "own_cost_native").fill_null(nan),
        held_before=pl.when(starts_group("position")).then(0.0).otherwise(HELD.shift()),
    ).with_columns(episode=OPENS.cum_sum().set_sorted())
    for suffix in ("", "_native"):
        added = pl.col(f"own_cost{suffix}")
        after = pl.when(HELD > 0).then(pl.Series(_running_average_cost(rows, added))).otherwise(0.0)
        before = pl.when(OPENS).then(0.0).otherwise(after.shift())
        removed = pl.when((UNITS < 0) | (HELD == 0)).then(before + added - after).otherwise(0.0)
        rows = rows.with_columns(after.alias(f"cost_basis{suffix}"), removed.alias(f"cost_removed{suffix}"))
    costs = rows.with_columns(cost_added="own_cost", borrowed_units=0.0, unmatched_units=0.0, has_carried_cost=False)
    return Booked(costs.select(COSTS.names()), *_lots_oldest_first(rows))


def _running_average_cost(rows: pl.DataFrame, added: pl.Expr) -> Floats:
    """cost = kept × previous cost + added, where `kept` is the share of the holding that a sale leaves."""
    kept = pl.when(OPENS).then(0.0).when(UNITS < 0).then(HELD / pl.col("held_before")).otherwise(1.0)
    factor, cost = (column.to_numpy(writable=True) for column in rows.select(kept, added))
    # Each pass folds in twice as many earlier postings. Dividing by a cumulative product instead would underflow.
    reach = 1
    while factor.any():
        cost[reach:] += np.where(factor[reach:] == 0, 0.0, factor[reach:] * cost[:-reach])
        factor[reach:] *= factor[:-reach].copy()
        reach *= 2
    return cost


def _lots_oldest_first(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The sold lots and the open ones.

    Lay an episode's purchases end to end on a line, and its sales likewise. Each stretch between two ends lies in one
    purchase, and in one sale unless it is still held.
    """
    row, episode = pl.col("row"), pl.col("episode")
    bought, sold = (part.clip(lower_bound=0).cum_sum().over("episode") for part in (UNITS, -UNITS))
    ends = (
        rows.with_columns(row=pl.int_range(pl.len(), dtype=pl.UInt32))
        .with_columns(last_row=pl.when(ends_group("episode")).then(row).backward_fill())
        .select(row, episode, UNITS, "last_row", end=pl.when(UNITS > 0).then(bought).otherwise(sold))
        .filter(UNITS != 0)
        .sort("episode", "end", "row")
    )

    def next_end(is_wanted: pl.Expr) -> pl.Expr:
        is_in_episode = pl.when(is_wanted).then(episode).backward_fill() == episode
        return pl.when(is_in_episode).then(pl.when(is_wanted).then(row).backward_fill())

    def of(which: str, column: str) -> pl.Expr:
        return pl.lit(rows[column]).gather(pl.col(which))

    length = pl.col("end") - pl.when(starts_group("episode")).then(0.0).otherwise(pl.col("end").shift())
    stretches = (
        ends.select("last_row", units=length, purchase=next_end(UNITS > 0), sale=next_end(UNITS < 0))
        .drop_nulls("purchase")
        .filter(pl.max_horizontal(of("purchase", "dust"), of("sale", "dust")) < UNITS)
        .with_columns(origin=of("purchase", "posting"), acquired=of("purchase", "date"))
    )
    share_of_sale, share_of_holding = UNITS / -of("sale", "units"), UNITS / of("last_row", "held")
    sold_lots = stretches.drop_nulls("sale").with_columns(
        posting=of("sale", "posting"), share_of_proceeds=share_of_sale, cost=share_of_sale * of("sale", "cost_removed")
    )
    open_lots = stretches.filter(pl.col("sale").is_null(), of("last_row", "held") > 0).with_columns(
        posting="origin",
        account=of("purchase", "account"),
        **{name: share_of_holding * of("last_row", name) for name in ("cost_basis", "cost_basis_native")},
    )
    return sold_lots.select(SOLD_LOTS.names()), open_lots.select(OPEN_LOTS.names())
