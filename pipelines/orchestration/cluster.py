"""With `[cluster]` set, the steps run on a Dask cluster, through Dagster's own executor for it."""

import os
from collections.abc import Iterator
from typing import Any

import dagster as dg

from pipelines.errors import HoldbookError
from pipelines.orchestration.history import forget_old_runs
from pipelines.warehouse.locking import only_run
from pipelines.workspace import WORKSPACE_VARIABLE, Workspace

CONNECT_SECONDS = 5


def cluster_executor(workspace: Workspace, scheduler: str) -> dg.ExecutorDefinition:
    try:
        from dagster_dask.executor import DaskExecutor
    except ImportError:
        raise HoldbookError(
            "[cluster] is set, but Dask is not installed. In the checkout: pip install '.[cluster]'"
        ) from None

    class OneRunAtATime(DaskExecutor):
        """Steps run side by side there, so the lock is held here, by the process that hands them out."""

        def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
            check_cluster(workspace, scheduler)
            with only_run(workspace):
                forget_old_runs(plan_context.instance, workspace)
                yield from super().execute(plan_context, execution_plan)

    @dg.executor(name="dask")
    def on_the_cluster(_: dg.InitExecutorContext) -> Any:
        return OneRunAtATime("existing", {"address": scheduler})  # type: ignore[no-untyped-call]

    return on_the_cluster


def check_cluster(workspace: Workspace, scheduler: str) -> None:
    """Without workers a run would wait for ever, and one in another workspace would build that."""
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
