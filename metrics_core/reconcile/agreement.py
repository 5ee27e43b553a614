"""The one rule for whether two figures agree: they differ by no more than the file's rounding."""

import polars as pl

from metrics_core.reconcile.tables import COMPUTED, FIGURE, STATED, Reconciliations
from metrics_core.schema import Frame

WHOLE_UNIT = 1.0
# The rounding of money and of shares. An export may round its balances, and its lists to three decimals, but not its
# rows, or the other way round.
MONEY_ROUNDING = {"statement": 0.01, "export": 0.015}
SHARE_ROUNDING = {"statement": 0.0001, "export": 0.0005}
# Sums can be off by one in the last place that is printed. A multiple is rounded only once, and so by half of that.
TOLERANCE = (
    pl.when(FIGURE == "position")
    .then(pl.col("share_rounding"))
    .when(FIGURE.is_in(["dpi", "tvpi"]))
    .then(pl.when(STATED.round(1) == STATED).then(0.05).otherwise(0.005))
    .otherwise(pl.col("rounding"))
)


def is_rounding(difference: pl.Expr) -> pl.Expr:
    """Whether a difference is within the row's `tolerance`. Floating-point noise does not tip one that is equal."""
    return (difference.abs() / pl.col("tolerance")).round(2) <= 1


def compared(figures: pl.DataFrame, stated_in: str) -> pl.DataFrame:
    """Rows of `figure`, `stated` and `computed`, with their `difference`, `tolerance` and whether each `agrees`.

    The figures of a fund's report also need its `rounding`.
    """
    is_fund_report = stated_in == "fund_report"
    rounding = pl.col("rounding").fill_null(WHOLE_UNIT) if is_fund_report else pl.lit(MONEY_ROUNDING[stated_in])
    return (
        figures.with_columns(
            stated_in=pl.lit(stated_in),
            rounding=rounding,
            share_rounding=pl.lit(SHARE_ROUNDING.get(stated_in), pl.Float64),
            computed=pl.when(COMPUTED.is_finite()).then(COMPUTED),
        )
        .with_columns(difference=(COMPUTED - STATED).round(8), tolerance=TOLERANCE)
        .with_columns(agrees=is_rounding(pl.col("difference")))
    )


def in_order(figures: list[pl.DataFrame]) -> Frame[Reconciliations]:
    """The compared figures as one table, with the rows of each figure together and oldest first."""
    if not (found := [rows for rows in figures if rows.height]):
        return Reconciliations.empty()
    order = ["portfolio", "account", "figure", "subject", "stated_in", "date", "source_file", "source_line"]
    return Reconciliations.cast(Reconciliations.stack(found).sort(order, nulls_last=True))
