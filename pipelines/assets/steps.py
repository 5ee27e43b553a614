"""A step is a plain function that makes one table. This says what it needs, without any word of Dagster."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from graphlib import TopologicalSorter
from types import GenericAlias
from typing import Any, get_args, get_origin

import dataframely as dy
import polars as pl

from metrics_core.inputs import RunParameters
from metrics_core.schema import Table
from pipelines.sources.fmp import Fmp
from pipelines.sources.yahoo import Yahoo
from pipelines.workspace import Workspace


@dataclass(frozen=True)
class Services:
    """What a step may ask for by name, beside tables and the columns of `run_parameters`."""

    workspace: Workspace
    yahoo: Yahoo
    requested_as_of: date | None = None
    fmp: Fmp = field(default_factory=lambda: Fmp(offline=True))


Functions = tuple[Callable[..., Any], ...]
SERVICES = {service.name for service in fields(Services)}
PARAMETERS = set(RunParameters.column_names())


def table_of(function: Callable[..., Any]) -> type[Table]:
    [table] = get_args(inspect.signature(function).return_annotation)
    return table


@dataclass(frozen=True)
class Step:
    function: Callable[..., Any]
    group: str
    stage: str

    @property
    def table(self) -> type[Table]:
        return table_of(self.function)

    @property
    def name(self) -> str:
        return self.table.table_name()

    @property
    def needs(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.function).parameters

    @property
    def inputs(self) -> list[str]:
        tables = [
            RunParameters.table_name() if need in PARAMETERS else need for need in self.needs if need not in SERVICES
        ]
        return list(dict.fromkeys(tables))

    def run(self, tables: Mapping[str, pl.LazyFrame], services: Services) -> pl.DataFrame | pl.LazyFrame:
        def supply(need: inspect.Parameter) -> object:
            if need.name in SERVICES:
                return getattr(services, need.name)
            if need.name in PARAMETERS:
                return tables[RunParameters.table_name()].collect()[need.name].item()
            return tables[need.name] if get_origin(need.annotation) is dy.LazyFrame else tables[need.name].collect()

        result: pl.DataFrame | pl.LazyFrame = self.function(*map(supply, self.needs.values()))
        return result


def group(name: str, stage: str, *functions: Callable[..., Any]) -> list[Step]:
    """`name` is the group in Dagster's graph, and `stage` what the progress bar says meanwhile."""
    return [Step(function, name, stage) for function in functions]


def in_dependency_order(*groups: Iterable[Step]) -> dict[str, Step]:
    steps = {step.name: step for steps in groups for step in steps}
    order = TopologicalSorter({name: step.inputs for name, step in steps.items()}).static_order()
    return {name: steps[name] for name in order}


def gathered(table: type[Table], combine: Callable[[list[Any]], Any], *parts: Callable[..., Any]) -> Callable[..., Any]:
    """A step function made of several, which needs whatever any of them needs, and combines what they give."""
    needs = {name: need for part in parts for name, need in inspect.signature(part).parameters.items()}

    def run_all(*values: object) -> Any:
        given = dict(zip(needs, values, strict=True))
        return combine([part(*(given[name] for name in inspect.signature(part).parameters)) for part in parts])

    return _declared(run_all, needs.values(), table)


def passing(maker: Callable[..., Any]) -> Callable[..., Any]:
    """A part that needs the table that `maker` makes, and gives it on unchanged."""
    table = table_of(maker)
    return _declared(
        lambda rows: rows, [inspect.Parameter(table.table_name(), inspect.Parameter.POSITIONAL_OR_KEYWORD)], table
    )


def _declared(function: Any, needs: Iterable[inspect.Parameter], table: type[Table]) -> Callable[..., Any]:
    function.__signature__ = inspect.Signature(list(needs), return_annotation=GenericAlias(dy.DataFrame, table))
    return function
