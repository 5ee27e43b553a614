"""A typed corporate action replaces what the account's other rows say about the same event."""

import polars as pl

from metrics_core.actions.exchanges import IS_IN_EXCHANGE, IS_MERGER_CASH, IS_OLD_SHARES
from metrics_core.actions.matching import (
    EXCHANGE,
    IS_CASH_IN_LIEU,
    IS_FRACTION_SALE,
    IS_FREE,
    days_apart,
    is_in_delivery_window,
    is_near,
    replaced,
)
from metrics_core.actions.typed_accounts import SUBJECT, divided_among_accounts, first_receipts, in_holding_accounts
from metrics_core.entries.keys import ACCOUNT, POSITION, ROW
from metrics_core.entries.repeats import IS_TYPED_ACTION
from metrics_core.entries.tables import COUNTS, EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import SOURCE, lookup, lookup_as_of

TYPED_KIND, TYPED_TYPE = pl.col("typed_event_kind"), pl.col("typed_type")
AMOUNT, TYPED_AMOUNT = pl.col("amount_native"), pl.col("typed_amount_native")
IS_CASH = IS_MERGER_CASH | IS_CASH_IN_LIEU
# A merger's cash can come weeks after its shares, and under the name of the old asset or the new.
REPEATS_TYPED_CASH = (
    IS_CASH & (AMOUNT.round(2) == pl.col("cash_typed").round(2)) & is_in_delivery_window("date", "typed_date")
)


