"""Keeps Dagster's run history from growing without bound."""

import dagster as dg

from pipelines.workspace import Workspace

FROM_COMMAND_LINE = {"started_from": "command line"}
UNFINISHED = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]


def forget_old_runs(instance: dg.DagsterInstance, workspace: Workspace) -> None:
    kept = workspace.settings.history_runs
    if instance.get_runs_count() <= kept:
        return
    for run in instance.get_runs()[kept:]:
        if run.is_finished:
            instance.delete_run(run.run_id)
            # Dagster empties a run's file, but leaves it there.
            for file in (workspace.dagster_home / "history" / "runs").glob(f"{run.run_id}.db*"):
                file.unlink(missing_ok=True)


def close_killed_runs(instance: dg.DagsterInstance) -> None:
    """For whoever holds the workspace's lock: the command line starts no run without it, so these are dead."""
    for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED, tags=FROM_COMMAND_LINE)):
        instance.report_run_failed(run, "The process ended before the run did.")
