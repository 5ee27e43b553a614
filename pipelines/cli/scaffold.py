"""Creates workspaces: an empty one, and the demo. Neither ever replaces a user's file."""

import hashlib
import json
from pathlib import Path

from pipelines.atomic import replacing
from pipelines.cli.permissions import create_private
from pipelines.cli.terminal import command, console, printable, short_path
from pipelines.errors import HoldbookError
from pipelines.readers.files import input_files
from pipelines.workspace import Workspace, bundled

FOLDERS = ("brokers/main", "prices", "fx", "statements", "funds", "valuations", "projects")
# Lists the files that the demo wrote, so that a later demo can tell them from the user's own.
DEMO_MANIFEST = ".holdbook-demo.json"
DEMO_QUERIES = (
    "SELECT portfolio, asset, quantity, market_value, unrealised_gain FROM holdings",
    "SELECT period, absolute_return, mwr, twr FROM period_returns WHERE portfolio = 'main' AND basis = 'total'",
)
DEMO_EXPLANATIONS = ("explain holding main/ORBIT realised_gain", "explain holding main/BEACON cost_basis")


def write_empty(workspace: Workspace) -> None:
    """Create an empty workspace's folders and files, keeping any that exist, and print the next step."""
    out = console()
    for path, is_written in create_empty(workspace).items():
        out.print(printable(f"{'Wrote' if is_written else 'Kept '} {short_path(path)}"))
    out.print("Add your broker's exports, then run:")
    out.print(printable(f"  {command('add FILE...', workspace.root)}"))
    out.print(printable(f"  {command('run', workspace.root)}"))


def create_empty(workspace: Workspace) -> dict[Path, bool]:
    """Create the folders and files that an empty workspace has. Returns, for each file, whether it was missing."""
    create_private(workspace)
    for folder in FOLDERS:
        (workspace.inputs / folder).mkdir(parents=True, exist_ok=True)
    written = {}
    for name, content in _template_files("empty").items():
        target = workspace.root / name
        written[target] = not target.exists()
        if written[target]:
            target.write_bytes(content)
    return written


def has_own_settings(workspace: Workspace) -> bool:
    """Whether the workspace has a `holdbook.toml` that is not just as `init` wrote it."""
    path = workspace.settings_file
    return path.exists() and path.read_bytes() != _template_files("empty")[path.name]


def set_base_currency(workspace: Workspace, currency: str) -> None:
    """Write the settings of an empty workspace, with this base currency."""
    template = _template_files("empty")[workspace.settings_file.name]
    with replacing(workspace.settings_file) as draft:
        draft.write_bytes(template.replace(b'# base_currency = "EUR"', f'base_currency = "{currency}"'.encode()))


def write_demo(workspace: Workspace) -> None:
    """Write the demo workspace. If the folder has the demo already, files that the user changed are kept."""
    manifest = workspace.root / DEMO_MANIFEST
    if not manifest.exists() and (workspace.settings_file.exists() or input_files(workspace)):
        raise HoldbookError(
            f"{workspace.root} is a workspace already, so the demo would mix into it. Name a new folder with -w."
        )
    create_private(workspace)
    try:
        written = dict(json.loads(manifest.read_text()))
    except (OSError, ValueError, TypeError):
        written = {}
    for name, content in _template_files("demo").items():
        target = workspace.root / name
        if not target.exists() or _digest(target.read_bytes()) == written.get(name):
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)
            written[name] = _digest(content)
    manifest.write_text(json.dumps(written, indent=1))


def suggest_demo_commands(workspace: Workspace) -> None:
    """Print the commands to try after the demo."""
    out = console()
    out.print("\nThis household, its assets and their prices are invented. Try next:", style="bold")
    for words in (*(f'sql "{query}"' for query in DEMO_QUERIES), *DEMO_EXPLANATIONS, "ui"):
        out.print(printable(f"  {command(words, workspace.root)}"))
    out.print("For your own files:", style="bold")
    out.print(printable(f"  {command('add FILE...', Path('my-money'))}"))


def _template_files(template: str) -> dict[str, bytes]:
    """The contents of a bundled workspace template, by relative path."""
    folder = bundled("data") / template
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
