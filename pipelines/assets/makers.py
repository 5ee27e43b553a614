"""A maker is a plain function that makes one table, or a way to combine some. Its parameters say what it needs."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, get_args

import polars as pl

from metrics_core.inputs import RunParameters
from metrics_core.schema import Table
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


@dataclass(frozen=True)
class IfAny:
    """A function that gives nothing while all its input tables but the `BACKGROUND` are empty, and is then not called.

    Most workspaces have no funds, say, and Polars takes as long over no rows as over a thousand.
    """

    function: Callable[..., Any]


BACKGROUND = {"run_parameters", "assets", "daily_prices", "fx_rates"}
Maker = Callable[..., Any] | Sharded | Gathered | Passed | IfAny
Functions = tuple[Maker, ...]
SERVICES = {service.name for service in fields(Services)}
PARAMETERS = set(RunParameters.column_names())
NO_TABLES = {*SERVICES, "shard", "whole"}


def table_of(maker: Maker) -> type[Table]:
    match maker:
        case Gathered():
            return maker.table
        case Sharded(inner) | Passed(inner) | IfAny(inner):
            return table_of(inner)
    [table] = get_args(inspect.signature(maker).return_annotation)
    return table


def inputs_of(maker: Maker) -> list[str]:
    match maker:
        case Gathered():
            return [name for part in maker.parts for name in inputs_of(part)]
        case Sharded() | IfAny():
            return inputs_of(maker.function)
        case Passed():
            return [table_of(maker).table_name()]
    needs = [need for need in inspect.signature(maker).parameters if need not in NO_TABLES]
    return [RunParameters.table_name() if need in PARAMETERS else need for need in needs]


def sharded(*functions: Callable[..., Any]) -> Functions:
    return tuple(map(Sharded, functions))


def if_any(*functions: Callable[..., Any]) -> Functions:
    return tuple(map(IfAny, functions))
