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
INTEREST, PRE_TAX_INCOME = pl.col("interest_expense"), pl.col("income_before_tax")

# FMP's `totalDebt` is not used, because it includes leases.
DEBT = pl.col("short_term_debt") + pl.col("long_term_debt")
NET_DEBT = DEBT - CASH
EBIT = pl.coalesce("ebit", "operating_income")
EBITDA = pl.coalesce("ebitda", pl.col("operating_income") + pl.col("depreciation_and_amortization"))

TAX_RATE = pl.when(PRE_TAX_INCOME <= 0).then(0.0).otherwise((pl.col("income_tax_expense") / PRE_TAX_INCOME).clip(0, 1))
NOPAT = pl.col("operating_income") * (1 - TAX_RATE)
INVESTED_CAPITAL = EQUITY + NET_DEBT
ROIC = NOPAT / positive(INVESTED_CAPITAL)

NET_DEBT_TO_EBITDA = NET_DEBT / positive(EBITDA)
DEBT_TO_EQUITY = DEBT / positive(EQUITY)
INTEREST_COVERAGE = (
    pl.when(EBIT.is_not_null() & (INTEREST <= 0)).then(COVERAGE_WITHOUT_INTEREST).otherwise(EBIT / INTEREST)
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
