"""Shards: ranges of portfolios that large assets compute one at a time, so that memory does not grow with the book."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from pipelines.workspace import Workspace

# A second shard keeps the cores busy while the first runs Python code. More would mostly add memory.
SHARDS_AT_ONCE = 2


@dataclass(frozen=True)
class Shard:
    """The portfolios whose names are from `first` up to, but not including, `beyond`.

    Together, a workspace's shards cover every possible name, so their size does not change any table.
    """

    first: str | None = None
    beyond: str | None = None

    def holds(self, portfolio: str) -> bool:
        """Whether the portfolio belongs to this shard."""
        return (self.first is None or self.first <= portfolio) and (self.beyond is None or portfolio < self.beyond)

    def filter(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """The rows of this shard's portfolios."""
        name = pl.col("portfolio")
        if self.beyond is not None:
            rows = rows.filter(name < self.beyond)
        return rows if self.first is None else rows.filter(name >= self.first)


def shards_of(workspace: Workspace) -> list[Shard]:
    """The shards in order, each with `portfolios_per_shard` folders of `inputs/brokers/`."""
    names = []
    with suppress(OSError):
        names = sorted(folder.name for folder in (workspace.inputs / "brokers").iterdir() if folder.name.isprintable())
    size = workspace.settings.portfolios_per_shard
    return [Shard(*bounds) for bounds in pairwise([None, *names[size::size], None])]
