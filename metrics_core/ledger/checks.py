"""Accounts whose legs lack the shares of a spin-off that another account reports."""

from collections.abc import Iterator

import polars as pl

from metrics_core.actions.matching import is_in_delivery_window
from metrics_core.actions.tables import CorporateActions, Splits
from metrics_core.entries.keys import ACCOUNT, HOLDING
from metrics_core.entries.quantities import UNITS, to_shares, with_opening_units, with_split_factor
from metrics_core.frames import load
from metrics_core.issues import figure, issues
from metrics_core.ledger.tables import Legs
from metrics_core.schema import Frame, Lazy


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
    receipts = moves.filter(UNITS >= 0).select("portfolio", to_asset="asset", receiver="account", received_on="date")
    spin_off = ["portfolio", "asset", "to_asset", "date"]
    # Shares that are typed in an account that never held the parent count for all the accounts that did.
    is_holder = (pl.col("receiver") == pl.col("account")).any().over(*spin_off, "receiver")
    delivered = (
        holders.join(receipts, on=["portfolio", "to_asset"])
        .filter(is_in_delivery_window("received_on"))
        .filter((pl.col("receiver") == pl.col("account")) | ~is_holder)
    )
    yield issues(
        holders.join(delivered, on=[*spin_off, "account"], how="anti").filter(pl.col("due") >= 1),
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
