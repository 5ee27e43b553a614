"""Publishes the DuckDB file when a run has stored its last table.

Publishing is not an asset, because a run of one table would then leave the DuckDB file out of date.
"""

from collections.abc import Iterator

import dagster as dg

from pipelines.orchestration.graph import ASSETS, LINEAGE
from pipelines.warehouse.io_manager import WarehouseIOManager
from pipelines.warehouse.publish import Publication, publish


class Publisher:
    """Is told of every stored table, and publishes after the last.

    When the whole run is in one process it has a `publication`, and loads tables into DuckDB as they are stored.
    """

    def __init__(self, warehouse: WarehouseIOManager, publication: Publication | None) -> None:
        self._workspace, self._parquet, self._publication = warehouse.workspace, warehouse.parquet, publication

    def tables_stored(self, context: dg.OpExecutionContext, names: list[str]) -> None:
        """Publishes if the run has no table left to store."""
        if self._publication:
            for name in names:
                self._publication.load_early(name)
        # Last first, because that table is the likeliest not to be stored yet.
        manifests = map(self._parquet.manifest, reversed(_planned_tables(context)))
        if not all(manifest and manifest.run_id == context.run.run_id for manifest in manifests):
            return
        if self._publication:
            self._publication.finish()
        else:
            publish(self._workspace, LINEAGE)
        context.log.info(f"Published {self._workspace.database}")


@dg.resource(required_resource_keys={"io_manager"}, description="Publishes the DuckDB file with a run's last table.")
def publisher(context: dg.InitResourceContext) -> Iterator[Publisher]:
    """The publisher of a run, or of one step where steps run in several processes."""
    warehouse = context.resources.io_manager
    if warehouse.holds_lock:
        with Publication(warehouse.workspace, LINEAGE) as publication:
            yield Publisher(warehouse, publication)
    else:
        yield Publisher(warehouse, None)


def _planned_tables(context: dg.OpExecutionContext) -> list[str]:
    """The tables that the run stores, in dependency order. A re-execution has only some of its job's steps."""
    steps = context.run.step_keys_to_execute or context.job_def.graph.node_names()
    functions = {step.partition(".")[0] for step in steps}
    selected = {key.to_user_string() for key in context.run.asset_selection or ()} or ASSETS.keys()
    return [name for name, asset in ASSETS.items() if name in selected and asset.name in functions]
