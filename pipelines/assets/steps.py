"""A step makes one table, in one group of the graph. Nothing here has any word of Dagster."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter

from metrics_core.frames import AnyFrame
from metrics_core.schema import Table
from pipelines.assets.makers import Maker, Sharded, inputs_of, table_of
from pipelines.assets.shards import shards_of
from pipelines.assets.supply import Supply
from pipelines.workspace import Workspace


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

    def parts(self, supply: Supply, only: slice = slice(None)) -> Iterator[tuple[int, AnyFrame]]:
        """The table's numbered parts, each computed when it is asked for."""
        if self.is_sharded:
            for number, shard in list(enumerate(shards_of(supply.services.workspace)))[only]:
                yield number, supply.of(shard).make(self.maker)
        else:
            yield 0, supply.make(self.maker)


def group(name: str, stage: str, *makers: Maker) -> list[Step]:
    """`name` is the group in Dagster's graph, and `stage` what the progress bar says meanwhile."""
    return [Step(maker, name, stage) for maker in makers]


def in_dependency_order(*groups: Iterable[Step]) -> dict[str, Step]:
    steps = {step.name: step for steps in groups for step in steps}
    order = TopologicalSorter({name: step.inputs for name, step in steps.items()}).static_order()
    return {name: steps[name] for name in order}
