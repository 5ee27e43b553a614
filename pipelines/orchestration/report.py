"""The `report` asset, which comes after every table."""

import dagster as dg

from pipelines import progress
from pipelines.orchestration.graph import ASSETS
from pipelines.orchestration.resources import user_errors_as_failures

REPORT = "report"


@dg.asset(
    name=REPORT,
    group_name="report",
    deps=list(ASSETS),
    description="Static HTML in reports/, made from the published warehouse.",
    required_resource_keys={"workspace"},
)
def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    """The path of the report, once it is written."""
    from pipelines.report import write_report

    with user_errors_as_failures(), progress.step("Writing the report"):
        page = write_report(context.resources.workspace.open())
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(page)})
