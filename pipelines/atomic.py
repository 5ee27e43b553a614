"""Atomic replacement of files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path to write to, then rename it over `target`: a reader sees the old file or the new, never a part.

    The draft's name is fixed, so two writers of one target need a lock.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = draft_of(target)
    draft.unlink(missing_ok=True)
    try:
        yield draft
        put_in_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def draft_of(target: Path) -> Path:
    """The hidden file beside `target` in which its next version is written."""
    return target.with_name(f".{target.name}.draft")


def put_in_place(draft: Path, target: Path) -> None:
    """Flush the draft to disk, and rename it over `target`."""
    with draft.open("r+b") as written:
        os.fsync(written.fileno())
    draft.replace(target)
