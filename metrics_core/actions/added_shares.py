"""The shares that a broker added, against those that a split adds."""

from collections.abc import Iterator

import polars as pl

from metrics_core.actions.account_rows import (
    COUNTS,
    HOLDING,
    IS_FREE,
    SAME_SHARES,
    SAME_SPLIT_DAYS,
    is_delivered,
    plain_ratio,
)
from metrics_core.actions.stock_dividends import doubtful_free_shares
from metrics_core.actions.tables import Splits
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, days_between, lookup, lookup_as_of
from metrics_core.issues import figure, issues, once_per
from metrics_core.ledger.tables import Transactions
from metrics_core.schema import Frame

USUAL_DELIVERY_DAYS = 45


def added_share_issues(
    ledger_entries: Frame[LedgerEntries], transactions: Frame[Transactions], splits: Frame[Splits]
) -> Iterator[pl.DataFrame]:
    as_splits = transactions.filter(type="split").select(*SOURCE, "split_ratio")
    stock_dividends = (
        ledger_entries.filter(IS_FREE, COUNTS).drop("split_ratio").join(as_splits, on=SOURCE, maintain_order="left")
    )
    yield _odd_splits(ledger_entries, transactions, stock_dividends)
    yield _late_stock_dividends(stock_dividends, splits)
    yield _free_shares_beside_splits(transactions, splits)


def _odd_splits(
    ledger_entries: Frame[LedgerEntries], transactions: Frame[Transactions], stock_dividends: pl.DataFrame
) -> pl.DataFrame:
    added, ratio = pl.col("shares_added"), pl.col("split_ratio")
    # Of an account's several reports of one split, one carries the shares.
    applied = (
        transactions.filter(type="split").select(*HOLDING, "date", applied="quantity").filter(pl.col("applied") != 0)
    )
    totals = (
        stock_dividends.pipe(lookup_as_of, applied.select(*HOLDING, "date", first_day="date"), HOLDING)
        .with_columns(shares_added=pl.col("quantity").sum().over(*HOLDING, "first_day"))
        .unique([*HOLDING, "first_day"], keep="first", maintain_order=True)
    )
    reports = pl.concat([ledger_entries.filter(added.is_not_null(), COUNTS), totals], how="diagonal")
    fractions = transactions.filter(pl.col("quantity") > -1, type="sell").select(
        *HOLDING, "date", sold_on="date", sold="quantity"
    )
    is_soon = days_between(pl.col("date"), pl.col("sold_on")) <= SAME_SPLIT_DAYS
    surplus = pl.col("applied") - added
    is_other = (surplus.abs() > SAME_SHARES) & ~(is_soon & ((surplus + pl.col("sold")).abs() <= SAME_SHARES)).fill_null(
        False
    )
    return issues(
        reports.pipe(lookup_as_of, applied, HOLDING, strategy="nearest")
        .pipe(lookup_as_of, fractions, HOLDING, strategy="forward")
        .with_columns(pl.col("applied").fill_null(0.0))
        .filter(is_other | (~IS_FREE & plain_ratio(ratio, added / (ratio - 1)).is_null())),
        "odd_split",
        pl.when(is_other)
        .then(
            pl.format(
                "The split of {} on {} changes the holding by {} shares here, but by {} at the ratio that is applied.",
                *("asset", "date", figure(added), figure("applied")),
            )
        )
        .otherwise(
            pl.format("The split of {} on {} works out at {} new shares per old.", "asset", "date", figure(ratio))
        ),
    )


def _late_stock_dividends(stock_dividends: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Free shares that are taken for a split, although they came long after it or on several days."""
    delay = days_between(pl.col("split_date"), pl.col("date"))
    split_dates = splits.select("asset", "date", split_date="date")
    taken = lookup_as_of(stock_dividends, split_dates, ["asset"]).filter(is_delivered("date", "split_date"))
    is_spread = pl.col("date").n_unique().over(*HOLDING, "split_date") > 1
    return issues(
        once_per(taken.filter((delay > USUAL_DELIVERY_DAYS) | is_spread), *HOLDING, "split_date"),
        "odd_split",
        pl.format(
            "The free shares of {} on {} are taken for those of its split on {}, and count once.{}",
            *("asset", "date", "split_date", "more"),
        ),
        remedy=pl.lit("If they are a grant instead, enter them as a transfer_in at a price of 0."),
    )


def _free_shares_beside_splits(transactions: Frame[Transactions], splits: Frame[Splits]) -> pl.DataFrame:
    doubtful = doubtful_free_shares(transactions, splits)
    return issues(
        lookup(doubtful, transactions.select("transaction_id", *SOURCE), "transaction_id"),
        "odd_split",
        pl.format(
            "{} free shares of {} came on {}, and its split on {} adds {}. Both count.",
            *(figure("received"), "asset", "delivered_on", "date", figure("due")),
        ),
        remedy=pl.lit(
            "If they are one event, add the trades that are missing before it, and delete any split row for it "
            "from this file."
        ),
    )
