"""A typed corporate action replaces what the account's other rows say about the same event."""

import polars as pl

from metrics_core.actions.exchanges import IS_LEG, IS_OLD_LEG, OLD_ASSET
from metrics_core.actions.matching import EXCHANGE, IS_FREE, days_apart, is_near, replaced
from metrics_core.entries.keys import ACCOUNT, HOLDING, POSITION, ROW
from metrics_core.entries.repeats import IS_TYPED_ACTION
from metrics_core.entries.tables import COUNTS, EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import lookup, lookup_as_of
from metrics_core.transaction_types import EXTERNAL_CASH, SHARE_MOVES

# The asset that an action happens to: the parent of a spin-off, and the old asset of a merger.
SUBJECT = pl.when(IS_LEG).then(OLD_ASSET).otherwise(pl.coalesce("parent", "asset"))
TYPED_KIND, TYPED_TYPE = pl.col("typed_event_kind"), pl.col("typed_type")
AMOUNT = pl.col("amount_native")


def with_overrides(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with each typed action in the account that it is about, and other reports of it `overridden`."""
    if not entries.select((IS_TYPED_ACTION & COUNTS).any()).item():
        return entries
    entries = _in_holding_accounts(entries)
    is_overridden = pl.col("typed_source_file").is_not_null()
    # A typed merger that names no cash replaces a takeover's sale of the shares, but not what was paid.
    keeps_its_cash = is_overridden & (TYPE == "sell") & (AMOUNT > 0) & ~pl.col("is_cash_typed")
    return (
        lookup(entries, _other_reports(entries), ROW)
        .with_columns(
            *replaced(keeps_its_cash, type=pl.lit("dividend"), event_kind=pl.lit("merger"), quantity=0.0),
            *replaced(
                is_overridden & ~keeps_its_cash,
                status=pl.lit("overridden"),
                counted_file=pl.col("typed_source_file"),
                counted_line=pl.col("typed_source_line"),
            ),
        )
        .select(entries.columns)
    )


def with_typed_cost_share(new_shares: pl.DataFrame) -> pl.DataFrame:
    """New shares, with a `cost_share` that is typed for one account given to the portfolio's others too."""
    action = [*POSITION, "from_asset"]
    typed = new_shares.drop_nulls("cost_share").select(*action, "date", typed_share="cost_share", typed_date="date")
    return (
        lookup_as_of(new_shares, typed, action, strategy="nearest")
        .with_columns(pl.coalesce("cost_share", pl.when(is_near("typed_date"), QUANTITY > 0).then("typed_share")))
        .drop("typed_share", "typed_date")
    )


def _in_holding_accounts(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with each typed action moved to the portfolio's only account that has had its asset."""
    # Cash stays where it is typed, unless that folder has nothing but notes on other accounts.
    is_real_account = (TYPE.is_in([*EXTERNAL_CASH, *SHARE_MOVES]) & ~IS_TYPED_ACTION).any().over(ACCOUNT)
    may_move = IS_TYPED_ACTION & ~((EVENT_KIND == "return_of_capital") & is_real_account)
    # Each pass follows a chain one step, as when shares from a typed spin-off later merge.
    for _ in range(entries.filter(may_move).height):
        typed = entries.with_columns(asset=SUBJECT).filter(may_move).select(*ROW, *HOLDING, "date")
        moves = (
            typed.join(_first_receipts(entries).rename({"account": "holder"}), on=POSITION)
            .filter(pl.col("since") <= pl.col("date"))
            .filter(pl.len().over(ROW) == 1, pl.col("holder") != pl.col("account"))
            .select(*ROW, "holder")
        )
        if moves.is_empty():
            break
        entries = lookup(entries, moves, ROW).with_columns(account=pl.coalesce("holder", "account")).drop("holder")
    return entries


def _first_receipts(entries: pl.DataFrame) -> pl.DataFrame:
    return entries.filter(QUANTITY > 0).group_by(HOLDING).agg(since=pl.col("date").min())


def _other_reports(entries: pl.DataFrame) -> pl.DataFrame:
    """Each row that reports the same event as a typed action, with that action's file and line."""
    had_subject = _first_receipts(entries).select(*ACCOUNT, subject="asset", had_subject=True)
    rows = (
        entries.filter(COUNTS)
        .with_columns(subject=SUBJECT)
        .pipe(lookup, had_subject, [*ACCOUNT, "subject"])
        .with_columns(pl.col("had_subject").fill_null(False))
    )
    is_cash_typed = (TYPE == "dividend").any().over(*ACCOUNT, "subject", "date", "event_kind")
    typed = rows.filter(IS_TYPED_ACTION).select(
        *POSITION, pl.exclude(POSITION).name.prefix("typed_"), is_cash_typed=is_cash_typed
    )
    distance = days_apart("typed_date")
    nearby = (
        rows.filter(~IS_TYPED_ACTION)
        .join(typed, on=POSITION)
        .filter(is_near("typed_date"))
        # A row that is typed beside several holding accounts speaks for all of them.
        .filter((pl.col("account") == pl.col("typed_account")) | ~pl.col("typed_had_subject"))
    )
    typed_row = ["typed_source_file", "typed_sequence"]
    reports = (
        nearby.filter(_reports_the_same_event(typed_row))
        .filter(distance == distance.min().over(*typed_row, "account"))
        .sort(distance, *typed_row)
    )
    outcome = ["typed_source_file", "typed_source_line", "is_cash_typed"]
    whole_exchanges = rows.join(reports.filter(IS_LEG).select(*EXCHANGE, *outcome), on=EXCHANGE)
    return pl.concat([found.select(*ROW, *outcome) for found in (reports, whole_exchanges)]).unique(ROW, keep="first")


def _reports_the_same_event(typed_row: list[str]) -> pl.Expr:
    """Whether a row of the same asset, near a typed action's row, is another report of that action."""
    is_same_size = pl.col("typed_quantity") == QUANTITY
    is_from_broker = ~pl.col("is_typed").fill_null(False)
    is_lone = ~IS_LEG & ~((TYPE == "transfer_out").any() & (TYPE == "transfer_in").any()).over(typed_row)
    is_free_receipt = (IS_FREE | (EVENT_KIND == "spin_off")) & (is_from_broker | is_same_size)
    brings_the_shares = is_free_receipt | ((TYPE == "transfer_in") & is_lone & is_same_size)
    # Someone who types a negative dividend has already taken the broker's back.
    is_reversed = ((TYPE == "dividend") & (AMOUNT < 0)).any().over(typed_row)
    is_reclassified = (
        (EVENT_KIND == "dividend")
        & is_from_broker
        & ~is_reversed
        & (AMOUNT.round(2) == pl.col("typed_amount_native").round(2))
    )
    is_given_up = (TYPE == "sell") & ((AMOUNT == 0) | EVENT_KIND.is_in(["redemption", "merger"]))
    return (
        pl.when(TYPED_KIND == "return_of_capital")
        .then((EVENT_KIND == "return_of_capital") | is_reclassified)
        .when(TYPED_KIND == "stock_dividend")
        .then(brings_the_shares | (pl.col("shares_added") > 0))
        .when(TYPED_KIND == "spin_off")
        .then(brings_the_shares)
        .when(TYPED_TYPE == "transfer_out")
        .then(IS_OLD_LEG | is_given_up | ((TYPE == "transfer_out") & is_lone & is_from_broker))
        .when(TYPED_TYPE == "transfer_in")
        # The broker may name the old shares by a code that the account never had.
        .then(brings_the_shares | (IS_LEG & ~pl.col("had_subject")))
        .otherwise((TYPE == "dividend") & (EVENT_KIND == "merger"))
    )
