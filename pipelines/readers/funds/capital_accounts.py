"""Reads wide capital accounts, where a row has a column per movement and may total a whole period."""

import polars as pl

from metrics_core.funds.tables import ADJUSTMENTS, CASH_TYPES, PRINTED_UNFUNDED, RECALL, SIGNED_ADJUSTMENTS
from pipelines.readers.funds.recallable import separate_recallable
from pipelines.readers.funds.reports import LABELLED
from pipelines.readers.funds.roll_forward import net_gain
from pipelines.readers.funds.vocabulary import (
    BARE_ADJUSTMENT,
    RECALLABLE_DISTRIBUTION,
    SIGNED_FLOW,
    TOTAL,
    TYPES,
    normalised,
)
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
_HAS_MOVEMENTS = pl.any_horizontal(pl.col(*FLOW_COLUMNS, *BALANCE_COLUMNS).is_not_null())
IS_WIDE = _HAS_MOVEMENTS.any().over(SAME_TABLE) & AMOUNT.is_null().all().over(SAME_TABLE)


def with_blank_navs(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `is_nav_blank` where a NAV of 0 only fills the cell.

    A call cannot leave a NAV of 0. So in an account where one does, and no flow has any other NAV beside it, the zeros
    beside flows are blanks. So is a 0 between two NAVs, unless a distribution may have emptied the account.
    """
    nav, account = pl.col("nav"), [*SAME_TABLE, "fund"]
    if not (rows["nav"] == 0).any():
        return rows.with_columns(is_nav_blank=False)
    has_flow = pl.any_horizontal(pl.col("amount", *FLOW_COLUMNS) != 0).fill_null(False)
    is_call = (pl.col("contribution") != 0) | (normalised("type").replace_strict(TYPES, default=None) == "call")
    fills_cells = ((is_call & (nav == 0)).any() & ~(has_flow & (nav > 0)).any()).over(account)
    is_between_navs = DAY.is_between(DAY.filter(nav > 0).min(), DAY.filter(nav > 0).max()).over(account)
    is_blank = (fills_cells & has_flow) | (is_between_navs & ~(pl.col("distribution") != 0).fill_null(False))
    return rows.with_columns(is_nav_blank=((nav == 0) & is_blank).fill_null(False))


def one_row_per_movement(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with each wide row replaced by one row per flow or balance.

    A zero flow is dropped, but a zero NAV is kept. NAV and commitment columns are also read from tables that have an
    Amount column.
    """
    is_signed = (pl.col("context table kind") == SIGNED_FLOW) & pl.col("type").is_null()
    rows = rows.with_columns(
        nav=pl.when(~pl.col("is_nav_blank")).then("nav"),
        amount=pl.when(~(is_signed & (AMOUNT == 0)).fill_null(False)).then(AMOUNT),
    )
    has_other_flow = pl.any_horizontal(
        (pl.col(name) != 0) & (pl.col(name).abs() != AMOUNT.abs()) for name in FLOW_COLUMNS
    )
    rows = reject(
        rows.with_columns(is_wide=IS_WIDE, period_start=_period_start(), opening_nav="opening"),
        (
            has_other_flow,
            "The row has both an amount and a different contribution or distribution.",
            "Keep one of the two; if the amount is the fund's value, name its column NAV.",
        ),
    ).pipe(separate_recallable, SAME_TABLE)
    rows = _with_stated_type(rows.with_columns(net_gain=net_gain()))
    movements = [
        rows.filter(IS_ACCEPTED, pl.col("is_wide") | (column in BALANCE_COLUMNS), pl.col(column).is_not_null())
        .filter((pl.col(column) != 0) | (column in ("nav", "unfunded")))
        .with_columns(
            pl.lit(LABELLED if column in ("commitment", "unfunded") else WIDE).alias("context table kind"),
            pl.format("{} wide", "context table id").alias("context table id"),
            recallable=pl.when(pl.col("is_wide")).then("recallable"),
            opening_nav=pl.when(column == "nav").then("opening_nav"),
            net_gain=pl.when(column == "nav").then("net_gain"),
            type=pl.coalesce("stated_type", pl.lit(kind)) if column in FLOW_COLUMNS else pl.lit(kind),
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
            pl.col("is_recallable_unclear")
            & pl.col("is_wide")
            & pl.col("stated_type").is_null()
            & (pl.col("type") == RECALLABLE_DISTRIBUTION),
            "The account does not show whether its distributions include the recallable ones, so those are left out.",
            'Name the column "Of which recallable", and make sure that each row\'s Distributions include it.',
        ),
    )


def _with_stated_type(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with a `stated_type`, where a wide row's type says that its one flow is not what its column says."""
    if not (rows["is_wide"] & rows["type"].is_not_null()).any():
        return rows.with_columns(stated_type=pl.lit(None, pl.String))
    known = normalised("type").replace_strict(TYPES, default=None, return_dtype=pl.String)
    is_in, is_out, is_recallable = ((pl.col(name) != 0).fill_null(False) for name in FLOW_COLUMNS)
    has_one_flow = pl.col("is_wide") & (pl.sum_horizontal(is_in, is_out, is_recallable) == 1)
    stated_type = (
        pl.when(known == RECALLABLE_DISTRIBUTION)
        .then(pl.when(is_in).then(pl.lit(RECALL)).otherwise(known))
        .when(known.is_in([*ADJUSTMENTS, BARE_ADJUSTMENT]))
        .then(known)
        .when(pl.any_horizontal((known == name) & (pl.col(name).fill_null(0.0) == 0) for name in ("nav", "commitment")))
        .then(known)
    )
    contradicts = pl.when(is_in).then(known == "distribution").otherwise(known.is_in(["call", *SIGNED_ADJUSTMENTS]))
    return reject(
        rows.with_columns(stated_type=pl.when(has_one_flow).then(stated_type)),
        (
            pl.col("is_wide") & known.is_in(CASH_TYPES) & pl.all_horizontal(pl.col(*FLOW_COLUMNS).is_null()),
            "The row has no amount.",
            "Fill it in, or delete the row.",
        ),
        (
            pl.col("is_wide") & normalised("type").str.contains(TOTAL),
            "The row looks like a total of others.",
            "Delete it; if it is a cash flow of its own, give it another type.",
        ),
        (
            has_one_flow & contradicts,
            pl.format('The type "{}" does not suit the column that the amount is in.', "type"),
            "Move the amount, or correct the type.",
        ),
        (
            pl.col("is_wide") & is_in & is_out & known.is_in([*ADJUSTMENTS, BARE_ADJUSTMENT, RECALLABLE_DISTRIBUTION]),
            pl.format('The row has two amounts, and only one can be a "{}".', "type"),
            "Give each amount a row of its own.",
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
