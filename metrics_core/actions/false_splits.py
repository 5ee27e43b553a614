"""Finds the spin-offs among the splits that price sources report.

A price source reports a spin-off as a split of the parent, to explain why its price fell. It adds none of its shares.

The new shares explain the split if they are worth half to twice what it would add. If they come after
`SAME_EVENT_DAYS`, or within those but without a close, the ratio decides: a usual one is a split. Close to a row that
says spin-off, only a whole number is usual. Unless the parent is named, a split that any account books is never taken
for a spin-off.
"""

import math

import polars as pl

from metrics_core.actions.matching import (
    FROM_PRICES,
    IS_FREE,
    SAME_EVENT_DAYS,
    days_apart,
    is_in_delivery_window,
    is_same_ratio,
)
from metrics_core.entries.keys import ACCOUNT, HOLDING
from metrics_core.entries.quantities import SAME_SHARES, with_opening_units, with_split_factor, with_units
from metrics_core.entries.tables import EVENT_KIND, TYPE
from metrics_core.frames import days_between, lookup, lookup_as_of
from metrics_core.transaction_types import SHARE_MOVES

# The source's ratio comes from prices before the event, and the first closes after it can be far from those.
SAME_VALUE = math.log(2)
RATIO, SPLIT_NUMBER = pl.col("ratio"), "split_number"
IS_DELIVERED_PROMPTLY = days_between(pl.col("date"), pl.col("delivered_on")) <= SAME_EVENT_DAYS
# Real splits and stock dividends add whole percents or thirds, which a ratio of prices seldom does.
IS_USUAL_RATIO = pl.any_horizontal(
    (RATIO - (RATIO * parts).round() / parts).abs() < rounding for parts, rounding in ((100, 1e-6), (3, 1e-3))
)


def with_spin_off_verdicts(reports: pl.DataFrame, entries: pl.DataFrame, reported_prices: pl.DataFrame) -> pl.DataFrame:
    """The reports with `spun_off`, an asset that a holder got for nothing around that day, and `is_spin_off`.

    A report is a spin-off if the row of the new shares names its asset as the parent, or if they are worth about what
    the split would add. Where their worth leaves that open, it `is_unconfirmed` and an unusual ratio decides.
    """
    moves = entries.filter(TYPE.is_in(SHARE_MOVES))
    receipts = _free_receipts(_reports_that_no_account_confirms(reports), moves)
    if receipts.is_empty():
        return reports.with_columns(spun_off=pl.lit(None, pl.String), is_spin_off=False, is_unconfirmed=False)
    receipts = _with_value_in_parent_shares(receipts, reported_prices)
    parent_moves = moves.join(receipts, on=HOLDING, how="semi").select(*HOLDING, "date", "quantity")

    def classified(taken_for_splits: pl.DataFrame) -> pl.DataFrame:
        found = _classify_spin_offs(_with_parent_shares_held(receipts, parent_moves, taken_for_splits))
        is_meant = FROM_PRICES & ((pl.col("report_count") == 1) | is_same_ratio("ratio", "spin_off_ratio"))
        return lookup(reports, found, SPLIT_NUMBER).with_columns(
            pl.col("is_spin_off", "is_unconfirmed").and_(is_meant).fill_null(False),
            spun_off=pl.when(is_meant).then("spun_off"),
        )

    # Twice, because an earlier spin-off that is taken for a split swells the holding at a later one.
    first_guess = classified(reports.filter("is_primary"))
    return classified(first_guess.filter("is_primary", ~pl.col("is_spin_off")))


def _reports_that_no_account_confirms(reports: pl.DataFrame) -> pl.DataFrame:
    booked = reports.filter(~FROM_PRICES).select(SPLIT_NUMBER, booked_ratio="ratio")
    # The prices report a reverse split and a spin-off on one day as the product of their ratios.
    booked_or_none = pl.min_horizontal(1.0, RATIO.filter(~FROM_PRICES).min().over(SPLIT_NUMBER))
    candidates = reports.filter("is_primary", FROM_PRICES, booked_or_none < RATIO).select(
        SPLIT_NUMBER, "asset", "date", "ratio"
    )
    confirmed = candidates.join(booked, on=SPLIT_NUMBER).filter(is_same_ratio("ratio", "booked_ratio"))
    return candidates.join(confirmed, on=candidates.columns, how="anti").with_columns(
        has_booked_split=pl.col(SPLIT_NUMBER).is_in(booked[SPLIT_NUMBER].implode())
    )


