from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl
from pydantic import Field, PrivateAttr

from metrics_core.frames import AnyFrame
from pipelines.assets import STEPS
from pipelines.errors import HoldbookError
from pipelines.orchestration.history import forget_old_runs
from pipelines.sources.fmp import Fmp
from pipelines.sources.yahoo import Yahoo
from pipelines.warehouse.locking import only_run
from pipelines.warehouse.parquet import ParquetTables
from pipelines.warehouse.publish import Publication, publish
from pipelines.workspace import Workspace

RESOURCES = {"workspace", "yahoo", "fmp"}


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
        default=None, description="The valuation date, such as 2025-12-31. Default: the setting, else today."
    )

    def open(self) -> Workspace:
        return Workspace.at(self.path)


class YahooResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Prices, splits and exchange rates from Yahoo, kept in the workspace's landing/ folder."""

    offline: bool = Field(default=False, description="Use only what is stored, and open no connection.")

    def open(self, workspace: Workspace) -> Yahoo:
        return Yahoo(workspace, offline=self.offline or workspace.settings.offline)


class FmpResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Company data from Financial Modeling Prep, kept in the workspace's landing/ folder.

    The key is no field of this resource, because Dagster stores and shows every run's configuration.
    """

    offline: bool = Field(default=False, description="Use only what is stored, and open no connection.")

    def open(self, workspace: Workspace) -> Fmp:
        return Fmp(offline=self.offline or workspace.settings.offline)


class WarehouseIOManager(dg.ConfigurableIOManager):
    """Keeps each table as Parquet, and publishes the DuckDB file with the last table of a run.

    Publishing is no asset of its own, or a rerun of one table would leave the DuckDB file behind.
    """

    path: str
    takes_lock: bool = Field(
        default=True, description="Off where steps run in several processes; then their executor takes it."
    )

    _publication: Publication | None = PrivateAttr(default=None)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Any]:
        if not self.takes_lock:
            yield self
            return
        workspace = Workspace.at(self.path)
        with only_run(workspace), Publication(workspace, STEPS.values()) as self._publication:
            if context.instance:
                forget_old_runs(context.instance, workspace)
            yield self

    def load_input(self, context: dg.InputContext) -> pl.LazyFrame:
        with explained():
            return ParquetTables(Path(self.path, "warehouse")).read(STEPS[context.asset_key.to_user_string()].table)

    def handle_output(self, context: dg.OutputContext, obj: Iterable[tuple[int, AnyFrame]]) -> None:
        workspace, step = Workspace.at(self.path), STEPS[context.asset_key.to_user_string()]
        tables = ParquetTables(workspace.warehouse)
        with explained():
            tables.stage(step, obj, context.run_id)
            manifest = tables.commit(step, step.part_count(workspace), context.run_id)
            context.add_output_metadata(
                {"dagster/row_count": manifest.rows, "path": dg.MetadataValue.path(tables.folder(step.name))}
            )
            if self._publication:
                self._publication.load_early(step.name, manifest.rows)
            manifests = map(tables.manifest, _planned_tables(context))
            if all(manifest and manifest.run_id == context.run_id for manifest in manifests):
                if self._publication:
                    self._publication.finish()
                else:
                    publish(workspace, STEPS.values())
                context.log.info(f"Published {workspace.database}")


def _planned_tables(context: dg.OutputContext) -> list[str]:
    """Last first, since that one is the likeliest to be missing still."""
    keys = context.step_context.dagster_run.step_keys_to_execute or context.step_context.job_def.graph.node_names()
    planned = {key.partition(".")[0] for key in keys}
    return [name for name in reversed(STEPS) if name in planned]
