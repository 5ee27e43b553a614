"""The cash, positions and totals that brokers' exports state."""

from datetime import date

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import ACCOUNT, HOLDING, ROW
from metrics_core.entries.quantities import to_shares, with_closing_units, with_split_factor
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, AnyFrame, load, lookup_as_of
from metrics_core.ledger.tables import Legs
from metrics_core.reconcile.agreement import compared, in_order, is_rounding
from metrics_core.reconcile.tables import COMPUTED, STATED, Reconciliations
from metrics_core.schema import Frame, Lazy

BALANCE = [*ACCOUNT, "currency"]
STATED_COLUMNS = ["stated_balance", "stated_quantity", "stated_cost", "stated_gain", "stated_total"]


def stated_figures(ledger_entries: AnyFrame) -> pl.DataFrame:
    """The entries on which an export states a figure of its own, with the columns that comparing them needs."""
    context = ["asset", "date", "type", "status", "sequence", "balance_currency", "settlement_currency", "summed_total"]
    states_any = pl.any_horizontal(pl.col(STATED_COLUMNS).is_not_null())
    return load(ledger_entries.lazy().filter(states_any), *ACCOUNT, *context, *STATED_COLUMNS, *SOURCE)


def of_accounts(table: AnyFrame, accounts: pl.DataFrame) -> pl.LazyFrame:
    """The table's rows, in their order, that belong to the account of any row of `accounts`."""
    return table.lazy().join(accounts.lazy().select(ACCOUNT).unique(), on=ACCOUNT, how="semi", maintain_order="left")


def export_cash(
    stated: pl.DataFrame, ledger_entries: AnyFrame, as_of: date, *, is_whole_history: bool = True
) -> pl.DataFrame:
    """Each day's last stated balance beside the account's cash. A part of a history starts from its first balance."""
    balances = stated.drop_nulls(["stated_balance", "balance_currency"]).filter(pl.col("date") <= as_of)
    if balances.is_empty():
        return Reconciliations.empty()
    paid = (pl.col("cash_native") * pl.col("settlement_rate")).sum()
    cash = (
        of_accounts(ledger_entries, balances)
        .filter(status="counted")
        .group_by(*ACCOUNT, "date", currency="settlement_currency", maintain_order=True)
        .agg(computed=paid)
        .with_columns(COMPUTED.cum_sum().over(BALANCE))
    )
    figures = (
        balances.with_columns(currency="balance_currency")
        .sort("date", pl.len().over("source_file", "date"), *ROW)
        .unique([*BALANCE, "date"], keep="last", maintain_order=True)
        .select(*BALANCE, "date", *SOURCE, subject="currency", figure=pl.lit("cash"), stated="stated_balance")
        .pipe(lookup_as_of, load(cash), BALANCE)
        .with_columns(COMPUTED.fill_null(0.0))
    )
    if not is_whole_history:
        figures = figures.with_columns(COMPUTED + (STATED - COMPUTED).first().over(BALANCE))
    # A running balance can drift, where a broker rounds its amounts. Only a day that adds more than rounding counts.
    difference = pl.col("difference")
    step = difference - difference.shift(fill_value=0)
    unexplained = pl.when(is_rounding(step)).then(0.0).otherwise(step).cum_sum()
    return compared(figures, "export").with_columns(agrees=pl.col("agrees") | is_rounding(unexplained).over(BALANCE))


def export_positions(stated: pl.DataFrame, legs: Lazy[Legs], splits: Frame[Splits], as_of: date) -> pl.DataFrame:
    """Each listed position beside the account's shares. A list is complete, so it states 0 of whatever it lacks."""
    listed = stated.drop_nulls("stated_quantity").filter(pl.col("date") <= as_of)
    if listed.is_empty():
        return Reconciliations.empty()
    moves = load(of_accounts(legs, listed), *HOLDING, "date", "units", role="security")
    lists = listed.group_by(*ACCOUNT, "date", "source_file").agg(pl.col("source_line").min())
    unlisted = lists.join(moves.select(HOLDING).unique(), on=ACCOUNT).with_columns(stated_quantity=0.0)
    return (
        pl.concat([listed.drop_nulls("asset").select(unlisted.columns), unlisted])
        .group_by(*HOLDING, "date", "source_file")
        .agg(pl.col("source_line").first(), stated=pl.col("stated_quantity").sum())
        .pipe(with_closing_units, moves)
        .pipe(with_split_factor, splits)
        .with_columns(subject="asset", figure=pl.lit("position"), computed=to_shares(pl.col("closing")))
        .filter((STATED != 0) | (COMPUTED != 0))
        .pipe(compared, "export")
    )


def export_totals(stated: pl.DataFrame) -> pl.DataFrame:
    """Each stated total beside the sum of the rows that it covers."""
    totals = stated.drop_nulls("stated_total")
    if totals.is_empty():
        return Reconciliations.empty()
    sums = {"stated": "stated_total", "computed": "summed_total"}
    return compared(
        totals.select(*ACCOUNT, "date", *SOURCE, subject="source_file", figure=pl.lit("total"), **sums), "export"
    )


def one_file_figures(ledger_entries: Frame[LedgerEntries]) -> Frame[Reconciliations]:
    """The figures that can be checked from one export alone: its totals, and the changes in its balance."""
    stated = stated_figures(ledger_entries)
    return in_order([export_cash(stated, ledger_entries, date.max, is_whole_history=False), export_totals(stated)])
