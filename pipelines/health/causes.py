"""Groups health issues by their cause, and puts the largest first."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from pipelines.formatting import counted, listed, money
from pipelines.health.issues import Issue

SEVERITY_NOUNS = {"error": "error", "warning": "warning", "info": "note"}
# Where an asset has no price, these only say why.
REASONS_FOR_NO_PRICE = ("missing_symbol", "unconfirmed_symbol")
# With an outdated table or no exchange rate, the size of the other causes is in doubt too.
LISTED_FIRST = ("outdated_table", "missing_fx")


@dataclass(frozen=True)
class Cause:
    """The issues of one kind and severity, largest first."""

    kind: str
    severity: str
    issues: list[Issue]
    # The known money that they concern, in the base currency.
    amount: float | None

    def extent(self, currency: str) -> str:
        """Its size in words, such as `3 issues, concerning 1,200.00 EUR`; empty for one issue of unknown size."""
        count = [counted(len(self.issues), "issue")] if len(self.issues) > 1 else []
        bound = "at least " if any(issue.amount is None for issue in self.issues) else ""
        amount = [f"concerning {bound}{money(self.amount)} {currency}"] if self.amount else []
        return ", ".join(count + amount)

    def others(self) -> str:
        """The names of what its issues after the first are about, such as `A, B, C and 2 more`."""
        labels = dict.fromkeys(_short_label(issue, self.issues[0]) for issue in self.issues[1:])
        return listed(list(labels)) if labels else ""


def causes(issues: list[Issue]) -> list[Cause]:
    """The issues by cause: errors of unknown size, then the largest amount first, then other warnings, then notes."""
    groups = defaultdict(list)
    for issue in sorted(_one_per_unpriced_asset(issues), key=lambda issue: _rank(issue.severity, issue.amount)):
        groups[issue.kind, issue.severity].append(issue)
    found = [Cause(kind, severity, group, _amount(group)) for (kind, severity), group in groups.items()]
    return sorted(found, key=lambda cause: (cause.kind not in LISTED_FIRST, _rank(cause.severity, cause.amount)))


def severity_counts(found: list[Cause]) -> str:
    """How many issues there are of each severity, such as `1 error, 2 notes`, or `no issues`."""
    counts = {level: sum(len(cause.issues) for cause in found if cause.severity == level) for level in SEVERITY_NOUNS}
    return ", ".join(counted(count, SEVERITY_NOUNS[level]) for level, count in counts.items() if count) or "no issues"


def named_message(issue: Issue) -> str:
    """The issue's message, with the asset's name at the first mention of its id."""
    if not (issue.asset_name and issue.subject):
        return issue.message
    mention = rf"(?<![\w./]){re.escape(issue.subject)}(?!\.?\w)"
    return re.sub(mention, lambda _: issue.label, issue.message, count=1)


def _short_label(issue: Issue, first: Issue) -> str:
    """What tells the issue from the first of its cause: its line, or its subject and perhaps its portfolio."""
    if issue.source_line and issue.subject in (issue.source_file, first.subject):
        file = "line " if issue.source_file == first.source_file else f"{issue.source_file}:"
        return f"{file}{issue.source_line}"
    label = issue.asset_name or issue.label or issue.kind
    return label if issue.portfolio in (None, first.portfolio, label) else f"{label} in {issue.portfolio}"


def _one_per_unpriced_asset(issues: list[Issue]) -> list[Issue]:
    """The issues, with those about an unpriced asset's symbol made part of its `missing_price`."""
    unpriced = {issue.subject for issue in issues if issue.kind == "missing_price"}
    reasons: dict[str | None, str] = {}
    kept = []
    for issue in issues:
        if issue.kind not in REASONS_FOR_NO_PRICE or issue.subject not in unpriced:
            kept.append(issue)
        elif issue.kind == "unconfirmed_symbol":
            reasons[issue.subject] = f" {issue.message}"
        elif candidates := issue.message.partition(" Candidates:")[2]:
            reasons.setdefault(issue.subject, f" Candidates for its Yahoo symbol:{candidates}")
    return [
        replace(issue, message=issue.message + reasons[issue.subject])
        if issue.kind == "missing_price" and issue.subject in reasons
        else issue
        for issue in kept
    ]


def _amount(issues: list[Issue]) -> float | None:
    """The known money that the issues concern. Several issues about one position count it once."""
    known = {(issue.portfolio, issue.subject): issue.amount for issue in issues if issue.amount is not None}
    return sum(known.values()) if known else None


def _rank(severity: str, amount: float | None) -> tuple[bool, float]:
    # An error whose size is unknown may be the largest of all.
    return severity == "info", -(amount if amount is not None else float("inf") if severity == "error" else 0.0)
