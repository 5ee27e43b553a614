"""Running share counts that survive splits, rounding and sales of more than is held.

They are kept in `units`: shares as they were before any split. Units add up across a split, where shares do not.
"""

from collections.abc import Sequence

import polars as pl

from metrics_core.actions.splits import with_split_factor
from metrics_core.actions.tables import Splits
from metrics_core.frames import lookup_as_of
from metrics_core.schema import Frame

# As a share of all that was traded so far: far above rounding error, far below any real holding.
DUST = 1e-12
SIGNIFICANT_DIGITS = 12
ACCOUNT_POSITION = ["portfolio", "account", "asset"]


def with_units(moves: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    return with_split_factor(moves, splits).with_columns(units=pl.col("quantity") / pl.col("split_factor"))


def to_shares(units: pl.Expr) -> pl.Expr:
    """The last digits are noise from dividing by the split factor: 29.999999999999996 is 30 shares."""
    return (units * pl.col("split_factor")).round_sig_figs(SIGNIFICANT_DIGITS)


def with_holding(moves: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """For moves in time order, add the units `held` after each, and those it lacked (`shortfall`).

    A holding never goes below zero: whenever the plain running total reaches a new low, that much is made up.
    """

    def without_dust(units: pl.Expr) -> pl.Expr:
        return pl.when(units > pl.col("dust")).then(units).otherwise(0.0)

    return (
        moves.with_columns(
            total=pl.col("units").cum_sum().over(by),
            dust=DUST * pl.col("units").abs().cum_sum().over(by),
        )
        .with_columns(made_up=(-pl.col("total")).clip(lower_bound=0).cum_max().over(by))
        .with_columns(
            held=without_dust(pl.col("total") + pl.col("made_up")),
            shortfall=without_dust(pl.col("made_up") - pl.col("made_up").shift(fill_value=0).over(by)),
        )
        .drop("total", "made_up")
    )


def closing_holdings(moves: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """`held` and `shortfall` at the close of each day with a move. They do not depend on the order within a day."""
    purchases_first = moves.select(*by, "date", "units").sort(*by, "date", pl.col("units") < 0, maintain_order=True)
    return (
        with_holding(purchases_first, by)
        .group_by(*by, "date", maintain_order=True)
        .agg(pl.col("held", "dust").last(), pl.col("shortfall").sum())
    )


def with_opening_units(rows: pl.DataFrame, closings: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Add `opening`: the units held as each row's `date` begins."""
    next_mornings = closings.select(*by, pl.col("date") + pl.duration(days=1), opening="held")
    return lookup_as_of(rows, next_mornings, by).with_columns(pl.col("opening").fill_null(0.0))
