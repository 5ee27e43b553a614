"""The ledger against what the exports themselves state, and what they hold that is not valued."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.entries import counted
from metrics_core.entries.keys import ACCOUNT, HOLDING, ROW
from metrics_core.entries.quantities import SAME_SHARES, to_shares, with_closing_units, with_split_factor
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, load, lookup_as_of
from metrics_core.issues import figure, issues, once_per
from metrics_core.ledger.tables import Legs
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import UNVALUED

BALANCE = [*ACCOUNT, "balance_currency"]
# A broker rounds each balance to the cent, but not always each amount.
BALANCE_TOLERANCE = 0.0151


def export_issues(
    ledger_entries: Frame[LedgerEntries], legs: Lazy[Legs], splits: Frame[Splits], as_of: date
) -> Iterator[pl.DataFrame]:
    """Issues for stated balances and holdings that the ledger does not give, and for positions that are not valued."""
    yield balance_issues(ledger_entries, as_of, is_whole_history=True)
    yield unvalued_position_issues(ledger_entries)
    yield _holding_issues(ledger_entries, legs, splits, as_of)


def balance_issues(ledger_entries: Frame[LedgerEntries], as_of: date, *, is_whole_history: bool) -> pl.DataFrame:
    """An issue per account and currency, for the first day on which its cash differs from the stated balance.

    Unless the entries are the whole history, the first stated balance is taken as right.
    """
    stated = (
        ledger_entries.drop_nulls(["stated_balance", "balance_currency"])
        .filter(pl.col("date") <= as_of)
        .sort("date", pl.len().over("source_file", "date"), *ROW)
        .unique([*BALANCE, "date"], keep="last", maintain_order=True)
        .select(*BALANCE, "date", "stated_balance", *SOURCE)
    )
    computed = (
        counted(ledger_entries)
        .join(stated, on=ACCOUNT, how="semi", maintain_order="left")
        .group_by(*ACCOUNT, "date", balance_currency="settlement_currency", maintain_order=True)
        .agg(cash=(pl.col("cash_native") * pl.col("settlement_rate")).sum())
        .with_columns(pl.col("cash").cum_sum().over(BALANCE))
    )
    gap = pl.col("stated_balance") - pl.col("cash")
    return issues(
        lookup_as_of(stated, computed, BALANCE)
        .with_columns(pl.col("cash").fill_null(0.0))
        .with_columns(new_gap=gap - gap.shift(fill_value=0 if is_whole_history else None).over(BALANCE))
        .filter(pl.col("new_gap").abs() > BALANCE_TOLERANCE)
        .pipe(once_per, *BALANCE),
        "balance_mismatch",
        pl.format(
            "The export's {} balance on {} is {}, but the transactions lead to {}.{}",
            *(
                "balance_currency",
                "date",
                figure("stated_balance"),
                figure((pl.col("stated_balance") - pl.col("new_gap")).round(2)),
                "more",
            ),
        ),
        subject="balance_currency",
    )


def unvalued_position_issues(ledger_entries: Frame[LedgerEntries]) -> pl.DataFrame:
    """Issues for derivatives and short sales: one for each that is open, and one per account for the closed."""
    is_open = pl.col("instrument_quantity").sum().over(*ACCOUNT, "instrument").abs() > SAME_SHARES
    rows = counted(ledger_entries).filter(type=UNVALUED).with_columns(open=pl.when(is_open).then("instrument"))
    still_open = pl.col("open").is_not_null()
    return issues(
        rows.group_by(*ACCOUNT, "open", maintain_order=True).agg(
            pl.col("instrument", *SOURCE).first(),
            pl.col("instrument_quantity").sum(),
            others=pl.col("instrument").n_unique() - 1,
        ),
        "unvalued_position",
        pl.when(still_open)
        .then(
            pl.format(
                "The position of {} in {} is a derivative, a short sale or a prepayment, and is not valued. "
                "Only its cash counts.",
                *(figure("instrument_quantity"), "instrument"),
            )
        )
        .otherwise(
            pl.format(
                "A derivative or short sale was not valued while it was open: {}{}. Only the cash counts.",
                "instrument",
                pl.when(pl.col("others") > 0).then(pl.format(" and {} more", "others")).otherwise(pl.lit("")),
            )
        ),
        subject="instrument",
        severity=pl.when(still_open).then(pl.lit("error")).otherwise(pl.lit("warning")),
    )


def _holding_issues(
    ledger_entries: Frame[LedgerEntries], legs: Lazy[Legs], splits: Frame[Splits], as_of: date
) -> pl.DataFrame:
    """Issues for holdings that differ from an export's list of them. An asset that it omits counts as 0."""
    stated = ledger_entries.drop_nulls("stated_quantity").filter(pl.col("date") <= as_of)
    if stated.is_empty():
        return issues(stated, "balance_mismatch", pl.lit(""))
    moves = load(legs, *HOLDING, "date", "units", role="security").join(stated, on=ACCOUNT, how="semi")
    lists = stated.group_by(*ACCOUNT, "date", "source_file").agg(pl.col("source_line").min())
    unlisted = lists.join(moves.select(HOLDING).unique(), on=ACCOUNT).with_columns(stated_quantity=0.0)
    return issues(
        pl.concat([stated.drop_nulls("asset").select(unlisted.columns), unlisted.sort(*HOLDING, "source_file")])
        .group_by(*HOLDING, "date", "source_file", maintain_order=True)
        .agg(pl.col("stated_quantity").sum(), pl.col("source_line").first())
        .pipe(with_closing_units, moves)
        .pipe(with_split_factor, splits)
        .with_columns(shares=to_shares(pl.col("closing")))
        .filter((pl.col("shares") - pl.col("stated_quantity")).abs() > SAME_SHARES)
        .pipe(once_per, *HOLDING),
        "balance_mismatch",
        pl.format(
            "The export lists {} shares of {}, but the transactions up to {} give {}.{}",
            *(figure("stated_quantity"), "asset", "date", figure("shares"), "more"),
        ),
    )
