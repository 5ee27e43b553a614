"""`holdbook health`, and the lines in which the summary shows a cause."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from rich.text import Text

from pipelines.cli.terminal import console, printable
from pipelines.health.causes import Cause, causes, named_message, severity_counts
from pipelines.health.issues import Issue, issues_of, published_issues
from pipelines.warehouse.query import current_warehouse, records, unknown_name
from pipelines.workspace import Workspace

COLOURS = {"error": "red", "warning": "yellow", "info": "cyan"}
SILENCED = "SELECT (SELECT count(*) FROM (FROM detected_issues EXCEPT ALL FROM health_issues)) AS silenced"


def print_health(workspace: Workspace, kind: str | None, portfolio: str | None) -> None:
    """Print every issue under its cause, or only those of one kind or portfolio."""
    with current_warehouse(workspace) as warehouse:
        issues = published_issues(warehouse)
        [run] = records(warehouse, f"{SILENCED}, base_currency FROM run_parameters")
        if portfolio is not None:
            names = records(warehouse, "SELECT DISTINCT portfolio FROM broker_rows WHERE portfolio NOT NULL ORDER BY 1")
            if portfolio not in (known := [row["portfolio"] for row in names]):
                raise unknown_name("portfolio", portfolio, known)
            issues = issues_of(warehouse, portfolio, issues)
    if kind is not None:
        from metrics_core.issues.kinds import KINDS  # it imports Polars, which is slow

        if kind not in KINDS:
            raise unknown_name("kind of issue", kind, list(KINDS))
        issues = [issue for issue in issues if issue.kind == kind]
    out, found = console(), causes(issues)
    out.print(health_heading(found, 0 if kind or portfolio else run["silenced"]))
    for cause in found:
        by_remedy = defaultdict(list)
        for issue in cause.issues:
            by_remedy[issue.remedy].append(issue)
        lines = [Text(), _cause_heading(cause, run["base_currency"])]
        for remedy, group in by_remedy.items():
            lines += [*(Text(f"  - {_described(issue)}") for issue in group), Text(f"  To do: {printable(remedy)}")]
        out.print(Text("\n").join(lines))


def health_heading(found: list[Cause], silenced: int) -> Text:
    """The line that counts the issues."""
    return Text(f"Health: {severity_counts(found)}" + (f" ({silenced:,} silenced)" if silenced else ""), style="bold")


def cause_in_brief(cause: Cause, currency: str) -> list[Text]:
    """A cause's heading, its largest issue, the names in the others, and one remedy."""
    first, others = cause.issues[0], cause.others()
    return [
        Text("  ") + _cause_heading(cause, currency),
        Text(f"    {_described(first)}"),
        *([Text(f"    Also: {printable(others)}")] if others else []),
        Text(f"    To do: {printable(first.remedy)}"),
    ]


def _cause_heading(cause: Cause, currency: str) -> Text:
    extent = cause.extent(currency)
    return Text.assemble((cause.severity, COLOURS[cause.severity]), f" {cause.kind}", extent and f": {extent}")


def _described(issue: Issue) -> str:
    return describe_issue(vars(issue) | {"message": named_message(issue)})


def describe_issue(issue: Mapping[str, Any]) -> str:
    """The issue's message on one line, after its file and line or else its portfolio."""
    place = ":".join(str(part) for part in (issue["source_file"], issue["source_line"]) if part)
    where = place or issue["portfolio"]
    return printable(f"{where}: {issue['message']}" if where else issue["message"])
