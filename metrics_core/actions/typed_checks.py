"""Typed corporate actions that replace a broker's rows, repeat them, or find no holding."""

from collections.abc import Iterator

import polars as pl

from metrics_core.actions.exchanges import IS_NEW_SHARES
from metrics_core.actions.matching import is_in_delivery_window, is_near
from metrics_core.actions.tables import ActionEntries
from metrics_core.entries.keys import ACCOUNT, HOLDING, POSITION, ROW
from metrics_core.entries.tables import COUNTS, EVENT_KIND, QUANTITY, TYPE, LedgerEntries
from metrics_core.issues import figure, issues
from metrics_core.schema import Frame
from metrics_core.transaction_types import TYPED_ACTIONS


def typed_action_issues(
    action_entries: Frame[ActionEntries], ledger_entries: Frame[LedgerEntries]
) -> Iterator[pl.DataFrame]:
    """Issues for overridden rows, and for typed rows that may add or drop shares by mistake."""
    overridden, typed = ledger_entries.filter(status="overridden"), action_entries.filter(authority="typed")
    yield issues(
        overridden.unique(["counted_file", "counted_line", "source_file"], keep="first"),
        "overridden_row",
        pl.format(
            "The {} of {} on {} does not count, since line {} of {} is the same event.",
            *(EVENT_KIND, "asset", "date", "counted_line", "counted_file"),
        ),
    )
    yield _dropped_new_assets(overridden, typed)
    yield _repeated_actions(action_entries, typed)
    yield _misdivided_actions(typed)
    yield _capital_beside_dividends(typed, ledger_entries)
    yield issues(
        typed.filter(event_kind="free_shares"),
        "income_without_holding",
        pl.format("The stock dividend of {} on {} finds no holding, so its shares cost nothing.", "asset", "date"),
    )


def _dropped_new_assets(overridden: pl.DataFrame, typed: pl.DataFrame) -> pl.DataFrame:
    """Issues for new shares of a broker's merger that the typed one, which replaces it, does not have."""
    typed_shares = typed.select("portfolio", "asset", counted_file="source_file")
    return issues(
        overridden.filter(IS_NEW_SHARES)
        # One new asset under another name is a correction.
        .filter(pl.len().over(*ACCOUNT, "exchange") > 1)
        .join(typed_shares, on=typed_shares.columns, how="anti"),
        "overridden_row",
        pl.format(
            "The {} shares of {} on {} do not count, since the merger on line {} of {} lacks them.",
            *(figure(QUANTITY), "asset", "date", "counted_line", "counted_file"),
        ),
        severity=pl.lit("warning"),
        remedy=pl.lit("Type one row for each new asset of the merger."),
    )


def _repeated_actions(entries: pl.DataFrame, typed: pl.DataFrame) -> pl.DataFrame:
    """Issues for actions that are typed in two files, and for spin-offs typed weeks from the broker's."""
    action = [*HOLDING, "event_kind"]
    others = entries.select(*action, other_date="date", other_file="source_file", other_authority="authority")
    # Some funds return capital every week.
    is_same_event = is_near("other_date") & (
        (EVENT_KIND != "return_of_capital") | (pl.col("date") == pl.col("other_date"))
    )
    is_typed_again = (pl.col("source_file") < pl.col("other_file")) & is_same_event
    is_delivered = (EVENT_KIND == "spin_off") & (
        is_in_delivery_window("other_date") | is_in_delivery_window("date", "other_date")
    )
    return issues(
        typed.filter(EVENT_KIND.is_in(TYPED_ACTIONS), TYPE != "transfer_out")
        .join(others, on=action)
        .filter(pl.when(other_authority="typed").then(is_typed_again).otherwise(is_delivered)),
        "conflicting_rows",
        pl.format(
            "The {} of {} is typed for {}, and {} has one on {}. Both count.",
            *(EVENT_KIND, "asset", "date", "other_file", "other_date"),
        ),
        remedy=pl.lit("If they are one event, type it once, with the broker's date."),
    )


def _misdivided_actions(typed: pl.DataFrame) -> pl.DataFrame:
    """Issues for accounts whose part of an action that is typed for several does not fit the shares that they held."""
    due = pl.col("shares_due")
    return issues(
        typed.filter(pl.col("from_asset").is_not_null(), (due - QUANTITY).abs() >= 1),
        "missing_action",
        pl.format(
            "The account {} gets {} of this row's shares of {}, but its shares of {} earn {}.",
            *("account", figure(QUANTITY), "asset", "from_asset", figure(due)),
        ),
        remedy=pl.lit("Type the action in each account's own folder instead, with that account's new shares."),
    )


def _capital_beside_dividends(typed: pl.DataFrame, ledger_entries: pl.DataFrame) -> pl.DataFrame:
    """Issues for typed returns of capital that may be part of a broker's larger dividend, which counts as well."""
    returns = ledger_entries.join(typed.filter(event_kind="return_of_capital"), on=ROW, how="semi")
    dividends = ledger_entries.filter(COUNTS, event_kind="dividend").select(
        *POSITION, pl.col("date", "amount_native", "is_typed", "source_file").name.prefix("dividend_")
    )
    amount, dividend = pl.col("amount_native"), pl.col("dividend_amount_native")
    return issues(
        returns.join(dividends, on=POSITION)
        .filter(is_near("dividend_date"))
        .filter(~(dividend < 0).any().over(ROW), ~pl.col("dividend_is_typed").fill_null(False), dividend > amount)
        .sort("dividend_date")
        .unique(ROW, keep="first"),
        "conflicting_rows",
        pl.format(
            "The return of capital of {} on {} may be part of the dividend of {} on {} in {}. Both count.",
            *(figure(amount), "date", figure(dividend), "dividend_date", "dividend_source_file"),
        ),
        remedy=pl.format(
            "If it is, also type a dividend of {} for {} on that day, which takes it out of the income.",
            *(figure(-amount), "asset"),
        ),
    )
