"""Compares the computed quantities and cash with the figures in `inputs/statements/`."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import to_shares, with_closing_units, with_split_factor
from metrics_core.frames import SOURCE, lookup_as_of
from metrics_core.inputs import InputRows, was_read
from metrics_core.instruments.assets import identify, price_names
from metrics_core.instruments.tables import Assets
from metrics_core.issues import figure, issues, once_per
from metrics_core.ledger.tables import Legs
from metrics_core.lots.tables import PositionChanges
from metrics_core.quotes.tables import CurrenciesInUse
from metrics_core.schema import (
    Frame,
    Lazy,
    Table,
    day,
    file_of_origin,
    flag,
    line_of_origin,
    number,
    portfolio_name,
    text,
)

# Statements give shares to four decimals, and money to the cent.
SHARE_TOLERANCE, CASH_TOLERANCE = 1e-4, 0.0101


class StatementRows(InputRows):
    """One row per line of each file in `inputs/statements/`."""

    portfolio = portfolio_name(nullable=True)
    account = text("The account, where the row names one.", nullable=True)
    date = day("The day at whose close the statement holds.", nullable=True)
    name = text("The asset as written, or a currency's code for cash.", nullable=True)
    quantity = number("The shares or cash that the broker reports.")


class StatementChecks(Table):
    """One row per portfolio or account, asset or currency, and date: the broker's figure beside Holdbook's."""

    portfolio = portfolio_name()
    account = text("The account; NULL where the statement is for the whole portfolio.", nullable=True)
    asset = text("The asset's id, or a currency's code for cash.")
    date = day("The statement's date.")
    is_cash = flag("Whether it is a cash balance.")
    stated = number("What the broker reports.", nullable=False)
    computed = number("What the transactions give.", nullable=False)
    difference = number("Computed − stated.", nullable=False)
    agrees = flag("Whether they differ by no more than a statement's rounding.")
    source_file = file_of_origin()
    source_line = line_of_origin()


def statement_checks(
    statement_rows: Frame[StatementRows],
    assets: Frame[Assets],
    legs: Lazy[Legs],
    position_changes: Lazy[PositionChanges],
    splits: Frame[Splits],
    currencies_in_use: Frame[CurrenciesInUse],
    as_of: date,
) -> Frame[StatementChecks]:
    """Each stated figure beside the computed one.

    Rows add up within a file. Of two files on one holding and day, the one whose name sorts last counts.
    """
    rows = was_read(statement_rows).filter(pl.col("date") <= as_of)
    if rows.is_empty():
        return StatementChecks.empty()
    key, code = ["portfolio", "account", "asset", "date"], pl.col("asset").str.to_uppercase()
    is_cash = code.is_in(currencies_in_use["currency"].implode()) & ~pl.col("asset").is_in(assets["asset"].implode())
    has_statement = pl.col("portfolio").str.to_uppercase().is_in(rows["portfolio"].str.to_uppercase().implode())
    portfolio_legs = legs.filter(has_statement).collect()
    difference = pl.col("computed") - pl.col("stated")
    return StatementChecks.conform(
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
            difference=difference,
            agrees=difference.abs() <= pl.when("is_cash").then(CASH_TOLERANCE).otherwise(SHARE_TOLERANCE),
        )
        .sort(key)
    )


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


def statement_issues(statement_checks: Frame[StatementChecks]) -> Iterator[pl.DataFrame]:
    """An issue for the first statement that differs, per holding or currency."""
    what = pl.when("is_cash").then(pl.format("{} in cash", "asset")).otherwise(pl.format("shares of {}", "asset"))
    yield issues(
        once_per(statement_checks.filter(~pl.col("agrees")), *HOLDING),
        "statement_mismatch",
        pl.format(
            "On {} the statement shows {} {}, but the transactions of {} give {}.{}",
            *(
                "date",
                figure("stated"),
                what,
                pl.concat_str("portfolio", "account", separator="/", ignore_nulls=True),
                figure(pl.col("computed").round(8)),
                "more",
            ),
        ),
    )
