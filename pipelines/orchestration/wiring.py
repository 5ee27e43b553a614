from datetime import date

import dagster as dg
from dagster._utils.schedules import is_valid_cron_schedule

from pipelines.assets import STEPS
from pipelines.errors import HoldbookError
from pipelines.orchestration.assets import health_checks, table_asset
from pipelines.orchestration.report import report
from pipelines.orchestration.resources import FmpResource, WarehouseIOManager, WorkspaceResource, YahooResource
from pipelines.orchestration.sensor import inputs_sensor
from pipelines.workspace import Workspace

JOB = "everything"


def build_definitions(workspace: Workspace, *, as_of: date | None = None, offline: bool = False) -> dg.Definitions:
    """The command line, the schedule and the UI all run these."""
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
    return dg.Definitions(
        assets=[*map(table_asset, STEPS.values()), report],
        asset_checks=[health_checks],
        jobs=[job],
        schedules=[schedule],
        sensors=[inputs_sensor(workspace, JOB)],
        resources={
            "workspace": WorkspaceResource(path=path, as_of=as_of.isoformat() if as_of else None),
            "yahoo": YahooResource(offline=offline),
            "fmp": FmpResource(offline=offline),
            "io_manager": WarehouseIOManager(path=path),
        },
        # A step takes milliseconds and a new process seconds.
        executor=dg.in_process_executor,
    )
