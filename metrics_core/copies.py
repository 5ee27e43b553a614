"""Finds files that share most of their rows, although they are filed under different owners."""

from collections.abc import Sequence

import polars as pl

# Two files with one row each can be equal by chance, such as two opening deposits.
MIN_SHARED_ROWS = 2
COPIES_SCHEMA = dict.fromkeys(["source_file", "original_file"], pl.String) | dict.fromkeys(
    ["shared_rows", "rows", "original_rows"], pl.UInt32
)


def possible_copies(rows: pl.DataFrame, owner: Sequence[str], content: Sequence[str]) -> pl.DataFrame:
    """One row per pair of files, of different owners, that share more than half the rows of the shorter one.

    `rows` has `source_file`, the `owner` columns (such as a portfolio and account, or a series) and the `content`
    columns, in all of which two rows must agree. Equal rows within a file count once. The result has `source_file` and
    its owner, `original_file`, `shared_rows`, and each file's size as `rows` and `original_rows`.

    A shared row is credited to the file with the shortest path that has it, since a copy's path is usually the
    original's with something added. So n copies give n − 1 pairs, and the time is linear in the rows.
    """
    no_copies = pl.DataFrame(schema={**COPIES_SCHEMA, **{name: rows.schema[name] for name in owner}})
    if rows.is_empty() or all(rows[name].n_unique() == 1 for name in owner):
        return no_copies
    digests = rows.select(pl.struct(content).hash()).to_series()
    # Many large files share a few rows by chance. Only one whose rows mostly occur again can be a copy.
    repeated = rows.select("source_file", *owner, is_repeated=digests.is_duplicated())
    if (
        repeated.group_by("source_file", *owner)
        .agg(pl.col("is_repeated").mean())
        .filter(pl.col("is_repeated") > 0.5)
        .is_empty()
    ):
        return no_copies
    original = pl.col("source_file", "owner", "rows").first().over("digest").name.prefix("original_")
    return (
        rows.select("source_file", *owner, owner=pl.struct(owner).hash(), digest=digests)
        .unique(["source_file", "owner", "digest"])
        .with_columns(rows=pl.len().over("source_file", "owner"))
        .filter(pl.col("digest").is_duplicated())
        .sort(pl.col("source_file").str.len_chars(), "source_file", *owner)
        .with_columns(original)
        .filter(pl.col("owner") != pl.col("original_owner"), pl.col("source_file") != pl.col("original_source_file"))
        .group_by("source_file", *owner, "rows", "original_rows", original_file="original_source_file")
        .agg(shared_rows=pl.len())
        .filter(share_most_rows("rows", "original_rows"))
        .select(no_copies.columns)
        .sort("source_file", "original_file", *owner)
    )


def share_most_rows(rows: str, other_rows: str) -> pl.Expr:
    """Whether two files' `shared_rows` are more than half the rows of the shorter one, and too many for chance."""
    shared = pl.col("shared_rows")
    return (shared >= MIN_SHARED_ROWS) & (2 * shared > pl.min_horizontal(rows, other_rows))


def copy_message() -> pl.Expr:
    """The message of a `possible_copy` issue, for a row of `possible_copies`."""
    parts = ("shared_rows", "rows", "source_file", "original_file")
    return pl.format("{} of the {} rows in {} are also in {}, and count twice.", *parts)
