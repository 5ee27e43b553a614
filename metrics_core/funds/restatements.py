"""Finds the cash flows on which a fund's reports disagree. Frames have the columns of `reported_entries`."""

import polars as pl

from metrics_core.frames import days_between
from metrics_core.funds.tables import EVENT_KEY, IS_CASH

REPORT_PAIR = ["fund", "source_file", "other"]
DATE_AND_TYPE = ["date", "type"]
# One call may be dated by its notice, its due date or its payment, which lie within this many days.
MAX_REDATING_DAYS = 45


def normalised_text(column: str) -> pl.Expr:
    """The column's text in lower case and without spaces or punctuation, for comparing descriptions."""
    return pl.col(column).str.to_lowercase().str.replace_all(r"\W", "")


def with_restatements(reported: pl.DataFrame) -> pl.DataFrame:
    """The rows with `restated_in`, `restated_line` and `restated_as`: the file, line and amount that replace a flow.

    A report restates a flow if it is later, repeats some of the earlier report's flows exactly, and on that day has
    just one flow of that type in its place, whose description does not differ.
    """
    flows = reported.filter(IS_CASH)
    pairs = _rows_in_both(flows, _disagreeing_reports(reported), EVENT_KEY).select(REPORT_PAIR).unique()
    sole_unmatched = (
        _unmatched_flows(flows, pairs)
        .with_columns(unmatched_count=pl.len().over(*REPORT_PAIR, "type"))
        .filter(pl.len().over(*REPORT_PAIR, *DATE_AND_TYPE) == 1)
    )
    drops_recallable = pl.col("recallable").fill_null(False) & pl.col("recallable_other").is_null()
    replacements = (
        _pair_unmatched_flows(sole_unmatched, sole_unmatched, *DATE_AND_TYPE)
        .filter(
            pl.col("reported_on_other") > pl.col("reported_on"),
            (normalised_text("description") == normalised_text("description_other")).fill_null(True),
            ~drops_recallable,
        )
        # Every differing flow must have a replacement. One without may have been merged into another.
        .filter(pl.len().over(*REPORT_PAIR, "type") == pl.col("unmatched_count"))
        .sort("reported_on_other", "other")
        .unique(EVENT_KEY, keep="last")
        .select(
            *EVENT_KEY,
            restated_on="reported_on_other",
            restated_in="other",
            restated_line="source_line_other",
            restated_as="amount_other",
        )
    )
    return reported.join(replacements, on=EVENT_KEY, how="left", maintain_order="left").with_columns(
        pl.when(pl.col("reported_on") < pl.col("restated_on")).then(pl.col("^restated_.*$")).name.keep()
    )


def without_restated(reported: pl.DataFrame) -> pl.DataFrame:
    """The rows that no later report restates."""
    return reported.filter(pl.col("restated_in").is_null())


def disputed_flows(reported: pl.DataFrame) -> pl.DataFrame:
    """The flows that count although an `other` report covers their date and does not list them.

    Two reports are compared only if they have a row of the same date and type. Where the other report has a flow that
    may be the same one, `possible_match_line` is its line.
    """
    pairs = (
        _rows_in_both(reported, _disagreeing_reports(reported), ["fund", *DATE_AND_TYPE])
        .filter(IS_CASH | (pl.col("size") == pl.col("size_right")))
        .select(REPORT_PAIR)
        .unique()
    )
    spans = reported.group_by("fund", other="source_file").agg(first=pl.col("date").min(), last=pl.col("date").max())
    restated = reported.drop_nulls("restated_in").select("fund", *DATE_AND_TYPE, other="source_file").unique()
    unmatched = (
        _unmatched_flows(without_restated(reported).filter(IS_CASH), pairs)
        .join(restated, on=["fund", *DATE_AND_TYPE, "other"], how="anti")
        .join(spans, on=["fund", "other"])
        .with_columns(is_spanned=pl.col("date").is_between("first", "last"))
        .with_row_index("row")
    )
    days_apart = days_between(pl.col("date"), pl.col("date_other")).abs()
    is_same_type, is_same_size = (pl.col(name) == pl.col(f"{name}_other") for name in ("type", "size"))
    possible_matches = (
        _pair_unmatched_flows(unmatched.filter("is_spanned"), unmatched)
        .filter(
            (is_same_type & (pl.col("is_spanned_other") | (days_apart <= MAX_REDATING_DAYS)))
            | (is_same_size & (days_apart == 0))
        )
        .sort(days_apart, "source_line_other")
        .unique("row", keep="first")
        .select("row", possible_match_line="source_line_other")
    )
    return unmatched.filter("is_spanned").join(possible_matches, on="row", how="left")


def _disagreeing_reports(reported: pl.DataFrame) -> pl.DataFrame:
    """Pairs of reports, both ways round, of which one lists a flow and the other covers its day without listing it.

    Comparing all pairs of cumulative reports would take cubic time. So for each such flow, only the first, the last
    and the longest report of each side are paired.
    """
    days = reported.select("fund", "date").unique().sort("fund", "date").with_row_index("day")
    rows = reported.select(*EVENT_KEY, "source_file").join(days, on=["fund", "date"], maintain_order="left")
    reports = (
        rows.group_by("fund", "source_file", maintain_order=True)
        .agg(first=pl.col("day").min(), last=pl.col("day").max(), length=pl.len())
        .with_row_index("order")
    )
    flows = rows.filter(IS_CASH).select("fund", "source_file", "day", flow=pl.struct(EVENT_KEY).rank("dense"))
    lacking = (
        reports.with_columns(day=pl.int_ranges("first", pl.col("last") + 1, dtype=pl.UInt32))
        .explode("day")
        .join(flows.select("day", "flow").unique(), on="day")
        .join(flows, on=["source_file", "flow"], how="anti")
    )
    listing = flows.join(lacking, on="flow", how="semi").join(reports, on=["fund", "source_file"])

    def representatives(side: pl.DataFrame) -> pl.DataFrame:
        order, length = pl.col("order"), pl.col("length")
        is_chosen = (order == order.min()) | (order == order.max()) | (order == order.sort_by(length, order).last())
        return side.filter(is_chosen.over("flow"))

    pairs = (
        representatives(listing)
        .join(representatives(lacking).select("flow", other="source_file"), on="flow")
        .select(REPORT_PAIR)
    )
    return pl.concat([pairs, pairs.with_columns(source_file="other", other="source_file")]).unique()


def _rows_in_both(rows: pl.DataFrame, pairs: pl.DataFrame, same: list[str]) -> pl.DataFrame:
    """Each paired report's rows, joined to the `other` report's rows that agree in the columns `same`."""
    keys = rows.select(*EVENT_KEY, "source_file")
    return keys.join(pairs, on=["fund", "source_file"]).join(keys.rename({"source_file": "other"}), on=[*same, "other"])


def _unmatched_flows(flows: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """Each flow, once for every `other` report that is paired with its own and does not list it."""
    return flows.join(pairs, on=["fund", "source_file"]).join(
        flows.select(*EVENT_KEY, other="source_file"), on=[*EVENT_KEY, "other"], how="anti"
    )


def _pair_unmatched_flows(flows: pl.DataFrame, unmatched: pl.DataFrame, *same: str) -> pl.DataFrame:
    """Each of the flows joined to the other report's `unmatched` flows that agree in the columns `same`."""
    mirrored = unmatched.with_columns(source_file="other", other="source_file")
    return flows.join(mirrored, on=[*REPORT_PAIR, *same], suffix="_other")
