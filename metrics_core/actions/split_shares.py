"""The shares that each split adds to an account, and the fraction of one that is paid out in cash."""

import polars as pl

from metrics_core.actions.entitlements import ENTRY, moves_of, with_entitled_units
from metrics_core.actions.fractions import FRACTION, fraction_sales, with_is_sold
from metrics_core.actions.matching import CANCELS_PRICE_REPORT, days_apart, is_in_delivery_window
from metrics_core.actions.stock_dividends import IS_TYPED_STOCK_DIVIDEND
from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import HOLDING
from metrics_core.entries.quantities import SAME_SHARES, to_shares, with_opening_units
from metrics_core.entries.tables import EVENT_KIND
from metrics_core.frames import lookup, lookup_as_of
from metrics_core.schema import Frame

ACCOUNT_SPLIT = [*HOLDING, "date"]
DUE, STATED = pl.col("shares_due"), pl.col("shares_stated")


def with_split_shares(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """The rows, with the shares that a split adds on the account's first report of it.

    Cash for a fraction that the split leaves sells that fraction. A typed stock dividend overrides the split, so it
    adds or removes whatever makes the account's shares come out as typed.
    """
    reports, cash = _reports_by_split(rows, splits), _cash_by_split(rows, splits)
    if reports.is_empty() and cash.is_empty():
        return rows
    first_reports = (
        reports.sort(~pl.col("is_typed_dividend"), STATED.is_null(), ENTRY)
        .group_by(ACCOUNT_SPLIT)
        .agg(
            pl.col("is_typed_dividend", "shares_stated").first(),
            entry=pl.when(pl.col("is_typed_dividend").first()).then(pl.first(ENTRY)).otherwise(pl.min(ENTRY)),
        )
    )
    account_splits = (
        first_reports.join(cash, on=ACCOUNT_SPLIT, how="full", coalesce=True)
        .with_columns(pl.col("is_typed_dividend").fill_null(False))
        .join(splits.select("asset", "date", "ratio", "split_factor"), on=["asset", "date"])
    )
    pending = account_splits.filter(pl.col("is_typed_dividend") | pl.col("cash_entry").is_not_null())
    # Each pass settles every holding's next split, since what is due depends on what the earlier ones left.
    while pending.height:
        is_next = pl.col("date") == pl.col("date").min().over(HOLDING)
        settled = _with_fraction(_with_due(pending.filter(is_next), rows), rows)
        rows = rows.update(fraction_sales(settled), on=ENTRY).update(_typed_dividend_corrections(settled), on=ENTRY)
        pending = pending.filter(~is_next)

    settled = _with_fraction(_with_due(account_splits, rows), rows)
    fraction_sold = pl.when(pl.col("cash_entry").is_not_null() | pl.col("is_sold")).then(FRACTION)
    added = pl.when("is_typed_dividend").then(STATED + fraction_sold.fill_null(0.0)).otherwise(DUE)
    on_every_report = lookup(
        reports.select(ENTRY, *ACCOUNT_SPLIT),
        settled.select(*ACCOUNT_SPLIT, DUE, fraction_sold=fraction_sold),
        ACCOUNT_SPLIT,
    ).select(ENTRY, "shares_due", "fraction_sold", split_date="date", effective_date="date")
    return rows.update(on_every_report, on=ENTRY).update(settled.select(ENTRY, quantity=added), on=ENTRY)


def _reports_by_split(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Each account's reports of splits, dated as the nearest split that is applied."""
    return (
        rows.filter(~CANCELS_PRICE_REPORT, type="split")
        .select(ENTRY, *HOLDING, STATED, date="effective_date", is_typed_dividend=IS_TYPED_STOCK_DIVIDEND)
        .pipe(lookup_as_of, splits.select("asset", "date", applied_on="date"), ["asset"], strategy="nearest")
        .with_columns(date="applied_on")
        .drop_nulls("date")
    )


def _cash_by_split(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Per account and split, the nearest payment for a fraction that can come from it."""
    return (
        rows.filter(EVENT_KIND == "cash_in_lieu", pl.col("amount_native") > 0, pl.col("exchange").is_null())
        .filter(pl.col("cost_evidence").is_null())
        .select(*HOLDING, cash_entry=ENTRY, paid_on="date")
        .join(splits.select("asset", "date"), on="asset")
        .filter(is_in_delivery_window("paid_on"))
        .sort(days_apart("paid_on"), "cash_entry", "date")
        .unique("cash_entry", keep="first", maintain_order=True)
        .unique(ACCOUNT_SPLIT, keep="first")
    )


def _with_due(account_splits: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The splits with the `old_shares` that the account held, and the `shares_due` on top of them."""
    moves = moves_of(rows).join(account_splits, on="asset", how="semi")
    opening = with_opening_units(account_splits, moves)
    if account_splits["is_typed_dividend"].any():
        entitled = with_entitled_units(account_splits, moves, without=account_splits)["entitled"]
        opening = opening.with_columns(opening=pl.when("is_typed_dividend").then(entitled).otherwise("opening"))
    units, ratio = pl.col("opening"), pl.col("ratio")
    return opening.with_columns(old_shares=to_shares(units / ratio), shares_due=to_shares(units * (1 - 1 / ratio)))


def _with_fraction(account_splits: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The splits with the `fraction` of a share that was not delivered, and whether a sale of it `is_sold` already.

    It is what the account's own count lacks, else the part beyond whole shares of a holding that was whole.
    """
    old = pl.col("old_shares")
    beyond_whole = pl.when((old - old.round()).abs() <= SAME_SHARES).then((old + DUE) % 1)
    fraction = pl.coalesce(DUE - STATED, beyond_whole).round(10)
    with_fraction = account_splits.with_columns(
        fraction=pl.when(fraction.is_between(SAME_SHARES, 1 - SAME_SHARES)).then(fraction)
    )
    return with_is_sold(with_fraction, rows, ACCOUNT_SPLIT)


def _typed_dividend_corrections(account_splits: pl.DataFrame) -> pl.DataFrame:
    """The units by which each typed stock dividend differs from what its split adds."""
    paid_out = pl.when(pl.col("cash_entry").is_not_null() | pl.col("is_sold")).then(FRACTION).fill_null(0.0)
    return account_splits.filter("is_typed_dividend").select(
        ENTRY, units=(STATED + paid_out - DUE).round(10) / pl.col("split_factor")
    )
