"""The order of a position's events within a day."""

import polars as pl

from metrics_core.entries.quantities import closing_holdings, with_opening_units
from metrics_core.frames.sorted_groups import group_number, ordered
from metrics_core.lots.tables import POSITION

DAY = [*POSITION, "date"]


def in_order(events: pl.DataFrame) -> pl.DataFrame:
    """Splits first, then the files' order, except that an event that lacks shares waits for that day's purchases.

    Exports often have no time of day, so a sale may be listed before the purchase that it needs.
    Positions are numbered as `position`.
    """
    listed = (
        ordered(events, *DAY, "transaction_id")
        .with_row_index("place")
        .with_columns(position=group_number(*POSITION), day=group_number(*DAY))
    )
    last_purchase = pl.when(pl.col("units") > 0).then("place").max().over("day")
    before_a_purchase = listed.filter(pl.col("place") < last_purchase)
    movers = listed.join(before_a_purchase, on="position", how="semi", maintain_order="left")
    closings = closing_holdings(movers, POSITION)
    open_cases = with_opening_units(before_a_purchase, closings, POSITION).join(
        closings.select(*DAY, "dust"), on=DAY, maintain_order="left"
    )

    held = pl.col("opening") + pl.col("units").cum_sum().over(DAY)
    lacks_shares = pl.when(type="fee").then(held <= pl.col("dust")).otherwise(held < -pl.col("dust"))
    waiting = [listed["place"].clear()]
    # Each pass sets aside the first such event of every day, which changes what the next one finds.
    while open_cases.height:
        first = open_cases.filter(lacks_shares).unique(DAY, keep="first")
        waiting.append(first["place"])
        open_cases = open_cases.join(first, on=DAY, how="semi", maintain_order="left").join(
            first, on="place", how="anti", maintain_order="left"
        )
    return ordered(listed, "day", pl.col("place").is_in(pl.concat(waiting).implode())).drop("place", "day")
