"""Holds the computed quantities and cash against what the broker says."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.frames import SOURCE, lookup, lookup_as_of
from metrics_core.health.issues import figure, issues, once_per
from metrics_core.inputs import InputRows
from metrics_core.ledger.assets import identify, was_read
from metrics_core.ledger.tables import Assets
from metrics_core.market.prices import price_names
from metrics_core.market.tables import CurrenciesInUse
from metrics_core.portfolio.tables import POSITION, DailyCash, PositionChanges
from metrics_core.schema import Frame, Table, day, file_of_origin, flag, line_of_origin, number, portfolio_name, text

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
    """One row per portfolio, asset or currency, and statement date: the broker's figure beside Holdbook's."""

    portfolio = portfolio_name(key=True)
    asset = text("The asset's id, or a currency's code for cash.", key=True)
    date = day("The statement's date.", key=True)
    is_cash = flag("Whether it is a cash balance.")
    stated = number("What the broker reports, over all accounts.", nullable=False)
    computed = number("What the transactions give.", nullable=False)
    difference = number("Computed − stated.", nullable=False)
    agrees = flag("Whether they differ by no more than a statement's rounding.")
    source_file = file_of_origin()
    source_line = line_of_origin()


def statement_checks(
    statement_rows: Frame[StatementRows],
    assets: Frame[Assets],
    position_changes: Frame[PositionChanges],
    daily_cash: Frame[DailyCash],
    currencies_in_use: Frame[CurrenciesInUse],
    as_of: date,
) -> Frame[StatementChecks]:
    """Rows add up over accounts and within a file.

    Of two files on one account, the one whose name sorts last counts.
    """
    key, code = [*POSITION, "date"], pl.col("asset").str.to_uppercase()
    is_cash = code.is_in(currencies_in_use["currency"].implode()) & ~pl.col("asset").is_in(assets["asset"].implode())
    cash = daily_cash.group_by("portfolio", "date", asset="cash_currency").agg(cash=pl.col("balance_native").sum())
    difference = pl.col("computed") - pl.col("stated")
    return StatementChecks.conform(
        identify(was_read(statement_rows).filter(pl.col("date") <= as_of), price_names(assets), "name")
        .with_columns(is_cash=is_cash, asset=pl.when(is_cash).then(code).otherwise("asset"))
        .filter(pl.col("source_file") == pl.col("source_file").max().over(*key, "account"))
        .group_by(key)
        .agg(pl.col("is_cash", *SOURCE).first(), stated=pl.col("quantity").sum())
        .pipe(lookup_as_of, position_changes.select(*key, "quantity_held"), POSITION)
        .pipe(lookup, cash, key)
        .with_columns(computed=pl.when("is_cash").then("cash").otherwise("quantity_held").fill_null(0.0))
        .with_columns(
            difference=difference,
            agrees=difference.abs() <= pl.when("is_cash").then(CASH_TOLERANCE).otherwise(SHARE_TOLERANCE),
        )
    )


def statement_issues(statement_checks: Frame[StatementChecks]) -> Iterator[pl.DataFrame]:
    what = pl.when("is_cash").then(pl.format("{} in cash", "asset")).otherwise(pl.format("shares of {}", "asset"))
    yield issues(
        once_per(statement_checks.filter(~pl.col("agrees")), *POSITION),
        "statement_mismatch",
        pl.format(
            "On {} the statement shows {} {}, but the transactions of {} give {}.{}",
            *("date", figure("stated"), what, "portfolio", figure("computed"), "more"),
        ),
    )
