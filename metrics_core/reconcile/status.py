"""What the stated figures prove of each account."""

import polars as pl

from metrics_core.entries.keys import ACCOUNT
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import load, lookup
from metrics_core.ledger.tables import Legs
from metrics_core.reconcile.tables import BALANCES, DIFFERS, FIGURE, STATED, SUBJECT, AccountStatus, Reconciliations
from metrics_core.schema import Frame, Lazy


def account_status(
    figures: Frame[Reconciliations], ledger_entries: Lazy[LedgerEntries], legs: Lazy[Legs]
) -> Frame[AccountStatus]:
    """Each account's status. Any figure but a gain can differ, and only cash or a position confirms an account."""
    accounts = load(ledger_entries.group_by(ACCOUNT).agg())
    # A broker's gain can rest on tax rules that no export shows, so its difference is only a note.
    stated = figures.drop_nulls("portfolio").filter(FIGURE != "realised_gain")
    # A statement's 0 agrees with any misspelt name, and with the cash of any account that keeps none.
    is_typed_zero = (pl.col("stated_in") == "statement") & (STATED == 0) & ~DIFFERS
    needs_holder = pl.col("account").is_null() | is_typed_zero
    if (unproven := stated.filter(needs_holder)).height:
        stated = pl.concat([stated.remove(needs_holder), _per_account(unproven, accounts, legs)], how="diagonal")
    day, first_difference = pl.col("date"), pl.col("differs_from")
    confirms = FIGURE.is_in(BALANCES) & (day < first_difference).fill_null(True)
    findings = (
        stated.with_columns(differs_from=pl.when(DIFFERS).then(day).min().over(ACCOUNT))
        .group_by(ACCOUNT)
        .agg(
            first_difference.first(),
            confirmed_until=pl.when(confirms).then(day).max(),
            cash_checked=(FIGURE == "cash").any(),
            positions_checked=SUBJECT.filter(FIGURE == "position").n_unique(),
        )
    )
    return AccountStatus.conform(
        lookup(accounts, findings, ACCOUNT).with_columns(
            pl.col("cash_checked").fill_null(False),
            pl.col("positions_checked").fill_null(0),
            status=pl.when(first_difference.is_not_null())
            .then(pl.lit("differs"))
            .when(pl.col("confirmed_until").is_not_null())
            .then(pl.lit("confirmed"))
            .otherwise(pl.lit("unconfirmed")),
        )
    )


def _per_account(figures: pl.DataFrame, accounts: pl.DataFrame, legs: Lazy[Legs]) -> pl.DataFrame:
    """The figures for each account that they cover and that had held the asset or currency by then.

    A difference in something that no account had held goes to all of them.
    """
    holders = load(
        legs.filter(
            pl.col("portfolio").is_in(figures["portfolio"].implode()), pl.col("role").is_in(["security", "cash"])
        )
        .group_by(*ACCOUNT, subject=pl.when(role="cash").then("currency").otherwise("asset"))
        .agg(since=pl.col("date").min())
    )
    figures = figures.rename({"account": "named_account"}).with_row_index("row")
    is_covered = (pl.col("named_account") == pl.col("account")).fill_null(True) & (pl.col("since") <= pl.col("date"))
    held = figures.join(holders, on=["portfolio", "subject"]).filter(is_covered).drop("since")
    unheld = figures.filter(DIFFERS).join(held, on="row", how="anti").join(accounts, on="portfolio")
    return pl.concat([held, unheld]).drop("row", "named_account")