def _free_receipts(reports: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """Per report and account: the shares of another asset that it `received` for nothing, and may owe to the report."""
    parent, is_named = pl.col("parent"), pl.col("is_named")
    free = moves.filter(IS_FREE).select(
        *(*ACCOUNT, "quantity", "parent"),
        spun_off="asset",
        delivered_on="date",
        is_declared=EVENT_KIND == "spin_off",
    )
    if free.is_empty():
        return free
    named = reports.join(free, left_on="asset", right_on="parent").with_columns(is_named=True)
    unnamed = (
        reports.filter(~pl.col("has_booked_split"))
        .join(moves.select(HOLDING).unique(), on="asset")
        .join(free.filter(parent.is_null()).drop("parent"), on=ACCOUNT)
        .with_columns(is_named=False)
    )
    is_own = pl.col("spun_off") == pl.col("asset")
    return (
        pl.concat([named, unnamed], how="diagonal")
        .filter(is_in_delivery_window("delivered_on"))
        .with_columns(has_stock_dividend=is_own.any().over(SPLIT_NUMBER))
        .filter(~is_own)
        .group_by(*reports.columns, *ACCOUNT, "has_stock_dividend", "spun_off")
        .agg(pl.col("delivered_on").min(), pl.col("is_declared").any(), is_named.any(), received=pl.sum("quantity"))
    )


def _with_value_in_parent_shares(receipts: pl.DataFrame, reported_prices: pl.DataFrame) -> pl.DataFrame:
    """The receipts with `value_in_parent_shares`: the parent's shares that they would buy at the first closes."""
    assets = pl.concat([receipts["asset"], receipts["spun_off"]]).implode()
    listed = pl.when(source="file").then("split_ratio").fill_null(1.0)
    closes = (
        reported_prices.filter(pl.col("asset").is_in(assets))
        .sort("date", maintain_order=True)
        # A file is adjusted for the splits that it lists.
        .with_columns(pl.col("close") * (listed.cum_prod(reverse=True) / listed).over("asset", "source_file"))
        .filter(pl.col("close") > 0)
        .select("asset", "date", "close", "currency", quoted_on="date")
    )

    def first_close(asset: str) -> pl.DataFrame:
        found = lookup_as_of(receipts.select("date", asset=asset), closes, ["asset"], strategy="forward")
        return found.select("currency", pl.when(is_in_delivery_window("quoted_on")).then("close"))

    parent, child = first_close("asset"), first_close("spun_off")
    per_share = pl.when(parent["currency"] == child["currency"]).then(child["close"] / parent["close"])
    # Only their worth or their parent's name ties shares that came late to the report.
    return receipts.with_columns(value_in_parent_shares=pl.col("received") * per_share).filter(
        IS_DELIVERED_PROMPTLY | pl.col("is_named") | pl.col("value_in_parent_shares").is_not_null()
    )


def _with_parent_shares_held(receipts: pl.DataFrame, moves: pl.DataFrame, applied: pl.DataFrame) -> pl.DataFrame:
    """The receipts with the shares of the parent that the account `held` on the eve of the report."""
    factors = applied.sort("date").with_columns(split_factor=RATIO.cum_prod().over("asset"))
    eves = with_split_factor(receipts.select("asset", pl.col("date") - pl.duration(days=1)), factors)
    opening = with_opening_units(receipts, with_units(moves, factors))["opening"]
    return receipts.with_columns(held=opening * eves["split_factor"])


def _classify_spin_offs(receipts: pl.DataFrame) -> pl.DataFrame:
    """Matches each free receipt of shares to at most one parent company. A parent may spin off several at once."""
    # 1 if the new shares are worth just what the split would add.
    value_ratio, received = pl.col("value_ratio"), pl.col("received")
    # A small holding's new shares may have lost most of their worth to a fraction that was paid out.
    is_undecided = value_ratio.is_null() | (
        (value_ratio < 1) & ((value_ratio * (received + 1) / received).log() >= -SAME_VALUE)
    )
    value_gap = value_ratio.log().abs()
    fits = (
        pl.min_horizontal(value_gap.min(), value_ratio.sum().log().abs()) <= SAME_VALUE
    ) & value_ratio.is_not_null().any()
    # Close to a row that says it is a spin-off, only a whole ratio still looks like a split.
    is_usual = pl.when("is_declared", IS_DELIVERED_PROMPTLY).then(RATIO.round() == RATIO).otherwise(IS_USUAL_RATIO)
    is_stated, looks_like_split = pl.col("is_stated"), pl.col("looks_like_split")
    is_unconfirmed = (
        pl.when("fits")
        .then(pl.col("is_late") & looks_like_split)
        .when(is_stated)
        .then(looks_like_split)
        .otherwise("is_undecided")
    )
    holds_parent = pl.col("held") > SAME_SHARES
    return (
        receipts.filter(holds_parent | pl.col("is_named"))
        .with_columns(
            value_ratio=pl.when(holds_parent).then(pl.col("value_in_parent_shares") / (pl.col("held") * (RATIO - 1))),
            looks_like_split=is_usual | pl.col("has_stock_dividend"),
            is_stated=pl.col("is_named") & IS_DELIVERED_PROMPTLY,
        )
        # Best is a parent whose ratio fits the new shares' worth, then one that cannot be checked.
        .sort(value_gap.fill_null(SAME_VALUE), "looks_like_split", days_apart("delivered_on"), SPLIT_NUMBER, "spun_off")
        .unique([*ACCOUNT, "spun_off", "delivered_on"], keep="first", maintain_order=True)
        .group_by(SPLIT_NUMBER, *ACCOUNT)
        .agg(
            pl.col("spun_off", "looks_like_split", "ratio").first(),
            is_stated.any(),
            fits=fits,
            is_undecided=is_undecided.any(),
            is_late=~IS_DELIVERED_PROMPTLY.any(),
        )
        .with_columns(is_unconfirmed=is_unconfirmed)
        .filter(pl.col("fits") | pl.col("is_unconfirmed") | is_stated)
        .sort(~is_stated, "is_unconfirmed", "spun_off")
        .unique(SPLIT_NUMBER, keep="first")
        .select(
            *(SPLIT_NUMBER, "spun_off", "is_unconfirmed"),
            spin_off_ratio=RATIO,
            is_spin_off=is_stated | ~(pl.col("is_unconfirmed") & looks_like_split),
        )
    )
