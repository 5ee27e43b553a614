import dagster as dg

from pipelines import progress
from pipelines.orchestration.graph import ASSETS
from pipelines.orchestration.resources import explained

REPORT = "report"


@dg.asset(
    name=REPORT,
    group_name="report",
    deps=list(ASSETS),
    description="Static HTML in reports/, from the warehouse, which is published with the last table before it.",
    required_resource_keys={"workspace"},
)
def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
    from pipelines.report import write_report

    with explained(), progress.step("Writing the report"):
        page = write_report(context.resources.workspace.open())
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(page)})
