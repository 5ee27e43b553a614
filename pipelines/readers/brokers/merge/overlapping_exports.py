"""Counts an event once where a broker's different kinds of export, or levels of detail, all report it."""

import polars as pl

from metrics_core.transaction_types import NON_EVENT
from pipelines.readers.brokers.merge.accounts import BROKER_ACCOUNT
from pipelines.readers.brokers.merge.event_dates import with_event_day
from pipelines.readers.brokers.merge.export_conflicts import (
    cancelled_in_other_export,
    incompatible_exports,
    missing_from_counted_export,
)
from pipelines.readers.brokers.normalise.non_events import IS_EVENT, MOVES_SHARES
from pipelines.readers.problems import FileProblem

# What one export shows as an exchange of shares, another may show as a sale and a purchase.
AS_TRADES = {"transfer_in": "buy", "transfer_out": "sell"}


def without_overlaps(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    """The rows with superseded ones as non-events, and the conflicts between the exports.

    Different exports divide an event into different rows, so rows cannot be matched one to one. Instead, for each day,
    asset and type, only the format with the best `precedence` counts.
    """
    kinds = rows.select("broker", "precedence", "aggregation_level").drop_nulls("precedence").unique()
    has_several_kinds = pl.col("broker").is_in(kinds.filter(pl.col("broker").is_duplicated())["broker"].implode())
    overlapping = rows.filter(has_several_kinds)
    if overlapping["source_file"].n_unique() < 2:
        return rows, []
    subject = [*BROKER_ACCOUNT, "side", "security"]
    event = [*subject, "day"]
    size = pl.when(MOVES_SHARES).then("quantity").otherwise("amount_native").filter(IS_EVENT).sum().abs()
    rank = pl.when(IS_EVENT).then("precedence")
    is_superseded = (rank > rank.min().over(event)) | _is_more_aggregated([*event, "precedence", "section"])
    overlapping = (
        overlapping.with_columns(
            security=pl.coalesce("isin", "ticker", "instrument"), side=pl.col("type").replace(AS_TRADES)
        )
        .with_columns(size=pl.when(IS_EVENT).then(size.over(*subject, "date", "source_file")))
        .pipe(with_event_day, subject)
        .with_columns(is_superseded=is_superseded.fill_null(False))
        .with_columns(counted_size=pl.col("size").filter(~pl.col("is_superseded")).max().over(event))
    )
    problems = [
        *missing_from_counted_export(overlapping, event),
        *cancelled_in_other_export(overlapping),
        *incompatible_exports(overlapping),
    ]
    merged = mark_superseded(overlapping, pl.col("is_superseded")).select(rows.columns)
    return pl.concat([rows.filter(~has_several_kinds), merged]), problems


def mark_superseded(rows: pl.DataFrame, is_superseded: pl.Expr) -> pl.DataFrame:
    """The rows with the superseded ones as non-events of the kind `in_other_export`."""
    return rows.with_columns(
        pl.when(~is_superseded).then(pl.col("amount_native", "exchange", "event_kind")),
        *(
            pl.when(is_superseded).then(0.0).otherwise(name).alias(name)
            for name in ("quantity", "fee_native", "tax_native")
        ),
        type=pl.when(is_superseded).then(pl.lit(NON_EVENT)).otherwise("type"),
        non_event_kind=pl.when(is_superseded).then(pl.lit("in_other_export")).otherwise("non_event_kind"),
    )


def _is_more_aggregated(same_event: list[str]) -> pl.Expr:
    """Whether another file of the same kind has the event in finer rows, such as an order's executions."""
    finest = pl.col("aggregation_level").filter(IS_EVENT).min()
    return IS_EVENT & (finest.over(*same_event, "source_file") > finest.over(same_event))
