"""Of a broker's several kinds of export, or levels of detail, one counts."""

import polars as pl

from metrics_core.transaction_types import NON_EVENT, SHARE_MOVES
from pipelines.readers.brokers import ibkr_history
from pipelines.readers.brokers.common import IS_EVENT
from pipelines.readers.brokers.shifted_days import with_common_day
from pipelines.readers.problems import FileProblem

FOLDER = ["portfolio", "account", "broker"]
# Unlike charges, every export gives these as rows of their own.
WHOLE_AMOUNTS = ["deposit", "withdrawal", "dividend"]
# What one export shows as an exchange of shares, another may show as a sale and a purchase.
AS_TRADES = {"transfer_in": "buy", "transfer_out": "sell"}
IS_MOVE = pl.col("type").is_in(SHARE_MOVES)
SAME_SIZE = 1e-6


def without_lesser_exports(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    """A broker's exports cut an event into different rows, so per day, asset and type the fullest format counts."""
    fullness = [name for name in ("precedence", "coarseness") if name in rows]
    kinds = rows.select("broker", *fullness).drop_nulls("precedence").unique()
    is_contested = pl.col("broker").is_in(kinds.filter(pl.col("broker").is_duplicated())["broker"].implode())
    contested = rows.filter(is_contested)
    if contested["source_file"].n_unique() < 2:
        return rows, []
    subject = [*FOLDER, "side", "security"]
    event = [*subject, "day"]
    size = pl.when(IS_MOVE).then("quantity").otherwise("amount_native").filter(IS_EVENT).sum().abs()
    rank = pl.when(IS_EVENT).then("precedence")
    is_lesser = rank > rank.min().over(event)
    if "coarseness" in rows:
        is_lesser |= _is_coarser([*event, "precedence", "section"])
    contested = (
        contested.with_columns(
            security=pl.coalesce("isin", "ticker", "instrument"), side=pl.col("type").replace(AS_TRADES)
        )
        .with_columns(size=pl.when(IS_EVENT).then(size.over(*subject, "date", "source_file")))
        .pipe(with_common_day, subject)
        .with_columns(is_lesser=is_lesser.fill_null(False))
        .with_columns(counted_size=pl.col("size").filter(~pl.col("is_lesser")).max().over(event))
    )
    problems = [*_missed(contested, event), *_cancelled_elsewhere(contested), *_unmixable(contested)]
    settled = set_aside(contested, pl.col("is_lesser")).select(rows.columns)
    return pl.concat([rows.filter(~is_contested), settled]), problems


def set_aside(rows: pl.DataFrame, is_lesser: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(
        pl.when(~is_lesser).then(pl.col("amount_native", "exchange", "event_kind")),
        *(
            pl.when(is_lesser).then(0.0).otherwise(name).alias(name)
            for name in ("quantity", "fee_native", "tax_native")
        ),
        type=pl.when(is_lesser).then(pl.lit(NON_EVENT)).otherwise("type"),
        non_event_kind=pl.when(is_lesser).then(pl.lit("in_other_export")).otherwise("non_event_kind"),
    )


def _is_coarser(same_event: list[str]) -> pl.Expr:
    """Whether another file of the same kind has the event in finer rows, such as an order's executions."""
    finest = pl.col("coarseness").filter(IS_EVENT).min()
    return IS_EVENT & (finest.over(*same_event, "source_file") > finest.over(same_event))


def _missed(rows: pl.DataFrame, event: list[str]) -> list[FileProblem]:
    is_comparable = IS_MOVE | (pl.col("type").is_in(WHOLE_AMOUNTS) & (pl.col("currency").n_unique().over(event) == 1))
    missed = rows.filter("is_lesser", is_comparable, pl.col("size") > pl.col("counted_size") + SAME_SIZE)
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


def _cancelled_elsewhere(rows: pl.DataFrame) -> list[FileProblem]:
    """A cancellation finds its trade only in exports of its own kind and level. Another may still count it."""
    day, traded = [*FOLDER, "date", "security"], pl.col("traded")
    left = traded.filter(pl.col("non_event_kind") == "cancelled").max().over(day)
    stale = rows.with_columns(
        traded=pl.col("quantity").abs().filter(IS_EVENT, IS_MOVE).sum().over(*day, "source_file")
    ).filter(IS_EVENT, IS_MOVE, ~pl.col("is_lesser"), traded > left + SAME_SIZE)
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


def _unmixable(rows: pl.DataFrame) -> list[FileProblem]:
    """One export has every amount converted and the others do not, so together their cash is right in no currency."""
    is_converted = pl.col("format") == ibkr_history.LAYOUT.name
    mixed = rows.filter(IS_EVENT).filter(is_converted, (~is_converted).any().over(FOLDER))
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
