"""`holdbook read`: how one broker's file is understood, without a run."""

import glob
from datetime import date
from pathlib import Path

import polars as pl

from metrics_core.entries.unvalued import unvalued_position_issues
from metrics_core.health.reading import reading_issues
from metrics_core.instruments.assets import assets
from metrics_core.issues import worst_first
from metrics_core.ledger.entries import ledger_entries
from metrics_core.reconcile.checks import reconciliation_issues
from metrics_core.reconcile.exports import one_file_figures
from metrics_core.transaction_types import NON_EVENT
from pipelines.cli.health import describe_issue
from pipelines.cli.terminal import OutputFormat, console, print_rows, printable
from pipelines.formatting import counted
from pipelines.readers.assets import read_assets
from pipelines.readers.brokers import EXPECTED, read_brokers
from pipelines.readers.brokers.formats.mapped.suggestion import suggested_mapping
from pipelines.readers.files import InputFile, describe, input_files
from pipelines.settings.inputs import FileSettings
from pipelines.workspace import Workspace

COLUMNS = [
    *("date", "type", "asset", "quantity", "price_native", "amount_native", "fee_native", "tax_native", "cash_native"),
    *(
        "currency",
        "settlement_currency",
        "settlement_rate",
        "split_ratio",
        "instrument",
        "order_ref",
        "note",
        "source_line",
    ),
]
ALWAYS_SHOWN = {"date", "type", "asset", "quantity", "amount_native", "cash_native", "currency", "source_line"}


def print_file(workspace: Workspace, path: Path, chosen: FileSettings, output: OutputFormat) -> int:
    """Prints the file's transactions and issues. Returns the exit status."""
    place = path.parent.resolve() / path.name
    file = describe(place, workspace) if place.is_relative_to(workspace.inputs) else InputFile(path, str(path))
    file = InputFile(file.path, file.label, file.settings.overridden_by(chosen))
    rows = read_brokers([file], workspace.settings.base_currency)
    entries = ledger_entries(rows, assets(read_assets(input_files(workspace, "assets")), rows.lazy()), date.max)
    events = entries.filter(entries["type"] != NON_EVENT)
    # One file is only part of a history: it may open with any balance, and a later one may close its options.
    unvalued = unvalued_position_issues(entries).with_columns(severity=pl.lit("warning"))
    issues = worst_first([*reading_issues([rows]), *reconciliation_issues(one_file_figures(entries)), unvalued])

    notes = console(stderr=True)
    is_unreadable = "unreadable_file" in issues["kind"]
    if not is_unreadable:
        formats = ", ".join(rows["format"].drop_nulls().unique(maintain_order=True)) or "a header with no rows"
        facts = [counted(events.height, "transaction"), f"{issues.filter(kind='rejected_row').height} rejected"]
        facts += _non_events(
            pl.concat([entries["non_event_kind"], rows.filter(pl.col("date").is_null())["non_event_kind"]]).drop_nulls()
        )
        notes.print(printable(f"Format: {formats}. {', '.join(facts)}."))
        if output == "table":
            is_idle = {"settlement_currency": (events["settlement_currency"] == events["currency"]).all()}
            is_idle["settlement_rate"] = is_idle["settlement_currency"]
            shown = ["account"] if events["account"].n_unique() > 1 else []
            shown += [c for c in COLUMNS if c in ALWAYS_SHOWN or (any(events[c]) and not is_idle.get(c))]
            if (events["event_kind"] != events["type"]).any():
                shown.insert(shown.index("type") + 1, "event_kind")
        else:
            shown = ["portfolio", "account", *COLUMNS[:-1], "source_file", "source_line", "event_kind"]
        print_rows(shown, events.select(shown).iter_rows(), output)
    for issue in issues.iter_rows(named=True):
        notes.print(f"{issue['severity']}: {describe_issue(issue)} {printable(issue['remedy'])}")
    if EXPECTED in issues.filter(kind="unreadable_file")["remedy"]:
        _suggest_mapping(file)
    return 2 if is_unreadable else int("error" in issues["severity"])


def _non_events(kinds: pl.Series) -> list[str]:
    named = ", ".join(f"{count} {kind.replace('_', ' ')}" for kind, count in sorted(kinds.value_counts().iter_rows()))
    return [f"{counted(kinds.len(), 'non-event')} ({named})"] if named else []


def _suggest_mapping(file: InputFile) -> None:
    is_placed = file.label.startswith("inputs/")
    pattern = (
        glob.escape(file.label.removeprefix("inputs/")) if is_placed else f"brokers/*{glob.escape(file.path.name)}"
    )
    if mapping := suggested_mapping(file, pattern):
        where = "" if is_placed else ", and put the file in inputs/brokers/"
        notes = console(stderr=True)
        notes.print(f"\nTo read it as it is, check these guesses, add them to holdbook.toml{where}:\n")
        notes.print("\n".join(map(printable, mapping.split("\n"))), markup=False, soft_wrap=True)
