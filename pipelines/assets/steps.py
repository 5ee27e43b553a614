"""A step is a plain function that makes one table. This says what it needs, without any word of Dagster."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any, get_args, get_origin

import dataframely as dy
import polars as pl

from metrics_core.inputs import RunParameters
from metrics_core.schema import Table
from pipelines.assets.shards import Shard, shards_of
from pipelines.sources.fmp import Fmp
from pipelines.sources.yahoo import Yahoo
from pipelines.workspace import Workspace

AnyFrame = pl.DataFrame | pl.LazyFrame
# What a sharded function gets as `whole`: its input tables with every portfolio in them.
WholeTables = Mapping[str, pl.LazyFrame]


@dataclass(frozen=True)
class Services:
    """What a step may ask for by name, beside tables and the columns of `run_parameters`."""

    workspace: Workspace
    yahoo: Yahoo
    requested_as_of: date | None = None
    fmp: Fmp = field(default_factory=lambda: Fmp(offline=True))


@dataclass(frozen=True)
class Sharded:
    """A function that is called once per shard, with only that shard's rows of each table that has portfolios."""

    function: Callable[..., Any]


@dataclass(frozen=True)
class Gathered:
    """Several makers, and how to `combine` the list of what they give. Each loads its inputs only while it runs."""

    table: type[Table]
    combine: Callable[[list[Any]], Any]
    parts: "Functions"


@dataclass(frozen=True)
class Passed:
    """Gives the table that `maker` makes, as it is stored; with `where`, only those rows."""

    maker: "Maker"
    where: pl.Expr | None = None


Maker = Callable[..., Any] | Sharded | Gathered | Passed
Functions = tuple[Maker, ...]
SERVICES = {service.name for service in fields(Services)}
PARAMETERS = set(RunParameters.column_names())
NO_TABLES = {*SERVICES, "shard", "whole"}


def table_of(maker: Maker) -> type[Table]:
    match maker:
        case Gathered():
            return maker.table
        case Sharded(inner) | Passed(inner):
            return table_of(inner)
    [table] = get_args(inspect.signature(maker).return_annotation)
    return table


def inputs_of(maker: Maker) -> list[str]:
    match maker:
        case Gathered():
            return [name for part in maker.parts for name in inputs_of(part)]
        case Sharded():
            return inputs_of(maker.function)
        case Passed():
            return [table_of(maker).table_name()]
    needs = [need for need in inspect.signature(maker).parameters if need not in NO_TABLES]
    return [RunParameters.table_name() if need in PARAMETERS else need for need in needs]


@dataclass(frozen=True)
class Supply:
    """Calls makers with what they ask for."""

    tables: Mapping[str, pl.LazyFrame]
    services: Services
    # Tables that are the same for every shard are loaded once.
    common: dict[str, pl.DataFrame] = field(default_factory=dict)

    def make(self, maker: Maker) -> Any:
        match maker:
            case Gathered():
                return maker.combine([self.make(part) for part in maker.parts])
            case Passed():
                rows = self.tables[table_of(maker).table_name()]
                return (rows if maker.where is None else rows.filter(maker.where)).collect()
            case Sharded():
                return [
                    found for shard in shards_of(self.services.workspace) for found in self.call(maker.function, shard)
                ]
        return self.call(maker, Shard())

    def call(self, function: Callable[..., Any], shard: Shard) -> Any:
        result = function(*(self._supply(need, shard) for need in inspect.signature(function).parameters.values()))
        return list(result) if isinstance(result, Iterator) else result

    def _supply(self, need: inspect.Parameter, shard: Shard) -> object:
        if need.name in NO_TABLES:
            return {"shard": shard, "whole": self.tables}.get(need.name) or getattr(self.services, need.name)
        if need.name in PARAMETERS:
            return self._loaded(RunParameters.table_name())[need.name].item()
        rows, is_lazy = self.tables[need.name], get_origin(need.annotation) is dy.LazyFrame
        if "portfolio" in get_args(need.annotation)[0].column_names():
            return shard.of(rows) if is_lazy else shard.of(rows).collect()
        return rows if is_lazy else self._loaded(need.name)

    def _loaded(self, name: str) -> pl.DataFrame:
        if name not in self.common:
            self.common[name] = self.tables[name].collect()
        return self.common[name]


@dataclass(frozen=True)
class Step:
    maker: Maker
    group: str
    stage: str

    @cached_property
    def table(self) -> type[Table]:
        return table_of(self.maker)

    @cached_property
    def name(self) -> str:
        return self.table.table_name()

    @cached_property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys(inputs_of(self.maker)))

    @property
    def is_sharded(self) -> bool:
        return isinstance(self.maker, Sharded)

    def part_count(self, workspace: Workspace) -> int:
        return len(shards_of(workspace)) if self.is_sharded else 1

    def parts(
        self, tables: Mapping[str, pl.LazyFrame], services: Services, only: slice = slice(None)
    ) -> Iterator[tuple[int, AnyFrame]]:
        """The table's numbered parts, each computed when it is asked for."""
        supply = Supply(tables, services)
        if isinstance(self.maker, Sharded):
            for number, shard in list(enumerate(shards_of(services.workspace)))[only]:
                yield number, supply.call(self.maker.function, shard)
        else:
            yield 0, supply.make(self.maker)


def sharded(*functions: Callable[..., Any]) -> Functions:
    return tuple(map(Sharded, functions))


def group(name: str, stage: str, *makers: Maker) -> list[Step]:
    """`name` is the group in Dagster's graph, and `stage` what the progress bar says meanwhile."""
    return [Step(maker, name, stage) for maker in makers]


def in_dependency_order(*groups: Iterable[Step]) -> dict[str, Step]:
    steps = {step.name: step for steps in groups for step in steps}
    order = TopologicalSorter({name: step.inputs for name, step in steps.items()}).static_order()
    return {name: steps[name] for name in order}
