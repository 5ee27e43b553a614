"""Caches for two things that Dagster builds again and again in a run, always with the same result.

Like `fast_history.py`, this relies on Dagster's private code, and is used only with `TESTED_DAGSTER_VERSIONS`.
"""

from collections import namedtuple
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from alembic.script import ScriptDirectory
from dagster._core.definitions import scoped_resources_builder


@contextmanager
def dagster_caches() -> Iterator[None]:
    """Turns the caches on within the block."""
    tuple_class = cache(namedtuple)
    with (
        # Dagster compiles a named tuple of resources for every step, input and output.
        _replaced(scoped_resources_builder, "namedtuple", lambda name, fields: tuple_class(name, tuple(fields))),
        # It also loads all its migration scripts whenever it checks or creates a file of the history.
        _replaced(ScriptDirectory, "from_config", cache(ScriptDirectory.from_config)),
    ):
        yield


@contextmanager
def _replaced(owner: object, name: str, replacement: object) -> Iterator[None]:
    """Replaces an attribute of a module or class within the block."""
    original = vars(owner)[name]
    setattr(owner, name, replacement)
    try:
        yield
    finally:
        setattr(owner, name, original)
