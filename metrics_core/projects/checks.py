"""Health checks on projects."""

from collections.abc import Iterator

import polars as pl

from metrics_core.issues import issues
from metrics_core.projects.metrics import IS_RESIDUAL
from metrics_core.projects.tables import ProjectCashFlows, ProjectMetrics
from metrics_core.schema import Frame


def project_issues(
    project_cash_flows: Frame[ProjectCashFlows], project_metrics: Frame[ProjectMetrics]
) -> Iterator[pl.DataFrame]:
    """Issues for projects with no IRR or several, no payback, or flows whose timing is unclear."""
    operating = project_cash_flows.filter(~IS_RESIDUAL)
    signs = operating.group_by("project").agg(
        pl.col("source_file").first(), has_both_signs=(pl.col("amount").min() < 0) & (pl.col("amount").max() > 0)
    )
    metrics = project_metrics.join(signs, on="project")
    why = (
        pl.when("has_both_signs")
        .then(pl.lit("no rate makes its NPV zero"))
        .otherwise(pl.lit("it needs an outlay and an inflow"))
    )
    is_by_order = pl.col("timing") == "order"
    findings = [
        ("no_irr", metrics.filter(pl.col("irr").is_null()), pl.format("{} has no IRR: {}.", "project", why)),
        (
            "multiple_irr",
            metrics.filter(pl.col("irr_roots") > 1),
            pl.format("Several IRRs fit the cash flows of {}.", "project"),
        ),
        (
            "payback_not_reached",
            metrics.filter(pl.col("payback_period").is_null() | pl.col("discounted_payback_period").is_null()),
            pl.when(pl.col("payback_period").is_null())
            .then(pl.format("The cash flows of {} never recover its outlay.", "project"))
            .otherwise(pl.format("Once discounted, the cash flows of {} never recover its outlay.", "project")),
        ),
        (
            "mixed_timing",
            operating.filter(is_by_order, ~is_by_order.all().over("project")).unique("project", keep="first"),
            pl.format("This flow of {} has no period or date, unlike others, so its row's place stands in.", "project"),
        ),
        (
            "undated_residual",
            project_cash_flows.filter(pl.col("period").is_null()),
            pl.format("{} has a residual_date but no dated flow to count from, so it has no NPV.", "project"),
        ),
    ]
    for kind, found, message in findings:
        yield issues(found, kind, message, subject="project")
