"""Health checks on sleeves and concentration limits."""

from collections.abc import Iterator

import polars as pl

from metrics_core.allocation.sleeves import ROUNDING, SLEEVE
from metrics_core.allocation.tables import SleeveAllocation, SleeveAssets
from metrics_core.entries.keys import POSITION
from metrics_core.frames import lookup
from metrics_core.instruments.tables import Assets
from metrics_core.issues import figure, issues, share
from metrics_core.portfolio.tables import Holdings
from metrics_core.schema import Frame

LIMITS = pl.Schema({"portfolio": pl.String(), "max": pl.Float64(), "only_type": pl.String()})
# Wide enough to accept three targets of 0.333 as 100%.
TARGET_TOLERANCE = 0.0015


def sleeve_issues(
    sleeve_allocation: Frame[SleeveAllocation], sleeve_assets: Frame[SleeveAssets], holdings: Frame[Holdings]
) -> Iterator[pl.DataFrame]:
    """Issues for sleeves that have drifted, holdings in no sleeve, and targets that do not add up."""
    amount = pl.col("rebalance_amount")
    yield issues(
        sleeve_allocation.filter(pl.col("status") != "ok"),
        "allocation_drift",
        pl.format(
            "{} is {} of the portfolio, {} its band of {} to {}.",
            *("sleeve", share("actual")),
            pl.when(status="warning").then(pl.lit("near the edge of")).otherwise(pl.lit("outside")),
            *(share("lower_band"), share("upper_band")),
        ),
        subject="sleeve",
        remedy=pl.format(
            "{} about {} worth of it, in the base currency, to reach its target of {}.",
            *(
                pl.when(amount > 0).then(pl.lit("Buy")).otherwise(pl.lit("Sell")),
                figure(amount.abs().round()),
                share("target"),
            ),
        ),
    )
    yield issues(
        holdings.join(sleeve_allocation, on="portfolio", how="semi").join(sleeve_assets, on=POSITION, how="anti"),
        "unassigned_asset",
        pl.format("{} is in no sleeve, so the sleeves' shares add up to less than the whole.", "asset"),
    )
    parent_target = pl.col("parent_target").fill_null(1.0)
    gap = pl.col("child_targets") - parent_target
    # A parent with assets of its own may keep part of its target for them.
    has_own_assets = sleeve_assets.select(SLEEVE).unique().with_columns(has_own_assets=True)
    yield issues(
        sleeve_allocation.group_by("portfolio", sleeve="parent")
        .agg(child_targets=pl.col("target").sum())
        .pipe(lookup, sleeve_allocation.select(*SLEEVE, parent_target="target"), SLEEVE)
        .pipe(lookup, has_own_assets, SLEEVE)
        .filter((gap > TARGET_TOLERANCE) | ((gap < -TARGET_TOLERANCE) & pl.col("has_own_assets").is_null()))
        .with_columns(name=pl.coalesce("sleeve", "portfolio")),
        "targets_mismatch",
        pl.format(
            "The targets of the sleeves directly in {} add up to {}, not {}.",
            "name",
            share("child_targets"),
            share(parent_target),
        ),
        subject="name",
    )


def concentration_issues(
    limits: pl.DataFrame, holdings: Frame[Holdings], assets: Frame[Assets]
) -> Iterator[pl.DataFrame]:
    """Issues for holdings above a weight limit, or without the type that a limit depends on.

    `limits` has the columns of `LIMITS`. A holding that breaks several limits is reported for the strictest.
    """
    only_type = pl.col("only_type")
    above = (
        lookup(holdings, assets.select("asset", "type"), "asset")
        .join(limits, on="portfolio")
        .filter(pl.col("weight") > pl.col("max") + ROUNDING)
        .sort("max", "only_type")
    )
    yield issues(
        above.filter(only_type.is_null() | (only_type == pl.col("type"))).unique(POSITION, keep="first"),
        "concentration",
        pl.format(
            "{} is {} of the portfolio, above the limit of {} for one {}.",
            *("asset", share("weight"), share("max"), only_type.fill_null("holding")),
        ),
    )
    yield issues(
        above.filter(only_type.is_not_null(), pl.col("type").is_null()).unique(POSITION, keep="first"),
        "missing_type",
        pl.format(
            "{} is {} of the portfolio, but has no type to say whether it is a {}.", "asset", share("weight"), only_type
        ),
    )
