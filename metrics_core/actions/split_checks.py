"""Splits that the sources disagree on, or that look like something else."""

from collections.abc import Iterator

import polars as pl

from metrics_core.actions.false_splits import IS_USUAL_RATIO
from metrics_core.actions.matching import FROM_PRICES, IS_FREE, is_in_delivery_window, is_same_ratio, simple_fraction
from metrics_core.actions.tables import SplitReports, Splits
from metrics_core.entries.keys import ACCOUNT
from metrics_core.entries.quantities import SAME_SHARES, with_opening_units, with_units
from metrics_core.entries.tables import COUNTS, TYPE, LedgerEntries
from metrics_core.frames import SOURCE, days_between, load, lookup
from metrics_core.issues import figure, issues
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import SHARE_MOVES

# Companies do not split twice by the same ratio within this.
REPEAT_WITHIN_DAYS = 90
CONFIRM_OR_CANCEL_REMEDY = (
    "Compare the quantity with your broker's. "
    "A split row in a ledger file confirms the split with the same ratio, or sets it aside with a ratio of 1."
)
SPLIT_NUMBER, VERDICT = "split_number", pl.col("verdict")


def split_issues(
    split_reports: Frame[SplitReports], splits: Frame[Splits], ledger_entries: Lazy[LedgerEntries]
) -> Iterator[pl.DataFrame]:
    """Issues for reports of splits that were outranked, set aside, or applied on thin evidence."""
    if split_reports.is_empty():
        return
    is_concerned = pl.col("asset").is_in(split_reports["asset"].implode())
    moves = load(
        ledger_entries.filter(COUNTS, TYPE.is_in(SHARE_MOVES), is_concerned),
        *(*ACCOUNT, "asset", "date", "type", "quantity", "amount_native"),
    )
    yield _ratio_mismatch_issues(split_reports)
    yield from _doubtful_splits(split_reports, moves)
    yield from _ratios_from_one_holding(split_reports, moves, splits)
    yield from _spin_offs_and_denials(split_reports)


def _ratio_mismatch_issues(reports: pl.DataFrame) -> pl.DataFrame:
    applied = reports.filter(verdict="applied").select(SPLIT_NUMBER, applied="ratio", applied_from="source_file")
    return issues(
        reports.filter(VERDICT.is_in(["outranked", "denial"]))
        .join(applied, on=SPLIT_NUMBER, maintain_order="left_right")
        .filter((~is_same_ratio("ratio", "applied")).all().over("date", *SOURCE))
        .unique(["date", *SOURCE], keep="first"),
        "split_mismatch",
        pl.format(
            "The split of {} on {} has a ratio of {} here, but {} in {}, which is applied.",
            *("asset", "date", figure("ratio"), figure("applied"), "applied_from"),
        ),
    )


def _spin_offs_and_denials(reports: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Issues for what the prices call a split, but may have been a spin-off, or what a ledger sets aside."""
    reported = pl.format("The prices report a split of {} on {} by {}.", "asset", "date", figure("ratio"))
    is_spin_off, is_unconfirmed = VERDICT == "spin_off", pl.col("is_unconfirmed")
    yield issues(
        reports.drop_nulls("spun_off").unique(SPLIT_NUMBER, keep="first"),
        "odd_split",
        pl.when(is_spin_off)
        .then(pl.format("{} It is taken for the spin-off of {}, and adds no shares.", reported, "spun_off"))
        .otherwise(pl.format("{} It is applied, but may be the spin-off of {}.", reported, "spun_off")),
        severity=pl.when(is_unconfirmed).then(pl.lit("warning")).otherwise(pl.lit("info")),
        remedy=pl.when(is_unconfirmed)
        .then(pl.lit(CONFIRM_OR_CANCEL_REMEDY))
        .otherwise(pl.lit("If it was a real split, add a split row with its ratio to a ledger file.")),
    )
    denials = reports.filter(verdict="denial").group_by(SPLIT_NUMBER).agg(denied_in=pl.col("source_file").min())
    yield issues(
        reports.filter(verdict="denied").unique(SPLIT_NUMBER, keep="first").join(denials, on=SPLIT_NUMBER),
        "odd_split",
        pl.format("{} It is not applied, since {} gives a ratio of 1.", reported, "denied_in"),
        severity=pl.lit("info"),
        remedy=pl.lit("If it was a real split, correct that row."),
    )


def _ratios_from_one_holding(
    reports: pl.DataFrame, moves: pl.DataFrame, splits: Frame[Splits]
) -> Iterator[pl.DataFrame]:
    """Issues for ratios that one account's holding implies, and that apply to others. A partial history spoils them."""
    is_only_reporter = pl.col("reporter").n_unique().over(SPLIT_NUMBER) == 1
    implied = reports.filter(is_only_reporter, verdict="applied").drop_nulls("implied_by_shares")
    if implied.is_empty():
        return
    holder = pl.concat_str(ACCOUNT, separator="/")
    others = (
        implied.join(moves.select(*ACCOUNT, "asset").unique(), on="asset")
        .filter(pl.col("reporter") != holder)
        .pipe(with_opening_units, with_units(moves, splits))
        .filter(pl.col("opening") > SAME_SHARES)
        .group_by(SOURCE)
        .agg(other=holder.min())
    )
    yield issues(
        implied.join(others, on=SOURCE).with_columns(portfolio=pl.col("reporter").str.split("/").list.first()),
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


def _doubtful_splits(reports: pl.DataFrame, moves: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Issues for applied splits that repeat another, are of an asset never held, or have an odd ratio."""
    ratio = pl.col("ratio")
    first_held = moves.group_by("asset").agg(since=pl.col("date").min())
    applied = (
        lookup(reports.with_columns(by_broker=(~FROM_PRICES).any().over(SPLIT_NUMBER)), first_held, "asset")
        .filter(verdict="applied")
        .sort("asset", "date")
        .with_columns(pl.col("date", "ratio", "reporter").shift().over("asset").name.prefix("previous_"))
    )
    yield issues(
        applied.filter(
            days_between(pl.col("previous_date"), pl.col("date")) <= REPEAT_WITHIN_DAYS,
            is_same_ratio("ratio", "previous_ratio"),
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
    stock_dividends = applied.join(moves.filter(IS_FREE).select("asset", delivered_on="date"), on="asset").filter(
        is_in_delivery_window("delivered_on")
    )
    yield issues(
        applied.join(stock_dividends, on=SPLIT_NUMBER, how="anti").filter(
            ~pl.col("by_broker"),
            pl.col("spun_off").is_null(),
            pl.col("since") < pl.col("date"),
            simple_fraction(ratio, pl.lit(1.0)).is_null() | ((ratio > 1) & ~IS_USUAL_RATIO),
        ),
        "odd_split",
        pl.format(
            "Only the prices report a split of {} on {}, by an odd {}. It may be a spin-off.",
            "asset",
            "date",
            figure(ratio),
        ),
        remedy=pl.lit(CONFIRM_OR_CANCEL_REMEDY),
    )
