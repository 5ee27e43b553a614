"""The scorecard's notes: why a figure is NULL, and what to bear in mind about the others."""

import polars as pl

from metrics_core.companies.bands import COVERAGE_WITHOUT_INTEREST
from metrics_core.companies.debt import FILED_DEBT
from metrics_core.companies.formulas import (
    DEBT,
    EBITDA,
    INTEREST,
    INVESTED_CAPITAL,
    IS_EBIT_BLANK,
    IS_EBITDA_BLANK,
    PRE_TAX_INCOME,
)
from metrics_core.companies.rates import IS_FOREIGN
from metrics_core.frames import days_between
from metrics_core.issues import figure

# Each date column's name in a note, and the age in days at which it is old. Annual statements get the longest, because
# the next year's arrive about 15 months after the period's end.
OLD_AFTER_DAYS = {
    "price_date": ("price", 7),
    "dcf_date": ("DCF", 30),
    "ratios_date": ("ratios", 30),
    "period_end": ("statements", 550),
}
OLD_AFTER_DAYS_IN_NOTES = OLD_AFTER_DAYS | {
    "target_date": ("price target", 90),
    "statistics_date": ("insider totals", 30),
    "trades_date": ("insider trades", 30),
    "treasury_date": ("treasury rate", 30),
    "fx_date": ("exchange rate", 7),
}
BANKS_AND_INSURERS = r"(?i)bank|insurance"
LARGEST_PRICE_MOVE = 1.4  # less than a 3-for-2 split
NEEDED_LINES = (
    *("revenue", "operating_income", "interest_expense", "income_before_tax", "income_tax_expense"),
    *("cash_and_cash_equivalents", "total_current_assets", "total_assets", "short_term_debt", "long_term_debt"),
    *("total_current_liabilities", "total_liabilities", "retained_earnings", "total_stockholders_equity"),
)

# The condition under which a note applies, and its text.
Note = tuple[pl.Expr, pl.Expr | str]


def notes() -> pl.Expr:
    """The text of all the notes that apply to a scorecard row, or NULL if none does."""
    old = outdated_inputs(OLD_AFTER_DAYS_IN_NOTES)
    about_company = [*_valuation_notes(), *_statement_notes(), *_slip_notes()]
    about_company += [*_cost_of_capital_notes(), *_insider_notes()]
    about_company += [
        (pl.col("is_undated"), "The saved replies bear no date, so they may be from any day."),
        (old.is_not_null(), pl.format("Old data: {}.", old)),
    ]
    return (
        pl.when(_lacks("replies_date"))
        .then(pl.lit("There is no reply from FMP up to this day."))
        .otherwise(_join_applicable(about_company, " "))
    )


def outdated_inputs(limits: dict[str, tuple[str, int]]) -> pl.Expr:
    """The row's outdated inputs as text, such as `price of 2025-01-02, DCF of 2024-11-01`; NULL if there are none."""
    parts: list[Note] = [
        (days_between(pl.col(column), pl.col("date")) > days, pl.format(f"{name} of {{}}", column))
        for column, (name, days) in limits.items()
    ]
    return _join_applicable(parts, ", ")


def _valuation_notes() -> list[Note]:
    has_ratios, move = ~_lacks("ratios_date"), pl.col("price") / pl.col("price_at_dcf")
    return [
        (_lacks("price"), "There is no price."),
        (_lacks("dcf"), "There is no DCF, so the valuation is unknown."),
        (pl.col("dcf") <= 0, "The DCF is not above 0, which counts as Overvalued."),
        (~has_ratios & ~_lacks("dcf_discount"), "There are no ratios, so the valuation goes by the DCF alone."),
        (has_ratios & _lacks("pe"), "FMP gives no P/E, which scores as the most expensive."),
        (has_ratios & _lacks("peg"), "FMP gives no PEG, which scores as the most expensive."),
        (pl.col("pe") < 0, "The company makes a loss, so its P/E scores as the most expensive."),
        (
            (pl.col("pe") < 0) & (pl.col("peg") > 0),
            "Its PEG flatters the score: it is positive only because earnings and growth are both negative.",
        ),
        (
            ~move.is_between(1 / LARGEST_PRICE_MOVE, LARGEST_PRICE_MOVE),
            "The DCF came with a very different share price; after a split, its discount would be wrong.",
        ),
        (
            (IS_FOREIGN | pl.col("in_minor_units")) & ~_lacks("dcf"),
            "FMP names no currency for the DCF; it is taken to be quoted like the share.",
        ),
    ]


