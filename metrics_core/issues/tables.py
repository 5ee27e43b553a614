"""The tables of health issues and rejected rows."""

from metrics_core.issues.kind import SEVERITIES
from metrics_core.issues.kinds import KINDS
from metrics_core.schema import Table, choice, file_of_origin, line_of_origin, portfolio_name, text


class RejectedRows(Table):
    """One row per line of an input file that could not be read."""

    source_file = file_of_origin()
    source_line = line_of_origin()
    reason = text("What is wrong with it.")
    remedy = text("What to do about it.")
    raw = text("The line as it is in the file.")


class HealthIssues(Table):
    """One row per reason to doubt a figure, worst first."""

    kind = choice("The kind of issue.", list(KINDS))
    severity = choice("`error` means that a published figure is known to be wrong or incomplete.", SEVERITIES)
    portfolio = portfolio_name(nullable=True)
    subject = text("The asset, currency, file or setting concerned.", nullable=True)
    message = text("What is wrong.")
    remedy = text("What to do about it.")
    source_file = file_of_origin(nullable=True)
    source_line = line_of_origin(nullable=True)


class DetectedIssues(HealthIssues):
    """One row per issue that a check found, those that the settings silence included."""


class PortfolioIssues(HealthIssues):
    """One row per issue that a check of a portfolio's history found. `detected_issues` includes them."""
