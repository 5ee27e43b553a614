"""Shares held: the one place where share counts are added up.

Counts are kept in `units`, which are shares as they were before any split. Units add up across a split, where
shares do not. A `move` is a dated row that adds or removes units.
"""

from collections.abc import Sequence

import polars as pl

from metrics_core.entries.keys import HOLDING
from metrics_core.frames import lookup_as_of

# Dust is what float rounding leaves of a sold-out holding: at most this share of all that was traded so far.
# That is far above rounding error, and far below any real holding.
DUST = 1e-12
SIGNIFICANT_DIGITS = 12
# Share counts this close are equal: brokers round fractions of a share to four decimals or more.
SAME_SHARES = 5e-4
UNITS = pl.col("units")


def with_split_factor(rows: pl.DataFrame, splits: pl.DataFrame, by: Sequence[str] = ("asset",)) -> pl.DataFrame:
    """The rows with `split_factor`: how many shares one unit has become by each row's date."""
    if splits.is_empty():
        return rows.with_columns(split_factor=1.0)
    factors = splits.select(*by, "date", "split_factor")
    return lookup_as_of(rows, factors, by).with_columns(pl.col("split_factor").fill_null(1.0))


def with_units(rows: pl.DataFrame, splits: pl.DataFrame, by: Sequence[str] = ("asset",)) -> pl.DataFrame:
    """The rows with their `quantity` in `units`, and the `split_factor` between the two."""
    return with_split_factor(rows, splits, by).with_columns(units=pl.col("quantity") / pl.col("split_factor"))


def to_shares(units: pl.Expr) -> pl.Expr:
    """Units as shares, without the noise of dividing by the split factor: 29.999999999999996 is 30 shares."""
    return (units * pl.col("split_factor")).round_sig_figs(SIGNIFICANT_DIGITS)


def with_running_units(moves: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Moves in time order, each with the units `held` after it and the `shortfall` of a sale of more than was held.

    `held` stops at 0, so a shortfall opens no short position. Fewer units than `dust` count as none.
    """

    def without_dust(units: pl.Expr) -> pl.Expr:
        return pl.when(units.abs() > pl.col("dust")).then(units).otherwise(0.0)

    return (
        moves.with_columns(total=UNITS.cum_sum().over(by), dust=DUST * UNITS.abs().cum_sum().over(by))
        .with_columns(shortfall_so_far=(-pl.col("total")).clip(lower_bound=0).cum_max().over(by))
        .with_columns(
            held=without_dust(pl.col("total") + pl.col("shortfall_so_far")),
            shortfall=without_dust(
                pl.col("shortfall_so_far") - pl.col("shortfall_so_far").shift(fill_value=0).over(by)
            ),
        )
        .drop("total", "shortfall_so_far")
    )


def daily_units(moves: pl.DataFrame, by: Sequence[str] = HOLDING) -> pl.DataFrame:
    """One row per day with a move: the units `held` at its close, its `shortfall`, and `dust`.

    Purchases count first, so the order within a day does not matter. A move whose units are NULL, such as a typed
    merger, takes all that is left at the end of its day; `emptied` is how much that was.
    """
    takes_all = pl.col("takes_all")
    sorted_moves = moves.select(*by, "date", UNITS.fill_null(0.0), takes_all=UNITS.is_null()).sort(
        *by, "date", "takes_all", UNITS < 0, maintain_order=True
    )
    # The running sum starts again after each move that takes all.
    runs = sorted_moves.with_columns(run=takes_all.shift(fill_value=False).cum_sum())
    return (
        with_running_units(runs, [*by, "run"])
        .with_columns(
            held=pl.when(takes_all).then(0.0).otherwise("held"), emptied=pl.when(takes_all).then("held").otherwise(0.0)
        )
        .group_by(*by, "date", maintain_order=True)
        .agg(pl.col("held", "dust").last(), pl.col("shortfall", "emptied").sum())
    )


def with_closing_units(rows: pl.DataFrame, moves: pl.DataFrame, by: Sequence[str] = HOLDING) -> pl.DataFrame:
    """The rows with `closing`: the units held at the end of each row's date."""
    closes = daily_units(moves, by).select(*by, "date", closing="held")
    return lookup_as_of(rows, closes, by).with_columns(pl.col("closing").fill_null(0.0))


def with_opening_units(rows: pl.DataFrame, moves: pl.DataFrame, by: Sequence[str] = HOLDING) -> pl.DataFrame:
    """The rows with `opening`: the units held as each row's date begins."""
    previous_days = rows.select(*by, pl.col("date") - pl.duration(days=1))
    return rows.with_columns(opening=with_closing_units(previous_days, moves, by)["closing"])
