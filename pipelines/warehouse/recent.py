"""Small tables that this process has just written. Reading a file back costs more than most steps do."""

from collections import OrderedDict
from threading import Lock

import polars as pl

LARGEST_BYTES, ALL_BYTES = 16 * 2**20, 96 * 2**20


class RecentFrames:
    """Frames by a key that names their content. The oldest make room for the newest."""

    def __init__(self) -> None:
        self._frames: OrderedDict[object, tuple[pl.DataFrame, float]] = OrderedDict()
        self._lock = Lock()

    def keep(self, key: object, frame: pl.DataFrame) -> None:
        with self._lock:
            self._frames.pop(key, None)
            if (size := frame.estimated_size()) <= LARGEST_BYTES:
                self._frames[key] = frame.rechunk(), size
            while sum(size for _, size in self._frames.values()) > ALL_BYTES:
                self._frames.popitem(last=False)

    def get(self, key: object) -> pl.DataFrame | None:
        return self._frames.get(key, (None,))[0]
