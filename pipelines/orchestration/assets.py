"""Turns each function under `@table_asset` into a Dagster asset.

Every run does the same: the IO manager loads the inputs, `_stage_shards` calls the function for each shard, and the
IO manager commits what was staged. On a cluster, several tasks each stage some of the shards.
"""

import inspect
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dagster as dg
import polars as pl

from metrics_core.frames import AnyFrame
from metrics_core.schema import Table
from pipelines import progress
from pipelines.orchestration.resources import open_resource, user_errors_as_failures
from pipelines.orchestration.shards import SHARDS_AT_ONCE, Shard
from pipelines.orchestration.table_asset import RESOURCE_KEYS, TableAsset
from pipelines.warehouse.catalogue import SQL_TYPES
from pipelines.warehouse.io_manager import StagedTable


def dagster_asset(asset: TableAsset, tasks: int | None = None) -> dg.AssetsDefinition:
    """The definition of an asset's tables, any of which can be materialised alone.

    With `tasks`, the shards are divided among that many ops. Their number is fixed, because Dagster's executor for
    Dask cannot run ops that are made during a run.
    """
    input_types = {
        name: pl.DataFrame if asset.needs_loaded(table) else pl.LazyFrame for name, table in asset.inputs.items()
    }
    resource_keys = {
        "io_manager",
        "publisher",
        "workspace",
        *(RESOURCE_KEYS[wanted] for wanted in asset.resource_types),
    }
    names = [table.table_name() for table in asset.tables]
    is_optional = len(names) > 1
    options: dict[str, Any] = {
        "name": asset.name,
        "ins": {name: dg.AssetIn(dagster_type=input_type) for name, input_type in input_types.items()},
        "outs": {table.table_name(): _asset_out(table, asset.group, is_optional) for table in asset.tables},
        "can_subset": is_optional,
    }

    if tasks is None or not asset.per_portfolio:

        @dg.multi_asset(**options, description=inspect.getdoc(asset.function), required_resource_keys=resource_keys)
        def single_op(context: dg.AssetExecutionContext, **inputs: Any) -> Iterator[dg.Output[StagedTable]]:
            with progress.step(sys.modules[asset.function.__module__].STAGE):
                _stage_shards(context.op_execution_context, asset, inputs, slice(None))
                yield from _commit(context.op_execution_context, asset)

        return single_op

    def task(number: int) -> dg.OpDefinition:
        @dg.op(
            name=f"{asset.name}_task_{number}",
            ins={name: dg.In(input_type) for name, input_type in input_types.items()},
            out=dg.Out(dg.Nothing),
            required_resource_keys=resource_keys,
        )
        def stage(context: dg.OpExecutionContext, **inputs: Any) -> None:
            _stage_shards(context, asset, inputs, slice(number, None, tasks))

        return stage

    @dg.op(
        name=f"{asset.name}_commit",
        ins={"tasks": dg.In(dg.Nothing)},
        out={name: dg.Out(is_required=not is_optional) for name in names},
        required_resource_keys=resource_keys,
    )
    def commit(context: dg.OpExecutionContext) -> Iterator[dg.Output[StagedTable]]:
        yield from _commit(context, asset)

    def graph_of_tasks(**inputs: Any) -> Any:
        return commit(tasks=[task(number)(**inputs) for number in range(tasks)])

    return dg.graph_multi_asset(**options)(graph_of_tasks)


def _stage_shards(
    context: dg.OpExecutionContext, asset: TableAsset, inputs: Mapping[str, AnyFrame], which: slice
) -> None:
    """Computes and stages the shards that `which` selects. A thread writes each before it starts the next."""
    with user_errors_as_failures():
        resources = {
            wanted: open_resource(context.resources, wanted, context.run.run_id) for wanted in asset.resource_types
        }
        shards = list(enumerate(asset.shards(context.resources.workspace.open())))[which]
        selected, parquet = _selected_tables(context, asset), context.resources.io_manager.parquet

        def stage(parts: list[tuple[int, Shard]]) -> None:
            for part, shard in parts:
                results = asset.compute(inputs, resources, shard)
                for table in selected:
                    parquet.stage(table, part, results.pop(table), context.run.run_id)

        with ThreadPoolExecutor(SHARDS_AT_ONCE) as pool:
            threads = range(1, min(SHARDS_AT_ONCE, len(shards)))
            others = [pool.submit(stage, shards[thread::SHARDS_AT_ONCE]) for thread in threads]
            stage(shards[::SHARDS_AT_ONCE])
        for other in others:
            other.result()


def _commit(context: dg.OpExecutionContext, asset: TableAsset) -> Iterator[dg.Output[StagedTable]]:
    """An output for each selected table, which the IO manager commits. Then tells the publisher."""
    names = [table.table_name() for table in _selected_tables(context, asset)]
    staged = StagedTable(len(asset.shards(context.resources.workspace.open())), list(asset.inputs))
    for name in names:
        yield dg.Output(staged, name)
    with user_errors_as_failures():
        context.resources.publisher.tables_stored(context, names)


def _selected_tables(context: dg.OpExecutionContext, asset: TableAsset) -> list[type[Table]]:
    """Those of the function's tables that this run was asked for."""
    # Dagster's Dask workers rebuild the job without its selection, so `context.selected_asset_keys` has every table.
    selected = context.run.asset_selection or context.selected_asset_keys
    return [table for table in asset.tables if dg.AssetKey(table.table_name()) in selected]


def _asset_out(table: type[Table], group: str, is_optional: bool) -> dg.AssetOut:
    """A table's description and columns, as Dagster shows them."""
    metadata = {"dagster/column_schema": _column_schema(table)}
    return dg.AssetOut(group_name=group, description=table.summary(), metadata=metadata, is_required=not is_optional)


def _column_schema(table: type[Table]) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(
                name,
                SQL_TYPES[type(column.dtype)],
                column.description,
                dg.TableColumnConstraints(nullable=column.nullable, other=["key"] if column.primary_key else []),
            )
            for name, column in table.columns().items()
        ]
    )
