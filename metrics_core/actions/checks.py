"""Splits that the sources disagree on, or that look like something else."""

from collections.abc import Iterator

import polars as pl

from metrics_core.actions.account_rows import IS_FREE, SAME_SHARES, is_delivered, plain_ratio
from metrics_core.actions.spin_offs import IS_USUAL
from metrics_core.actions.splits import SAME_RATIO, around_splits, split_reports
from metrics_core.actions.tables import Splits
from metrics_core.entries.entries import counted
from metrics_core.entries.quantities import with_units
from metrics_core.entries.repeats import ACCOUNT
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, days_between, lookup
from metrics_core.issues import figure, issues
from metrics_core.issues.kinds import KINDS
from metrics_core.market.prices import splits_without_step
from metrics_core.quotes.tables import ReportedPrices
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import SHARE_MOVES

# Companies do not split twice by the same ratio within this.
REPEAT_WITHIN_DAYS = 90
STATE_IT = (
    "Compare the quantity with your broker's. "
    "A split row in a ledger file confirms the split with the same ratio, or sets it aside with a ratio of 1."
)


def split_issues(
    ledger_entries: Lazy[LedgerEntries], reported_prices: Frame[ReportedPrices], splits: Frame[Splits]
) -> Iterator[pl.DataFrame]:
    entries = around_splits(ledger_entries, reported_prices)
    if entries.is_empty() and splits.is_empty():
        return
    reports = split_reports(entries, reported_prices)
    applied = reports.filter("leads").select("event", applied="ratio", applied_from="source_file")
    yield issues(
        reports.filter(~pl.col("leads"), pl.col("denies") | ~pl.col("is_denied"))
        .join(applied, on="event", maintain_order="left_right")
        .filter(((pl.col("ratio") / pl.col("applied") - 1).abs() > SAME_RATIO).all().over("date", *SOURCE))
        .unique(["date", *SOURCE], keep="first"),
        "split_mismatch",
        pl.format(
            "The split of {} on {} has a ratio of {} here, but {} in {}, which is applied.",
            *("asset", "date", figure("ratio"), figure("applied"), "applied_from"),
        ),
    )
    yield from _doubtful_splits(reports, counted(entries))
    yield from _borrowed_ratios(reports, entries, splits)
    yield from _spin_offs_and_denials(reports)
    is_download = pl.col("is_download")
    yield issues(
        splits_without_step(reported_prices, splits),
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


def _spin_offs_and_denials(reports: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """What the prices call a split, but may have been a spin-off, or what a ledger sets aside."""
    reported = pl.format("The prices report a split of {} on {} by {}.", "asset", "date", figure("ratio"))
    is_spin_off, is_unchecked = pl.col("is_spin_off"), pl.col("is_unchecked")
    yield issues(
        reports.drop_nulls("spun_off").unique("event", keep="first"),
        "odd_split",
        pl.when(is_spin_off)
        .then(pl.format("{} It is taken for the spin-off of {}, and adds no shares.", reported, "spun_off"))
        .otherwise(pl.format("{} It is applied, but may be the spin-off of {}.", reported, "spun_off")),
        severity=pl.when(is_unchecked).then(pl.lit("warning")).otherwise(pl.lit("info")),
        remedy=pl.when(is_unchecked)
        .then(pl.lit(STATE_IT))
        .otherwise(pl.lit("If it was a real split, add a split row with its ratio to a ledger file.")),
    )
    denials = reports.filter("denies").group_by("event").agg(denied_in=pl.col("source_file").min())
    yield issues(
        reports.filter("is_denied", ~pl.col("denies")).unique("event", keep="first").join(denials, on="event"),
        "odd_split",
        pl.format("{} It is not applied, since {} gives a ratio of 1.", reported, "denied_in"),
        severity=pl.lit("info"),
        remedy=pl.lit("If it was a real split, correct that row."),
    )


def _borrowed_ratios(
    reports: pl.DataFrame, ledger_entries: Frame[LedgerEntries], splits: Frame[Splits]
) -> Iterator[pl.DataFrame]:
    """A ratio worked out from one account's holding is wrong if that history is partial, yet applies to all."""
    unconfirmed = reports.filter("leads", pl.col("reporter").n_unique().over("event") == 1)
    implied = ledger_entries.drop_nulls("implied_by_shares").join(unconfirmed.select(*SOURCE, "ratio"), on=SOURCE)
    if implied.is_empty():
        return
    moves = counted(ledger_entries).filter(pl.col("type").is_in(SHARE_MOVES)).join(implied, on="asset", how="semi")
    holder = pl.concat_str(ACCOUNT, separator="/")
    others = (
        with_units(moves, splits)
        .select("asset", "units", moved_on="date", other=holder)
        .join(implied, on="asset")
        .filter(pl.col("other") != holder, pl.col("moved_on") < pl.col("date"))
        .group_by(*SOURCE, "other")
        .agg(pl.col("units").sum())
        .filter(pl.col("units") > SAME_SHARES)
        .group_by(SOURCE)
        .agg(pl.col("other").min())
    )
    yield issues(
        implied.join(others, on=SOURCE),
        "odd_split",
        pl.format(
            "The split of {} on {} by {} is worked out from this account's {} shares alone, and also applies to {}.",
            *("asset", "date", figure("ratio"), figure("implied_by_shares"), "other"),
        ),
        severity=pl.lit("error"),
        remedy=pl.lit(
            "Add a split row with the true ratio to a ledger file in the same folder, and any trades that are missing."
        ),
    )


def _doubtful_splits(reports: pl.DataFrame, entries: pl.DataFrame) -> Iterator[pl.DataFrame]:
    ratio = pl.col("ratio")
    first_held = entries.filter(pl.col("type").is_in(SHARE_MOVES)).group_by("asset").agg(since=pl.col("date").min())
    applied = (
        lookup(reports.with_columns(by_broker=(pl.col("rank") == 2).any().over("event")), first_held, "asset")
        .filter("leads")
        .sort("asset", "date")
        .with_columns(pl.col("date", "ratio", "reporter").shift().over("asset").name.prefix("previous_"))
    )
    yield issues(
        applied.filter(
            days_between(pl.col("previous_date"), pl.col("date")) <= REPEAT_WITHIN_DAYS,
            (ratio / pl.col("previous_ratio") - 1).abs() <= SAME_RATIO,
            pl.col("reporter") != pl.col("previous_reporter"),
        ),
        "split_mismatch",
        pl.format(
            "A split of {} by {} is reported for {}, and elsewhere for {}. Both apply.",
            "asset",
            figure(ratio),
            "date",
            "previous_date",
        ),
        remedy=pl.lit("If they are one split, give the row the day on which the price changed."),
    )
    yield issues(
        applied.filter("by_broker", pl.col("since").is_null()),
        "odd_split",
        pl.format("The split on {} is of {}, which no portfolio ever held under that name.", "date", "asset"),
        remedy=pl.lit("Use the asset's id or ISIN, or list the name as an alias in assets.csv."),
    )
    stock_dividends = applied.join(entries.filter(IS_FREE).select("asset", delivered_on="date"), on="asset").filter(
        is_delivered("delivered_on")
    )
    yield issues(
        applied.join(stock_dividends, on="event", how="anti").filter(
            ~pl.col("by_broker"),
            pl.col("spun_off").is_null(),
            pl.col("since") < pl.col("date"),
            plain_ratio(ratio, pl.lit(1.0)).is_null() | ((ratio > 1) & ~IS_USUAL),
        ),
        "odd_split",
        pl.format(
            "Only the prices report a split of {} on {}, by an odd {}. It may be a spin-off.",
            "asset",
            "date",
            figure(ratio),
        ),
        remedy=pl.lit(STATE_IT),
    )
