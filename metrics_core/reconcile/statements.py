"""The positions and cash that the user copies from a broker's statement into `inputs/statements/`."""

from datetime import date

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import to_shares, with_closing_units, with_split_factor
from metrics_core.frames import SOURCE, lookup_as_of
from metrics_core.inputs import InputRows, was_read
from metrics_core.instruments.assets import identify, price_names
from metrics_core.instruments.tables import Assets
from metrics_core.ledger.tables import Legs
from metrics_core.lots.tables import PositionChanges
from metrics_core.quotes.tables import CurrenciesInUse
from metrics_core.reconcile.agreement import compared
from metrics_core.reconcile.tables import FIGURE, Reconciliations, StatementChecks
from metrics_core.schema import (
    Frame,
    Lazy,
    day,
    number,
    portfolio_name,
    text,
)


class StatementRows(InputRows):
    """One row per line of each file in `inputs/statements/`."""

    portfolio = portfolio_name(nullable=True)
    account = text("The account, where the row names one.", nullable=True)
    date = day("The day at whose close the statement holds.", nullable=True)
    name = text("The asset as written, or a currency's code for cash.", nullable=True)
    quantity = number("The shares or cash that the broker reports.")


def statement_figures(
    statement_rows: Frame[StatementRows],
    assets: Frame[Assets],
    legs: Lazy[Legs],
    position_changes: Lazy[PositionChanges],
    splits: Frame[Splits],
    currencies_in_use: Frame[CurrenciesInUse],
    as_of: date,
) -> pl.DataFrame:
    """Each stated figure beside the computed one.

    Rows add up within a file. Of two files on one holding and day, the one whose name sorts last counts.
    """
    rows = was_read(statement_rows).filter(pl.col("date") <= as_of)
    if rows.is_empty():
        return Reconciliations.empty()
    key, code = ["portfolio", "account", "asset", "date"], pl.col("asset").str.to_uppercase()
    is_cash = code.is_in(currencies_in_use["currency"].implode()) & ~pl.col("asset").is_in(assets["asset"].implode())
    has_statement = pl.col("portfolio").str.to_uppercase().is_in(rows["portfolio"].str.to_uppercase().implode())
    portfolio_legs = legs.filter(has_statement).collect()
    return (
        identify(rows, price_names(assets), "name")
        .with_columns(
            *(_as_spelt_in(portfolio_legs, name) for name in ("portfolio", "account")),
            is_cash=is_cash,
            asset=pl.when(is_cash).then(code).otherwise("asset"),
        )
        .filter(pl.col("source_file") == pl.col("source_file").max().over(key))
        .group_by(key)
        .agg(pl.col("is_cash", *SOURCE).first(), stated=pl.col("quantity").sum())
        .pipe(_with_computed, portfolio_legs, position_changes.filter(has_statement).collect(), splits)
        .with_columns(
            subject="asset",
            figure=pl.when("is_cash").then(pl.lit("cash")).otherwise(pl.lit("position")),
            currency=pl.when("is_cash").then("asset"),
        )
        .pipe(compared, "statement")
    )


def statement_checks(reconciliations: Frame[Reconciliations]) -> Frame[StatementChecks]:
    """The statements' rows among the reconciliations."""
    if "statement" not in reconciliations["stated_in"]:
        return StatementChecks.empty()
    rows = reconciliations.filter(stated_in="statement").with_columns(asset="subject", is_cash=FIGURE == "cash")
    return StatementChecks.conform(rows.sort(*HOLDING, "date"))


def _as_spelt_in(legs: pl.DataFrame, column: str) -> pl.Expr:
    """The names in the column as the legs spell them, where they differ only in case."""
    spellings = {name.upper(): name for name in legs[column].unique().sort()}
    written = pl.col(column)
    other_case = written.str.to_uppercase().replace_strict(spellings, default=written, return_dtype=pl.String)
    return pl.when(written.is_in(list(legs[column].unique()))).then(written).otherwise(other_case)


def _with_computed(
    stated: pl.DataFrame, legs: pl.DataFrame, position_changes: pl.DataFrame, splits: Frame[Splits]
) -> pl.DataFrame:
    """The stated figures with the `computed` shares or cash of their account, or of their whole portfolio."""
    payments = (
        legs.filter(role="cash").sort("date", maintain_order=True).with_columns(asset="currency", paid="amount_native")
    )

    def balances(by: list[str], name: str) -> pl.DataFrame:
        return payments.select(*by, "date", pl.col("paid").cum_sum().over(by).alias(name))

    of_account = pl.when("is_cash").then("account_cash").otherwise(to_shares(pl.col("closing")))
    of_portfolio = pl.when("is_cash").then("cash").otherwise("quantity_held")
    return (
        lookup_as_of(stated, position_changes.select(*POSITION, "date", "quantity_held"), POSITION)
        .pipe(with_closing_units, legs.filter(role="security"))
        .pipe(lookup_as_of, balances(POSITION, "cash"), POSITION)
        .pipe(lookup_as_of, balances(HOLDING, "account_cash"), HOLDING)
        .pipe(with_split_factor, splits)
        .with_columns(
            computed=pl.when(pl.col("account").is_null()).then(of_portfolio).otherwise(of_account).fill_null(0.0)
        )
    )
