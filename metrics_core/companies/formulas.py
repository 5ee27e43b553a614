"""Ratios from the columns of `financial_statements`. Each is NULL if a line is missing or a divisor is not above 0."""

import polars as pl

from metrics_core.companies.bands import COVERAGE_WITHOUT_INTEREST


def positive(value: pl.Expr) -> pl.Expr:
    """The value where it is above 0, else NULL."""
    return pl.when(value > 0).then(value)


def margin(line: str) -> pl.Expr:
    """The statement line as a fraction of revenue."""
    return pl.col(line) / positive(pl.col("revenue"))


CASH, EQUITY = pl.col("cash_and_cash_equivalents"), pl.col("total_stockholders_equity")
OPERATING_INCOME, DEPRECIATION = pl.col("operating_income"), pl.col("depreciation_and_amortization")
PRE_TAX_INCOME = pl.col("income_before_tax")
# FMP gives a few companies' interest expense as a negative number.
INTEREST = pl.col("interest_expense").abs()

DEBT = pl.col("debt")
NET_DEBT = DEBT - CASH

# FMP writes 0 for a line that it lacks. An EBITDA made from such an EBIT is the depreciation alone.
IS_EBIT_BLANK = (pl.col("ebit") == 0) & (OPERATING_INCOME != 0)
IS_EBITDA_BLANK = ((pl.col("ebitda") == 0) & (OPERATING_INCOME + DEPRECIATION != 0)) | (
    IS_EBIT_BLANK & (pl.col("ebitda") == DEPRECIATION)
)
EBIT = pl.when(IS_EBIT_BLANK | pl.col("ebit").is_null()).then(OPERATING_INCOME).otherwise("ebit")
EBITDA = pl.when(IS_EBITDA_BLANK | pl.col("ebitda").is_null()).then(OPERATING_INCOME + DEPRECIATION).otherwise("ebitda")

TAX_RATE = pl.when(PRE_TAX_INCOME <= 0).then(0.0).otherwise((pl.col("income_tax_expense") / PRE_TAX_INCOME).clip(0, 1))
NOPAT = OPERATING_INCOME * (1 - TAX_RATE)
# Operating income includes the minority's share, so the capital must too.
INVESTED_CAPITAL = EQUITY + pl.col("minority_interest").fill_null(0) + NET_DEBT
ROIC = NOPAT / positive(INVESTED_CAPITAL)

NET_DEBT_TO_EBITDA = NET_DEBT / positive(EBITDA)
DEBT_TO_EQUITY = DEBT / positive(EQUITY)
INTEREST_COVERAGE = (
    pl.when(EBIT.is_not_null() & (INTEREST == 0)).then(COVERAGE_WITHOUT_INTEREST).otherwise(EBIT / INTEREST)
)


def altman_z(market_cap: pl.Expr) -> pl.Expr:
    """Altman's Z-score of 1968. `market_cap` must be in the statements' currency."""
    assets = positive(pl.col("total_assets"))
    working_capital = pl.col("total_current_assets") - pl.col("total_current_liabilities")
    return (
        1.2 * working_capital / assets
        + 1.4 * pl.col("retained_earnings") / assets
        + 3.3 * EBIT / assets
        + 0.6 * market_cap / positive(pl.col("total_liabilities"))
        + 1.0 * pl.col("revenue") / assets
    )


COST_OF_EQUITY = pl.col("risk_free_rate") + pl.col("beta") * pl.col("equity_risk_premium")
COST_OF_DEBT = pl.when(DEBT > 0).then(pl.coalesce(positive(INTEREST) / DEBT, "risk_free_rate"))


def wacc(market_cap: pl.Expr) -> pl.Expr:
    """The weighted average cost of capital, after tax. `market_cap` must be in the statements' currency."""
    yearly_cost_of_debt = pl.when(DEBT == 0).then(0.0).otherwise(DEBT * COST_OF_DEBT * (1 - TAX_RATE))
    return (market_cap * COST_OF_EQUITY + yearly_cost_of_debt) / (market_cap + DEBT)
