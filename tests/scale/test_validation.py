"""One bad row anywhere in a large table stops the run, and leaves the published warehouse as it was."""

import functools
import shutil

import polars as pl
import pytest

from metrics_core.schema import Table, text, whole
from pipelines.orchestration.graph import ASSETS
from pipelines.warehouse.parquet import BATCH_ROWS, ParquetTables
from pipelines.warehouse.validation import SchemaError
from tests.support import SETTINGS, invoke, publish_quickly, trades, write

# Seven assets held for 3,653 days: 25,571 daily holdings in each of two shards.
BUYS = trades(*(f"2015-01-01,buy,{asset},1,5" for asset in "ABCDEFG"))
FILES = {
    "inputs/brokers/a/a.csv": BUYS,
    "inputs/brokers/b/b.csv": BUYS,
    SETTINGS: "portfolios_per_shard = 1\noffline = true\nas_of = 2024-12-31",
}
# Each fault is done to every shard's rows, and comes with what the error should say.
FAULTS = {
    "last row twice": (lambda rows: pl.concat([rows, rows[-1]]), "has the key ['a', 'G', '2024-12-31'] twice"),
    "last rows swapped": (
        lambda rows: pl.concat([rows[:-2], rows[-1], rows[-2]]),
        "['a', 'G', '2024-12-30'] follows ['a', 'G', '2024-12-31']",
    ),
    "last quantity missing": (
        lambda rows: pl.concat([rows[:-1], rows[-1].with_columns(quantity=pl.lit(None, pl.Float64))]),
        "breaks the rule quantity|nullability",
    ),
    "one key in both shards": (
        lambda rows: rows[-1].with_columns(portfolio=pl.lit("a")),
        "has the key ['a', 'G', '2024-12-31'] twice",
    ),
    "shards overlap": (
        lambda rows: rows.with_columns(portfolio=pl.lit("a")),
        "['a', 'A', '2015-01-01'] follows ['a', 'G', '2024-12-31']",
    ),
}


@pytest.fixture(scope="module")
def published_workspace(tmp_path_factory):
    return publish_quickly(write(tmp_path_factory.mktemp("large"), FILES))


@pytest.mark.parametrize(
    ("fault", "is_lazy"), [*((fault, True) for fault in FAULTS), ("last row twice", False), ("shards overlap", False)]
)
def test_a_fault_in_daily_holdings_blocks_publishing(published_workspace, tmp_path, monkeypatch, fault, is_lazy):
    root = shutil.copytree(published_workspace, tmp_path / "copy")
    before = (root / "warehouse/holdbook.duckdb").read_bytes()
    asset, (spoil, message) = ASSETS["daily_holdings"], FAULTS[fault]

    def faulty(function, **inputs):
        rows = spoil(function(**inputs).collect())
        return rows.lazy() if is_lazy else rows

    monkeypatch.setattr(asset, "function", functools.wraps(asset.function)(functools.partial(faulty, asset.function)))
    result = invoke("run", "-w", root, "--select", "daily_holdings")
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert (root / "warehouse/holdbook.duckdb").read_bytes() == before


class Numbers(Table):
    """One row per number."""

    number = whole("The number.", key=True)


def test_a_lazy_table_is_checked_where_one_batch_ends_and_the_next_begins(tmp_path):
    tables, numbers = ParquetTables(tmp_path), pl.LazyFrame({"number": range(2 * BATCH_ROWS)})
    tables.stage(Numbers, 0, numbers, "valid")
    assert tables.commit(Numbers, 1, [], "valid").rows == 2 * BATCH_ROWS

    last = BATCH_ROWS - 1
    with pytest.raises(SchemaError, match=rf"has the key \[{last}\] twice"):
        tables.stage(Numbers, 0, numbers.with_columns(pl.col("number").replace(last + 1, last)), "faulty")


class Names(Table):
    """One row per name."""

    name = text("The name.", key=True)


@pytest.mark.parametrize("categories", [["a", "b"], ["b", "a"]])
def test_an_enum_must_be_in_the_order_of_its_text(tmp_path, categories):
    tables, names = ParquetTables(tmp_path), pl.LazyFrame({"name": ["a", "b"]}, {"name": pl.Enum(categories)})
    tables.stage(Names, 0, names, "valid")
    with pytest.raises(SchemaError, match=r"\['a'\] follows \['b'\]"):
        tables.stage(Names, 0, names.reverse(), "faulty")
