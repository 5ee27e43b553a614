"""Every kind of health issue as an asset check of `health_issues`."""

from collections.abc import Iterator

import dagster as dg
import polars as pl

from metrics_core.issues.kinds import FOUND_WHILE_PUBLISHING, KINDS
from metrics_core.issues.tables import HealthIssues

HEALTH = HealthIssues.table_name()
ISSUES_SHOWN = 20
CHECKED_KINDS = {name: kind for name, kind in KINDS.items() if name != FOUND_WHILE_PUBLISHING}


@dg.multi_asset_check(
    name="health_checks",
    specs=[dg.AssetCheckSpec(name, asset=HEALTH, description=kind.meaning) for name, kind in CHECKED_KINDS.items()],
    ins={"issues": dg.AssetIn(HEALTH)},
    can_subset=True,
)
def health_checks(context: dg.AssetCheckExecutionContext, issues: pl.DataFrame) -> Iterator[dg.AssetCheckResult]:
    """A result for each kind of issue. None blocks a run: a doubtful figure is published together with its issue."""
    by_kind = issues.partition_by("kind", as_dict=True)
    for check in sorted(context.selected_asset_check_keys):
        found = by_kind.get((check.name,), HealthIssues.empty())
        severities = set(found["severity"])
        yield dg.AssetCheckResult(
            check_name=check.name,
            passed=not severities & {"error", "warning"},
            severity=dg.AssetCheckSeverity.ERROR if "error" in severities else dg.AssetCheckSeverity.WARN,
            metadata={"count": found.height, **({"issues": _as_metadata(found)} if found.height else {})},
        )


def _as_metadata(issues: pl.DataFrame) -> dg.TableMetadataValue:
    """The first issues, as a table for Dagster's UI."""
    shown = issues.head(ISSUES_SHOWN).select("portfolio", "subject", "message", "remedy", "source_file", "source_line")
    return dg.MetadataValue.table(
        [dg.TableRecord(row) for row in shown.iter_rows(named=True)],
        schema=dg.TableSchema([dg.TableColumn(name) for name in shown.columns]),
    )
