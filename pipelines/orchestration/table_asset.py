"""The `@table_asset` decorator, and the annotations with which a decorated function asks for its inputs.

| Annotation | The function gets |
|---|---|
| `Frame[T]` | the table `T`, loaded |
| `Lazy[T]` | the table `T`, to take some rows or columns from |
| `AllPortfolios[T]` | the same, with the rows of every shard |
| `RunParameters` | the valuation date and the base currency |
| `Workspace`, `Yahoo`, `Fmp`, `RunOptions` | that resource |
| `Shard` | the range of portfolios that it is called for |

`assets.py` turns these into Dagster assets. This module does not import Dagster, so tests can compute tables quickly.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from inspect import signature
from typing import Annotated, Any, TypeVar, get_args, get_origin

import polars as pl

from metrics_core.frames import AnyFrame, load
from metrics_core.inputs import RunParameters as RunParametersTable
from metrics_core.schema import Frame, Lazy, Table
from pipelines.orchestration.shards import Shard, shards_of
from pipelines.sources.fmp import Fmp
from pipelines.sources.yahoo import Yahoo
from pipelines.workspace import Workspace

T = TypeVar("T", bound=Table)
AllPortfolios = Annotated[Lazy[T], "all portfolios"]


@dataclass(frozen=True)
class RunParameters:
    """The one row of the table `run_parameters`."""

    as_of: date
    base_currency: str


@dataclass(frozen=True)
class RunOptions:
    """What the command line or the run's configuration asked for."""

    as_of: date | None = None


# Each type of resource, with the key under which Dagster shows and configures it.
RESOURCE_KEYS = {Workspace: "workspace", RunOptions: "workspace", Yahoo: "yahoo", Fmp: "fmp"}


@dataclass(frozen=True)
class TableInput:
    """A parameter that takes a table. With `by_shard`, it takes only the rows of the shard's portfolios."""

    table: type[Table]
    is_lazy: bool
    by_shard: bool


class TableAsset:
    """A function with the tables that it returns and reads. Its module's name is its group in Dagster."""

    def __init__(self, function: Callable[..., Any], tables: tuple[type[Table], ...], per_portfolio: bool) -> None:
        self.function, self.tables, self.per_portfolio = function, tables, per_portfolio
        self.name = function.__name__
        self.group = function.__module__.rpartition(".")[2]
        self._annotations = {name: parameter.annotation for name, parameter in signature(function).parameters.items()}
        self._table_inputs = {
            name: self._table_input(name, annotation)
            for name, annotation in self._annotations.items()
            if annotation is not Shard and annotation not in RESOURCE_KEYS
        }
        self.inputs = {wanted.table.table_name(): wanted.table for wanted in self._table_inputs.values()}
        self.resource_types = [annotation for annotation in self._annotations.values() if annotation in RESOURCE_KEYS]

    def _table_input(self, name: str, annotation: Any) -> TableInput:
        if annotation is RunParameters:
            return TableInput(RunParametersTable, is_lazy=False, by_shard=False)
        all_portfolios = get_origin(annotation) is Annotated
        frame_type = get_args(annotation)[0] if all_portfolios else annotation
        if get_origin(frame_type) not in (Frame, Lazy):
            raise TypeError(f"The parameter {name} of {self.name} is not annotated as a table or a resource.")
        [table] = get_args(frame_type)
        by_shard = self.per_portfolio and not all_portfolios and "portfolio" in table.column_names()
        return TableInput(table, get_origin(frame_type) is Lazy, by_shard)

    def needs_loaded(self, table: type[Table]) -> bool:
        """Whether an input is wanted whole and in memory. If not, `compute` expects it as a lazy frame."""
        uses = [wanted for wanted in self._table_inputs.values() if wanted.table is table]
        return not any(wanted.is_lazy or wanted.by_shard for wanted in uses)

    def shards(self, workspace: Workspace) -> list[Shard]:
        """The shards to call the function for: one with every portfolio, unless it works per portfolio."""
        return shards_of(workspace) if self.per_portfolio else [Shard()]

    def compute(
        self, inputs: Mapping[str, AnyFrame], resources: Mapping[type, object], shard: Shard
    ) -> dict[type[Table], AnyFrame]:
        """One shard's rows of each of the function's tables."""

        def argument(name: str, annotation: Any) -> object:
            if annotation is Shard:
                return shard
            if annotation in RESOURCE_KEYS:
                return resources[annotation]
            wanted = self._table_inputs[name]
            rows = inputs[wanted.table.table_name()]
            if wanted.by_shard:
                rows = shard.filter(rows.lazy())
            if wanted.is_lazy:
                return rows
            rows = rows if isinstance(rows, pl.DataFrame) else load(rows)
            return RunParameters(**rows.row(0, named=True)) if annotation is RunParameters else rows

        result = self.function(**{name: argument(name, annotation) for name, annotation in self._annotations.items()})
        return dict(zip(self.tables, result if len(self.tables) > 1 else [result], strict=True))


def table_asset(*tables: type[Table], per_portfolio: bool = False) -> Callable[[Callable[..., Any]], TableAsset]:
    """Declares a function as the asset of a table, or of several that it returns as a tuple in this order.

    With `per_portfolio`, it is called once per shard, and tables with a `portfolio` column hold only that shard's rows.
    """
    return lambda function: TableAsset(function, tables, per_portfolio)
