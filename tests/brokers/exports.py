"""The invented exports in `fixtures/`, and workspaces around them."""

from pathlib import Path

from metrics_core.entries.checks import entry_issues
from metrics_core.health.reading import reading_issues
from metrics_core.issues import worst_first
from metrics_core.lots.checks import history_issues
from metrics_core.reconcile.exports import export_issues
from pipelines.readers.brokers import read_brokers
from pipelines.readers.files import InputFile
from tests.support import RATES, rates

FIXTURES = Path(__file__).parent / "fixtures"
FOLDER = "inputs/brokers/main"
EXPORT = f"{FOLDER}/export.csv"
STEADY_RATES = {RATES: rates("2024-01-02,USD,EUR,0.8", "2024-01-02,GBP,EUR,1.25")}


def export(name):
    return (FIXTURES / f"{name}.csv").read_text(encoding="utf-8")


def under_header(name, *rows):
    """Other rows under a fixture's header."""
    header = next(line for line in export(name).splitlines() if line.count(",") + line.count(";") > 5)
    return "\n".join([header, *rows, ""])


def read(*paths):
    return read_brokers([InputFile(path, label(path)) for path in paths], "EUR")


def label(path):
    return f"inputs/brokers/{path.name}/{path.parent.name}/export"


def isin(number):
    return f"XX{number:010}"


def issues(result):
    """What the checks of exports and histories find, without the cost of computing returns for the other checks."""
    entries, transactions, as_of = result["ledger_entries"], result["transactions"], result.services.requested_as_of
    return worst_first(
        [
            *reading_issues([result["broker_rows"]]),
            *entry_issues(entries, result["assets"]),
            *export_issues(entries, transactions, result["splits"], as_of),
            *history_issues(result["position_changes"], transactions),
        ]
    )


def findings(result):
    return set(issues(result)["kind"])