def with_overrides(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with each typed action in the account that it is about, and other reports of it `overridden`."""
    if not entries.select((IS_TYPED_ACTION & COUNTS).any()).item():
        return entries
    entries = in_holding_accounts(entries)
    is_overridden = pl.col("typed_source_file").is_not_null()
    # A typed merger that names no cash replaces a takeover's sale of the shares, but not what was paid.
    keeps_its_cash = is_overridden & (TYPE == "sell") & (AMOUNT > 0) & (pl.col("cash_typed") == 0)
    return (
        lookup(entries, _other_reports(entries), ROW)
        .pipe(divided_among_accounts)
        .with_columns(
            *replaced(keeps_its_cash, type=pl.lit("dividend"), event_kind=pl.lit("merger"), quantity=0.0),
            *_as_overridden(is_overridden & ~keeps_its_cash),
        )
        .select(entries.columns)
    )


def with_typed_fraction_sales(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with a broker's cash for a fraction `overridden` where the user has typed that fraction's sale."""
    sales = entries.filter(COUNTS, "is_typed", IS_FRACTION_SALE, AMOUNT > 0).select(
        *ACCOUNT, pl.col("asset", "date", "amount_native", *SOURCE).name.prefix("typed_")
    )
    if sales.is_empty():
        return entries
    # After a merger, the broker may pay under the name of the old asset.
    is_same_payment = (pl.col("asset") == pl.col("typed_asset")) | (AMOUNT.round(2) == TYPED_AMOUNT.round(2))
    payments = (
        entries.filter(COUNTS, IS_CASH_IN_LIEU)
        .join(sales, on=ACCOUNT)
        .filter(is_near("typed_date"), is_same_payment)
        .sort(days_apart("typed_date"), *ROW)
        .unique(["typed_source_file", "typed_source_line"], keep="first", maintain_order=True)
        .unique(ROW, keep="first")
        .select(*ROW, "typed_source_file", "typed_source_line")
    )
    is_overridden = pl.col("typed_source_file").is_not_null()
    return lookup(entries, payments, ROW).with_columns(_as_overridden(is_overridden)).select(entries.columns)


def with_typed_cost_share(new_shares: pl.DataFrame) -> pl.DataFrame:
    """New shares, with a `cost_share` that is typed for one account given to the portfolio's others too."""
    action = [*POSITION, "from_asset"]
    typed = new_shares.drop_nulls("cost_share").select(*action, "date", typed_share="cost_share", typed_date="date")
    return (
        lookup_as_of(new_shares, typed, action, strategy="nearest")
        .with_columns(pl.coalesce("cost_share", pl.when(is_near("typed_date"), QUANTITY > 0).then("typed_share")))
        .drop("typed_share", "typed_date")
    )


def _as_overridden(condition: pl.Expr) -> list[pl.Expr]:
    """The columns that make the rows which meet the condition yield to their typed row."""
    return replaced(
        condition,
        status=pl.lit("overridden"),
        counted_file=pl.col("typed_source_file"),
        counted_line=pl.col("typed_source_line"),
    )


def _other_reports(entries: pl.DataFrame) -> pl.DataFrame:
    """Each row that reports the same event as a typed action, with that action's file and line."""
    had_subject = first_receipts(entries).select(*ACCOUNT, subject="asset", had_subject=True)
    rows = (
        entries.filter(COUNTS)
        .with_columns(subject=SUBJECT)
        .pipe(lookup, had_subject, [*ACCOUNT, "subject"])
        .with_columns(pl.col("had_subject").fill_null(False))
    )
    cash_typed = AMOUNT.filter(IS_MERGER_CASH & IS_TYPED_ACTION).sum().over(*ACCOUNT, "subject", "date", "event_kind")
    typed = rows.filter(IS_TYPED_ACTION).select(
        *POSITION, pl.exclude(POSITION).name.prefix("typed_"), cash_typed=cash_typed
    )
    distance = days_apart("typed_date")
    nearby = (
        rows.filter(~IS_TYPED_ACTION)
        .join(typed, on=POSITION)
        .filter(is_near("typed_date") | REPEATS_TYPED_CASH)
        # A row that is typed beside several holding accounts is about all of them.
        .filter((pl.col("account") == pl.col("typed_account")) | ~pl.col("typed_had_subject"))
    )
    typed_row = ["typed_source_file", "typed_sequence"]
    reports = (
        nearby.filter(_reports_the_same_event(typed_row) | REPEATS_TYPED_CASH)
        .filter(distance == distance.min().over(*typed_row, "account", IS_CASH.alias("is_cash")))
        .sort(distance, *typed_row)
    )
    outcome = ["typed_source_file", "typed_source_line", "cash_typed"]
    whole_exchanges = rows.join(reports.filter(IS_IN_EXCHANGE).select(*EXCHANGE, *outcome), on=EXCHANGE)
    return pl.concat([found.select(*ROW, *outcome) for found in (reports, whole_exchanges)]).unique(ROW, keep="first")


def _reports_the_same_event(typed_row: list[str]) -> pl.Expr:
    """Whether a row of the same asset, near a typed action's row, is another report of that action."""
    is_same_size = pl.col("typed_quantity") == QUANTITY
    is_from_broker = ~pl.col("is_typed").fill_null(False)
    is_lone = ~IS_IN_EXCHANGE & ~((TYPE == "transfer_out").any() & (TYPE == "transfer_in").any()).over(typed_row)
    is_free_receipt = (IS_FREE | EVENT_KIND.is_in(["spin_off", "priced_spin_off"])) & (is_from_broker | is_same_size)
    brings_the_shares = is_free_receipt | ((TYPE == "transfer_in") & is_lone & is_same_size)
    # Someone who types a negative dividend has already taken the broker's back.
    is_reversed = ((TYPE == "dividend") & (AMOUNT < 0)).any().over(typed_row)
    is_dividend, distance = (EVENT_KIND == "dividend") & is_from_broker, days_apart("typed_date")
    is_nearest = is_dividend & (distance == distance.filter(is_dividend).min().over(*typed_row, "account"))
    typed_amount = TYPED_AMOUNT.round(2)
    is_part_of_amount = is_nearest & (AMOUNT.filter(is_nearest).sum().over(typed_row).round(2) == typed_amount)
    is_reclassified = is_dividend & ~is_reversed & ((AMOUNT.round(2) == typed_amount) | is_part_of_amount)
    is_given_up = (TYPE == "sell") & ((AMOUNT == 0) | EVENT_KIND.is_in(["redemption", "merger"]))
    return (
        pl.when(TYPED_KIND == "return_of_capital")
        .then((EVENT_KIND == "return_of_capital") | is_reclassified)
        .when(TYPED_KIND == "stock_dividend")
        .then(brings_the_shares | (pl.col("shares_added") > 0))
        .when(TYPED_KIND == "spin_off")
        .then(brings_the_shares)
        .when(TYPED_TYPE == "transfer_out")
        .then(IS_OLD_SHARES | is_given_up | ((TYPE == "transfer_out") & is_lone & is_from_broker))
        .when(TYPED_TYPE == "transfer_in")
        # The broker may name the old shares by a code that the account never had.
        .then(brings_the_shares | (IS_IN_EXCHANGE & ~pl.col("had_subject")))
        .otherwise(IS_MERGER_CASH)
    )
