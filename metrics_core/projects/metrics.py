"""Builds the project tables: discounted cash flows, metrics and the NPV profile."""

import polars as pl

from metrics_core.frames import lookup, occurrence, strict_sum
from metrics_core.inputs import was_read
from metrics_core.projects.formulas import discount_factor, nominal_irrs, payback_periods, periods_to, with_timing
from metrics_core.projects.tables import ProjectCashFlows, ProjectMetrics, ProjectNpvProfile, ProjectRows
from metrics_core.schema import Frame

TERMS = pl.Schema(
    {
        "project": pl.String(),
        "discount_rate": pl.Float64(),
        "compounds_per_year": pl.Int64(),
        "residual_value": pl.Float64(),
        "residual_periods": pl.Float64(),
        "residual_date": pl.Date(),
        "settings_file": pl.String(),
    }
)
PROFILE_STEPS = 50
IS_RESIDUAL = pl.col("timing") == "residual"


def project_cash_flows(project_rows: Frame[ProjectRows], terms: pl.DataFrame) -> Frame[ProjectCashFlows]:
    """Each project's cash flows and residual value, in time order and discounted.

    `terms` has a row per project, with the columns of `TERMS`. The flows are forecasts, so those after the valuation
    date count too.
    """
    rows = lookup(was_read(project_rows).drop("discount_rate"), terms, "project")
    flows = with_timing(rows.with_columns(period=pl.coalesce("period", pl.col("year") * pl.col("compounds_per_year"))))
    ends = flows.group_by("project").agg(anchor=pl.col("date").min(), last=pl.col("period").max())
    residuals = (
        terms.drop_nulls("residual_value")
        .join(ends, on="project")
        .with_columns(
            timing=pl.lit("residual"),
            amount="residual_value",
            date="residual_date",
            period=pl.when(pl.col("residual_date").is_not_null())
            .then(periods_to(pl.col("residual_date"), pl.col("anchor")))
            .otherwise(pl.coalesce("residual_periods", pl.col("last") + 1)),
            source_file="settings_file",
        )
    )
    return ProjectCashFlows.conform(
        pl.concat([flows, residuals], how="diagonal_relaxed")
        .sort("project", "period", nulls_last=True, maintain_order=True)
        .with_columns(discount_factor=discount_factor(pl.col("discount_rate")), position=occurrence("project"))
        .with_columns(present_value=pl.col("amount") * pl.col("discount_factor"))
        .with_columns(
            cumulative=pl.col("amount").cum_sum().over("project"),
            cumulative_present_value=pl.col("present_value").cum_sum().over("project"),
        )
    )


def project_metrics(project_cash_flows: Frame[ProjectCashFlows]) -> Frame[ProjectMetrics]:
    """Each project's NPV, IRR and payback periods."""
    operating = project_cash_flows.filter(~IS_RESIDUAL)
    parts = [
        nominal_irrs(operating),
        nominal_irrs(project_cash_flows).rename({"irr": "irr_with_residual", "root_count": "roots_with_residual"}),
        payback_periods(operating, "amount").rename({"fractional": "payback_period", "whole": "payback_whole_period"}),
        payback_periods(operating, "present_value").select("project", discounted_payback_period="fractional"),
    ]
    metrics = project_cash_flows.group_by("project").agg(
        pl.col("discount_rate", "compounds_per_year").first(),
        residual_value=pl.col("amount").filter(IS_RESIDUAL).first(),
        npv=strict_sum(pl.col("present_value")),
    )
    for part in parts:
        metrics = lookup(metrics, part, "project")
    return ProjectMetrics.conform(
        metrics.with_columns(irr_roots=pl.max_horizontal("root_count", "roots_with_residual"))
    )


def project_npv_profile(
    project_cash_flows: Frame[ProjectCashFlows], project_metrics: Frame[ProjectMetrics]
) -> Frame[ProjectNpvProfile]:
    """Each project's NPV over a range of discount rates.

    Each step is a whole number of percentage points, large enough for the range to include the IRR.
    """
    points_per_step = (pl.col("irr_with_residual").fill_null(0) * 110 / PROFILE_STEPS).ceil().clip(1, 100)
    rates = project_metrics.select("project", points_per_step=points_per_step, step=pl.int_ranges(PROFILE_STEPS + 1))
    return ProjectNpvProfile.conform(
        rates.explode("step")
        .select("project", rate=(pl.col("step") * pl.col("points_per_step") / 100).round(2))
        .join(project_cash_flows, on="project", maintain_order="left_right")
        .group_by("project", "rate")
        .agg(npv=strict_sum(pl.col("amount") * discount_factor(pl.col("rate"))))
    )
