"""Problems in reading the files."""

from collections.abc import Iterable, Iterator

import polars as pl

from metrics_core.frames import SOURCE
from metrics_core.issues import issues
from metrics_core.issues.kinds import KINDS
from metrics_core.issues.tables import RejectedRows
from metrics_core.schema import Frame


def rejected_rows(input_rows: Iterable[pl.DataFrame]) -> Frame[RejectedRows]:
    """The input rows that could not be read, each with its reason and remedy."""
    # A reader that rejects one figure of a line, such as a report's label, may not have the line's text.
    raw = pl.col("raw").fill_null("")
    rejected = [
        rows.filter(problem_kind="rejected_row").select(*SOURCE, "remedy", raw, reason="problem") for rows in input_rows
    ]
    return RejectedRows.conform(RejectedRows.stack(rejected).sort(SOURCE))


def reading_issues(input_rows: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """An issue for each problem that a reader found."""
    for rows in input_rows:
        for (kind,), found in rows.drop_nulls("problem_kind").group_by("problem_kind"):
            # A reader can only warn of adjusted prices; the errors come from comparing them with the splits.
            severity = "warning" if kind == "adjusted_prices" else KINDS[kind].severity
            remedy = pl.col("remedy").fill_null(KINDS[kind].remedy)
            yield issues(
                found, kind, pl.col("problem"), subject="source_file", severity=pl.lit(severity), remedy=remedy
            )
