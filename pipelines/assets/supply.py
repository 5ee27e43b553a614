"""Calls makers with the tables, parameters and services that they ask for."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Any, get_args, get_origin

import dataframely as dy
import polars as pl

from metrics_core.frames import load
from metrics_core.inputs import RunParameters
from pipelines.assets.makers import (
    BACKGROUND,
    NO_TABLES,
    PARAMETERS,
    Gathered,
    IfAny,
    Maker,
    Passed,
    Services,
    Sharded,
    inputs_of,
    table_of,
)
from pipelines.assets.shards import SHARDS_AT_ONCE, Shard, shards_of


@dataclass(frozen=True)
class Supply:
    tables: Mapping[str, pl.LazyFrame]
    services: Services
    shard: Shard | None = None
    # Each table is loaded once: for all shards if it is the same for them, else for this one.
    common: dict[str, pl.DataFrame] = field(default_factory=dict)
    own: dict[str, pl.DataFrame] = field(default_factory=dict)
    loading: AbstractContextManager[object] = field(default_factory=Lock)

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
            case IfAny() if not self._has_subject(maker):
                is_check = get_origin(inspect.signature(maker.function).return_annotation) is Iterator
                return [] if is_check else table_of(maker).empty()
            case Sharded() | IfAny():
                return self._call(maker.function)
        return self._call(maker)

    def _has_subject(self, maker: IfAny) -> bool:
        return any(load(self.tables[name].head(1)).height for name in set(inputs_of(maker)) - BACKGROUND)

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
            return self._common(RunParameters.table_name())[need.name].item()
        rows, is_lazy = self.tables[need.name], get_origin(need.annotation) is dy.LazyFrame
        if "portfolio" not in get_args(need.annotation)[0].column_names():
            return rows if is_lazy else self._common(need.name)
        if self.shard is None:
            return rows if is_lazy else rows.collect()
        if not is_lazy and need.name not in self.own:
            self.own[need.name] = load(self.shard.of(rows))
        return self.shard.of(rows) if is_lazy else self.own[need.name]

    def _common(self, name: str) -> pl.DataFrame:
        with self.loading:
            if name not in self.common:
                self.common[name] = load(self.tables[name])
            return self.common[name]
