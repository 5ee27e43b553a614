"""Creates workspaces: an empty one, and the demo. Neither ever replaces a user's file."""

import hashlib
import json
from pathlib import Path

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
    create_private(workspace)
    for folder in FOLDERS:
        (workspace.inputs / folder).mkdir(parents=True, exist_ok=True)
    for name, content in _template_files("empty").items():
        target = workspace.root / name
        out.print(printable(f"{'Kept ' if target.exists() else 'Wrote'} {short_path(target)}"))
        if not target.exists():
            target.write_bytes(content)
    out.print(printable(f"Put your broker's exports in {short_path(workspace.inputs / FOLDERS[0])}, then:"))
    out.print(printable(f"  {command('run', workspace.root)}"))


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
    out.print(printable(f"  {command('init', Path('my-money'))}"))


def _template_files(template: str) -> dict[str, bytes]:
    """The contents of a bundled workspace template, by relative path."""
    folder = bundled("data") / template
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
