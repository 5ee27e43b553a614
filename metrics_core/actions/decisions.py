"""Settles what each corporate action does to each account, and lists the actions that are accepted."""

import polars as pl

from metrics_core.actions.entitlements import ENTRY
from metrics_core.actions.exchanges import IS_IN_EXCHANGE
from metrics_core.actions.first_closes import FirstCloses
from metrics_core.actions.fractions import IS_CASH_FOR_SHARES, with_cash_cost_shares, with_typed_fractions_sold
from metrics_core.actions.matching import IS_FREE
from metrics_core.actions.mergers import (
    with_cash_linked,
    with_merger_cost_shares,
    with_old_shares_restated_for_split,
    with_typed_old_shares,
)
from metrics_core.actions.register import corporate_actions
from metrics_core.actions.spin_offs import with_spin_offs
from metrics_core.actions.split_shares import with_split_shares
from metrics_core.actions.stock_dividends import with_stock_dividends
from metrics_core.actions.tables import ActionEntries, CorporateActions, SplitReports, Splits
from metrics_core.actions.typed_accounts import with_shares_due_by_account
from metrics_core.entries.keys import ROW
from metrics_core.entries.quantities import with_units
from metrics_core.entries.tables import COUNTS, EVENT_KIND, QUANTITY, TYPE, LedgerEntries
from metrics_core.frames import lookup
from metrics_core.instruments.tables import Assets
from metrics_core.quotes.tables import FxRates, Prices
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import SHARE_MOVES

IS_ACTION = (TYPE == "split") | IS_FREE | IS_IN_EXCHANGE | IS_CASH_FOR_SHARES | (EVENT_KIND == "return_of_capital")
# What a decision changes or adds on its entry.
DECIDED = ["type", "event_kind", "quantity", "units", "split_ratio", "exchange"]
DECIDED += ["effective_date", "from_asset", "cost_share"]


def decide_actions(
    ledger_entries: Lazy[LedgerEntries],
    split_reports: Frame[SplitReports],
    splits: Frame[Splits],
    prices: Lazy[Prices],
    assets: Frame[Assets],
    fx_rates: Frame[FxRates],
) -> tuple[Frame[ActionEntries], Frame[CorporateActions]]:
    """What each entry of a corporate action does to its account, and the actions behind those entries."""
    rows = _entries_around_actions(ledger_entries, split_reports)
    if rows.is_empty():
        return ActionEntries.empty(), corporate_actions(rows, split_reports)
    closes = FirstCloses(prices, splits, assets, fx_rates)
    # Quantities come first, because the shares of cost depend on them.
    decided = (
        _undecided(rows, splits)
        .pipe(with_old_shares_restated_for_split, splits)
        .pipe(with_typed_fractions_sold)
        .pipe(with_cash_linked)
        .pipe(with_stock_dividends, splits)
        .pipe(with_split_shares, splits)
        .pipe(with_typed_old_shares)
        .pipe(with_merger_cost_shares, closes)
        .pipe(with_spin_offs, split_reports, splits, closes)
        .pipe(with_cash_cost_shares, closes)
        .filter("is_action")
        .pipe(with_shares_due_by_account)
    )
    return ActionEntries.conform(decided), corporate_actions(decided, split_reports)


def with_decisions(entries: pl.DataFrame, action_entries: Frame[ActionEntries], splits: Frame[Splits]) -> pl.DataFrame:
    """Counted entries in their order, as their corporate actions were decided, and with their `units`."""
    rows = with_units(entries, splits).with_columns(effective_date="date", from_asset=pl.lit(None, pl.String))
    if action_entries.is_empty():
        return rows
    decisions = lookup(rows.select(ROW), action_entries.select(*ROW, *DECIDED), ROW)
    is_decided = decisions["type"].is_not_null()
    return rows.with_columns(decisions[name].zip_with(is_decided, rows[name]) for name in DECIDED)


def _entries_around_actions(ledger_entries: Lazy[LedgerEntries], split_reports: Frame[SplitReports]) -> pl.DataFrame:
    """The counted entries of corporate actions, and the trades and transfers of the assets that they concern."""
    entries = ledger_entries.lazy().filter(COUNTS, pl.col("asset").is_not_null())
    actions = entries.filter(IS_ACTION).collect()
    if actions.is_empty():
        return actions
    possible_parents = [actions["parent"].drop_nulls(), split_reports.filter(verdict="spin_off")["asset"]]
    assets = pl.concat([actions["asset"], *possible_parents]).unique()
    # Any holding may be the parent that a spin-off does not name.
    portfolios = actions.filter(EVENT_KIND == "spin_off", pl.col("parent").is_null())["portfolio"].unique()
    is_concerned = pl.col("asset").is_in(assets.implode()) | pl.col("portfolio").is_in(portfolios.implode())
    return entries.filter(is_concerned, TYPE.is_in(SHARE_MOVES) | IS_ACTION).collect()


def _undecided(entries: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """The entries, numbered, with the columns that the steps fill in."""
    numbers = ["shares_due", "fraction_sold", "ratio", "whole_cost_share", "undelivered"]
    return (
        entries.with_row_index(ENTRY)
        .with_columns(quantity=pl.when(TYPE == "split").then(0.0).otherwise(QUANTITY))
        .pipe(with_units, splits)
        .with_columns(
            *(pl.lit(None, pl.Float64).alias(name) for name in numbers),
            *(pl.lit(None, pl.String).alias(name) for name in ("from_asset", "cost_evidence")),
            split_date=pl.lit(None, pl.Date),
            is_action=IS_ACTION,
            effective_date="date",
            shares_stated="shares_added",
            authority=pl.when("is_typed").then(pl.lit("typed")).otherwise(pl.lit("broker")),
        )
    )
