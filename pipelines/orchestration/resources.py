from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg
import polars as pl
from filelock import FileLock, Timeout
from pydantic import Field

from pipelines import progress
from pipelines.assets import STEPS
from pipelines.errors import HoldbookError
from pipelines.sources.fmp import Fmp
from pipelines.sources.yahoo import Yahoo
from pipelines.warehouse.parquet import ParquetTables
from pipelines.warehouse.publish import publish
from pipelines.workspace import Workspace

LONGEST_WAIT_SECONDS = 3600


@contextmanager
def explained() -> Iterator[None]:
    """Shows a problem that the user can put right as the step's reason for failing."""
    try:
        yield
    except HoldbookError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


class WorkspaceResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The folder with the settings, the inputs and the warehouse. Settings are read anew by every step."""

    path: str
    as_of: str | None = Field(
        None, description="The valuation date, such as 2025-12-31. Default: the setting, else today."
    )

    def open(self) -> Workspace:
        return Workspace.at(self.path)


class YahooResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Prices, splits and exchange rates from Yahoo, kept in the workspace's landing/ folder."""

    offline: bool = Field(False, description="Use only what is stored, and open no connection.")

    def open(self, workspace: Workspace) -> Yahoo:
        return Yahoo(workspace, offline=self.offline or workspace.settings.offline)


class FmpResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Company data from Financial Modeling Prep, kept in the workspace's landing/ folder.

    The key is no field of this resource, because Dagster stores and shows every run's configuration.
    """

    offline: bool = Field(False, description="Use only what is stored, and open no connection.")

    def open(self, workspace: Workspace) -> Fmp:
        return Fmp(offline=self.offline or workspace.settings.offline)


class WarehouseIOManager(dg.ConfigurableIOManager):
    """Keeps each table as Parquet, and publishes the DuckDB file with the last table of a run.

    Publishing is no asset of its own, or a rerun of one table would leave the DuckDB file behind.
    """

    path: str

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Any]:
        """Runs take turns. The system frees the lock of one that is killed."""
        warehouse = Workspace.at(self.path).warehouse
        warehouse.mkdir(parents=True, exist_ok=True)
        lock = FileLock(warehouse / ".lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            progress.say("Waiting for another run in this workspace to finish...")
            lock.acquire(timeout=LONGEST_WAIT_SECONDS)
        try:
            yield self
        finally:
            lock.release()

    def load_input(self, context: dg.InputContext) -> pl.LazyFrame:
        with explained():
            return self._tables().read(STEPS[context.asset_key.to_user_string()].table)

    def handle_output(self, context: dg.OutputContext, obj: pl.DataFrame | pl.LazyFrame) -> None:
        tables, step = self._tables(), STEPS[context.asset_key.to_user_string()]
        manifest = tables.write(step, obj, context.run_id)
        context.add_output_metadata(
            {"dagster/row_count": manifest.rows, "path": dg.MetadataValue.path(tables.path(step.name))}
        )

        run = context.step_context.dagster_run
        planned = run.step_keys_to_execute or context.step_context.job_def.graph.node_names()
        manifests = (tables.manifest(name) for name in planned if name in STEPS)
        if all(manifest and manifest.run_id == run.run_id for manifest in manifests):
            workspace = Workspace.at(self.path)
            with explained():
                publish(workspace, STEPS.values())
            context.log.info(f"Published {workspace.database}")

    def _tables(self) -> ParquetTables:
        return ParquetTables(Workspace.at(self.path).warehouse)
