"""Decides each period's debt. FMP sometimes files borrowings under leases, or has them only in its total."""

import polars as pl

FILED_DEBT = pl.col("short_term_debt") + pl.col("long_term_debt")
LEASES = pl.col("capital_lease_obligations")
# A total above all liabilities is itself the slip.
TOTAL_DEBT = pl.when(pl.col("total_debt") <= pl.col("total_liabilities")).then("total_debt")
# The total often differs a little from its parts. A remainder counts from this share of the total.
LEAST_REMAINDER = 0.1
# Debt has moved to leases if it fell, and they rose, by this factor, and the two amounts are within it of each other.
MOVE_FACTOR = 2.0
# Interest above the first rate is too much for the filed debt. From the second, it fits that debt and the leases.
HIGHEST_RATE, LOWEST_RATE = 0.2, 0.02
LONGEST_YEAR = pl.duration(weeks=53)
DEBT_SOURCES = ("debt_lines", "leases", "total_debt")


def with_debt(periods: pl.DataFrame) -> pl.DataFrame:
    """The periods with `debt`, and the `debt_source` that it is taken from.

    `periods` has each company's statements as known on each `day`.
    """
    periods = periods.with_row_index("row")
    has_moved = pl.col("row").is_in(_rows_with_debt_under_leases(periods).implode()) | _pays_interest_on_leases()
    # A reply without a line for leases leaves open what the remainder is, unless no debt is filed at all.
    remainder = TOTAL_DEBT - FILED_DEBT - LEASES.fill_null(pl.when(FILED_DEBT == 0).then(0.0))
    has_remainder = remainder > LEAST_REMAINDER * TOTAL_DEBT
    return periods.with_columns(
        debt=pl.when(has_moved)
        .then(pl.coalesce(pl.when(TOTAL_DEBT >= LEASES).then(TOTAL_DEBT), FILED_DEBT + LEASES))
        .when(has_remainder)
        .then(FILED_DEBT + remainder)
        .otherwise(FILED_DEBT),
        debt_source=pl.when(has_moved)
        .then(pl.lit("leases"))
        .when(has_remainder)
        .then(pl.lit("total_debt"))
        .when(FILED_DEBT.is_not_null())
        .then(pl.lit("debt_lines")),
    ).drop("row")


def other_debt() -> pl.Expr:
    """The reading of debt that is not used: FMP's total with leases, or the filed debt where that was corrected."""
    return pl.when(pl.col("debt_source") == "debt_lines").then(TOTAL_DEBT).otherwise(FILED_DEBT)


def _pays_interest_on_leases() -> pl.Expr:
    """Whether a period's own interest shows that its leases are borrowings.

    Under IFRS true leases bear interest too, but even a retailer's stay below a year's revenue.
    """
    interest = pl.col("interest_expense").abs()
    return pl.all_horizontal(
        interest > HIGHEST_RATE * FILED_DEBT,
        (interest / (FILED_DEBT + LEASES)).is_between(LOWEST_RATE, HIGHEST_RATE),
        pl.col("revenue") < LEASES,
        FILED_DEBT * MOVE_FACTOR < LEASES,
    ).fill_null(False)


def _rows_with_debt_under_leases(periods: pl.DataFrame) -> pl.Series:
    """The `row` of each period whose leases have taken over the debt of an earlier fiscal year.

    The slip appears from one year to the next and may then last. A retailer that repays its debt and opens shops gets
    there over several years.
    """
    company = ["day", "symbol", "currency"]
    years = periods.filter(basis="annual").select(
        *company, earlier_end="period_end", earlier_debt=FILED_DEBT, earlier_leases=LEASES.fill_null(0)
    )
    earlier_debt, earlier_leases = pl.col("earlier_debt"), pl.col("earlier_leases")
    end = pl.col("period_end")
    is_next_year = (end == end.min()) | (end - pl.col("earlier_end") <= LONGEST_YEAR)
    has_moved = pl.all_horizontal(
        earlier_debt > FILED_DEBT * MOVE_FACTOR,
        earlier_leases * MOVE_FACTOR < LEASES,
        ((LEASES - earlier_leases) / (earlier_debt - FILED_DEBT)).is_between(1 / MOVE_FACTOR, MOVE_FACTOR),
    ).fill_null(False)
    return (
        periods.select("row", *company, "period_end", "short_term_debt", "long_term_debt", LEASES)
        .join(years, on=company, nulls_equal=True)
        .filter(pl.col("earlier_end") < pl.col("period_end"), FILED_DEBT.is_not_null())
        .with_columns(has_moved=has_moved)
        .filter("has_moved", (pl.col("has_moved") & is_next_year).any().over(*company, "earlier_end"))["row"]
    )
