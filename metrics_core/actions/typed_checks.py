"""Typed corporate actions that replace a broker's rows, repeat them, or find no holding."""

from collections.abc import Iterator

import polars as pl

from metrics_core.actions.exchanges import IS_NEW_LEG
from metrics_core.actions.matching import is_in_delivery_window
from metrics_core.actions.tables import ActionEntries
from metrics_core.entries.keys import ACCOUNT, HOLDING
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE, LedgerEntries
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
    yield issues(
        typed.filter(event_kind="free_shares"),
        "income_without_holding",
        pl.format("The stock dividend of {} on {} finds no holding, so its shares cost nothing.", "asset", "date"),
    )


def _dropped_new_assets(overridden: pl.DataFrame, typed: pl.DataFrame) -> pl.DataFrame:
    """Issues for new shares of a broker's merger that the typed one, which replaces it, does not have."""
    typed_shares = typed.select("portfolio", "asset", counted_file="source_file")
    return issues(
        overridden.filter(IS_NEW_LEG)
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
    is_typed_again = (pl.col("source_file") < pl.col("other_file")) & (pl.col("date") == pl.col("other_date"))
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
