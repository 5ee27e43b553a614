"""Decides whether a capital account's Distributions column includes its recallable distributions."""

import polars as pl

from metrics_core.reconcile.agreement import WHOLE_UNIT
from pipelines.readers.funds.vocabulary import COSTS, GAINS

DISTRIBUTED, RECALLABLE = (pl.col(name).abs().fill_null(0.0) for name in ("distribution", "recallable_distribution"))


def separate_recallable(rows: pl.DataFrame, table: list[str]) -> pl.DataFrame:
    """The rows with `distribution` excluding the recallable amount, and `is_recallable_unclear` where undecided.

    The decision holds for a whole account. It needs at least one row that proves it, and none that contradicts it.
    """
    account = [*table, "fund"]

    def previous(value: pl.Expr) -> pl.Expr:
        return value.shift().over(account, order_by="date")

    def in_any_row(evidence: str) -> pl.Expr:
        return (pl.col(evidence) & pl.col("problem").is_null() & (RECALLABLE > 0)).any().over(account)

    is_labelled_included = pl.col("recallable_part").is_not_null()
    rows = rows.with_columns(
        recallable_distribution=pl.coalesce("recallable_part", "recallable_distribution"),
        opening=pl.coalesce("opening", previous(pl.col("nav"))),
        states_income=pl.any_horizontal(pl.col(*GAINS, *COSTS).is_not_null()).any().over(account),
    )
    rows = rows.with_columns(
        proves_included=is_labelled_included
        | (_rolls_forward(DISTRIBUTED) & ~_rolls_forward(DISTRIBUTED + RECALLABLE)),
        # The column could be a running balance, but that cannot grow by more than this row's distribution.
        proves_additional=(_rolls_forward(DISTRIBUTED + RECALLABLE) & ~_rolls_forward(DISTRIBUTED))
        | (DISTRIBUTED + previous(RECALLABLE).fill_null(0.0) < RECALLABLE),
        exceeds_distribution=RECALLABLE > DISTRIBUTED,
    ).with_columns(
        is_included=pl.col("is_wide")
        & in_any_row("proves_included")
        & ~in_any_row("proves_additional")
        & ~in_any_row("exceeds_distribution"),
        is_additional=(in_any_row("proves_additional") & ~in_any_row("proves_included"))
        | ((DISTRIBUTED == 0) & ~is_labelled_included).all().over(account),
    )
    sign = pl.col("distribution").sign()
    return rows.with_columns(
        is_recallable_unclear=~pl.col("is_included") & ~pl.col("is_additional"),
        distribution=pl.when("is_included").then(sign * (DISTRIBUTED - RECALLABLE).round(8)).otherwise("distribution"),
        recallable_distribution=pl.when("is_included").then(sign * RECALLABLE).otherwise("recallable_distribution"),
    )


def _rolls_forward(paid_out: pl.Expr) -> pl.Expr:
    """Whether the opening balance rolls forward to the NAV if `paid_out` was distributed.

    Net income may be stated before or after the listed costs, so both are tried.
    """
    moved = pl.col("contribution").abs().fill_null(0.0) - paid_out + pl.sum_horizontal(*GAINS)
    gap = pl.col("opening") + moved - pl.col("nav")
    costs = pl.sum_horizontal(pl.col(*COSTS).abs())
    fits = (gap.abs() <= WHOLE_UNIT) | ((gap - costs).abs() <= WHOLE_UNIT)
    return (pl.col("states_income") & fits).fill_null(False)
