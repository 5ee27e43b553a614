"""Leaves out the rows that add up other rows of the same period, such as a net cash flow below its parts."""

import polars as pl

from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.table import warn

AMOUNT = pl.col("amount")
PERIOD = ["source_file", "project", "period", "year", "date"]
NET = r"^(net|(net|free|total)(cash|cashflows?)|cashflows?|fcf|result|surplus|total)$"
# Whole names only: a "Net metering credit" or "Profit share" may equal the row above it by chance.
SUBTOTAL = (
    rf"{NET}|^((sub|grand)?total.*|sum|ebit(da?|a)?|(net|gross|operating)+(profit|margin|income|cash(flows?)?|result)"
    r"|net(revenues?|sales|benefits?|savings?|earnings|flows?|cf|amount|total)|profit)(loss)?((before|after)tax)?$"
)
HALF_CENT = 0.005


def without_subtotals(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    """The rows without subtotals, and a problem for those left out and for a net figure that is no sum.

    A subtotal is named like one, and equals the sum of all its period's parts, of those with its sign, or of a run
    of those just above it.
    """
    name = pl.col("note").str.to_lowercase().str.replace_all(r"\(.*\)|[\W_]", "")
    named = rows.with_columns(
        is_total=name.str.contains("^(sub|grand)?total").fill_null(False),
        is_named=name.str.contains(SUBTOTAL).fill_null(False),
        is_net=name.str.contains(NET).fill_null(False),
    )
    is_timed = pl.any_horizontal(pl.col(PERIOD[2:]).is_not_null())
    is_last = pl.int_range(pl.len()).over(PERIOD) == pl.len().over(PERIOD) - 1
    nets_others = ((2 * AMOUNT - AMOUNT.sum()).abs() < HALF_CENT) & (AMOUNT.min() < 0) & (AMOUNT.max() > 0)
    unnamed_sum = (
        is_timed & is_last & (AMOUNT != 0) & (nets_others & (pl.len() > 2) & ~pl.col("is_named").any()).over(PERIOD),
        "The row is the sum of the other rows of its period, and counts beside them.",
        'If it sums them up, describe it as "Net cash flow".',
    )
    doubts = warn(named, "conflicting_rows", unnamed_sum)
    if not named["is_named"].any():
        return rows.with_columns(has_net=False), doubts
    # A row such as "Net revenue" may be a part itself, so the sums are tried with and without such rows.
    is_sum = pl.lit(False)
    for is_part in (~pl.col("is_named"), ~pl.col("is_net"), AMOUNT.is_not_null()):
        part = pl.when(is_part & pl.col("problem").is_null()).then(AMOUNT).otherwise(0.0)
        above = part.cum_sum() - part
        at_last_subtotal = pl.when("is_named").then(above).forward_fill().shift().fill_null(0.0)
        for total in (part.sum() - part, above, above - at_last_subtotal):
            is_sum |= ((AMOUNT - total).abs() < HALF_CENT).over(PERIOD)
    of_same_sign = pl.when(~pl.col("is_named")).then(AMOUNT).sum().over(*PERIOD, AMOUNT.sign())
    is_sum |= pl.col("is_total") & ((AMOUNT - of_same_sign).abs() < HALF_CENT)
    # Where rows are timed by their place, "Total year 1" and "Total year 2" are the cash flows themselves.
    is_unique = pl.len().over("source_file", "project", name.str.replace_all(r"\d", "")) == 1
    may_sum = pl.col("is_named") & (is_timed | (is_unique & (is_last | pl.col("is_total"))))
    named = named.with_columns(
        is_subtotal=(may_sum & is_sum & (AMOUNT != 0)).fill_null(False) & pl.col("problem").is_null()
    )
    left_out = (
        pl.col("is_subtotal"),
        pl.format('"{}" is the sum of other rows, and is no cash flow itself.', "note"),
        "If it is a cash flow of its own, describe it otherwise.",
    )
    no_sum = (
        pl.col("is_net") & ~pl.col("is_subtotal") & (AMOUNT != 0) & is_timed & (~pl.col("is_net")).any().over(PERIOD),
        pl.format('"{}" is not the sum of the other rows of its period, so it counts beside them.', "note"),
        "If it sums them up, keep only it or them, and write costs as negative.",
    )
    problems = [*doubts, *warn(named, "summary_row", left_out), *warn(named, "conflicting_rows", no_sum)]
    has_net = (pl.col("is_net") & pl.col("is_subtotal")).any().over("project")
    return named.with_columns(has_net=has_net).filter(~pl.col("is_subtotal")), problems
