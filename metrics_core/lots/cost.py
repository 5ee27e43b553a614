"""Cost basis by average cost and by FIFO, for all positions at once.

Events come in order, each with the `units` that it adds or removes, the units `held` after it and the cost that
it adds. An `episode` runs from nothing held to nothing held, so nothing, not even rounding, outlives a sale of all.
An unknown cost is NaN, and spreads to the figures that depend on it.
"""

from math import nan

import numpy as np
import polars as pl

from metrics_core.cashflows.streams import Floats
from metrics_core.frames.sorted_groups import starts_group
from metrics_core.lots.tables import POSITION

CURRENCIES = ("", "_native")
LOTS = ("lots_from", "sends_lots")


def with_cost_basis(events: pl.DataFrame) -> pl.DataFrame:
    """Add `cost_basis` and `cost_removed`, and their native twins. `is_fifo` gives each event's method.

    An event whose `lots_from` is another's `sends_lots` takes over the lots that left with that one.
    """
    episodes = events.with_columns(
        pl.col("cost_added", "cost_added_native").fill_null(nan),
        held_before=pl.when(starts_group(*POSITION)).then(0.0).otherwise(pl.col("held").shift()),
    ).with_columns(opens=pl.col("held_before") == 0, episode=(pl.col("held_before") == 0).cum_sum())
    for suffix in CURRENCIES:
        added = pl.col(f"cost_added{suffix}")
        ledger = episodes.select("episode", "opens", "units", "held", "held_before", "is_fifo", *LOTS, added=added)
        remaining = _average_cost(ledger)
        if ledger["is_fifo"].any():
            remaining[ledger["is_fifo"].to_numpy()] = _fifo_cost(ledger.filter("is_fifo"))
        after = pl.when(pl.col("held") > 0).then(pl.Series(remaining)).otherwise(0.0)
        before = pl.when("opens").then(0.0).otherwise(after.shift())
        removed = pl.when((pl.col("units") < 0) | (pl.col("held") == 0)).then(before + added - after).otherwise(0.0)
        episodes = episodes.with_columns(after.alias(f"cost_basis{suffix}"), removed.alias(f"cost_removed{suffix}"))
    return episodes


def _average_cost(ledger: pl.DataFrame) -> Floats:
    """cost = kept × previous cost + added, where `kept` is the share of the holding that a sale leaves."""
    kept = (
        pl.when("opens").then(0.0).when(pl.col("units") < 0).then(pl.col("held") / pl.col("held_before")).otherwise(1.0)
    )
    factor, cost = (column.to_numpy(writable=True) for column in ledger.select(kept, "added"))
    # Each pass folds in twice as many earlier events. Dividing by a cumulative product instead would underflow.
    reach = 1
    while factor.any():
        cost[reach:] += np.where(factor[reach:] == 0, 0.0, factor[reach:] * cost[:-reach])
        factor[reach:] *= factor[:-reach].copy()
        reach *= 2
    return cost


def _fifo_cost(ledger: pl.DataFrame) -> Floats:
    """Lay all units bought on a line. Sales use it up from the left, and take the cost that lies on that stretch.

    A purchase spreads its cost over its own units, and a fee over all those still held.
    """
    line = (
        ledger.with_row_index("event")
        .with_columns(
            bought=pl.col("units").clip(lower_bound=0).cum_sum().over("episode"),
            sold=(-pl.col("units")).clip(lower_bound=0).cum_sum().over("episode"),
        )
        .with_columns(
            start=pl.when(pl.col("units") > 0)
            .then(pl.col("bought").shift(fill_value=0).over("episode"))
            .otherwise("sold")
        )
    )
    width = pl.col("bought") - pl.col("start")
    stretches = line.filter(pl.col("added") != 0, width > 0).with_columns(per_unit=pl.col("added") / width)
    stretches = _with_inherited_lots(stretches, line)
    points = pl.concat(
        [
            line.select("episode", "event", at="sold", slope=0.0),
            stretches.select("episode", at="start", slope="per_unit"),
            stretches.select("episode", at="bought", slope=-pl.col("per_unit")),
        ],
        how="diagonal",
    )
    length = pl.col("at").diff().fill_null(0)
    cost_since_last_point = pl.when(length > 0).then(pl.col("slope").cum_sum().shift() * length).otherwise(0.0)
    used_up = (
        points.sort("episode", "at", maintain_order=True)
        .with_columns(used_up=cost_since_last_point.cum_sum().over("episode"))
        .drop_nulls("event")
        .sort("event")["used_up"]
    )
    return (line.select(pl.col("added").cum_sum().over("episode")).to_series() - used_up).to_numpy()


def _with_inherited_lots(stretches: pl.DataFrame, line: pl.DataFrame) -> pl.DataFrame:
    """Shares that arrive from a merger or another portfolio spread their cost as it lay on the sender's line."""
    arrivals = stretches.drop_nulls("lots_from").join(
        line.select(
            lots_from="sends_lots", sender="episode", sent_from=pl.col("sold") + pl.col("units"), sent_to="sold"
        ),
        on="lots_from",
        maintain_order="left",
    )
    own = stretches.select("episode", "event", "start", "bought", "per_unit")

    def moved(end: str) -> pl.Expr:
        part = (pl.col(end).clip("sent_from", "sent_to") - pl.col("sent_from")) / (
            pl.col("sent_to") - pl.col("sent_from")
        )
        return pl.col("start") + part * (pl.col("bought") - pl.col("start"))

    cost = (pl.col("per_unit") * (pl.col("bought") - pl.col("start"))).sum().over("event")
    inherited = own
    # Each pass carries the lots one link further along every chain.
    for _ in range(arrivals.height):
        lots = inherited.select("per_unit", sender="episode", lot_start="start", lot_end="bought")
        pieces = (
            arrivals.drop("per_unit")
            .join(lots, on="sender", maintain_order="left_right")
            .with_columns(start=moved("lot_start"), bought=moved("lot_end"))
            .filter(pl.col("bought") > pl.col("start"))
            .with_columns(per_unit=pl.col("per_unit") * pl.col("added") / cost)
            .filter(pl.col("per_unit").is_finite().all().over("event"))
            .select(own.columns)
        )
        previous, inherited = (
            inherited,
            pl.concat([own.join(pieces, on="event", how="anti", maintain_order="left"), pieces]),
        )
        if inherited.equals(previous):
            break
    return inherited