def _statement_notes() -> list[Note]:
    has_statements, is_complete = ~_lacks("statement_basis"), pl.col("is_complete")
    absent = {"income_file": "income statement", "balance_file": "balance sheet", "cash_file": "cash flow statement"}
    missing_statements = _join_applicable([(_lacks(file), name) for file, name in absent.items()], " or ")
    missing_lines = _join_applicable([(_lacks(line), line) for line in NEEDED_LINES], ", ")
    raw_tax_rate = pl.col("income_tax_expense") / PRE_TAX_INCOME
    unknown = "so Z-score, WACC and FCF yield cannot be computed from the statements."
    return [
        (~has_statements, "There are no statements."),
        (~is_complete, pl.format("The period has no {} in its reporting currency.", missing_statements)),
        (is_complete & missing_lines.is_not_null(), pl.format("The statements lack {}.", missing_lines)),
        (
            pl.col("cik").cast(pl.Int64, strict=False) != pl.col("profile_cik").cast(pl.Int64, strict=False),
            "The statements are from another filer than the profile; the symbol may have changed hands.",
        ),
        (INVESTED_CAPITAL <= 0, "Invested capital is not above 0, so there is no ROIC."),
        (EBITDA <= 0, "EBITDA is not above 0, so there is no net debt to EBITDA."),
        (PRE_TAX_INCOME < 0, "With a pre-tax loss, the tax rate is 0."),
        ((PRE_TAX_INCOME > 0) & ~raw_tax_rate.is_between(0, 1), "The tax rate is held within 0% and 100%."),
        (
            (DEBT > 0) & (INTEREST == 0) & ~_lacks("interest_coverage"),
            f"The company has debt, but interest was not reported: the coverage of {COVERAGE_WITHOUT_INTEREST:g} "
            "may flatter it.",
        ),
        (
            pl.col("industry").str.contains(BANKS_AND_INSURERS),
            "The Z-score and EBITDA ratios say little about a bank or insurer.",
        ),
        (pl.col("fcf_yield_from_ratio"), "The FCF yield is the inverse of FMP's price to free cash flow."),
        (has_statements & _lacks("market_cap"), f"There is no market cap in a known unit, {unknown}"),
        (
            has_statements & ~_lacks("market_cap") & IS_FOREIGN.is_null(),
            f"The currency of the share or of the statements is not given, {unknown}",
        ),
        (
            IS_FOREIGN & _lacks("fx_rate"),
            pl.format(f"There is no exchange rate from {{}} to {{}}, {unknown}", "currency", "statement_currency"),
        ),
        (
            IS_FOREIGN & ~_lacks("fx_rate"),
            pl.format("The market cap is converted from {} to the statements' {}.", "currency", "statement_currency"),
        ),
    ]


def _slip_notes() -> list[Note]:
    """What is read otherwise than FMP gives it."""
    source = pl.col("debt_source")
    added = pl.format("Debt includes {} million that FMP", figure((DEBT - FILED_DEBT) / 1e6))
    return [
        (source == "leases", added + " files under leases, as an earlier year or the interest shows."),
        (source == "total_debt", added + " has only in its total debt."),
        _other_debt_note(),
        (IS_EBIT_BLANK, "FMP gives an EBIT of 0, so operating income is used."),
        (IS_EBITDA_BLANK, "FMP's EBITDA lacks the earnings, so operating income plus depreciation is used."),
        (pl.col("interest_expense") < 0, "FMP gives a negative interest expense, which counts without its sign."),
    ]


def _other_debt_note() -> Note:
    """The statuses that the other reading of debt would change, with both ratios of net debt to EBITDA."""

    def both(name: str) -> Note:
        used, other = pl.col(f"{name}_status"), pl.col(f"other_{name}_status")
        return used != other, pl.format(f"{name} would be {{}} instead of {{}}", other, used)

    changes = _join_applicable([both(name) for name in ("quality", "safety", "leverage")], ", ")
    is_filed = pl.col("debt_source") == "debt_lines"
    reading = pl.when(is_filed).then(pl.lit("total debt, which includes leases")).otherwise(pl.lit("debt lines alone"))
    other_ratio, ratio = (figure(pl.col(f"{prefix}net_debt_to_ebitda").round(2)) for prefix in ("other_", ""))
    ratios = pl.format(" (net debt to EBITDA {} instead of {})", other_ratio, ratio).fill_null("")
    return ~_lacks("other_debt") & changes.is_not_null(), pl.format("By FMP's {}, {}{}.", reading, changes, ratios)


def _cost_of_capital_notes() -> list[Note]:
    inputs = {"beta": "beta", "risk_free_rate": "risk-free rate", "equity_risk_premium": "equity risk premium"}
    missing = _join_applicable([(_lacks(column), name) for column, name in inputs.items()], ", no ")
    has_wacc = ~_lacks("wacc")
    return [
        (~_lacks("statement_basis") & missing.is_not_null(), pl.format("There is no {}, and so no WACC.", missing)),
        (
            has_wacc & (DEBT > 0) & (INTEREST.fill_null(0) == 0),
            "With no interest reported, the cost of debt is the risk-free rate.",
        ),
        (
            has_wacc & ~_lacks("treasury_date") & (pl.col("statement_currency") != "USD"),
            "The WACC rests on the US treasury rate, though the company does not report in dollars.",
        ),
    ]


def _insider_notes() -> list[Note]:
    # The list of trades is taken as complete if it starts before the two quarters, or adds up to FMP's totals.
    has_all_shares = pl.col("listed_shares") >= pl.col("acquired") + pl.col("disposed")
    return [
        (_lacks("insider_net_shares"), "There are no insider totals for the last two quarters."),
        (
            pl.col("list_starts_late") & ~has_all_shares.fill_null(False),
            "The listed insider trades may not cover both quarters, so the values at trade prices may be too low.",
        ),
        (
            pl.col("unpriced_trades") > 0,
            pl.format(
                "Insider trades with no price, such as awards, add no value at trade prices: {}.", "unpriced_trades"
            ),
        ),
    ]


def _lacks(column: str) -> pl.Expr:
    return pl.col(column).is_null()


def _join_applicable(parts: list[Note], separator: str) -> pl.Expr:
    """The texts whose conditions hold, joined by `separator`; NULL if none does."""
    texts = [pl.when(applies).then(pl.lit(text) if isinstance(text, str) else text) for applies, text in parts]
    return pl.concat_str(texts, separator=separator, ignore_nulls=True).replace("", None)
