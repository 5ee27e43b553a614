"""Turns the rows that a check finds into health issues."""

from collections.abc import Iterable

import polars as pl

from metrics_core.frames import SOURCE
from metrics_core.issues.kind import SEVERITIES
from metrics_core.issues.kinds import KINDS
from metrics_core.issues.tables import HealthIssues
from metrics_core.schema import Frame


def issues(
    found: pl.DataFrame,
    kind: str,
    message: pl.Expr,
    *,
    subject: str = "asset",
    severity: pl.Expr | None = None,
    remedy: pl.Expr | None = None,
) -> pl.DataFrame:
    """One issue per row, with its portfolio and source if it has them. Severity and remedy default to the kind's."""
    if found.is_empty():
        return HealthIssues.stack([])
    place = [column for column in ("portfolio", *SOURCE) if column in found.columns]
    return found.with_columns(
        kind=pl.lit(kind),
        severity=pl.lit(KINDS[kind].severity) if severity is None else severity,
        subject=subject,
        message=message,
        remedy=pl.lit(KINDS[kind].remedy) if remedy is None else remedy,
    ).select("kind", "severity", "subject", "message", "remedy", *place)


def worst_first(found: Iterable[pl.DataFrame]) -> Frame[HealthIssues]:
    """All the issues, each once, with errors first."""
    by_severity, by_kind = pl.col("severity").cast(pl.Enum(SEVERITIES)), pl.col("kind").cast(pl.Enum(list(KINDS)))
    return HealthIssues.cast(
        HealthIssues.stack([rows for rows in found if rows.height])
        .unique()
        .sort(by_severity, by_kind, "portfolio", "subject", *SOURCE, "message")
    )


def figure(value: pl.Expr | str) -> pl.Expr:
    """A number for a message, without float noise or a trailing `.0`."""
    number = pl.col(value) if isinstance(value, str) else value
    return number.cast(pl.Float64).round_sig_figs(8).cast(pl.String).str.strip_suffix(".0")


def once_per(found: pl.DataFrame, *cause: str) -> pl.DataFrame:
    """The earliest row of each cause, with `more` to end its message: how often it happens in all."""
    if found.is_empty():
        return found
    times = pl.len().over(cause)
    more = pl.when(times > 1).then(pl.format(" This happens {} times.", times)).otherwise(pl.lit(""))
    return found.sort("date", maintain_order=True).with_columns(more=more).unique(cause, keep="first")


def share(fraction: pl.Expr | str) -> pl.Expr:
    """A fraction for a message, as a percentage."""
    number = pl.col(fraction) if isinstance(fraction, str) else fraction
    return pl.format("{}%", figure((number * 100).round(1)))
