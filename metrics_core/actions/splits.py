"""Applies each split once, on the day when the price changed, whoever reports it."""

import math

import polars as pl

from metrics_core.actions.false_splits import with_spin_off_verdicts
from metrics_core.actions.matching import (
    AUTHORITY_RANK,
    CANCELS_PRICE_REPORT,
    FROM_PRICES,
    IS_FREE,
    days_apart,
    is_near,
    same_event_number,
    simple_fraction,
)
from metrics_core.actions.tables import SplitReports, Splits
from metrics_core.entries.keys import ACCOUNT
from metrics_core.entries.tables import COUNTS, LedgerEntries
from metrics_core.frames import SOURCE, lookup, occurrence
from metrics_core.quotes.tables import ReportedPrices
from metrics_core.schema import Frame, Lazy

RATIO, SPLIT_NUMBER = pl.col("ratio"), "split_number"
# A smaller split cannot be told from an ordinary day's move.
VISIBLE_RATIO = 1.4
IS_VISIBLE = RATIO.log().abs() >= math.log(VISIBLE_RATIO)


def split_reports(ledger_entries: Lazy[LedgerEntries], reported_prices: Frame[ReportedPrices]) -> Frame[SplitReports]:
    """Every report of a split, with its verdict.

    Among the reports of one split, one reporter is primary. That is a price source where possible, because its date is
    the day on which the price changed. Its ratio yields to a more trusted one.
    """
    entries = _entries_around_splits(ledger_entries, reported_prices)
    if entries.is_empty() and reported_prices["split_ratio"].is_null().all():
        return SplitReports.empty()
    verdict = (
        pl.when("is_applied")
        .then(pl.lit("applied"))
        .when("cancels_price_report")
        .then(pl.lit("denial"))
        .when("is_denied")
        .then(pl.lit("denied"))
        .when("is_spin_off")
        .then(pl.lit("spin_off"))
        .otherwise(pl.lit("outranked"))
    )
    return SplitReports.conform(
        _distinct_reports(entries, reported_prices)
        .pipe(_with_primary_reporter, pl.col("is_denied"))
        .pipe(with_spin_off_verdicts, entries, reported_prices)
        .pipe(_with_primary_reporter, pl.col("is_denied") | pl.col("is_spin_off"))
        .pipe(_with_day_of_price_step, reported_prices)
        .pipe(_with_most_trusted_ratio)
        .with_columns(verdict=verdict)
        .sort("asset", "date", *SOURCE, maintain_order=True)
    )


def splits(reports: Frame[SplitReports]) -> Frame[Splits]:
    """The applied reports, one per asset and day, with the running product of their ratios."""
    return Splits.conform(
        reports.filter(verdict="applied")
        .sort("asset", "applied_on", *SOURCE)
        .group_by("asset", date="applied_on", maintain_order=True)
        .agg(RATIO.product(), pl.col(SOURCE).first())
        .with_columns(split_factor=RATIO.cum_prod().over("asset"))
    )


