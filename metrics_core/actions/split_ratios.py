"""The ratio of a split for which a broker gives only the shares that it added."""

import polars as pl

from metrics_core.actions.matching import IS_FRACTION_SALE, is_near, replaced, simple_fraction
from metrics_core.entries.keys import HOLDING, ROW
from metrics_core.entries.quantities import SAME_SHARES, to_shares, with_closing_units, with_split_factor, with_units
from metrics_core.entries.tables import COUNTS, QUANTITY, TYPE
from metrics_core.frames import lookup, lookup_as_of
from metrics_core.transaction_types import NON_EVENT, SHARE_MOVES

ADDED = pl.col("shares_added")
IS_RATIO_ONLY = (TYPE == "split") & ADDED.is_null()


def as_non_event(condition: pl.Expr, why: pl.Expr) -> list[pl.Expr]:
    """The columns that turn the rows which meet the condition into non-events."""
    cleared = dict.fromkeys(["event_kind", "split_ratio", "stated_ratio", "shares_added"])
    word = pl.lit(NON_EVENT)
    return replaced(condition, type=word, status=word, non_event_kind=why, quantity=0.0, **cleared)


def with_one_row_per_split(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with the shares that a broker added lot by lot all on the day's first row."""
    split = [*HOLDING, "date", "source_file", "split_ratio"]
    parts = entries.filter(TYPE == "split", ADDED.is_not_null()).filter(pl.len().over(split) > 1)
    if parts.is_empty():
        return entries
    is_surplus = (pl.col("sequence") > pl.col("sequence").min().over(split)) | (ADDED == 0)
    merged = parts.with_columns(ADDED.sum().over(split).round(10)).with_columns(
        as_non_event(is_surplus, pl.lit("part_of_other_row"))
    )
    return pl.concat([entries.join(parts, on=ROW, how="anti"), merged], how="vertical_relaxed")


def with_split_ratios(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with a `split_ratio` on every split.

    A nearby row that gives nothing but the ratio, as a typed one does, comes first. Then the ratio that the broker
    states, then the one that the holding implies. With nothing held there is none, and the shares are a transfer.
    """
    added_rows = entries.filter(TYPE == "split", ADDED.is_not_null())
    if added_rows.is_empty():
        return entries
    ratio_rows = entries.filter(IS_RATIO_ONLY).select(*HOLDING, "date", nearby_ratio="split_ratio", nearby_date="date")
    held = pl.col("held")
    implied = pl.when(held > SAME_SHARES, held + ADDED > 0).then(1 + ADDED / held)
    known = pl.coalesce(pl.when(is_near("nearby_date")).then("nearby_ratio"), "split_ratio")
    ratios = (
        lookup_as_of(added_rows, ratio_rows, HOLDING, strategy="nearest")
        .pipe(with_opening_shares_from_entries, entries)
        .with_columns(implied=implied)
        .select(
            *ROW,
            ratio=pl.coalesce(known, simple_fraction(pl.col("implied"), held), "implied"),
            basis=pl.when(known.is_null(), implied.is_not_null()).then(held),
        )
    )
    transfer = pl.when(ADDED > 0).then(pl.lit("transfer_in")).otherwise(pl.lit("transfer_out"))
    has_no_ratio = (TYPE == "split") & pl.col("split_ratio").is_null()
    return (
        lookup(entries, ratios, ROW)
        .with_columns(split_ratio=pl.coalesce("ratio", "split_ratio"), implied_by_shares="basis")
        .with_columns(
            replaced(
                has_no_ratio, type=transfer, event_kind=transfer, quantity=ADDED, amount_native=None, shares_added=None
            )
        )
    )


def with_opening_shares_from_entries(rows: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """The rows with the shares `held` on the eve of each row's date, going by the account's own entries alone."""
    entries = entries.filter(COUNTS)
    added_days = entries.filter(ADDED.is_not_null()).select(*HOLDING, "date", added_on="date")
    # Beside the shares that a broker added, a typed ratio and a typed sale of the fraction say the same thing again.
    restates = is_near("added_on") & (IS_RATIO_ONLY | (IS_FRACTION_SALE & pl.col("is_typed")))
    own = lookup_as_of(entries, added_days, HOLDING, strategy="nearest").filter(~restates.fill_null(False))
    splits = (
        own.filter(IS_RATIO_ONLY).sort("date").with_columns(split_factor=pl.col("split_ratio").cum_prod().over(HOLDING))
    )
    changes = own.filter(TYPE.is_in(SHARE_MOVES) | ADDED.is_not_null())
    moves = with_units(changes.select(*HOLDING, "date", quantity=pl.coalesce(ADDED, QUANTITY)), splits, HOLDING)
    eves = rows.select(*HOLDING, pl.col("date") - pl.duration(days=1))
    held = with_split_factor(with_closing_units(eves, moves), splits, HOLDING).select(held=to_shares(pl.col("closing")))
    return rows.hstack(held)
