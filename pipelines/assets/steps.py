"""A step is a plain function that makes one table. This says what it needs, without any word of Dagster."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any, get_args, get_origin

import dataframely as dy
import polars as pl

from metrics_core.frames import AnyFrame, load
from metrics_core.inputs import RunParameters
from metrics_core.schema import Table
from pipelines.assets.shards import SHARDS_AT_ONCE, Shard, shards_of
from pipelines.sources.fmp import Fmp
from pipelines.sources.yahoo import Yahoo
from pipelines.workspace import Workspace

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
    shard: Shard | None = None
    # Each table is loaded once: for all shards if it is the same for them, else for this one.
    common: dict[str, pl.DataFrame] = field(default_factory=dict)
    own: dict[str, pl.DataFrame] = field(default_factory=dict)

    def of(self, shard: Shard) -> "Supply":
        return replace(self, shard=shard, own={})

    def make(self, maker: Maker) -> Any:
        match maker:
            case Gathered():
                per_shard = self._per_shard([part for part in maker.parts if isinstance(part, Sharded)])
                return maker.combine(
                    [per_shard[part] if isinstance(part, Sharded) else self.make(part) for part in maker.parts]
                )
            case Passed():
                rows = self.tables[table_of(maker).table_name()]
                return (rows if maker.where is None else rows.filter(maker.where)).collect()
            case Sharded():
                return self._call(maker.function)
        return self._call(maker)

    def _per_shard(self, makers: list[Sharded]) -> dict[Sharded, list[Any]]:
        """What each maker yields, over all shards."""

        def make_all(shard: Shard) -> list[Any]:
            return list(map(self.of(shard).make, makers))

        if not makers:
            return {}
        with ThreadPoolExecutor(SHARDS_AT_ONCE) as pool:
            results = list(pool.map(make_all, shards_of(self.services.workspace)))
        return {maker: [found for made in results for found in made[place]] for place, maker in enumerate(makers)}

    def _call(self, function: Callable[..., Any]) -> Any:
        result = function(*map(self._supply, inspect.signature(function).parameters.values()))
        return list(result) if isinstance(result, Iterator) else result

    def _supply(self, need: inspect.Parameter) -> object:
        if need.name in NO_TABLES:
            return {"shard": self.shard, "whole": self.tables}.get(need.name) or getattr(self.services, need.name)
        if need.name in PARAMETERS:
            name = RunParameters.table_name()
            return _loaded(self.common, name, self.tables[name])[need.name].item()
        rows, is_lazy = self.tables[need.name], get_origin(need.annotation) is dy.LazyFrame
        if "portfolio" not in get_args(need.annotation)[0].column_names():
            return rows if is_lazy else _loaded(self.common, need.name, rows)
        if self.shard is None:
            return rows if is_lazy else rows.collect()
        return self.shard.of(rows) if is_lazy else _loaded(self.own, need.name, self.shard.of(rows))


def _loaded(kept: dict[str, pl.DataFrame], name: str, rows: pl.LazyFrame) -> pl.DataFrame:
    if name not in kept:
        kept[name] = load(rows)
    return kept[name]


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
        if self.is_sharded:
            for number, shard in list(enumerate(shards_of(services.workspace)))[only]:
                yield number, supply.of(shard).make(self.maker)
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
