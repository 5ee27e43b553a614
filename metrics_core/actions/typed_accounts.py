"""The accounts that a typed corporate action is about, when it is typed beside them."""

import polars as pl

from metrics_core.actions.exchanges import IS_LEG, IS_MERGER_CASH, OLD_ASSET
from metrics_core.actions.split_ratios import with_shares_by_own_rows
from metrics_core.entries.keys import ACCOUNT, HOLDING, POSITION, ROW
from metrics_core.entries.quantities import SAME_SHARES
from metrics_core.entries.repeats import IS_TYPED_ACTION
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import SOURCE, lookup
from metrics_core.transaction_types import EXTERNAL_CASH, SHARE_MOVES

# The asset that an action happens to: the parent of a spin-off, and the old asset of a merger.
SUBJECT = pl.when(IS_LEG).then(OLD_ASSET).otherwise(pl.coalesce("parent", "asset"))
IS_REAL_ACCOUNT = (TYPE.is_in([*EXTERNAL_CASH, *SHARE_MOVES]) & ~IS_TYPED_ACTION).any().over(ACCOUNT)
# Cash stays where it is typed, unless that folder has nothing but notes on other accounts.
MAY_MOVE = IS_TYPED_ACTION & ~((EVENT_KIND == "return_of_capital") & IS_REAL_ACCOUNT)
# The rows of one typed action share these.
ACTION = [*ACCOUNT, "date", "subject", "event_kind"]
HOLDER = pl.col("holder")
# A merger that moves must stay apart from one that is typed in the holder's own folder.
IN_HOLDER = [
    pl.coalesce(HOLDER, "account").alias("account"),
    pl.when(HOLDER.is_null()).then("exchange").otherwise(pl.format("{}: {}", "account", "exchange")).alias("exchange"),
]


def in_holding_accounts(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with each typed action moved to the portfolio's only account that has had its asset."""
    # Each pass follows a chain one step, as when shares from a typed spin-off later merge.
    for _ in range(entries.filter(MAY_MOVE).height):
        typed = entries.with_columns(asset=SUBJECT).filter(MAY_MOVE).select(*ROW, *HOLDING, "date")
        moves = (
            typed.join(first_receipts(entries).rename({"account": "holder"}), on=POSITION)
            .filter(pl.col("since") <= pl.col("date"))
            .filter(pl.len().over(ROW) == 1, pl.col("account") != HOLDER)
            .select(*ROW, "holder")
        )
        if moves.is_empty():
            break
        entries = lookup(entries, moves, ROW).with_columns(IN_HOLDER).drop("holder")
    return entries


def first_receipts(entries: pl.DataFrame) -> pl.DataFrame:
    """Each holding with the day `since` which it has had shares. A stock dividend starts none."""
    return (
        entries.filter(QUANTITY > 0, EVENT_KIND != "stock_dividend").group_by(HOLDING).agg(since=pl.col("date").min())
    )


def divided_among_accounts(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with each action that is typed beside its accounts divided among them as their own reports are.

    Those reports have a `typed_source_file` and `typed_source_line`. Unless every holder has one, the action stays
    whole, since the accounts' shares cannot be compared before the prices' splits are known.
    """
    typed = entries.with_columns(subject=SUBJECT).filter(MAY_MOVE)
    # A merger's cash has no size of its own: it is divided as the old shares are.
    size = pl.when(QUANTITY != 0).then(QUANTITY).when(~IS_MERGER_CASH).then("amount_native").abs()
    reports = (
        entries.select("asset", size=size, holder="account", **{name: f"typed_{name}" for name in SOURCE})
        .join(typed.select(*ACTION, *SOURCE).unique(), on=SOURCE)
        .filter((pl.col("account") != HOLDER).all().over(ACTION))
    )
    if reports.is_empty():
        return entries
    reporters = reports.select(*ACTION, "holder").unique()
    holders = typed.select(*ACTION, asset="subject").join(
        first_receipts(entries).rename({"account": "holder"}), on=POSITION
    )
    held = with_shares_by_own_rows(holders.with_columns(account=HOLDER), entries)["held"]
    silent_holders = holders.filter(held > SAME_SHARES).join(reporters, on=[*ACTION, "holder"], how="anti")
    sizes = reports.group_by(*ACTION, "holder", "asset").agg(pl.sum("size"))
    parts = (
        typed.join(reporters, on=ACTION)
        .join(silent_holders, on=ACTION, how="anti")
        .pipe(lookup, sizes, [*ACTION, "holder", "asset"])
        .filter((pl.col("size").fill_null(0.0) > 0).all().over(ACTION))
    )
    divided = parts.with_columns(
        pl.col("quantity", "amount_native", "fee_native", "tax_native") * pl.col("size") / pl.sum("size").over(ROW),
        *IN_HOLDER,
        # Each further account's rows are numbered on from the end of the file.
        sequence=pl.col("sequence") + (HOLDER.rank("dense").over("source_file") - 1) * pl.col("file_length"),
    )
    return pl.concat([entries.join(parts, on=ROW, how="anti"), divided.select(entries.columns)], how="vertical_relaxed")
