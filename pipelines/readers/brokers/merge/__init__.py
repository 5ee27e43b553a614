"""Settles what depends on several files of one broker: their accounts, their ISINs, and which export counts."""

import polars as pl

from pipelines.readers.brokers.merge.accounts import with_accounts
from pipelines.readers.brokers.merge.overlapping_exports import without_overlaps
from pipelines.readers.brokers.merge.tickers import with_isins
from pipelines.readers.brokers.merge.trade_republic import without_unofficial_overlap
from pipelines.readers.problems import FileProblem

__all__ = ["MERGE_COLUMNS", "merge_files"]

# The columns of `Lines` that merging needs beside those of `BrokerRows`.
MERGE_COLUMNS = ("account_ref", "ticker_currency", "section", "aggregation_level", "timestamp_date")


def merge_files(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    """The rows of all files with their final accounts and ISINs and without overlaps; and the conflicts found.

    Each row must have its file's `portfolio`, `account`, `format`, `broker` and `precedence`.
    """
    problems = []
    for step in (without_unofficial_overlap, with_accounts, with_isins, without_overlaps):
        rows, found = step(rows)
        problems += found
    return rows, problems
