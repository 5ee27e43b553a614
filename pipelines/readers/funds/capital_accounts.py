"""Reads wide capital accounts, where a row has a column per movement and may total a whole period."""

import polars as pl

from metrics_core.funds.tables import PRINTED_UNFUNDED
from pipelines.readers.funds.recallable import separate_recallable
from pipelines.readers.funds.reports import LABELLED
from pipelines.readers.funds.roll_forward import net_gain
from pipelines.readers.funds.vocabulary import RECALLABLE_DISTRIBUTION
from pipelines.readers.tabular.table import reject

AMOUNT, DAY = pl.col("amount"), pl.col("date")
IS_ACCEPTED = pl.col("problem").is_null()
SAME_TABLE = ["source_file", "context table id"]
WIDE = "wide"
FLOW_COLUMNS = {
    "contribution": "call",
    "distribution": "distribution",
    "recallable_distribution": RECALLABLE_DISTRIBUTION,
}
BALANCE_COLUMNS = {"nav": "nav", "commitment": "stated commitment", "unfunded": PRINTED_UNFUNDED}


def one_row_per_movement(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with each wide row replaced by one row per flow or balance.

    A zero flow is dropped, but a zero NAV is kept. NAV and commitment columns are also read from tables that have an
    Amount column.
    """
    has_movements = pl.any_horizontal(pl.col(*FLOW_COLUMNS, *BALANCE_COLUMNS).is_not_null())
    is_wide = has_movements.any().over(SAME_TABLE) & AMOUNT.is_null().all().over(SAME_TABLE)
    has_other_flow = pl.any_horizontal(
        (pl.col(name) != 0) & (pl.col(name).abs() != AMOUNT.abs()) for name in FLOW_COLUMNS
    )
    rows = reject(
        rows.with_columns(is_wide=is_wide, period_start=_period_start(), opening_nav="opening"),
        (
            has_other_flow,
            "The row has both an amount and a different contribution or distribution.",
            "Keep one of the two; if the amount is the fund's value, name its column NAV.",
        ),
    ).pipe(separate_recallable, SAME_TABLE)
    rows = rows.with_columns(net_gain=net_gain())
    movements = [
        rows.filter(IS_ACCEPTED, pl.col("is_wide") | (column in BALANCE_COLUMNS), pl.col(column).is_not_null())
        .filter((pl.col(column) != 0) | (column in ("nav", "unfunded")))
        .with_columns(
            pl.lit(LABELLED if column in ("commitment", "unfunded") else WIDE).alias("context table kind"),
            pl.format("{} wide", "context table id").alias("context table id"),
            recallable=pl.when(pl.col("is_wide")).then("recallable"),
            opening_nav=pl.when(column == "nav").then("opening_nav"),
            net_gain=pl.when(column == "nav").then("net_gain"),
            type=pl.lit(kind),
            amount=column,
            amount_mark=f"{column}_mark",
        )
        for column, kind in (FLOW_COLUMNS | BALANCE_COLUMNS).items()
    ]
    is_only_nav = (
        pl.all_horizontal(pl.col("amount", *FLOW_COLUMNS).is_null())
        & pl.col("nav").is_not_null()
        & pl.col("type").str.to_lowercase().is_in(["nav", "valuation"]).fill_null(True)
    )
    others = rows.filter(~(IS_ACCEPTED & (pl.col("is_wide") | is_only_nav)))
    return reject(
        pl.concat([others, *movements]).sort("source_file", "source_line", maintain_order=True),
        (
            pl.col("is_recallable_unclear") & pl.col("is_wide") & (pl.col("type") == RECALLABLE_DISTRIBUTION),
            "The account does not show whether its distributions include the recallable ones, so those are left out.",
            'Name the column "Of which recallable", and make sure that each row\'s Distributions include it.',
        ),
    )


def without_repeated_periods(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with a period's total rejected if another table lists that period's flows by date."""
    rows = rows.with_row_index("row")
    flows = rows.filter(IS_ACCEPTED, pl.col("type").is_in(["call", "distribution"])).with_columns(
        is_total=(pl.col("context table kind") == WIDE).fill_null(False) & pl.col("period_start").is_not_null()
    )
    # Cumulative reports repeat both periods and flows, so each is compared only once.
    period, file = ["fund", "type", "period_start", "date", "amount"], pl.col("source_file")
    dated = (
        flows.filter(~pl.col("is_total"))
        .group_by("fund", "type", day="date", dated_amount="amount")
        .agg(dated_in=file.min(), last_file=file.max())
    )
    is_same = (pl.col("day") == DAY) & (pl.col("dated_amount") == AMOUNT)
    periods = (
        flows.filter("is_total")
        .select(period)
        .unique()
        .join(dated, on=["fund", "type"])
        .filter(pl.col("day").is_between("period_start", "date", closed="right"))
        .group_by(period)
        .agg(
            pl.col("dated_in").min(),
            first_same=pl.col("dated_in").filter(is_same).min(),
            last_same=pl.col("last_file").filter(is_same).max(),
        )
    )
    # An identical row in another file is no problem, because repeated rows count once anyway.
    is_repeat = pl.any_horizontal(pl.col("first_same", "last_same") != file).fill_null(False)
    repeats = flows.filter("is_total").join(periods, on=period).filter(~is_repeat).select("row", "dated_in")
    return reject(
        rows.join(repeats, on="row", how="left", maintain_order="left"),
        (
            pl.col("dated_in").is_not_null(),
            pl.format("The {}s of this period are also in {}, by day, and would count twice.", "type", "dated_in"),
            "Check that the dated rows are complete, then clear this amount and keep the NAV.",
        ),
    )


def _period_start() -> pl.Expr:
    """The day before each row's period, in an account whose dates are all month ends; otherwise NULL.

    The first period is taken to be as long as the second. An only period is a quarter, or a year if it ends in
    December.
    """
    account = [*SAME_TABLE, "fund"]
    before, after = (DAY.shift(step).over(account, order_by="date") for step in (1, -1))
    only_period_start = DAY.dt.offset_by(pl.when(DAY.dt.month() == 12).then(pl.lit("-1y")).otherwise(pl.lit("-3mo")))
    first = pl.coalesce((DAY - (after - DAY)).dt.offset_by("-14d"), only_period_start).dt.month_end()
    return pl.when((DAY.dt.month_end() == DAY).all().over(account)).then(pl.coalesce(before, first))
