"""The meanings that `types` in `holdbook.toml` gives a broker's words. They come before the format's own."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

import polars as pl

from metrics_core.frames import lookup
from pipelines.readers.brokers.documents import Document

# A format may refine only the meanings that it chose itself.
HAS_NO_USER_MEANING = pl.col("user_meaning").is_null()


def user_meaning_of(word: str, types: Mapping[str, str]) -> str | None:
    """The meaning that a file's `types` give a word. Case does not matter, and `*` stands for any text."""
    patterns = {" ".join(pattern.casefold().split()): meaning for pattern, meaning in types.items()}
    word = " ".join(word.casefold().split())
    return patterns.get(word) or next((patterns[pattern] for pattern in patterns if fnmatchcase(word, pattern)), None)


def with_user_meanings(rows: pl.DataFrame, documents: Sequence[Document]) -> pl.DataFrame:
    """The rows with `user_meaning`: what their file's `types` make of their `operation`, or NULL."""
    types = {document.label: document.file.settings.types for document in documents if document.file.settings.types}
    if not types:
        return rows.with_columns(user_meaning=pl.lit(None, pl.String))
    operations = (
        rows.select("source_file", "operation").filter(pl.col("source_file").is_in(list(types))).drop_nulls().unique()
    )
    meanings = [user_meaning_of(word, types[label]) for label, word in operations.iter_rows()]
    known = operations.with_columns(pl.Series("user_meaning", meanings, pl.String))
    return lookup(rows, known, ["source_file", "operation"])
