"""Each table's latest Parquet files, one per shard, with a manifest of the run and the inputs that made them."""

import hashlib
import io
import json
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import polars as pl

from metrics_core.frames import AnyFrame
from metrics_core.schema import Table
from pipelines.errors import HoldbookError
from pipelines.warehouse.validation import KeyRange, check_types, join_key_ranges, validate

MANIFEST = ".manifest.json"
# A larger table gets a random version, because hashing it would cost about as much as computing it did.
HASHED_BYTES = 16 * 2**20
# How many rows of a lazy table are validated at once.
BATCH_ROWS = 250_000
# Each table, after those that it is computed from and with their names.
Lineage = Mapping[type[Table], Sequence[str]]


@dataclass(frozen=True)
class Manifest:
    """What is known of a stored table without opening its files."""

    run_id: str
    rows: int
    version: str
    input_versions: dict[str, str]
    columns: str
    sizes: dict[str, int]


class ParquetTables:
    """The tables in `warehouse/parquet/`. A table is staged part by part, and replaces the old one when committed."""

    def __init__(self, warehouse: Path) -> None:
        self.root = warehouse / "parquet"

    def folder(self, name: str) -> Path:
        """The folder with a table's files."""
        return self.root / name

    def manifest(self, name: str) -> Manifest | None:
        """A table's manifest, or None if it is missing or damaged."""
        try:
            return Manifest(**json.loads((self.folder(name) / MANIFEST).read_text()))
        except (OSError, ValueError, TypeError):
            return None

    def _files(self, table: type[Table], manifest: Manifest | None) -> list[Path]:
        """A table's files; none if it is not built, is cut short, or comes from a release with other columns."""
        folder = self.folder(table.table_name())
        if manifest is None or manifest.columns != _columns_hash(table):
            return []
        try:
            is_complete = all((folder / name).stat().st_size == size for name, size in manifest.sizes.items())
        except OSError:
            return []
        return [folder / name for name in manifest.sizes] if is_complete else []

    def is_built(self, table: type[Table]) -> bool:
        """Whether the table can be read."""
        return bool(self._files(table, self.manifest(table.table_name())))

    def is_intact(self, table: type[Table]) -> bool:
        """Whether the table is built and its bytes are unchanged. Of a large table, only the footers are checked."""
        manifest = self.manifest(table.table_name())
        if not manifest or not (files := self._files(table, manifest)):
            return False
        try:
            if sum(manifest.sizes.values()) <= HASHED_BYTES:
                return _content_hash(files) == manifest.version
            return bool(_scan(files, table).select(pl.len()).collect().item() == manifest.rows)
        except (OSError, pl.exceptions.PolarsError):
            return False

    def is_from_another_release(self, table: type[Table]) -> bool:
        """Whether the table is stored with other columns than it has now."""
        manifest = self.manifest(table.table_name())
        return manifest is not None and manifest.columns != _columns_hash(table)

    def read(self, table: type[Table]) -> pl.LazyFrame:
        """The table's rows, not yet loaded."""
        manifest = self.manifest(table.table_name())
        if not manifest or not (files := self._files(table, manifest)):
            raise HoldbookError(
                f"The table {table.table_name()} is needed but not built. Materialise it first, or all assets."
            )
        return _scan(files, table) if manifest.rows else table.empty().lazy()

    def stage(self, table: type[Table], part: int, rows: AnyFrame, run_id: str) -> None:
        """Validates one part of a table and writes it beside the current table, with its key range."""
        draft = self._draft(table, run_id)
        draft.mkdir(parents=True, exist_ok=True)
        file = draft / f"part-{part:05}.parquet"
        if isinstance(rows, pl.DataFrame):
            key_range = validate(table, rows)
            rows.write_parquet(file, compression="lz4")
        else:
            key_range = _write_lazy(table, rows, file)
        file.with_suffix(".json").write_text(json.dumps(asdict(key_range)))

    def commit(self, table: type[Table], part_count: int, inputs: Iterable[str], run_id: str) -> Manifest:
        """The new manifest, once the staged parts have taken the place of the current table."""
        name, draft = table.table_name(), self._draft(table, run_id)
        range_files = sorted(draft.glob("part-*.json"))
        if len(range_files) != part_count:
            raise HoldbookError(f"Only {len(range_files)} of the {part_count} shards of {name} were computed.")
        files = [file.with_suffix(".parquet") for file in range_files]
        key_ranges = [KeyRange(**json.loads(file.read_text())) for file in range_files]
        sizes = {file.name: file.stat().st_size for file in files}
        manifest = Manifest(
            run_id,
            join_key_ranges(table, key_ranges).rows,
            _content_hash(files) if sum(sizes.values()) <= HASHED_BYTES else uuid.uuid4().hex,
            {needed: used.version for needed in inputs if (used := self.manifest(needed))},
            _columns_hash(table),
            sizes,
        )
        for file in range_files:
            file.unlink()
        (draft / MANIFEST).write_text(json.dumps(asdict(manifest)))
        # If the run is killed between these two, the table merely counts as not built.
        shutil.rmtree(self.folder(name), ignore_errors=True)
        draft.rename(self.folder(name))
        return manifest

    def outdated(self, lineage: Lineage) -> list[str]:
        """The tables that are missing, or whose direct or indirect inputs have changed since they were built."""
        found: list[str] = []
        versions: dict[str, str] = {}
        for table, inputs in lineage.items():
            manifest = self.manifest(table.table_name()) if self.is_built(table) else None
            if manifest and manifest.input_versions == {name: versions.get(name) for name in inputs}:
                versions[table.table_name()] = manifest.version
            else:
                found.append(table.table_name())
        return found

    def _draft(self, table: type[Table], run_id: str) -> Path:
        """The folder in which a run stages the table."""
        return self.root / f".{table.table_name()}.{run_id}.draft"


def _write_lazy(table: type[Table], rows: pl.LazyFrame, file: Path) -> KeyRange:
    """The key range of rows that may not fit in memory, which are written and validated in batches."""
    check_types(table, rows.collect_schema())
    # Parquet stores an enum as text. With the table's own schema in the metadata, Polars reads it back as text too.
    table.empty().write_parquet(plain := io.BytesIO())
    metadata = pl.read_parquet_metadata(plain.getvalue())
    key_ranges: list[KeyRange] = []
    rows = rows.cache()  # so that both sinks get the same rows, computed once
    writing = rows.sink_parquet(file, compression="lz4", metadata=metadata, lazy=True)
    validating = rows.sink_batches(
        lambda batch: key_ranges.append(validate(table, batch)), chunk_size=BATCH_ROWS, lazy=True
    )
    pl.collect_all([writing, validating], engine="streaming")
    return join_key_ranges(table, key_ranges)


@cache
def _schema(table: type[Table]) -> pl.Schema:
    return table.empty().schema


@cache
def _columns_hash(table: type[Table]) -> str:
    """A hash of the table's column names and types."""
    return hashlib.sha256(str(_schema(table)).encode()).hexdigest()[:16]


def _scan(files: list[Path], table: type[Table]) -> pl.LazyFrame:
    return pl.scan_parquet(files, schema=_schema(table), glob=False, hive_partitioning=False)


def _content_hash(files: list[Path]) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:32]
