"""Known issues leave `health_issues`, but stay on record."""

import polars as pl

from metrics_core.issues.tables import DetectedIssues, HealthIssues
from metrics_core.schema import Frame

SILENCES = pl.Schema({"kind": pl.String(), "subject": pl.String(), "portfolio": pl.String()})


def unsilenced(detected_issues: Frame[DetectedIssues], silences: pl.DataFrame) -> Frame[HealthIssues]:
    """The issues that no silence covers. One without a subject or portfolio covers any, and case does not matter."""

    def fits(column: str) -> pl.Expr:
        wanted = pl.col(f"{column}_right")
        return wanted.is_null() | (wanted.str.to_uppercase() == pl.col(column).str.to_uppercase())

    numbered = detected_issues.with_row_index("issue")
    silenced = numbered.join(silences, on="kind").filter(fits("subject"), fits("portfolio"))
    return HealthIssues.conform(numbered.join(silenced, on="issue", how="anti", maintain_order="left"))
