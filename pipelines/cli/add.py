"""`holdbook add`: copies files to their places in a workspace, and says what each is."""

import re
import shlex
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl
import typer

from pipelines.adding.accounts import Accounts, account_folder
from pipelines.adding.base_currency import WITH_MONEY, main_currency
from pipelines.adding.placing import existing_copy, free_path, require_fund_name_if_known, require_new_subjects, store
from pipelines.adding.recognition import KINDS, Reading, read_as, recognise
from pipelines.adding.refusals import NotAddedError, QuestionError
from pipelines.adding.unpacking import NOT_IN_A_NAME, Incoming, incoming_files, require_readable_name
from pipelines.cli.permissions import create_private
from pipelines.cli.scaffold import create_empty, has_own_settings, set_base_currency
from pipelines.cli.terminal import command, console, printable, short_path
from pipelines.errors import HoldbookError
from pipelines.formatting import counted
from pipelines.readers.brokers import owner_of
from pipelines.readers.files import NOT_INPUT, UNFINISHED, InputFile, describe, input_files
from pipelines.workspace import Workspace

MAX_NAMES_SHOWN = 3
# What a browser adds to the name of a second download, as in `IWDA.AS (1).csv`.
DOWNLOAD_NUMBER = re.compile(r" ?\(\d{1,2}\)(?=\.\w+$)")


@dataclass(frozen=True)
class Choices:
    """What the user said about the files, in the command's options or when asked."""

    kind: str | None = None
    portfolio: str | None = None
    account: str | None = None
    name: str | None = None


def add_files(workspace: Workspace, paths: Sequence[Path], choices: Choices) -> int:
    """Adds the files. Returns 0 if all are now in the workspace, 1 if some are, and 2 if none is."""
    _check_names(workspace, choices)
    is_new = not workspace.inputs.exists() and not workspace.settings_file.exists()
    had_money = any(input_files(workspace, kind) for kind in WITH_MONEY)
    accounts, added, present, refused = Accounts(workspace), [], 0, 0
    with tempfile.TemporaryDirectory() as scratch:
        files = []
        for path in paths:
            try:
                files += incoming_files(path, Path(scratch))
            except NotAddedError as error:
                refused += 1
                _print_refusal(str(path), error)
        for file in files:
            try:
                if copy := existing_copy(file.path, workspace):
                    _say(f"{file.label}: already added, as {short_path(copy)}")
                else:
                    added.append(_add_asking(file, workspace, accounts, _with_folders(choices, file)))
                present += 1
            except NotAddedError as error:
                refused += 1
                _print_refusal(file.label, error)
        if added and is_new:
            create_empty(workspace)
            _say(f"Made the workspace {short_path(workspace.root) if workspace.root != Path.cwd() else 'here'}.")
        if not had_money and any(reading.kind in WITH_MONEY for reading in added):
            _choose_base_currency(workspace, added)
    if present:
        _say(f"Next: {command('run', workspace.root)}")
    return 0 if not refused else 1 if present else 2


def _check_names(workspace: Workspace, choices: Choices) -> None:
    """Raises unless each name can be that of a folder, and would be read as what it is meant to be."""
    for option in ("portfolio", "account", "name"):
        if (name := getattr(choices, option)) is None:
            continue
        if not name.strip() or NOT_IN_A_NAME.search(name) or NOT_INPUT.match(name.lower()) or UNFINISHED.search(name):
            raise HoldbookError(f"--{option} should be a plain name for a folder or file, but is {name!r}.")
    folder = account_folder(workspace, choices.portfolio, choices.account)
    if choices.account and owner_of(describe(folder / "file", workspace))[1] != choices.account:
        raise HoldbookError(f"--account {choices.account} would be read as a period. Choose another name.")


def _add_asking(file: Incoming, workspace: Workspace, accounts: Accounts, choices: Choices) -> Reading:
    """The reading of the file, once it is added. At a terminal, an open question is put to the user."""
    while True:
        try:
            return _add(file, workspace, accounts, choices)
        except QuestionError as question:
            if not _is_at_terminal():
                raise
            _say(f"{file.label}: {question}")
            among = f" ({', '.join(question.choices)})" if question.choices else ""
            prompt = printable(f"  Which {question.option}{among}? Enter skips the file")
            if not (answer := typer.prompt(prompt, default="", show_default=False).strip()):
                raise
            if question.option != "kind" or answer in KINDS:
                choices = replace(choices, **{question.option: answer})
                _check_names(workspace, choices)


def _is_at_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()


def _with_folders(choices: Choices, file: Incoming) -> Choices:
    """The choices, completed from the file's folders in an archive that is laid out like `inputs/`."""
    place = next((index for index, name in enumerate(file.folders) if name.lower() in ("brokers", "funds")), None)
    if place is None or not (below := file.folders[place + 1 :]):
        return choices
    if file.folders[place].lower() == "funds":
        return replace(choices, name=choices.name or below[0])
    portfolio, account = owner_of(InputFile(file.path, "/".join(["inputs/brokers", *below, file.name])))
    return replace(choices, portfolio=choices.portfolio or portfolio, account=choices.account or account)


