"""A real Dask cluster on loopback."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from tests.product.test_dagster import eventually


@contextmanager
def two_workers(root, *worker_options):
    """The scheduler's address and the workers' process ids, once both have joined."""
    from distributed import Client

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", Path(sys.executable).with_name("dask")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", str(port), *local],
        *[["worker", address, "--nthreads", "1", "--no-nanny", *local, *worker_options]] * 2,
    ]
    options = {
        "env": os.environ | {"HOLDBOOK_WORKSPACE": str(root), "PYTHONPATH": str(Path(__file__).parents[2])},
        "cwd": root.parent,
        "stderr": subprocess.DEVNULL,
    }
    processes = [subprocess.Popen([dask, *command], start_new_session=True, **options) for command in commands]
    try:
        with eventually(lambda: Client(address)) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, {process.pid for process in processes[1:]}
    finally:
        for process in processes:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
