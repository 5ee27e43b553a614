"""Merges a reply into a stored history, and says what Yahoo has revised."""

from collections.abc import Iterator
from datetime import date
from math import isclose, log

import polars as pl

from metrics_core.performance.checks import THREE_FOR_TWO
from pipelines.sources.yahoo_store import BARS, Revision

# Two closes for one day agree if they differ by no more than this fraction.
CLOSE_TOLERANCE = 0.005
# The smallest step that `price_jump` reports.
JUMP = THREE_FOR_TWO[0]
DAY, STORED, FRESH = pl.col("date"), pl.col("stored_close"), pl.col("close")
STORED_SPLIT, FRESH_SPLIT = pl.col("stored_split_ratio"), pl.col("split_ratio")


def merge(stored: pl.DataFrame, reply: pl.DataFrame) -> tuple[pl.DataFrame, Revision | None]:
    """The bars to store, and how the reply differs from the stored ones.

    A stored day that the reply lacks is kept. Revised closes and withdrawn splits are taken from the reply, unless they
    add a jump that no split explains.
    """
    days = (
        stored.rename({name: f"stored_{name}" for name in BARS if name != "date"})
        .join(reply, on="date", how="full", coalesce=True)
        .sort("date")
        .pipe(_without_double_adjustment)
        .pipe(_with_accepted_splits)
        .pipe(_with_refused_closes)
    )
    keeps_stored = pl.col("is_refused") | FRESH.is_null()
    bars = days.select(
        "date",
        close=pl.when(keeps_stored).then(STORED).otherwise(FRESH),
        currency=pl.coalesce(pl.when(keeps_stored).then("stored_currency"), "currency", "stored_currency"),
        split_ratio="accepted_split",
    ).filter(pl.any_horizontal(pl.col("close", "split_ratio").is_not_null()))
    if not (changes := list(_changes(days.filter(stored["date"][-1] >= DAY)))):
        return bars, None
    return bars, Revision(
        description="; ".join(text for text, _, _ in changes),
        first_day=min(first for _, first, _ in changes),
        last_day=max(last for _, _, last in changes),
    )


def _without_double_adjustment(days: pl.DataFrame) -> pl.DataFrame:
    """The days, with the reply's closes divided again by each split that Yahoo lists but has not adjusted them for.

    Such closes were multiplied by the ratio once too often, so they are that multiple of the stored ones.
    """
    for day, ratio in days.drop_nulls("split_ratio").select("date", "split_ratio").reverse().iter_rows():
        multiple, step = days.select(
            multiple=(FRESH / STORED).filter(day > DAY).drop_nulls().last(),
            step=FRESH.filter(day > DAY).drop_nulls().last() / FRESH.filter(day <= DAY).drop_nulls().first(),
        ).row(0)
        is_multiplied = multiple and step and isclose(multiple, ratio, rel_tol=CLOSE_TOLERANCE)
        if is_multiplied and abs(log(step / ratio**2)) < abs(log(step / ratio)):
            days = days.with_columns(close=pl.when(day > DAY).then(FRESH / ratio).otherwise(FRESH))
    return days


def _with_accepted_splits(days: pl.DataFrame) -> pl.DataFrame:
    """The days with `accepted_split`: the reply's, else a stored one outside its dates or seen in its closes."""
    step = FRESH.shift().forward_fill() / FRESH.backward_fill()
    was_moved = STORED_SPLIT.is_in(FRESH_SPLIT.filter(STORED_SPLIT.is_null()).implode())
    is_still_needed = _is_jump(step) & ~_is_jump(step / STORED_SPLIT) & ~was_moved
    return days.with_columns(
        accepted_split=pl.coalesce(FRESH_SPLIT, pl.when(step.is_null() | is_still_needed).then(STORED_SPLIT)),
        is_within_reply=step.is_not_null(),
    )


def _with_refused_closes(days: pl.DataFrame) -> pl.DataFrame:
    """The days with `is_refused`, for each stretch of much changed closes that adds more jumps than it removes."""

    def jumps_beside(close: pl.Expr) -> pl.Expr:
        value = close * pl.col("split_factor")
        is_jump = _is_jump(value / value.shift()).fill_null(False).cast(pl.Int64)
        is_last = pl.col("stretch").ne_missing(pl.col("stretch").shift(-1))
        return is_jump + is_last * is_jump.shift(-1, fill_value=0)

    is_much_changed = _is_jump(FRESH / STORED).fill_null(False)
    refused = (
        days.with_columns(split_factor=pl.col("accepted_split").fill_null(1.0).cum_prod())
        # A day missing from the middle of the reply says nothing about the closes on either side.
        .filter(FRESH.is_not_null() | (STORED.is_not_null() & ~pl.col("is_within_reply")))
        .with_columns(stretch=is_much_changed.rle_id())
        .with_columns(added=jumps_beside(pl.coalesce(FRESH, STORED)) - jumps_beside(pl.coalesce(STORED, FRESH)))
        .filter(is_much_changed, pl.col("added").sum().over("stretch") > 0)
    )
    return days.with_columns(is_refused=DAY.is_in(refused["date"].implode()))


def _is_jump(step: pl.Expr) -> pl.Expr:
    return pl.max_horizontal(step, 1 / step) >= JUMP


def _changes(days: pl.DataFrame) -> Iterator[tuple[str, date, date]]:
    """Each kind of difference on the stored days in words, with its first and last day."""
    splits = days.filter(STORED_SPLIT.ne_missing(FRESH_SPLIT), pl.col("is_within_reply") | FRESH_SPLIT.is_not_null())
    for day, before, after, accepted in splits.select(DAY, STORED_SPLIT, FRESH_SPLIT, "accepted_split").iter_rows():
        if after:
            yield f"it now lists a split of {after:g} on {day}" + (f", not of {before:g}" if before else ""), day, day
        else:
            kept = ", which is kept because the closes show it" if accepted else ""
            yield f"it no longer lists the split of {before:g} on {day}{kept}", day, day

    change = (FRESH / STORED).log().abs()
    differs = (change > CLOSE_TOLERANCE) | (pl.col("currency") != pl.col("stored_currency"))
    # The last stored close may have been a live price, so its replacement is no news.
    taken = days.head(-1).filter(differs, FRESH.is_not_null(), STORED.is_not_null(), ~pl.col("is_refused"))
    outcomes = {"which is now used": taken, "which is not used because it adds a jump": days.filter("is_refused")}
    for outcome, closes in outcomes.items():
        if closes.is_empty():
            continue
        first, last, largest = closes["date"][0], closes["date"][-1], closes.sort(change).row(-1, named=True)
        example = "the close of {date} went from {stored_close:g} {stored_currency} to {close:g} {currency}, ".format(
            **largest
        )
        others = f" (one of {closes.height} such closes from {first} to {last})" if closes.height > 1 else ""
        yield example + outcome + others, first, last
