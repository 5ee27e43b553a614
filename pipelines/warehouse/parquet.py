"""Each table's latest Parquet files, one per shard, with a note of the run and the inputs that made them."""

import hashlib
import io
import json
import shutil
import uuid
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import polars as pl

from metrics_core.frames import AnyFrame
from metrics_core.schema import Table
from pipelines.assets.steps import Step
from pipelines.errors import HoldbookError
from pipelines.warehouse.recent import RecentFrames

MANIFEST = ".manifest.json"
# Above these, checking or fingerprinting a file would cost about as much as computing it did.
CHECKED_ROWS, DIGESTED_BYTES = 20_000, 16 * 2**20
RECENT = RecentFrames()


@dataclass(frozen=True)
class Manifest:
    run_id: str
    rows: int
    version: str
    input_versions: dict[str, str]
    columns: str
    sizes: dict[str, int]


class ParquetTables:
    def __init__(self, warehouse: Path) -> None:
        self.root = warehouse / "parquet"

    def folder(self, name: str) -> Path:
        return self.root / name

    def manifest(self, name: str) -> Manifest | None:
        try:
            return Manifest(**json.loads((self.folder(name) / MANIFEST).read_text()))
        except (OSError, ValueError, TypeError):
            return None

    def _files(self, table: type[Table], manifest: Manifest | None) -> list[Path]:
        """None for a table that is not built, is cut short, or comes from a release with other columns."""
        folder = self.folder(table.table_name())
        if manifest is None or manifest.columns != _columns(table):
            return []
        try:
            is_whole = all((folder / name).stat().st_size == size for name, size in manifest.sizes.items())
        except OSError:
            return []
        return [folder / name for name in manifest.sizes] if is_whole else []

    def is_built(self, table: type[Table]) -> bool:
        return bool(self._files(table, self.manifest(table.table_name())))

    def read(self, table: type[Table]) -> pl.LazyFrame:
        manifest = self.manifest(table.table_name())
        if not manifest or not (files := self._files(table, manifest)):
            raise HoldbookError(
                f"The table {table.table_name()} is needed but not built. Materialise it first, or all assets."
            )
        return self._rows(table, files, manifest.run_id)

    def _rows(self, table: type[Table], files: list[Path], run_id: str) -> pl.LazyFrame:
        kept = RECENT.get((self.root, table, run_id)) if len(files) == 1 else None
        return _scan(files, table) if kept is None else kept.lazy()

    def stage(self, step: Step, parts: Iterable[tuple[int, AnyFrame]], run_id: str) -> None:
        """Write parts beside the current table. One that breaks its schema is our bug, and raises."""
        draft = self._draft(step, run_id)
        draft.mkdir(parents=True, exist_ok=True)
        for number, frame in parts:
            unfinished = draft / f".{number}"
            _write(frame, unfinished, step.table)
            checked = CHECKED_ROWS // (number + 1)
            if isinstance(frame, pl.DataFrame):
                sample = frame.head(checked)
                if number == 0:
                    RECENT.keep((self.root, step.table, run_id), frame)
            else:
                sample = _scan([unfinished], step.table).head(checked).collect()
            if sample.height or sample.schema != _schema(step.table):
                step.table.validate(sample)
            unfinished.rename(draft / f"part-{number:05}.parquet")
            del frame, sample  # or it would stay in memory beside the next

    def commit(self, step: Step, part_count: int, run_id: str) -> Manifest:
        """Put the staged parts in the place of the current table."""
        draft = self._draft(step, run_id)
        files = sorted(draft.glob("part-*"))
        if len(files) != part_count:
            raise HoldbookError(f"Only {len(files)} of the {part_count} shards of {step.name} were computed.")
        sizes = {file.name: file.stat().st_size for file in files}
        manifest = Manifest(
            run_id,
            self._rows(step.table, files, run_id).select(pl.len()).collect(engine="in-memory").item(),
            _digest(files) if sum(sizes.values()) <= DIGESTED_BYTES else uuid.uuid4().hex,
            {name: used.version for name in step.inputs if (used := self.manifest(name))},
            _columns(step.table),
            sizes,
        )
        (draft / MANIFEST).write_text(json.dumps(asdict(manifest)))
        # Killed between these two, the table merely counts as not built.
        shutil.rmtree(self.folder(step.name), ignore_errors=True)
        draft.rename(self.folder(step.name))
        return manifest

    def outdated(self, steps: Iterable[Step]) -> list[str]:
        """Tables that are missing or whose inputs have changed since, at any remove. Steps come inputs first."""
        found: list[str] = []
        versions: dict[str, str] = {}
        for step in steps:
            manifest = self.manifest(step.name) if self.is_built(step.table) else None
            if manifest and manifest.input_versions == {name: versions.get(name) for name in step.inputs}:
                versions[step.name] = manifest.version
            else:
                found.append(step.name)
        return found

    def _draft(self, step: Step, run_id: str) -> Path:
        return self.root / f".{step.name}.{run_id}.draft"


@cache
def _schema(table: type[Table]) -> pl.Schema:
    return table.empty().schema


@cache
def _columns(table: type[Table]) -> str:
    return hashlib.sha256(str(_schema(table)).encode()).hexdigest()[:16]


def _write(frame: AnyFrame, file: Path, table: type[Table]) -> None:
    """Parquet stores an enum as text. With the table's own schema beside it, Polars reads it back as text too."""
    if isinstance(frame, pl.DataFrame):
        frame.write_parquet(file, compression="lz4")
    else:
        table.empty().write_parquet(plain := io.BytesIO())
        frame.sink_parquet(file, compression="lz4", metadata=pl.read_parquet_metadata(plain.getvalue()))


def _scan(files: list[Path], table: type[Table]) -> pl.LazyFrame:
    return pl.scan_parquet(files, schema=_schema(table), glob=False, hive_partitioning=False)


def _digest(files: list[Path]) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:32]
