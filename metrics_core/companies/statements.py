"""Joins the three financial statements of each period, and chooses the period that a scorecard uses."""

from datetime import date

import polars as pl

from metrics_core.companies import formulas
from metrics_core.companies.debt import with_debt
from metrics_core.companies.endpoints import STATEMENT_LINES, STATEMENTS
from metrics_core.companies.replies import known_replies, records
from metrics_core.companies.scorecard_tables import CompanyYears
from metrics_core.companies.tables import FinancialStatements, FmpRows
from metrics_core.frames import lookup_as_of
from metrics_core.schema import Frame

# The date is not part of the key, because the statements of one period can have different dates.
PERIOD = ["symbol", "basis", "fiscal_year", "period"]
FILES = {"income": "income_file", "balance": "balance_file", "cash": "cash_file"}
LINES = [line for lines in STATEMENT_LINES.values() for line in lines]


def financial_statements(fmp_rows: Frame[FmpRows], as_of: date) -> Frame[FinancialStatements]:
    """One row per company and period, with the latest version of its three statements known by `as_of`."""
    versions = statement_versions(known_replies(fmp_rows, as_of))
    return FinancialStatements.conform(_merge_statements(versions.with_columns(day=as_of)))


def company_years(financial_statements: Frame[FinancialStatements]) -> Frame[CompanyYears]:
    """Each company's returns, margins and leverage for each fiscal year."""
    return CompanyYears.conform(
        financial_statements.filter(basis="annual").with_columns(
            nopat=formulas.NOPAT,
            invested_capital=formulas.INVESTED_CAPITAL,
            roic=formulas.ROIC,
            gross_margin=formulas.margin("gross_profit"),
            operating_margin=formulas.margin("operating_income"),
            net_margin=formulas.margin("net_income"),
            fcf_margin=formulas.margin("free_cash_flow"),
            net_debt=formulas.NET_DEBT,
            net_debt_to_ebitda=formulas.NET_DEBT_TO_EBITDA,
            debt_to_equity=formulas.DEBT_TO_EQUITY,
            interest_coverage=formulas.INTEREST_COVERAGE,
        )
    )


def with_statements(days: pl.DataFrame, replies: pl.DataFrame) -> pl.DataFrame:
    """Each company and day with the statements of the best period known by then.

    That is the latest period with all three statements, or else the latest with the most. Trailing twelve months are
    preferred to the fiscal year, unless they end earlier.
    """
    versions = statement_versions(replies)
    changes = versions.select("symbol", day="known_on").unique()
    quarter = pl.col("period").replace("FY", "Q4")
    chosen = (
        _merge_statements(changes.join(versions, on="symbol").filter(pl.col("known_on") <= pl.col("day")))
        .sort("statements", "fiscal_year", quarter, pl.col("basis") == "ttm")
        .unique(["symbol", "day"], keep="last")
        .rename({"day": "date", "basis": "statement_basis", "currency": "statement_currency"})
    )
    return lookup_as_of(days, chosen, ["symbol"])


def statement_versions(replies: pl.DataFrame) -> pl.DataFrame:
    """One row per statement and period, and another for each restatement; a higher `version` is later."""
    numbered = replies.with_row_index("version")
    endpoint, record = pl.col("endpoint"), pl.col("record")
    return (
        pl.concat([records(numbered, statement) for statement in STATEMENTS], how="diagonal")
        .with_columns(
            basis=pl.when(endpoint.str.ends_with("-ttm")).then(pl.lit("ttm")).otherwise(pl.lit("annual")),
            statement=endpoint.str.extract(r"^(\w+)").cast(pl.Enum(list(FILES))),
        )
        .sort("version")
        .filter(record.ne_missing(record.shift().over(*PERIOD, "statement")))
    )


def _merge_statements(versions: pl.DataFrame) -> pl.DataFrame:
    """One row per `day` and period, with the lines of all three statements as columns, and its debt.

    A statement whose currency differs from that of the period's first statement is left out.
    """
    key, currency = ["day", *PERIOD], pl.col("currency")
    return (
        versions.sort("statement", "version")
        .unique([*key, "statement"], keep="last", maintain_order=True)
        .filter(currency.eq_missing(currency.drop_nulls().first().over(key)))
        .group_by(key)
        .agg(
            pl.col(*LINES, "period_end", "currency", "cik").drop_nulls().first(),
            *(pl.col("source_file").filter(statement=name).first().alias(file) for name, file in FILES.items()),
            filed_on=pl.col("date").max(),
            statements=pl.len(),
            is_complete=pl.len() == len(FILES),
        )
        .pipe(with_debt)
    )
