"""Puts the assets, checks, job, schedule, sensor and resources together as Dagster's `Definitions`."""

from typing import Any

import dagster as dg
from dagster._utils.schedules import is_valid_cron_schedule

from pipelines.errors import HoldbookError
from pipelines.orchestration.assets import dagster_asset
from pipelines.orchestration.checks import health_checks
from pipelines.orchestration.cluster import cluster_executor
from pipelines.orchestration.graph import ASSETS
from pipelines.orchestration.publisher import publisher
from pipelines.orchestration.report import report
from pipelines.orchestration.resources import FmpResource, WarehouseResource, WorkspaceResource, YahooResource
from pipelines.orchestration.sensor import inputs_sensor
from pipelines.workspace import Workspace

JOB = "everything"


def build_definitions(workspace: Workspace) -> dg.Definitions:
    """A workspace's definitions. The command line, the schedule, the UI and the cluster all run these."""
    settings, path = workspace.settings, str(workspace.root)
    if not is_valid_cron_schedule(settings.schedule):
        raise HoldbookError(
            f'{workspace.settings_file}: schedule should be a cron line such as "30 22 * * 1-5", '
            f"but is {settings.schedule!r}."
        )
    job = dg.define_asset_job(
        JOB,
        description="Reads the inputs, fetches prices and company data, publishes every table and writes the report.",
    )
    schedule = dg.ScheduleDefinition(
        name="daily",
        job=job,
        cron_schedule=settings.schedule,
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Rebuilds everything at the time that `schedule` gives in holdbook.toml.",
    )
    cluster = settings.cluster
    tables = [dagster_asset(asset, cluster.tasks if cluster else None) for asset in dict.fromkeys(ASSETS.values())]
    return dg.Definitions(
        assets=[*tables, report],
        asset_checks=[health_checks],
        jobs=[job],
        schedules=[schedule],
        sensors=[inputs_sensor(workspace, JOB)],
        resources={
            "workspace": WorkspaceResource(path=path),
            "yahoo": YahooResource(),
            "fmp": FmpResource(),
            "io_manager": WarehouseResource(path=path, takes_lock=cluster is None),
            "publisher": publisher,
        },
        # One process, because a step takes milliseconds and starting a process takes seconds.
        executor=cluster_executor(workspace, cluster.scheduler) if cluster else dg.in_process_executor,
    )


def job_for_workers() -> dg.JobDefinition:
    """The job for the workspace in `HOLDBOOK_WORKSPACE`. Each worker of a cluster rebuilds it by calling this."""
    return build_definitions(Workspace.at()).resolve_job_def(JOB)


def run_config(workspace: Workspace, as_of: str | None = None, *, offline: bool = False) -> dict[str, Any]:
    """Dagster's run configuration for a valuation date and `--offline`."""
    sources = {source: {"config": {"offline": offline}} for source in ("yahoo", "fmp")}
    return {"resources": {"workspace": {"config": {"path": str(workspace.root), "as_of": as_of}}, **sources}}
