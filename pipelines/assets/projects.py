"""Capital projects.

Most workspaces have none, and Polars takes as long over no rows as over a thousand, so these return early.
"""

import polars as pl

from metrics_core.projects import metrics
from metrics_core.projects.tables import ProjectCashFlows, ProjectMetrics, ProjectNpvProfile, ProjectRows
from metrics_core.schema import Frame
from pipelines.orchestration.table_asset import table_asset
from pipelines.settings.private import ProjectSettings
from pipelines.workspace import Workspace

STAGE = "Appraising projects"


@table_asset(ProjectCashFlows)
def project_cash_flows(project_rows: Frame[ProjectRows], workspace: Workspace) -> Frame[ProjectCashFlows]:
    """Each project's cash flows, discounted on the terms in its settings, else in its file, else the defaults."""
    if project_rows.is_empty():
        return ProjectCashFlows.empty()
    settings = workspace.settings
    stated_rates = dict(project_rows.select("project", "discount_rate").drop_nulls().iter_rows())
    terms = [
        {"project": name, "discount_rate": stated_rates.get(name, settings.discount_rate)}
        | {"settings_file": workspace.settings_file.name}
        | settings.projects.get(name, ProjectSettings()).model_dump(exclude_none=True)
        for name in project_rows["project"].drop_nulls().unique()
    ]
    return metrics.project_cash_flows(project_rows, pl.DataFrame(terms, schema=metrics.TERMS))


@table_asset(ProjectMetrics)
def project_metrics(project_cash_flows: Frame[ProjectCashFlows]) -> Frame[ProjectMetrics]:
    """Each project's NPV, IRR and payback."""
    if project_cash_flows.is_empty():
        return ProjectMetrics.empty()
    return metrics.project_metrics(project_cash_flows)


@table_asset(ProjectNpvProfile)
def project_npv_profile(
    project_cash_flows: Frame[ProjectCashFlows], project_metrics: Frame[ProjectMetrics]
) -> Frame[ProjectNpvProfile]:
    """Each project's NPV over a range of discount rates."""
    if project_cash_flows.is_empty():
        return ProjectNpvProfile.empty()
    return metrics.project_npv_profile(project_cash_flows, project_metrics)
