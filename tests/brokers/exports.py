"""The invented exports in `fixtures/`, and workspaces around them."""

from pathlib import Path

from metrics_core.actions.entry_checks import action_issues
from metrics_core.entries.checks import entry_issues
from metrics_core.entries.unvalued import unvalued_position_issues
from metrics_core.health.reading import reading_issues
from metrics_core.inputs import BrokerRows
from metrics_core.issues import worst_first
from metrics_core.lots.checks import history_issues
from metrics_core.reconcile.checks import reconciliation_issues
from pipelines.readers.brokers import read_brokers
from pipelines.readers.files import InputFile
from pipelines.settings.inputs import FileSettings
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
    entries, transactions = result["ledger_entries"], result["transactions"]
    return worst_first(
        [
            *reading_issues([result["broker_rows"]]),
            *entry_issues(entries, result["assets"]),
            *action_issues(result["action_entries"], entries),
            unvalued_position_issues(entries),
            *reconciliation_issues(result["reconciliations"]),
            *history_issues(result["position_changes"], transactions),
        ]
    )


def findings(result):
    return set(issues(result)["kind"])


def read_texts(root, files, settings=None):
    """`broker_rows` for files given as text, each in a portfolio of its name. `settings` has some files' settings."""
    inputs = []
    for number, (name, content) in enumerate(files.items()):
        (path := root / f"{number}.csv").write_text(content, encoding="utf-8")
        inputs.append(InputFile(path, f"inputs/brokers/{name}/a.csv", FileSettings(**(settings or {}).get(name, {}))))
    return BrokerRows.validate(read_brokers(inputs, "EUR"))


DETAILS = ("parent_isin", "parent_ticker", "stated_ratio", "stated_value", "cost_share", "acquired", "split_ratio")


def described(rows, portfolio):
    """Each event as `type/event_kind asset quantity amount`, then its charges and details; sorted. `-` is NULL."""

    def shown(value):
        return "-" if value is None else f"{value:g}" if isinstance(value, float) else str(value)

    def text(row):
        if row["problem_kind"]:
            return f"{row['problem_kind']} {row['source_line']}"
        figures = (row["isin"] or row["ticker"], row["quantity"], row["amount_native"])
        charges = [f"{name}={shown(row[f'{name}_native'])}" for name in ("fee", "tax") if row[f"{name}_native"]]
        details = [f"{name}={shown(row[name])}" for name in DETAILS if row[name] is not None]
        return " ".join([f"{row['type']}/{row['event_kind']}", *map(shown, figures), *charges, *details])

    return sorted(text(row) for row in rows.filter(portfolio=portfolio).rows(named=True) if row["type"] != "non_event")
