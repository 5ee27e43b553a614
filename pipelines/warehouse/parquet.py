"""Each table's latest Parquet file, with a note of the run and the inputs that made it."""

import hashlib
import json
import uuid
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

import polars as pl

from metrics_core.schema import Table
from pipelines.assets.steps import Step
from pipelines.atomic import replacing
from pipelines.errors import HoldbookError

# Above this, reading a table once more costs about as much as computing it did.
LARGE_ROWS = 5_000_000


@dataclass(frozen=True)
class Manifest:
    run_id: str
    rows: int
    version: str
    input_versions: dict[str, str]


class ParquetTables:
    def __init__(self, warehouse: Path) -> None:
        self.folder = warehouse / "parquet"

    def path(self, name: str) -> Path:
        return self.folder / f"{name}.parquet"

    def manifest(self, name: str) -> Manifest | None:
        try:
            return Manifest(**json.loads(self._manifest_path(name).read_text()))
        except (OSError, ValueError, TypeError):
            return None

    def is_built(self, table: type[Table]) -> bool:
        """False also for a damaged file, and for one from a release with other columns."""
        name = table.table_name()
        try:
            return (
                bool(self.manifest(name))
                and self._scan(self.path(name)).collect_schema() == table.create_empty().schema
            )
        except (OSError, pl.exceptions.PolarsError):
            return False

    def read(self, table: type[Table]) -> pl.LazyFrame:
        if not self.is_built(table):
            raise HoldbookError(
                f"The table {table.table_name()} is needed but not built. Materialise it first, or all assets."
            )
        return self._scan(self.path(table.table_name()))

    def write(self, step: Step, frame: pl.DataFrame | pl.LazyFrame, run_id: str) -> Manifest:
        """A table that breaks its schema is our bug: that raises, and the old file stays."""
        inputs = {name: manifest.version for name in step.inputs if (manifest := self.manifest(name))}
        with replacing(self.path(step.name)) as draft:
            frame.lazy().sink_parquet(draft, compression="lz4")
            rows = self._scan(draft).select(pl.len()).collect().item()
            step.table.validate(self._scan(draft).head(LARGE_ROWS).collect())
            manifest = Manifest(run_id, rows, _digest(draft) if rows <= LARGE_ROWS else uuid.uuid4().hex, inputs)
            # Killed between the two renames, the table counts as not built instead of bearing an old note.
            self._manifest_path(step.name).unlink(missing_ok=True)
        with replacing(self._manifest_path(step.name)) as draft:
            draft.write_text(json.dumps(asdict(manifest)))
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

    def _manifest_path(self, name: str) -> Path:
        return self.folder / ".manifests" / f"{name}.json"

    @staticmethod
    def _scan(path: Path) -> pl.LazyFrame:
        return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]
