"""The resources of a run, with the fields that its configuration can set."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dagster as dg
from pydantic import Field

from pipelines.errors import HoldbookError
from pipelines.orchestration.graph import TABLES
from pipelines.orchestration.history import delete_old_runs
from pipelines.orchestration.table_asset import RunOptions
from pipelines.settings.values import parse_day
from pipelines.sources.fmp import Fmp
from pipelines.sources.yahoo import Yahoo
from pipelines.warehouse.io_manager import WarehouseIOManager
from pipelines.warehouse.locking import workspace_lock
from pipelines.workspace import Workspace


@contextmanager
def user_errors_as_failures() -> Iterator[None]:
    """Turns a `HoldbookError` into a Dagster failure with the same message, which is not retried."""
    try:
        yield
    except HoldbookError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


class WorkspaceResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The folder with the settings, the inputs and the warehouse. Settings are read anew by every step."""

    path: str
    as_of: str | None = Field(
        default=None, description="The valuation date, such as 2025-12-31. Default: the setting, else today."
    )

    def open(self) -> Workspace:
        """The workspace."""
        return Workspace.at(self.path)

    def options(self) -> RunOptions:
        """What the configuration asks for."""
        try:
            return RunOptions(parse_day(self.as_of) if self.as_of else None)
        except ValueError as error:
            raise HoldbookError(f"as_of {error}.") from None


class YahooResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Prices, splits and exchange rates from Yahoo, kept in the workspace's landing/ folder."""

    offline: bool = Field(default=False, description="Use only what is stored, and open no connection.")

    def open(self, workspace: Workspace, run_id: str) -> Yahoo:
        """The source, offline if the run or the settings say so."""
        return Yahoo(workspace, offline=self.offline or workspace.settings.offline, run_id=run_id)


class FmpResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Company data from Financial Modeling Prep, kept in the workspace's landing/ folder.

    The API key is not a field of this resource, because Dagster stores and shows every run's configuration.
    """

    offline: bool = Field(default=False, description="Use only what is stored, and open no connection.")

    def open(self, workspace: Workspace) -> Fmp:
        """The source, offline if the run or the settings say so."""
        return Fmp(offline=self.offline or workspace.settings.offline)


class WarehouseResource(dg.ConfigurableIOManagerFactory):  # type: ignore[type-arg]
    """Keeps each table as validated Parquet files in the workspace's warehouse/ folder."""

    path: str
    takes_lock: bool = Field(
        default=True, description="Whether to take the workspace's lock. On a cluster, the executor takes it."
    )

    def create_io_manager(self, context: dg.InitResourceContext) -> WarehouseIOManager:
        """The IO manager."""
        return WarehouseIOManager(Workspace.at(self.path), TABLES, holds_lock=self.takes_lock)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Any]:
        """The IO manager, once no other run is using the workspace."""
        manager = self.create_io_manager(context)
        with ExitStack() as stack:
            if self.takes_lock:
                stack.enter_context(workspace_lock(manager.workspace))
                if context.instance:
                    delete_old_runs(context.instance, manager.workspace)
            yield manager


def open_resource(resources: Any, wanted: type, run_id: str) -> object:
    """The resource of the type that an asset's parameter is annotated with."""
    workspace = resources.workspace.open()
    if wanted is Yahoo:
        return resources.yahoo.open(workspace, run_id)
    if wanted is Fmp:
        return resources.fmp.open(workspace)
    return resources.workspace.options() if wanted is RunOptions else workspace
