"""Transfers out and in that look like two sides of one event, but were not linked."""

from collections.abc import Iterator

import polars as pl

from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import with_closing_units
from metrics_core.entries.tables import QUANTITY
from metrics_core.frames import SOURCE, days_between, load, lookup_as_of
from metrics_core.issues import figure, issues, once_per
from metrics_core.issues.causes import is_about
from metrics_core.ledger.tables import Legs, Transactions
from metrics_core.ledger.transfers import MAX_DAYS_BETWEEN_ACCOUNTS, MAX_DAYS_IN_TRANSIT
from metrics_core.schema import Frame, Lazy

# A fee in coins, or a fraction of a share that is sold, makes a little less arrive than left.
LOST_ON_THE_WAY = 1.1
SIDE = ["account", "asset", "date", "quantity", "units"]


def unlinked_transfer_issues(transactions: Frame[Transactions], legs: Lazy[Legs]) -> Iterator[pl.DataFrame]:
    """Issues for an unpaired transfer out that has an unpaired transfer in near it, in the same portfolio."""
    if "transfer_out" not in transactions["event_kind"]:
        return
    unpaired = load(legs.filter(pl.col("other_account").is_null(), role="transfer"), "transaction_id")
    sides = transactions.join(unpaired, on="transaction_id", how="semi", maintain_order="left")
    sent = sides.filter(type="transfer_out").select("portfolio", *SIDE, *SOURCE, "order_ref")
    moves = transactions.select(*HOLDING, "date", "units").join(sent, on=HOLDING, how="semi", maintain_order="left")
    received = sides.filter(type="transfer_in").select(
        "portfolio",
        "asset",
        "date",
        pl.col(*SIDE, "order_ref").name.prefix("in_"),
        all_in_units=pl.col("units").sum().over(HOLDING),
    )
    # A merger takes all the shares. Part of them is more likely a gift.
    takes_all = is_about(pl.col("closing") - pl.col("units"), -pl.col("units"), LOST_ON_THE_WAY)
    days = days_between(pl.col("date"), pl.col("in_date"))
    yield issues(
        lookup_as_of(with_closing_units(sent, moves), received.drop("asset"), ["portfolio"], strategy="nearest")
        .filter(takes_all | (pl.col("order_ref") == pl.col("in_order_ref")))
        .filter(days.abs() <= MAX_DAYS_IN_TRANSIT, pl.col("asset") != pl.col("in_asset"))
        .pipe(once_per, *POSITION),
        "unlinked_transfer",
        pl.format(
            "{} leaves the account {} on {} and {} comes in, as in a merger. The two rows are not linked.{}",
            *("asset", "account", "date", "in_asset", "more"),
        ),
        remedy=pl.format(
            "If one became the other, type this under date,type,asset,quantity,to_asset in place of both rows: "
            "{},merger,{},{},{}",
            *("date", "asset", figure("in_quantity"), "in_asset"),
        ),
    )
    yield issues(
        lookup_as_of(sent, received, POSITION, strategy="nearest")
        .filter(days.abs() <= 2 * MAX_DAYS_BETWEEN_ACCOUNTS, pl.col("account") != pl.col("in_account"))
        .filter(pl.any_horizontal(is_about(pl.col("in_units", "all_in_units"), -pl.col("units"), LOST_ON_THE_WAY)))
        .pipe(once_per, *POSITION),
        "unlinked_transfer",
        pl.format(
            "{} shares of {} leave the account {} on {}, and {} reach {} on {}. They count as two transfers.{}",
            *(figure(-QUANTITY), "asset", "account", "date", figure("in_quantity"), "in_account", "in_date", "more"),
        ),
    )
