"""Shares that a corporate action misses: in an account that does not report it, or between two accounts."""

from collections.abc import Iterator

import polars as pl

from metrics_core.actions.matching import is_in_delivery_window
from metrics_core.actions.tables import CorporateActions, Splits
from metrics_core.entries.keys import ACCOUNT, HOLDING, POSITION
from metrics_core.entries.quantities import UNITS, to_shares, with_opening_units, with_split_factor
from metrics_core.entries.tables import EVENT_KIND
from metrics_core.frames import days_between, load
from metrics_core.issues import figure, issues
from metrics_core.ledger.tables import Legs, Transfers
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import TYPED_ACTIONS


def missing_spin_off_issues(
    corporate_actions: Frame[CorporateActions], legs: Lazy[Legs], splits: Frame[Splits]
) -> Iterator[pl.DataFrame]:
    """Issues for accounts that were due at least one share in a spin-off, and got none."""
    spin_offs = corporate_actions.filter(kind="spin_off").drop("kind")
    if spin_offs.is_empty():
        return
    assets = pl.concat([spin_offs["asset"], spin_offs["to_asset"]]).implode()
    moves = load(legs.filter(pl.col("asset").is_in(assets)), *HOLDING, "date", "units", role="security")
    holders = (
        spin_offs.join(moves.select(HOLDING).unique(), on="asset")
        .pipe(with_opening_units, moves)
        .filter(pl.col("opening") > 0)
        .pipe(with_split_factor, splits)
        .with_columns(due=to_shares(pl.col("opening")) * pl.col("ratio"))
    )
    receipts = moves.filter(UNITS >= 0).select(*ACCOUNT, to_asset="asset", received_on="date")
    delivered = holders.join(receipts, on=[*ACCOUNT, "to_asset"]).filter(is_in_delivery_window("received_on"))
    yield issues(
        holders.join(delivered, on=[*HOLDING, "to_asset", "date"], how="anti").filter(pl.col("due") >= 1),
        "missing_action",
        pl.format(
            "The account {} held {} at the spin-off of {} on {} that this row reports, but shows no such shares.",
            *(pl.concat_str(ACCOUNT, separator="/"), "asset", "to_asset", "date"),
        ),
        remedy=pl.format(
            "Add the export that has them, or type this in a ledger file in that account's folder, under the header "
            "date,type,asset,quantity,to_asset: {},spin_off,{},{},{}",
            *("date", "asset", figure("due"), "to_asset"),
        ),
    )


def in_transit_issues(transfers: Frame[Transfers], legs: Lazy[Legs]) -> Iterator[pl.DataFrame]:
    """Issues for actions that an account books on its own lots, while others are on their way between two accounts."""
    slow = transfers.filter(
        pl.col("from_portfolio") == pl.col("to_portfolio"), days_between(pl.col("sent_on"), pl.col("received_on")) > 1
    ).rename({"to_portfolio": "portfolio"})
    if slow.is_empty():
        return
    moves = load(legs.filter(pl.col("asset").is_in(slow["asset"].implode())), role="security")
    actions = moves.filter(EVENT_KIND.is_in(TYPED_ACTIONS)).join(slow, on=POSITION)
    booked_on_arrival = actions.filter(
        pl.col("account") == pl.col("to_account"),
        pl.col("date") >= pl.col("received_on"),
        is_in_delivery_window("date", "received_on"),
    )
    yield issues(
        actions.filter(pl.col("date").is_between("sent_on", "received_on", closed="none"))
        .join(booked_on_arrival, on=["out_id", "event_kind"], how="anti")
        .pipe(with_opening_units, moves)
        # An account without lots books an action on all of the portfolio's, so it misses none.
        .filter((pl.col("opening") > 0).all().over("out_id", "event_kind"))
        .unique(["out_id", "event_kind"], keep="first"),
        "missing_action",
        pl.format(
            "The {} of {} on {} misses the shares that left the account {} on {} and reached {} on {}.",
            *(EVENT_KIND, "asset", "date", "from_account", "sent_on", "to_account", "received_on"),
        ),
        remedy=pl.format("Type their part of it in the folder of {}, dated after {}.", "to_account", "received_on"),
    )
