"""Stock dividends, which a broker books as shares for nothing and a price source as a split."""

import polars as pl

from metrics_core.actions.account_rows import HOLDING, IS_FREE, SAME_SHARES, SAME_SPLIT_DAYS, is_delivered
from metrics_core.actions.tables import Splits
from metrics_core.entries.quantities import closing_holdings, to_shares, with_opening_units, with_units
from metrics_core.frames import days_between, lookup
from metrics_core.schema import Frame
from metrics_core.transaction_types import SHARE_MOVES

# Beside the fraction of a share that is paid out, those of earlier years add up.
SAME_NUMBER = 0.02
SPLIT = [*HOLDING, "date"]
RECEIVED, DUE, IDS = pl.col("received"), pl.col("due"), pl.col("transaction_id")
# Price sources cut a ratio off after three decimals.
SLACK = DUE * (SAME_NUMBER + 1e-3 / (pl.col("ratio") - 1)) + SAME_SHARES
# Whole shares may be rounded either way, but a small fraction is paid out.
FITS = (
    pl.when(RECEIVED.round() == RECEIVED)
    .then((DUE >= 0.5) & ((RECEIVED - DUE).abs() < 1 + SLACK))
    .otherwise((RECEIVED - DUE).abs() <= SLACK)
)


def stock_dividends_as_splits(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Free shares that a split of their asset has already added are the broker's report of it, on `split_date`."""
    free = _free_shares(rows, splits)
    offers = _offers(_unbooked(free, rows)) if free.height else free
    if offers.is_empty():
        return rows.with_columns(split_date=pl.lit(None, pl.Date))
    moves = _moves(rows, offers, splits)
    matches = []
    # Each pass settles every holding's next split, since what is due depends on what the earlier ones took.
    while offers.height:
        is_next = pl.col("date") == pl.col("date").min().over(HOLDING)
        taken = (
            _with_due(offers.filter(is_next), moves)
            .filter(DUE > 0, FITS)
            .sort("delivered_on", (RECEIVED - DUE).abs(), IDS.list.first(), IDS.list.len())
            .unique(HOLDING, keep="first")
            .select(IDS, reported="ratio", split_date="date")
            .explode("transaction_id")
        )
        matches.append(taken)
        moves = moves.join(taken, on="transaction_id", how="anti")
        is_taken = pl.element().is_in(taken["transaction_id"].implode())
        offers = offers.filter(~is_next, ~IDS.list.eval(is_taken).list.any())
    is_split = pl.col("reported").is_not_null()
    return lookup(rows, pl.concat(matches), "transaction_id").with_columns(
        type=pl.when(is_split).then(pl.lit("split")).otherwise("type"),
        split_ratio=pl.coalesce("reported", "split_ratio"),
        quantity=pl.when(~is_split).then("quantity"),
    )


def doubtful_free_shares(transactions: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Free shares that count beside a split: they are as many as it adds, or the account has no other sign of it."""
    free = _free_shares(transactions, splits)
    if free.is_empty():
        return free.drop("source_file")
    offers = _offers(free)
    reported = transactions.filter(type="split").select(*HOLDING, reported_on="date").join(offers, on=HOLDING)
    explained = reported.filter(is_delivered("reported_on"))
    return (
        _with_due(offers, _moves(transactions, offers, splits))
        .pipe(lookup, explained.select(*SPLIT, is_explained=True).unique(), SPLIT)
        .filter(DUE > 0, FITS | pl.col("is_explained").is_null())
        .sort("delivered_on", -RECEIVED, IDS.list.first())
        .unique(SPLIT, keep="first", maintain_order=True)
        .with_columns(IDS.list.first())
    )


def _free_shares(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Each free row, with each split of its asset that could have brought it."""
    return (
        rows.filter(IS_FREE)
        .select(*HOLDING, IDS, "source_file", received="quantity", delivered_on="date")
        .join(splits.filter(pl.col("ratio") > 1).select("asset", "date", "ratio", "split_factor"), on="asset")
        .filter(is_delivered("delivered_on"))
    )


def _unbooked(free: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """A broker books a split once. A bare ratio in another file is the user's note on the same event.

    A number of shares that also comes far from any split is a regular grant.
    """
    grants = rows.filter(IS_FREE).join(free, on="transaction_id", how="anti").select(*HOLDING, received="quantity")
    booked = free.join(rows.filter(type="split"), on=HOLDING, suffix="_booked").filter(
        days_between(pl.col("date"), pl.col("date_booked")).abs() <= SAME_SPLIT_DAYS,
        pl.col("shares_added").is_not_null() | (pl.col("source_file") == pl.col("source_file_booked")),
    )
    return free.join(booked, on=SPLIT, how="anti").join(grants, on=grants.columns, how="anti")


def _offers(free: pl.DataFrame) -> pl.DataFrame:
    """What may be a split's shares: each free row alone, each day's rows together, and all of them up to a day."""
    split = [*SPLIT, "ratio", "split_factor"]
    day = [*split, "delivered_on"]
    so_far = (
        free.select(day).unique().join(free, on=split).filter(pl.col("delivered_on_right") <= pl.col("delivered_on"))
    )
    sums = [rows.group_by(day).agg(IDS.sort(), RECEIVED.sort().sum().round(10)) for rows in (free, so_far)]
    return pl.concat([free.select(*day, pl.concat_list(IDS), RECEIVED), *sums])


def _moves(rows: pl.DataFrame, offers: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    moves = rows.filter(pl.col("type").is_in(SHARE_MOVES)).select(IDS, *SPLIT, "quantity")
    return with_units(moves.join(offers, on=HOLDING, how="semi"), splits)


def _with_due(offers: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """Add the shares `due` from the split. Those on offer earn none, even if they came before it."""
    ratio = pl.col("ratio")
    own = pl.when(pl.col("delivered_on") < pl.col("date")).then(RECEIVED * ratio / pl.col("split_factor")).otherwise(0)
    return with_opening_units(offers, closing_holdings(moves, HOLDING), HOLDING).with_columns(
        due=to_shares((pl.col("opening") - own) * (1 - 1 / ratio))
    )
