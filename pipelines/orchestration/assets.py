"""One factory makes every step an asset, and one makes every health kind an asset check."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dagster as dg
import polars as pl

from metrics_core.issues.kinds import FOUND_WHILE_PUBLISHING, KINDS
from metrics_core.issues.tables import HealthIssues
from metrics_core.schema import Table
from pipelines import progress
from pipelines.assets import STEPS
from pipelines.assets.makers import Services
from pipelines.assets.shards import SHARDS_AT_ONCE
from pipelines.assets.steps import Step
from pipelines.assets.supply import Supply
from pipelines.errors import HoldbookError
from pipelines.orchestration.resources import RESOURCES, explained
from pipelines.settings.values import parse_day
from pipelines.warehouse.catalogue import SQL_TYPES
from pipelines.warehouse.parquet import ParquetTables

HEALTH = HealthIssues.table_name()
ISSUES_SHOWN = 20
CHECKED_KINDS = {name: kind for name, kind in KINDS.items() if name != FOUND_WHILE_PUBLISHING}


def table_asset(step: Step) -> dg.AssetsDefinition:
    """It opens its inputs itself: through the IO manager, each would cost two events and a millisecond."""

    def materialise(context: dg.AssetExecutionContext) -> Any:
        with explained(), progress.step(step.stage):
            services = services_of(context.resources)
            warehouse = ParquetTables(services.workspace.warehouse)
            supply = Supply({name: warehouse.read(STEPS[name].table) for name in step.inputs}, services)
            if step.is_sharded:
                _stage_shards(step, supply, context.run.run_id)
                return ()
            return tuple(step.parts(supply))

    decorate = dg.asset(**description_of(step), deps=step.inputs, required_resource_keys=RESOURCES)
    return decorate(materialise)


def _stage_shards(step: Step, supply: Supply, run_id: str) -> None:
    """Each shard is written before its thread takes the next; the IO manager then only commits them."""
    workspace = supply.services.workspace
    warehouse, threads = ParquetTables(workspace.warehouse), min(SHARDS_AT_ONCE, step.part_count(workspace))

    def stage(thread: int) -> None:
        warehouse.stage(step, step.parts(supply, slice(thread, None, threads)), run_id)

    with ThreadPoolExecutor(threads) as pool:
        others = [pool.submit(stage, thread) for thread in range(1, threads)]
        stage(0)
    for other in others:
        other.result()


def description_of(step: Step) -> dict[str, Any]:
    return {
        "name": step.name,
        "group_name": step.group,
        "description": step.table.summary(),
        "metadata": {"dagster/column_schema": _column_schema(step.table)},
    }


@dg.multi_asset_check(
    name="health_checks",
    specs=[dg.AssetCheckSpec(name, asset=HEALTH, description=kind.meaning) for name, kind in CHECKED_KINDS.items()],
    required_resource_keys={"workspace"},
    can_subset=True,
)
def health_checks(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
    """None blocks a run: a doubtful figure is published with its doubt."""
    with explained():
        issues = ParquetTables(context.resources.workspace.open().warehouse).read(HealthIssues).collect()
    by_kind = issues.partition_by("kind", as_dict=True)
    for check in sorted(context.selected_asset_check_keys):
        found = by_kind.get((check.name,), HealthIssues.empty())
        severities = set(found["severity"])
        yield dg.AssetCheckResult(
            check_name=check.name,
            passed=not severities & {"error", "warning"},
            severity=dg.AssetCheckSeverity.ERROR if "error" in severities else dg.AssetCheckSeverity.WARN,
            metadata={"count": found.height, **({"issues": _as_metadata(found)} if found.height else {})},
        )


def services_of(resources: Any) -> Services:
    resource = resources.workspace
    try:
        as_of = parse_day(resource.as_of) if resource.as_of else None
    except ValueError as error:
        raise HoldbookError(f"as_of {error}.") from None
    workspace = resource.open()
    return Services(workspace, resources.yahoo.open(workspace), as_of, resources.fmp.open(workspace))


def _column_schema(table: type[Table]) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(
                name,
                SQL_TYPES[type(column.dtype)],
                column.description,
                dg.TableColumnConstraints(nullable=column.nullable, other=["key"] if column.primary_key else []),
            )
            for name, column in table.columns().items()
        ]
    )


def _as_metadata(issues: pl.DataFrame) -> dg.TableMetadataValue:
    shown = issues.head(ISSUES_SHOWN).select("portfolio", "subject", "message", "remedy", "source_file", "source_line")
    return dg.MetadataValue.table(
        [dg.TableRecord(row) for row in shown.iter_rows(named=True)],
        schema=dg.TableSchema([dg.TableColumn(name) for name in shown.columns]),
    )
