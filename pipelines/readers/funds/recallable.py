"""Whether a capital account's recallable distributions are part of its distributions, or come on top of them."""

import polars as pl

from pipelines.readers.funds.vocabulary import COSTS, GAINS

PAID, RECALLABLE = (pl.col(name).abs().fill_null(0.0) for name in ("distribution", "recallable_distribution"))
# Accounts are printed in whole units.
ROUNDING = 1.0


def with_recallable_apart(rows: pl.DataFrame, table: list[str]) -> pl.DataFrame:
    """Takes the recallable part out of `distribution`. Where the account does not tell, sets `is_recallable_unclear`.

    One reading holds for a whole account: the one that some row proves, and none contradicts.
    """
    account = [*table, "fund"]

    def before(value: pl.Expr) -> pl.Expr:
        return value.shift().over(account, order_by="date")

    def in_any_row(evidence: str) -> pl.Expr:
        return (pl.col(evidence) & pl.col("problem").is_null() & (RECALLABLE > 0)).any().over(account)

    is_named_part = pl.col("recallable_part").is_not_null()
    rows = rows.with_columns(
        recallable_distribution=pl.coalesce("recallable_part", "recallable_distribution"),
        opening=pl.coalesce("opening", before(pl.col("nav"))),
        states_result=pl.any_horizontal(pl.col(*GAINS, *COSTS).is_not_null()).any().over(account),
    )
    rows = rows.with_columns(
        proves_part=is_named_part | (_rolls_forward(PAID) & ~_rolls_forward(PAID + RECALLABLE)),
        # A balance of all that is recallable could have grown by this row's distribution, but by no more.
        proves_extra=(_rolls_forward(PAID + RECALLABLE) & ~_rolls_forward(PAID))
        | (PAID + before(RECALLABLE).fill_null(0.0) < RECALLABLE),
        exceeds=RECALLABLE > PAID,
    ).with_columns(
        is_part=pl.col("is_wide") & in_any_row("proves_part") & ~in_any_row("proves_extra") & ~in_any_row("exceeds"),
        is_extra=(in_any_row("proves_extra") & ~in_any_row("proves_part"))
        | ((PAID == 0) & ~is_named_part).all().over(account),
    )
    sign = pl.col("distribution").sign()
    return rows.with_columns(
        is_recallable_unclear=~pl.col("is_part") & ~pl.col("is_extra"),
        distribution=pl.when("is_part").then(sign * (PAID - RECALLABLE).round(8)).otherwise("distribution"),
        recallable_distribution=pl.when("is_part").then(sign * RECALLABLE).otherwise("recallable_distribution"),
    )


def _rolls_forward(paid_out: pl.Expr) -> pl.Expr:
    """Whether the opening balance leads to the closing one. Net income may be before or after the listed costs."""
    moved = pl.col("contribution").abs().fill_null(0.0) - paid_out + pl.sum_horizontal(*GAINS)
    gap = pl.col("opening") + moved - pl.col("nav")
    costs = pl.sum_horizontal(pl.col(*COSTS).abs())
    fits = (gap.abs() <= ROUNDING) | ((gap - costs).abs() <= ROUNDING)
    return (pl.col("states_result") & fits).fill_null(False)