def _add(file: Incoming, workspace: Workspace, accounts: Accounts, choices: Choices) -> Reading:
    """The reading of the file, which is copied to its place. Raises `NotAddedError` if it has none."""
    require_readable_name(file)
    base_currency = workspace.settings.base_currency
    places = {kind: _usual_path(kind, file, workspace, choices) for kind in KINDS}
    as_input: dict[str, InputFile] = {
        kind: replace(describe(place, workspace), path=file.path) for kind, place in places.items()
    }
    if choices.kind is None:
        reading = recognise(as_input, base_currency, file.folders)
    else:
        reading = read_as(choices.kind, as_input[choices.kind], base_currency)
    if reading.lacks_fund_name and reading.accepted.is_empty():
        raise QuestionError("It is a fund's report, but does not say which fund's.", "name")
    if not reading.fit and reading.accepted.is_empty():
        problem, remedy = reading.rows.select("problem", "remedy").row(0)
        raise NotAddedError(f"{problem.rstrip('.')}. {remedy or ''}")
    require_new_subjects(reading, workspace)
    require_fund_name_if_known(reading, workspace)
    wanted, place = places[reading.kind], None
    if reading.kind == "brokers":
        place = accounts.place_for(reading, choices.portfolio, choices.account)
        wanted = account_folder(workspace, place.portfolio, place.account) / wanted.name
    target = free_path(reading, wanted)
    create_private(workspace)
    store(file.path, target)
    _say(f"{file.label}: {_contents(reading)}")
    _say(f"  copied to {short_path(target)}")
    if place and place.is_assumed:
        _say(f"  Taken to continue {place.portfolio}/{place.account}. If not, delete the copy and use --account NAME.")
    _print_problems(reading)
    return reading


def _usual_path(kind: str, file: Incoming, workspace: Workspace, choices: Choices) -> Path:
    """Where a file of this kind goes. A name that the user gave is that of a fund's folder, or of any other's file."""
    suffix = Path(file.name).suffix
    if kind == "brokers":
        return account_folder(workspace, choices.portfolio, choices.account) / file.name
    if kind == "assets":
        return workspace.inputs / f"assets{suffix or '.csv'}"
    if kind == "funds":
        return workspace.inputs / kind / (choices.name or "") / file.name
    name = DOWNLOAD_NUMBER.sub("", file.name) if kind in ("prices", "fx") else file.name
    return workspace.inputs / kind / (f"{choices.name}{suffix or '.csv'}" if choices.name else name)


def _contents(reading: Reading) -> str:
    """What the file is, what it is about, and how many rows it has over which days."""
    rows, kind = reading.accepted, KINDS[reading.kind]
    if reading.format:
        facts = [reading.format if reading.is_ledger else f"{reading.format} export"]
        facts.append(counted(rows.height, "transaction"))
    else:
        subject = pl.format("{}/{}", "from_currency", "to_currency") if reading.kind == "fx" else pl.col(kind.subject)
        names = rows.select(subject).to_series().drop_nulls().unique(maintain_order=True).to_list()
        more = f" and {len(names) - MAX_NAMES_SHOWN:,} more" if len(names) > MAX_NAMES_SHOWN else ""
        facts = [f"{kind.title} ({', '.join(names[:MAX_NAMES_SHOWN])}{more})" if names else kind.title]
        facts.append(counted(rows.height, "row"))
    if "date" in rows and rows["date"].count():
        first, last = rows.select(first=pl.col("date").min(), last=pl.col("date").max()).row(0)
        facts[-1] += f" on {first}" if first == last else f" from {first} to {last}"
    return ", ".join(facts)


def _print_problems(reading: Reading) -> None:
    """Prints what keeps the file's rows from counting as they should. A run reports all else."""
    if reading.lacks_fund_name:
        _say("  It names no fund, so it counts as one of its own. For a fund's several reports, use --name.")
    if rejected := reading.rows.filter(problem_kind="rejected_row").height:
        _say(f"  {counted(rejected, 'row')} could not be read; a run gives the reasons")
    for problem, remedy in reading.rows.filter(problem_kind="unreadable_file").select("problem", "remedy").iter_rows():
        _say(f"  It cannot be read yet: {problem} {remedy or ''}")


def _choose_base_currency(workspace: Workspace, added: Sequence[Reading]) -> None:
    """Sets the base currency from the first files with money, unless the user has written settings."""
    currency, current = main_currency(added), workspace.settings.base_currency
    where = f"base_currency in {short_path(workspace.settings_file)}"
    if has_own_settings(workspace):
        if currency not in (None, current) and "base_currency" not in workspace.settings.model_fields_set:
            _say(
                f"The base currency is {current}, but these files are mostly in {currency}. To change it, set {where}."
            )
    elif currency:
        set_base_currency(workspace, currency)
        _say(f"The base currency is {currency}, as in your files. To change it, edit {where}.")
    else:
        _say(f"The base currency is {current}, since your files leave it open. To change it, set {where}.")


def _print_refusal(label: str, error: NotAddedError) -> None:
    errors = console(stderr=True)
    errors.print(printable(f"{label}: not added. {error}"))
    if isinstance(error, QuestionError):
        answers = [f"--{error.option} {shlex.quote(choice)}" for choice in error.choices or ["NAME"]]
        errors.print(printable(f"  To say which it is, add it again with {' or '.join(answers)}"))


def _say(text: str) -> None:
    console().print(printable(text))
