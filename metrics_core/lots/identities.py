"""The three identities of the ledger. No input can break them, so an issue here is a fault in Holdbook."""

from collections.abc import Iterator

import polars as pl

from metrics_core.entries.keys import ACCOUNT, POSITION
from metrics_core.frames import SOURCE, SortedGroups, load, lookup, strict_sum
from metrics_core.issues import figure, issues
from metrics_core.ledger.tables import Legs
from metrics_core.lots.tables import Lots, PositionChanges
from metrics_core.schema import Frame, Lazy

# As a share of the amounts that are summed.
ROUNDING = 1e-9


def identity_issues(
    legs: Lazy[Legs], position_changes: Frame[PositionChanges], lots: Lazy[Lots]
) -> Iterator[pl.DataFrame]:
    """Issues for events whose legs do not sum to zero, and for lots that differ from their position."""
    yield _unbalanced_event_issues(legs)
    added, removed = pl.col("cost_added"), pl.col("cost_removed")
    groups = SortedGroups(position_changes, *POSITION)
    in_lots = lots.group_by(POSITION).agg(
        quantity_in_lots=pl.sum("quantity"), cost_in_lots=strict_sum(pl.col("cost_basis"))
    )
    positions = (
        groups.last(*POSITION, "quantity_held", *SOURCE)
        .with_columns(
            net_cost=groups.sum(added - removed),
            cost_turnover=groups.sum(added.abs() + removed.abs()),
            turnover=groups.sum(pl.col("quantity").abs()),
        )
        .pipe(lookup, in_lots.collect(), POSITION)
        .with_columns(pl.col("quantity_in_lots", "cost_in_lots").fill_null(0.0))
    )
    yield issues(
        positions.filter(_exceeds_rounding(pl.col("quantity_in_lots") - pl.col("quantity_held"), "turnover")),
        "ledger_imbalance",
        pl.format(
            "The lots of {} have {} shares, but {} are held.",
            "asset",
            figure("quantity_in_lots"),
            figure("quantity_held"),
        ),
    )
    yield issues(
        positions.filter(_exceeds_rounding(pl.col("cost_in_lots") - pl.col("net_cost"), "cost_turnover")),
        "ledger_imbalance",
        pl.format(
            "The lots of {} cost {}, but the cost that came in less the cost that went out is {}.",
            *("asset", figure("cost_in_lots"), figure("net_cost")),
        ),
    )


def _exceeds_rounding(gap: pl.Expr, size: str) -> pl.Expr:
    """Whether a gap is more than rounding. One that is unknown, for want of a price or a rate, is not."""
    return gap.is_not_nan() & (gap.abs() > ROUNDING * pl.col(size))


def _unbalanced_event_issues(legs: pl.LazyFrame) -> pl.DataFrame:
    """Issues for the events whose legs do not sum to zero."""
    amount, total = pl.col("amount"), pl.col("total")
    sums = [strict_sum(amount).alias("total"), amount.abs().sum().alias("size")]
    # Most events are one transaction, and summing by its number is quicker than by the event's id.
    unbalanced = (
        load(legs, "transaction_id", "amount")
        .group_by("transaction_id")
        .agg(sums)
        .filter(_exceeds_rounding(total, "size"))
    )
    if unbalanced.is_empty():
        return unbalanced
    event = [*ACCOUNT, "event_id"]
    suspects = load(
        legs.filter(pl.col("transaction_id").is_in(unbalanced["transaction_id"].implode())), *event
    ).unique()
    return issues(
        load(legs.join(suspects.lazy(), on=event, how="semi"))
        .group_by(event)
        .agg(*sums, pl.col("asset", "date", *SOURCE).first())
        .filter(_exceeds_rounding(total, "size")),
        "ledger_imbalance",
        pl.format("The legs of the event of {} sum to {}, not to zero.", "date", figure(total)),
    )
