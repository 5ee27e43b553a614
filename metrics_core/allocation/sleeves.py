"""Nested sleeves, their weights and their tolerance bands."""

import polars as pl

from metrics_core.allocation.tables import SleeveAllocation, SleeveAssets
from metrics_core.entries.keys import POSITION
from metrics_core.frames import lookup, occurrence, strict_sum
from metrics_core.portfolio.tables import Holdings
from metrics_core.schema import Frame

SLEEVE = ["portfolio", "sleeve"]
# `path` lists a sleeve's ancestors from the top, and then the sleeve itself. `rank` lists the position of each of them
# in the settings.
SLEEVES = pl.Schema(
    {
        **dict.fromkeys([*SLEEVE, "parent"], pl.String()),
        **dict.fromkeys(["target", "relative", "floor", "cap"], pl.Float64()),
        "path": pl.List(pl.String),
        "rank": pl.List(pl.Int64),
    }
)
# A sleeve is near the edge of its band when it is within this fraction of the half width.
WARNING_ZONE = 0.2
# Keeps float error from pushing a weight that is exactly on an edge to either side.
ROUNDING = 1e-12


def sleeve_allocation(
    sleeves: pl.DataFrame, sleeve_assets: Frame[SleeveAssets], holdings: Frame[Holdings]
) -> Frame[SleeveAllocation]:
    """Each sleeve's value, weight, band, status and rebalancing amount. `sleeves` has the columns of `SLEEVES`."""
    values = (
        holdings.join(sleeve_assets, on=POSITION, maintain_order="left")
        .join(sleeves, on=SLEEVE, maintain_order="left")
        .select("portfolio", "market_value", sleeve="path")
        .explode("sleeve")
        .group_by(SLEEVE)
        .agg(value=strict_sum(pl.col("market_value")))
    )
    invested = holdings.group_by("portfolio").agg(invested=strict_sum(pl.col("market_value")))
    target, actual = pl.col("target"), pl.col("actual")
    half_width = (target * pl.col("relative")).clip("floor", "cap")
    to_upper, to_lower = target + half_width - actual, actual - (target - half_width)
    warning_distance = WARNING_ZONE * half_width - ROUNDING
    status = (
        pl.when(actual.is_null())
        .then(None)
        .when(pl.min_horizontal(to_upper, to_lower) < -ROUNDING)
        .then(pl.lit("out_of_band"))
        # A lower edge that was clipped to zero cannot be crossed, so being near it is no warning.
        .when((to_upper < warning_distance) | ((to_lower < warning_distance) & (target - half_width > -ROUNDING)))
        .then(pl.lit("warning"))
        .otherwise(pl.lit("ok"))
    )
    return SleeveAllocation.conform(
        lookup(sleeves.sort("portfolio", "rank"), values, SLEEVE)
        .pipe(lookup, invested, "portfolio")
        .with_columns(pl.col("value", "invested").fill_null(0.0))
        .with_columns(actual=(pl.col("value") / pl.col("invested")).fill_nan(None))
        .with_columns(
            depth=pl.col("path").list.len() - 1,
            position=occurrence("portfolio"),
            deviation=actual - target,
            lower_band=(target - half_width).clip(lower_bound=0),
            upper_band=target + half_width,
            status=status,
            rebalance_amount=target * pl.col("invested") - pl.col("value"),
        )
    )
