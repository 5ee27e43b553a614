"""With `[cluster]` set, the steps run on a Dask cluster, through Dagster's own executor for it."""

import os
from collections.abc import Iterator
from typing import Any

import dagster as dg

from pipelines.errors import HoldbookError
from pipelines.orchestration.history import delete_old_runs
from pipelines.warehouse.locking import workspace_lock
from pipelines.workspace import WORKSPACE_VARIABLE, Workspace

CONNECT_SECONDS = 5


def cluster_executor(workspace: Workspace, scheduler: str) -> dg.ExecutorDefinition:
    """The executor that sends every step to the scheduler's workers."""
    try:
        from dagster_dask.executor import DaskExecutor
    except ImportError:
        raise HoldbookError(
            "[cluster] is set, but Dask is not installed. In the checkout: pip install '.[cluster]'"
        ) from None

    class LockingDaskExecutor(DaskExecutor):
        """Holds the workspace's lock for the whole run. The workers cannot, as their steps run at the same time."""

        def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
            check_cluster(workspace, scheduler)
            with workspace_lock(workspace):
                delete_old_runs(plan_context.instance, workspace)
                yield from super().execute(plan_context, execution_plan)

    @dg.executor(name="dask")
    def executor_definition(_: dg.InitExecutorContext) -> Any:
        return LockingDaskExecutor("existing", {"address": scheduler})  # type: ignore[no-untyped-call]

    return executor_definition


def check_cluster(workspace: Workspace, scheduler: str) -> None:
    """Raises unless the scheduler answers, and has single-threaded workers that all use this workspace.

    Without workers a run would wait for ever, and a worker in another workspace would write its tables there.
    """
    from distributed import Client

    try:
        with Client(scheduler, timeout=CONNECT_SECONDS) as client:
            threads, folders = client.nthreads(), client.run(os.getenv, WORKSPACE_VARIABLE)
    except (OSError, ValueError):
        raise HoldbookError(
            f"No Dask scheduler answers at {scheduler}. Start it, or remove [cluster] from the settings."
        ) from None
    if set(threads.values()) != {1} or set(folders.values()) != {str(workspace.root)}:
        raise HoldbookError(
            "The cluster needs workers, each with one thread and this workspace: "
            f"{WORKSPACE_VARIABLE}={workspace.root} dask worker {scheduler} --nthreads 1"
        )
