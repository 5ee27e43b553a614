"""Reports where a broker's overlapping exports disagree."""

import polars as pl

from pipelines.readers.brokers.formats import ibkr
from pipelines.readers.brokers.merge.accounts import BROKER_ACCOUNT
from pipelines.readers.brokers.normalise.non_events import IS_EVENT, MOVES_SHARES
from pipelines.readers.problems import FileProblem

# Every export gives these as rows of their own, whereas a fee or tax may be part of another row.
COMPARABLE_CASH = ["deposit", "withdrawal", "dividend"]
SIZE_TOLERANCE = 1e-6


def missing_from_counted_export(rows: pl.DataFrame, event: list[str]) -> list[FileProblem]:
    """A problem for each event that is larger in a superseded export than in the one that counts."""
    is_comparable = MOVES_SHARES | (
        pl.col("type").is_in(COMPARABLE_CASH) & (pl.col("currency").n_unique().over(event) == 1)
    )
    missed = rows.filter("is_superseded", is_comparable, pl.col("size") > pl.col("counted_size") + SIZE_TOLERANCE)
    return [
        FileProblem(
            row["source_file"],
            "conflicting_exports",
            f"On {row['date']} this file has a {row['type']} of {row['size']:g} {row['security'] or row['currency']}, "
            f"but the broker's fuller export, which counts, has only {row['counted_size']:g}.",
            "Export that one again, up to a later day.",
            row["source_line"],
        )
        for row in missed.unique(event, keep="first").iter_rows(named=True)
    ]


def cancelled_in_other_export(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each trade that counts although another export cancels it.

    A cancellation is paired only with trades in exports of its own kind and level of detail.
    """
    day, traded = [*BROKER_ACCOUNT, "date", "security"], pl.col("traded")
    after_cancelling = traded.filter(pl.col("non_event_kind") == "cancelled").max().over(day)
    stale = rows.with_columns(
        traded=pl.col("quantity").abs().filter(IS_EVENT, MOVES_SHARES).sum().over(*day, "source_file")
    ).filter(IS_EVENT, MOVES_SHARES, ~pl.col("is_superseded"), traded > after_cancelling + SIZE_TOLERANCE)
    return [
        FileProblem(
            row["source_file"],
            "conflicting_exports",
            f"This file counts a trade of {row['security']} on {row['date']} that another export seems to cancel.",
            "Export this one again, up to a later day, or delete it.",
            row["source_line"],
        )
        for row in stale.unique(day, keep="first").iter_rows(named=True)
    ]


def incompatible_exports(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each Transaction History that shares an account with other Interactive Brokers exports.

    Its amounts are all converted and theirs are not, so their combined cash is wrong in every currency.
    """
    is_converted = pl.col("format") == ibkr.HISTORY.name
    mixed = rows.filter(IS_EVENT).filter(is_converted, (~is_converted).any().over(BROKER_ACCOUNT))
    return [
        FileProblem(
            label,
            "conflicting_exports",
            "A Transaction History cannot be combined with the same account's statements or Flex Queries: "
            "cash, and what currencies gained, would be wrong.",
            "Keep one kind of export for the whole history, best the Activity Statement.",
        )
        for label in mixed["source_file"].unique(maintain_order=True)
    ]