def close_to_close(closes: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Each pair of successive closes: from `previous_day` to `day` the price was divided by `step`."""
    return (
        closes.filter(pl.col("close") > 0)
        .sort(*by, "date", maintain_order=True)
        .select(
            *by,
            day="date",
            previous_day=pl.col("date").shift().over(by),
            step=pl.col("close").shift().over(by) / pl.col("close"),
        )
        .drop_nulls()
    )


def step_is_near(ratio: pl.Expr) -> pl.Expr:
    """Whether a close-to-close `step` is `ratio`, give or take a third of the split's own size."""
    return (pl.col("step") / ratio).log().abs() < RATIO.log().abs() / 3


def _entries_around_splits(ledger_entries: pl.LazyFrame, reported_prices: pl.DataFrame) -> pl.DataFrame:
    """The counted entries of assets for which anyone reports a split, and those of free shares."""
    entries = ledger_entries.lazy().filter(COUNTS)
    booked = entries.filter(type="split").select("asset").collect()
    listed = reported_prices.select("asset", "split_ratio").drop_nulls().select("asset")
    assets = pl.concat([booked, listed])["asset"]
    if assets.is_empty():
        return LedgerEntries.empty()
    return entries.filter(pl.col("asset").is_in(assets.implode()) | IS_FREE).collect()


def _distinct_reports(entries: pl.DataFrame, reported_prices: pl.DataFrame) -> pl.DataFrame:
    """Each reporter's reports without their copies, numbered by split. A ratio of 1 cancels the prices' reports."""
    columns = ["asset", "date", "split_ratio", *SOURCE]
    authority = (
        pl.when(pl.col("stated_ratio").is_null())
        .then(pl.lit("holding"))
        .when("is_typed")
        .then(pl.lit("typed"))
        .otherwise(pl.lit("broker"))
    )
    from_accounts = entries.filter(type="split").select(
        *columns,
        "implied_by_shares",
        reporter=pl.concat_str(ACCOUNT, separator="/"),
        old_shares=(pl.col("shares_added") / (pl.col("split_ratio") - 1)).round(6),
        authority=authority,
        date_rank=2,
        cancels_price_report=CANCELS_PRICE_REPORT,
    )
    from_prices = reported_prices.drop_nulls("split_ratio").select(
        *columns,
        reporter="source_file",
        authority=pl.lit("prices"),
        date_rank=pl.when(source="yahoo").then(0).otherwise(1),
        cancels_price_report=False,
    )
    # One account's overlapping files may book a split on different days, or round its ratio differently.
    copies = [SPLIT_NUMBER, "reporter", "rounded_ratio", "copy"]
    return (
        pl.concat([from_accounts, from_prices], how="diagonal")
        .sort("asset", "date", *SOURCE)
        .with_columns(ratio=_rounded_reverse_ratio(pl.col("split_ratio")), split_number=same_event_number("asset"))
        .with_columns(ratio=_ratio_before_rounding())
        .with_columns(rounded_ratio=RATIO.round_sig_figs(3))
        .with_columns(copy=occurrence(SPLIT_NUMBER, "source_file", "rounded_ratio"))
        .with_columns(pl.col("authority", "implied_by_shares").sort_by(AUTHORITY_RANK).first().over(copies))
        .unique(copies, keep="first", maintain_order=True)
        .with_columns(
            is_denied=pl.col("cancels_price_report")
            | (pl.col("cancels_price_report").any().over(SPLIT_NUMBER) & FROM_PRICES)
        )
    )


def _ratio_before_rounding() -> pl.Expr:
    """Each report's ratio, or the split's best one if an account's whole shares differ from that only by a fraction.

    105 shares that become 10 do not contradict one for ten. Best is the most trusted ratio, then the largest holding's.
    """
    old_shares = pl.col("old_shares")
    best_ratio, best_reporter = (
        pl.col(name)
        .sort_by("cancels_price_report", AUTHORITY_RANK, -old_shares, maintain_order=True)
        .first()
        .over(SPLIT_NUMBER)
        for name in ("ratio", "reporter")
    )
    new_shares = (old_shares * RATIO).round(4)
    is_rounded = (new_shares % 1 == 0) & ((old_shares * best_ratio - new_shares).abs().round(4) < 1)
    return (
        pl.when(pl.col("authority") == "holding", pl.col("reporter") != best_reporter, is_rounded)
        .then(best_ratio)
        .otherwise(RATIO)
    )


def _rounded_reverse_ratio(ratio: pl.Expr) -> pl.Expr:
    """The ratio, with 0.3333 as one for three. Taken literally, it would leave a sliver of a share behind."""
    old_per_new = (1 / ratio).round()
    return pl.when((old_per_new >= 2) & ((ratio * old_per_new - 1).abs() < 5e-4)).then(1 / old_per_new).otherwise(ratio)


def _with_primary_reporter(reports: pl.DataFrame, is_excluded: pl.Expr) -> pl.DataFrame:
    """The reports with `is_primary`, true for those of each split's reporter with the highest `report_count`."""
    reporter = pl.col("reporter")
    return (
        reports.with_columns(
            is_excluded=is_excluded, report_count=(~is_excluded).sum().over(SPLIT_NUMBER, "reporter").cast(pl.Int64)
        )
        .sort(
            SPLIT_NUMBER, "is_excluded", -pl.col("report_count"), "date_rank", "date", "reporter", maintain_order=True
        )
        .with_columns(is_primary=~is_excluded & (reporter == reporter.first().over(SPLIT_NUMBER)))
    )


def _with_day_of_price_step(reports: pl.DataFrame, reported_prices: pl.DataFrame) -> pl.DataFrame:
    """The reports with `applied_on`: their own date, or for an account's the nearby day when the closes step."""
    numbered = reports.with_row_index("report")
    booked = numbered.filter("is_primary", ~FROM_PRICES, IS_VISIBLE, report_count=1)
    if booked.is_empty():
        return reports.with_columns(applied_on="date")
    closes = reported_prices.join(booked, on="asset", how="semi", maintain_order="left")
    moved = (
        booked.join(close_to_close(closes, ["asset", "source"]), on="asset")
        .with_columns(step_date=pl.col("date").clip(pl.col("previous_day") + pl.duration(days=1), pl.col("day")))
        .filter(step_is_near(RATIO), is_near("step_date"))
        .sort(days_apart("step_date"), "step_date")
        .unique("report", keep="first")
        .select("report", "step_date")
    )
    return lookup(numbered, moved, "report").with_columns(applied_on=pl.coalesce("step_date", "date"))


def _with_most_trusted_ratio(reports: pl.DataFrame) -> pl.DataFrame:
    """The reports with `is_applied`: the primary ones, unless a more trusted reporter gives another ratio.

    That one then applies, on the primary report's day. Each split's primary reports must come first.
    """

    def of_primary(value: pl.Expr) -> pl.Expr:
        return value.first().over(SPLIT_NUMBER)

    primary_ratio = pl.col("primary_ratio")
    # Someone who types 0.67 for two shares per three does not disagree.
    is_rounding = simple_fraction(primary_ratio, pl.lit(1.0)).is_not_null() & pl.any_horizontal(
        primary_ratio.round(decimals) == RATIO for decimals in range(2, 9)
    )
    rank = pl.when(~pl.col("is_excluded")).then(AUTHORITY_RANK)
    overrules = (
        (rank == rank.min().over(SPLIT_NUMBER))
        & (rank < of_primary(rank))
        & (of_primary(pl.col("report_count")) == 1)
        & (primary_ratio != RATIO)
        & ~is_rounding
    ).fill_null(False)
    is_first = pl.col("overrules") & (pl.col("overrules").cum_sum().over(SPLIT_NUMBER) == 1)
    is_overruled = pl.col("overrules").any().over(SPLIT_NUMBER)
    day = pl.when(is_overruled).then(of_primary(pl.col("applied_on"))).otherwise("applied_on")
    return (
        reports.with_columns(primary_ratio=of_primary(RATIO))
        .with_columns(overrules=overrules)
        .with_columns(is_applied=pl.when(is_overruled).then(is_first).otherwise("is_primary"))
        .with_columns(applied_on=pl.when("is_applied").then(day))
    )
