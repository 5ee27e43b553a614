"""Each fund metric's formula, filled in with values from `fund_metrics`. Nothing is computed again."""

import re

import polars as pl

from metrics_core.funds.tables import FundBreakdown, FundMetrics
from metrics_core.schema import Frame

# Braces name columns of fund_metrics.
FORMULAS = {
    "paid_in": "max(0, {calls} + {recalls} − {refunds} + {call_adjustments})",
    "paid_in_simple": "max(0, {calls} − {adjustments})",
    "distributions": "{gross_distributions} − {clawbacks}",
    "nav": "max(0, {reported_nav} + net paid in after {nav_date})",
    "dpi": "{distributions} ÷ {paid_in}",
    "dpi_simple": "{gross_distributions} ÷ {paid_in_simple}",
    "rvpi": "{nav} ÷ {paid_in}",
    "tvpi": "({distributions} + {nav}) ÷ {paid_in}",
    "irr": "XIRR(dated flows that total {paid_in} in and {distributions} out, and {nav} on {valued_on})",
    "irr_realised": "XIRR(dated flows that total {paid_in} in and {distributions} out)",
    "unfunded": "max(0, {commitment} − {paid_in} + {recallable})",
    "ks_pme": "({grown_distributions} + {nav}) ÷ {grown_paid_in}",
    "direct_alpha": (
        "XIRR(dated flows grown by {benchmark} to {grown_paid_in} in and {grown_distributions} out, and {nav})"
    ),
}
PLACEHOLDER = re.compile(r"\{(\w+)\}")


def fund_breakdown(fund_metrics: Frame[FundMetrics]) -> Frame[FundBreakdown]:
    """One row per fund and metric, with its formula, inputs and result."""

    def formatted(column: str, decimals: int = 2) -> pl.Expr:
        value = pl.col(column).round(decimals) if fund_metrics.schema[column].is_float() else pl.col(column)
        return value.cast(pl.String).str.strip_suffix(".0").fill_null("unknown")

    def metric_rows(metric: str, formula: str) -> pl.DataFrame:
        columns = PLACEHOLDER.findall(formula)
        return fund_metrics.with_columns(
            metric=pl.lit(metric),
            formula=pl.lit(PLACEHOLDER.sub(r"\1", formula)),
            inputs=pl.struct(columns).struct.json_encode(),
            result=metric,
            explanation=pl.format(
                f"{metric} = {PLACEHOLDER.sub('{}', formula)} = {{}}", *map(formatted, columns), formatted(metric, 4)
            ),
        ).select(FundBreakdown.column_names())

    return FundBreakdown.stack([metric_rows(metric, formula) for metric, formula in FORMULAS.items()])
