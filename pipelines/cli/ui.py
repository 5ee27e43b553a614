"""`holdbook ui`: starts Dagster's UI and daemon."""

import os
import socket
import sys

from pipelines.cli.permissions import keep_private
from pipelines.cli.run import require_workspace
from pipelines.errors import HoldbookError
from pipelines.orchestration.instance import prepare_home
from pipelines.orchestration.wiring import build_definitions
from pipelines.workspace import WORKSPACE_VARIABLE, Workspace

HOST = "127.0.0.1"
CODE_LOCATION = """\
load_from:
  - python_module:
      module_name: pipelines.definitions
      location_name: holdbook
"""


def serve(workspace: Workspace, port: int) -> None:
    """Replace this process with `dagster dev`, which supervises the webserver and daemon and stops both on Ctrl-C."""
    require_workspace(workspace)
    keep_private(workspace)
    build_definitions(workspace)
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise HoldbookError(f"Port {port} cannot be used ({error.strerror}). Choose another with --port.") from None
    home = prepare_home(workspace)
    (home / "workspace.yaml").write_text(CODE_LOCATION)
    print(f"Dagster's UI is starting at http://{HOST}:{port} for {workspace.root}. Ctrl-C stops it.", flush=True)
    os.chdir(home)
    os.execve(
        sys.executable,
        [sys.executable, "-m", "dagster", "dev", "--host", HOST, "--port", str(port), "--log-level", "warning"],
        {
            **os.environ,
            WORKSPACE_VARIABLE: str(workspace.root),
            "DAGSTER_HOME": str(home),
            "DAGSTER_DISABLE_TELEMETRY": "1",
            "PYTHONWARNINGS": "ignore",
        },
    )
