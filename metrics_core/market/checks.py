"""Closes and rates that two rows give differently, and closes that do not fit a split."""

from collections.abc import Iterator

import polars as pl

from metrics_core.actions.matching import FROM_PRICES
from metrics_core.actions.splits import VISIBLE_RATIO, close_to_close
from metrics_core.actions.tables import SplitReports, Splits
from metrics_core.frames import SOURCE, days_between, lookup_as_of
from metrics_core.frames.sorted_groups import ends_group, ordered, starts_group
from metrics_core.inputs import FxRows, was_read
from metrics_core.issues import figure, issues, once_per
from metrics_core.issues.causes import is_about
from metrics_core.issues.kinds import KINDS
from metrics_core.market.prices import as_traded, split_adjusted_files
from metrics_core.quotes.tables import Prices, ReportedPrices
from metrics_core.schema import Frame

# As a share of the close or rate that is used.
QUOTE_TOLERANCE = 0.005
# The longest gaps between closes whose step tells that a ratio is wrong, and that it is upside down.
MONTH_DAYS, QUARTER_DAYS = 35, 100
WEEK_DAYS = 7


def conflicting_quote_issues(
    reported_prices: Frame[ReportedPrices], splits: Frame[Splits], fx_rows: Frame[FxRows]
) -> Iterator[pl.DataFrame]:
    """Issues for closes and rates that differ from the one that is used for their day."""
    closes = (
        as_traded(reported_prices, splits).filter(source="file").select(*SOURCE, "date", name="asset", value="close")
    )
    rates = was_read(fx_rows).select(
        *SOURCE, "date", name=pl.concat_str("from_currency", "to_currency", separator="/"), value="rate"
    )
    used = [pl.col(column).last().over("name", "date").alias(f"used_{column}") for column in ("value", *SOURCE)]
    for quotes in (closes, rates):
        yield issues(
            ordered(quotes, "name", "date")
            .filter(~(starts_group("name", "date") & ends_group("name", "date")))
            .sort(SOURCE)
            .with_columns(used)
            .filter((pl.col("value") - pl.col("used_value")).abs() > QUOTE_TOLERANCE * pl.col("used_value"))
            .pipe(once_per, "name"),
            "conflicting_rows",
            pl.format(
                "{} is {} on {} here, but {} on line {} of {}, which is used.{}",
                *(
                    "name",
                    figure("value"),
                    "date",
                    figure("used_value"),
                    "used_source_line",
                    "used_source_file",
                    "more",
                ),
            ),
            subject="name",
        )


def contradicted_split_issues(
    split_reports: Frame[SplitReports], splits: Frame[Splits], prices: Frame[Prices]
) -> Iterator[pl.DataFrame]:
    """Issues for splits that no price source reports, and over which the closes step by another ratio."""
    if splits.is_empty():
        return
    unconfirmed = split_reports.filter(~FROM_PRICES.any().over("split_number"), verdict="applied")
    closes = prices.join(unconfirmed, on="asset", how="semi", maintain_order="left")
    step, ratio = pl.col("step"), pl.col("ratio")
    is_upside_down = is_about(step * ratio, 1, VISIBLE_RATIO) & ~is_about(step, ratio, VISIBLE_RATIO)
    gap = days_between(pl.col("previous_day"), pl.col("next_day"))
    # A price can really move by a third within weeks, and on the very day of a reverse split.
    is_steady = (gap <= WEEK_DAYS) & (ratio > 1)
    yield issues(
        splits.join(unconfirmed, on=["asset", *SOURCE], how="semi")
        .with_columns(day="date")
        .pipe(
            lookup_as_of,
            close_to_close(closes, ["asset"]).with_columns(next_day="day"),
            ["asset"],
            on="day",
            strategy="forward",
        )
        .filter(
            pl.col("previous_day") < pl.col("date"),
            ~is_about(step, 1, VISIBLE_RATIO),
            is_upside_down | ~is_about(step, ratio, pl.when(is_steady).then(VISIBLE_RATIO).otherwise(VISIBLE_RATIO**2)),
        )
        .filter(gap <= pl.when(is_upside_down).then(QUARTER_DAYS).otherwise(MONTH_DAYS)),
        "split_mismatch",
        pl.format(
            "The split of {} on {} has a ratio of {}, but the closes suggest {}. {}",
            *("asset", "date", figure(ratio), figure(step.round_sig_figs(2))),
            pl.when(is_upside_down)
            .then(pl.lit("It is probably upside down."))
            .otherwise(pl.lit("It may be a number of shares, and not a ratio.")),
        ),
    )


def adjusted_price_issues(reported_prices: Frame[ReportedPrices], splits: Frame[Splits]) -> Iterator[pl.DataFrame]:
    """Issues for price files whose closes are adjusted for a split, rather than as traded."""
    if splits.is_empty():
        return
    is_download = pl.col("is_download")
    yield issues(
        split_adjusted_files(reported_prices, splits),
        "adjusted_prices",
        pl.when(is_download)
        .then(
            pl.format(
                "This download's closes of {} before {} were multiplied by {} to undo a split.",
                "asset",
                "date",
                figure("ratio"),
            )
        )
        .otherwise(
            pl.format(
                "The closes of {} show no step at its split on {}, so values before it are off by a factor of {}.",
                *("asset", "date", figure("ratio")),
            )
        ),
        severity=pl.when(is_download).then(pl.lit("info")).otherwise(pl.lit("error")),
        remedy=pl.when(is_download).then(pl.lit("None is needed.")).otherwise(pl.lit(KINDS["adjusted_prices"].remedy)),
    )
