"""Tidies Dagster's run history: deletes old runs, and marks killed ones as failed."""

import dagster as dg

from pipelines.workspace import Workspace

FROM_COMMAND_LINE = {"started_from": "command line"}
UNFINISHED = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]


def delete_old_runs(instance: dg.DagsterInstance, workspace: Workspace) -> None:
    """Deletes finished runs and their logs, apart from the latest `history_runs`."""
    kept = workspace.settings.history_runs
    if instance.get_runs_count() <= kept:
        return
    for run in instance.get_runs()[kept:]:
        if run.is_finished:
            instance.delete_run(run.run_id)
            # Dagster empties a run's file, but leaves it there.
            for file in (workspace.dagster_home / "history" / "runs").glob(f"{run.run_id}.db*"):
                file.unlink(missing_ok=True)


def fail_killed_runs(instance: dg.DagsterInstance) -> None:
    """Marks unfinished runs from the command line as failed.

    The caller must hold the workspace's lock. A live run would hold it instead, so these were killed.
    """
    for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED, tags=FROM_COMMAND_LINE)):
        instance.report_run_failed(run, "The process ended before the run did.")
