"""The accounts that a typed corporate action is about, when it is typed beside them."""

import polars as pl

from metrics_core.actions.exchanges import IS_IN_EXCHANGE, IS_MERGER_CASH, OLD_ASSET
from metrics_core.actions.matching import replaced
from metrics_core.actions.split_ratios import with_opening_shares_from_entries
from metrics_core.entries.keys import ACCOUNT, HOLDING, POSITION, ROW
from metrics_core.entries.quantities import SAME_SHARES
from metrics_core.entries.repeats import IS_TYPED_ACTION
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import SOURCE, lookup
from metrics_core.transaction_types import EXTERNAL_CASH, SHARE_MOVES

# The asset that an action happens to: the parent of a spin-off, and the old asset of a merger.
SUBJECT = pl.when(IS_IN_EXCHANGE).then(OLD_ASSET).otherwise(pl.coalesce("parent", "asset"))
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
    """The entries, with each action that is typed beside its accounts divided among them.

    It is divided as their own reports are, which have a `typed_source_file` and `typed_source_line`. If one of them
    has no report, a spin-off or merger is divided as their shares are. Other actions then apply to all lots at once.
    """
    # Each pass follows a chain one step, as in `in_holding_accounts`.
    while (parts := _parts_by_account(entries)).height:
        divided = parts.with_columns(
            pl.col("quantity", "amount_native", "fee_native", "tax_native") * pl.col("size") / pl.sum("size").over(ROW),
            *IN_HOLDER,
            # Each further account's rows are numbered on from the end of the file.
            sequence=pl.col("sequence") + (HOLDER.rank("dense").over("source_file") - 1) * pl.col("file_length"),
        )
        undivided = entries.join(parts, on=ROW, how="anti")
        entries = pl.concat([undivided, divided.select(entries.columns)], how="vertical_relaxed")
    return entries


def with_shares_due_by_account(decided: pl.DataFrame) -> pl.DataFrame:
    """The decided entries, with `shares_due` on new shares that one typed row gives to several accounts.

    The row was divided before the prices' splits were known, so an account's part may not fit what it held.
    """
    typed_row, held = [*SOURCE, "asset", "type"], QUANTITY / pl.col("ratio")
    is_divided = (
        pl.col("from_asset").is_not_null() & (QUANTITY > 0) & (pl.col("account").n_unique().over(typed_row) > 1)
    )
    due = QUANTITY.sum().over(typed_row) * held / held.sum().over(typed_row)
    return decided.with_columns(replaced(is_divided, shares_due=due.fill_nan(None)))


def _parts_by_account(entries: pl.DataFrame) -> pl.DataFrame:
    """Each row of an action that is typed beside its accounts, once per `holder` and with the `size` of its part."""
    typed = entries.with_columns(subject=SUBJECT).filter(MAY_MOVE)
    is_beside_all = (pl.col("account") != HOLDER).all().over(ACTION)
    # A merger's cash has no size of its own: it is divided as the old shares are.
    size = pl.when(QUANTITY != 0).then(QUANTITY).when(~IS_MERGER_CASH).then("amount_native").abs()
    reports = (
        entries.select("asset", size=size, holder="account", **{name: f"typed_{name}" for name in SOURCE})
        .join(typed.select(*ACTION, *SOURCE).unique(), on=SOURCE)
        .filter(is_beside_all)
    )
    holders = (
        typed.select(*ACTION, asset="subject")
        .unique()
        .join(first_receipts(entries).rename({"account": "holder"}), on=POSITION)
    )
    if reports.is_empty() and holders.filter(is_beside_all).is_empty():
        return reports
    held = with_opening_shares_from_entries(holders.with_columns(account=HOLDER), entries)["held"]
    holders = holders.with_columns(size=held, is_beside_all=is_beside_all).filter(pl.col("size") > SAME_SHARES)
    reporters = reports.select(*ACTION, "holder").unique()
    silent_holders = holders.join(reporters, on=[*ACTION, "holder"], how="anti")
    sizes = reports.group_by(*ACTION, "holder", "asset").agg(pl.sum("size"))
    as_reported = (
        typed.join(reporters, on=ACTION)
        .join(silent_holders, on=ACTION, how="anti")
        .pipe(lookup, sizes, [*ACTION, "holder", "asset"])
        .filter((pl.col("size").fill_null(0.0) > 0).all().over(ACTION))
    )
    as_held = (
        typed.filter(EVENT_KIND.is_in(["spin_off", "merger"]))
        .join(as_reported, on=ACTION, how="anti")
        .join(holders.filter("is_beside_all").select(*ACTION, "holder", "size"), on=ACTION)
    )
    return pl.concat([as_reported, as_held])
