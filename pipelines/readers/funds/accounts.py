"""Wide capital accounts, whose rows hold several movements and may sum up a period."""

import polars as pl

from pipelines.readers.funds.recallable import with_recallable_apart
from pipelines.readers.funds.reports import LABELLED
from pipelines.readers.funds.vocabulary import RECALLABLE_DISTRIBUTION
from pipelines.readers.tabular.table import reject

AMOUNT, DAY = pl.col("amount"), pl.col("date")
IS_READ = pl.col("problem").is_null()
SAME_TABLE = ["source_file", "context number"]
WIDE = "wide"
FLOWS = {"contribution": "call", "distribution": "distribution", "recallable_distribution": RECALLABLE_DISTRIBUTION}
BALANCES = {"nav": "nav", "commitment": "stated commitment"}


def one_row_per_movement(rows: pl.DataFrame) -> pl.DataFrame:
    """A zero is no flow, but it is a NAV. Balances are also read from beside an Amount column."""
    has_movements = pl.any_horizontal(pl.col(*FLOWS, *BALANCES).is_not_null())
    is_wide = has_movements.any().over(SAME_TABLE) & AMOUNT.is_null().all().over(SAME_TABLE)
    has_other_flow = pl.any_horizontal((pl.col(name) != 0) & (pl.col(name).abs() != AMOUNT.abs()) for name in FLOWS)
    rows = reject(
        rows.with_columns(is_wide=is_wide, period_start=_period_start()),
        (
            has_other_flow,
            "The row has both an amount and a different contribution or distribution.",
            "Keep one of the two; if the amount is the fund's value, name its column NAV.",
        ),
    ).pipe(with_recallable_apart, SAME_TABLE)
    movements = [
        rows.filter(IS_READ, pl.col("is_wide") | (column in BALANCES), pl.col(column).is_not_null())
        .filter((pl.col(column) != 0) | (column == "nav"))
        .with_columns(
            pl.lit(LABELLED if column == "commitment" else WIDE).alias("context table"),
            pl.format("{} wide", "context number").alias("context number"),
            recallable=pl.when(pl.col("is_wide")).then("recallable"),
            type=pl.lit(kind),
            amount=column,
            amount_mark=f"{column}_mark",
        )
        for column, kind in (FLOWS | BALANCES).items()
    ]
    is_only_nav = (
        pl.all_horizontal(pl.col("amount", *FLOWS).is_null())
        & pl.col("nav").is_not_null()
        & pl.col("type").str.to_lowercase().is_in(["nav", "valuation"]).fill_null(True)
    )
    others = rows.filter(~(IS_READ & (pl.col("is_wide") | is_only_nav)))
    return reject(
        pl.concat([others, *movements]).sort("source_file", "source_line", maintain_order=True),
        (
            pl.col("is_recallable_unclear") & pl.col("is_wide") & (pl.col("type") == RECALLABLE_DISTRIBUTION),
            "The account does not show whether its distributions include the recallable ones, so those are left out.",
            'Name the column "Of which recallable", and make sure that each row\'s Distributions include it.',
        ),
    )


def without_repeated_periods(rows: pl.DataFrame) -> pl.DataFrame:
    """Rejects a period's total where another table dates that period's flows."""
    rows = rows.with_row_index("row")
    flows = rows.filter(IS_READ, pl.col("type").is_in(["call", "distribution"])).with_columns(
        is_total=(pl.col("context table") == WIDE).fill_null(False) & pl.col("period_start").is_not_null()
    )
    dated = flows.filter(~pl.col("is_total")).select("fund", "type", day="date", size="amount", dated_in="source_file")
    # The same row in another file counts once anyway.
    is_same = (pl.col("day") == DAY) & (pl.col("size") == AMOUNT) & (pl.col("dated_in") != pl.col("source_file"))
    repeats = (
        flows.filter("is_total")
        .join(dated, on=["fund", "type"])
        .filter(pl.col("day").is_between("period_start", "date", closed="right"))
        .filter(~is_same.any().over("row"))
        .group_by("row")
        .agg(pl.col("dated_in").min())
    )
    return reject(
        rows.join(repeats, on="row", how="left", maintain_order="left"),
        (
            pl.col("dated_in").is_not_null(),
            pl.format("The {}s of this period are also in {}, by day, and would count twice.", "type", "dated_in"),
            "Check that the dated rows are complete, then clear this amount and keep the NAV.",
        ),
    )


def _period_start() -> pl.Expr:
    """In an account with month ends alone, the day before each row's period.

    The first is as long as the second; a lone one is a quarter, or in December a year.
    """
    account = [*SAME_TABLE, "fund"]
    before, after = (DAY.shift(step).over(account, order_by="date") for step in (1, -1))
    lone = DAY.dt.offset_by(pl.when(DAY.dt.month() == 12).then(pl.lit("-1y")).otherwise(pl.lit("-3mo")))
    first = pl.coalesce((DAY - (after - DAY)).dt.offset_by("-14d"), lone).dt.month_end()
    return pl.when((DAY.dt.month_end() == DAY).all().over(account)).then(pl.coalesce(before, first))
