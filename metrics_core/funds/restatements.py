"""Cash flows on which a fund's reports disagree. Frames are those of `reported_entries`."""

import polars as pl

from metrics_core.frames import days_between
from metrics_core.funds.tables import EVENT, IS_CASH

PAIR = ["fund", "source_file", "other"]
SLOT = ["date", "type"]
# A call's notice, due and payment dates are this close together.
REDATED_DAYS = 45


def wording(column: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase().str.replace_all(r"\W", "")


def with_restatements(reported: pl.DataFrame) -> pl.DataFrame:
    """Adds the file, line and amount of the row that replaces a flow, as `restated_in`, `_line` and `_as`.

    A report restates a flow if it is later, repeats some of the earlier one's flows exactly, and on that day has just
    one flow of that type in its place, which is described no differently.
    """
    flows = reported.filter(IS_CASH)
    shown = flows.select(*EVENT, other="source_file")
    pairs = flows.join(shown, on=EVENT).select(PAIR).unique()
    lone = (
        _unmatched(flows, pairs)
        .with_columns(differing=pl.len().over(*PAIR, "type"))
        .filter(pl.len().over(*PAIR, *SLOT) == 1)
    )
    loses_flag = pl.col("recallable").fill_null(False) & pl.col("recallable_other").is_null()
    replacements = (
        _against_each_other(lone, *SLOT)
        .filter(
            pl.col("reported_on_other") > pl.col("reported_on"),
            (wording("description") == wording("description_other")).fill_null(True),
            ~loses_flag,
        )
        # An earlier flow that is left over may have been merged into one of these.
        .filter(pl.len().over(*PAIR, "type") == pl.col("differing"))
        .sort("reported_on_other", "other")
        .unique(EVENT, keep="last")
        .select(
            *EVENT,
            restated_on="reported_on_other",
            restated_in="other",
            restated_line="source_line_other",
            restated_as="amount_other",
        )
    )
    return reported.join(replacements, on=EVENT, how="left", maintain_order="left").with_columns(
        pl.when(pl.col("reported_on") < pl.col("restated_on")).then(pl.col("^restated_.*$")).name.keep()
    )


def standing(reported: pl.DataFrame) -> pl.DataFrame:
    return reported.filter(pl.col("restated_in").is_null())


def disputed_flows(reported: pl.DataFrame) -> pl.DataFrame:
    """Flows that count, though the `other` report spans their day, shares a day and type with theirs, and lacks them.

    Where that report has a flow of its own that may be the same one, `rival_line` is its line.
    """
    shown = reported.select(*EVENT, other="source_file")
    pairs = (
        reported.join(shown, on=["fund", *SLOT])
        .filter(IS_CASH | (pl.col("size") == pl.col("size_right")))
        .select(PAIR)
        .unique()
    )
    spans = reported.group_by("fund", other="source_file").agg(first=pl.col("date").min(), last=pl.col("date").max())
    settled = reported.drop_nulls("restated_in").select("fund", *SLOT, other="source_file")
    unmatched = (
        _unmatched(standing(reported).filter(IS_CASH), pairs)
        .join(settled, on=["fund", *SLOT, "other"], how="anti")
        .join(spans, on=["fund", "other"])
        .with_columns(is_spanned=pl.col("date").is_between("first", "last"))
        .with_row_index("row")
    )
    apart = days_between(pl.col("date"), pl.col("date_other")).abs()
    is_same_type, is_same_size = (pl.col(name) == pl.col(f"{name}_other") for name in ("type", "size"))
    rivals = (
        _against_each_other(unmatched)
        .filter((is_same_type & (pl.col("is_spanned_other") | (apart <= REDATED_DAYS))) | (is_same_size & (apart == 0)))
        .sort(apart, "source_line_other")
        .unique("row", keep="first")
        .select("row", rival_line="source_line_other")
    )
    return unmatched.filter("is_spanned").join(rivals, on="row", how="left")


def _unmatched(flows: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """Each flow once for every `other` report of its pairs that does not show it."""
    return (
        flows.join(pairs, on=["fund", "source_file"])
        .filter(pl.col("source_file") != pl.col("other"))
        .join(flows.select(*EVENT, other="source_file"), on=[*EVENT, "other"], how="anti")
    )


def _against_each_other(unmatched: pl.DataFrame, *same: str) -> pl.DataFrame:
    mirrored = unmatched.with_columns(source_file="other", other="source_file")
    return unmatched.join(mirrored, on=[*PAIR, *same], suffix="_other")
