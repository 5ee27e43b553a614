"""Starts a run from the command line, and works out which tables `--select` means."""

import difflib
import os
from datetime import date
from typing import Any

import dagster as dg
from dagster._core.execution.execution_result import ExecutionResult
from rich.console import Console
from sqlalchemy.exc import SQLAlchemyError

from metrics_core.inputs import RunParameters
from pipelines import progress
from pipelines.errors import HoldbookError
from pipelines.orchestration.cluster import check_cluster
from pipelines.orchestration.graph import ASSETS, TABLES
from pipelines.orchestration.history import FROM_COMMAND_LINE, fail_killed_runs
from pipelines.orchestration.instance import open_instance
from pipelines.orchestration.report import REPORT
from pipelines.orchestration.wiring import JOB, build_definitions, job_for_workers, run_config
from pipelines.warehouse.damage import lost_tables, published_as_of
from pipelines.warehouse.locking import workspace_lock
from pipelines.warehouse.parquet import ParquetTables
from pipelines.workspace import WORKSPACE_VARIABLE, Workspace

ALL_ASSETS = {*ASSETS, REPORT}
RUN_PARAMETERS = RunParameters.table_name()


def launch(workspace: Workspace, console: Console, *, as_of: date | None, offline: bool, select: str | None) -> bool:
    """Runs all assets, or the selected ones, and returns False if only the report failed.

    Raises `HoldbookError` unless the warehouse was published.
    """
    definitions = build_definitions(workspace)
    if workspace.settings.cluster:
        check_cluster(workspace, workspace.settings.cluster.scheduler)
    names = ALL_ASSETS
    if select is not None:
        selected = {name for clause in select.split(",") for name in _assets_matching(definitions, clause.strip())}
        names = _assets_to_run(selected, workspace, as_of, console)
        if RUN_PARAMETERS in names - selected:  # rebuilding it unasked must not move the valuation date
            as_of = as_of or published_as_of(workspace)
    config = run_config(workspace, as_of.isoformat() if as_of else None, offline=offline)
    config["loggers"] = {"console": {"config": {"log_level": "CRITICAL"}}}
    steps = len({ASSETS.get(name, REPORT) for name in names})
    try:
        with progress.shown(console, steps), workspace_lock(workspace), open_instance(workspace) as instance:
            fail_killed_runs(instance)
            result = _execute(definitions, workspace, names, instance=instance, run_config=config)
    except SQLAlchemyError as error:
        raise HoldbookError(
            f"The run history in {workspace.dagster_home} cannot be written: {getattr(error, 'orig', error)}. "
            "Check that the disk has room; if it has, delete that folder."
        ) from None
    if result.get_failed_step_keys() == {REPORT} and names != {REPORT}:
        console.print(f"The warehouse is published, but the report could not be written. {_failure_reason(result)}")
    elif not result.success:
        raise HoldbookError(f"{_failure_reason(result)}\nNothing was published; `holdbook ui` has the run's log.")
    return bool(result.success)


def _execute(definitions: dg.Definitions, workspace: Workspace, names: set[str], **options: Any) -> ExecutionResult:
    """The result of running the named assets, in this process or on the cluster."""
    options |= {"raise_on_error": False, "tags": FROM_COMMAND_LINE}
    keys = None if names == ALL_ASSETS else [dg.AssetKey(name) for name in names]
    if workspace.settings.cluster:
        os.environ[WORKSPACE_VARIABLE] = str(workspace.root)
        return dg.execute_job(dg.reconstructable(job_for_workers), asset_selection=keys, **options)
    return definitions.resolve_job_def(JOB).execute_in_process(asset_selection=keys, **options)


def _assets_to_run(selected: set[str], workspace: Workspace, as_of: date | None, console: Console) -> set[str]:
    """The selected assets, damaged tables, and any inputs that are not built yet.

    All assets if the valuation date changes, or if another release built the tables.
    """
    tables = ParquetTables(workspace.warehouse)
    if any(map(tables.is_from_another_release, TABLES.values())):
        console.print("Another release of Holdbook built the tables, so every table is rebuilt.")
        return ALL_ASSETS
    is_dated = tables.is_intact(RunParameters)
    stored_as_of = tables.read(RunParameters).collect()["as_of"].item() if is_dated else published_as_of(workspace)
    if as_of and stored_as_of and stored_as_of != as_of:
        console.print("The valuation date changes, so every table is rebuilt.")
        return ALL_ASSETS
    if lost := lost_tables(workspace, TABLES.values()) - selected:
        console.print(f"Damaged or deleted tables are rebuilt too: {', '.join(sorted(lost))}.")
    names = selected | lost
    for name, asset in reversed(ASSETS.items()):
        if name in names:
            names |= {needed for needed in asset.inputs if not tables.is_built(TABLES[needed])}
    # Without it, the stored date would silently replace the one asked for.
    return names | {RUN_PARAMETERS} if as_of else names


def _assets_matching(definitions: dg.Definitions, clause: str) -> set[str]:
    """The assets that a name or `group:name` means. `+` or `*` before it adds its upstream, after it its downstream."""
    target = clause.strip("+*")
    names = [name for name, asset in ASSETS.items() if target in (name, f"group:{asset.group}") or clause == "*"]
    names += [REPORT] if target == REPORT or clause == "*" else []
    if not names:
        close = difflib.get_close_matches(target, ASSETS, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"The tables are: {', '.join(sorted(ASSETS))}."
        raise HoldbookError(f'--select "{clause}" matches no table. {hint}')
    chosen = dg.AssetSelection.assets(*names)
    upstream = chosen.upstream() if clause[0] in "+*" else chosen
    downstream = chosen.downstream() if clause[-1] in "+*" else chosen
    return {key.to_user_string() for key in (upstream | downstream).resolve(definitions.resolve_asset_graph())}


def _failure_reason(result: ExecutionResult) -> str:
    """The message of the run's first error, for the user."""
    for event in result.all_events:
        error = getattr(event.event_specific_data, "error", None)
        if error is None:
            continue
        if explanation := getattr(event.event_specific_data, "user_failure_data", None):
            return str(explanation.description)
        while error.cause:
            error = error.cause
        return f"{event.step_key or 'The run'} failed: {error.message.strip()}"
    return "The run failed."
