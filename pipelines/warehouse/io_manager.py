"""Dagster's IO manager for the warehouse: it loads tables and stores them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import dagster as dg
import polars as pl

from metrics_core.frames import AnyFrame, load
from metrics_core.schema import Table
from pipelines.errors import HoldbookError
from pipelines.warehouse.parquet import ParquetTables
from pipelines.workspace import Workspace

# A table of up to this many rows is read from disk once in a run, because opening its file costs more than using it.
SMALL_ROWS = 100_000


@dataclass(frozen=True)
class StagedTable:
    """An asset's output. Its rows are staged already, shard by shard, because together they may not fit in memory."""

    part_count: int
    inputs: Sequence[str]


class WarehouseIOManager(dg.IOManager):
    """Keeps each table as validated Parquet files."""

    def __init__(self, workspace: Workspace, tables: Mapping[str, type[Table]], *, holds_lock: bool) -> None:
        self.workspace, self.tables, self.holds_lock = workspace, tables, holds_lock
        self.parquet = ParquetTables(workspace.warehouse)
        self._small_tables: dict[tuple[str, str], pl.DataFrame] = {}

    def load_input(self, context: dg.InputContext) -> AnyFrame:
        """The table, in memory if the input's type is `DataFrame`, else lazy."""
        try:
            rows = self._read(context.asset_key.to_user_string())
        except HoldbookError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        return load(rows) if context.dagster_type.typing_type is pl.DataFrame else rows

    def _read(self, name: str) -> pl.LazyFrame:
        """The stored table's rows. Those of a small table are kept in memory for as long as its version stays."""
        manifest = self.parquet.manifest(name)
        if manifest is None or manifest.rows > SMALL_ROWS:
            return self.parquet.read(self.tables[name])
        if (name, manifest.version) not in self._small_tables:
            self._small_tables[name, manifest.version] = load(self.parquet.read(self.tables[name]))
        return self._small_tables[name, manifest.version].lazy()

    def handle_output(self, context: dg.OutputContext, obj: StagedTable) -> None:
        """Replaces the stored table with the staged one."""
        name = context.asset_key.to_user_string()
        manifest = self.parquet.commit(self.tables[name], obj.part_count, obj.inputs, context.run_id)
        context.add_output_metadata(
            {"dagster/row_count": manifest.rows, "path": dg.MetadataValue.path(self.parquet.folder(name))}
        )
