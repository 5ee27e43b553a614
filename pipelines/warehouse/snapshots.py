"""Snapshots: copies of a large table's Parquet files for a published view to read, which no later run changes."""

import os
import shutil
from pathlib import Path

from pipelines.workspace import Workspace


def snapshot_of(folder: Path, version: str) -> Path:
    """The folder with this version of a table's files, made of hard links where the file system has them."""
    snapshot = folder.parent.parent / "snapshots" / f"{folder.name}-{version}"
    if not snapshot.exists():
        draft = snapshot.with_name(f".{snapshot.name}.draft")
        shutil.copytree(folder, draft, copy_function=_link_or_copy, dirs_exist_ok=True)
        draft.rename(snapshot)
    return snapshot


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
    with Path(target).open("r+b") as file:
        os.fsync(file.fileno())


def drop_old_snapshots(workspace: Workspace, in_use: set[str]) -> None:
    """Deletes all snapshots but those of this warehouse and the previous one, which a reader may still have open."""
    record = workspace.warehouse / "snapshots" / ".in-use"
    if record.parent.exists():
        kept = in_use | set(record.read_text().split() if record.exists() else ())
        for snapshot in record.parent.glob("[!.]*"):
            if snapshot.name not in kept:
                shutil.rmtree(snapshot, ignore_errors=True)
        record.write_text("\n".join(sorted(in_use)))
