import os
import shutil
from pathlib import Path

import duckdb
import pytest
from hypothesis import HealthCheck, settings

from tests.sources.fake_yahoo import FakeYahoo
from tests.support import Book, holdbook, write

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
os.environ.pop("HOLDBOOK_WORKSPACE", None)
os.environ.pop("FMP_API_KEY", None)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=400)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("HOLDBOOK_SHARED")
    if not folder:
        pytest.skip("HOLDBOOK_SHARED does not name the folder of public samples")
    return Path(folder)


@pytest.fixture
def book(tmp_path):
    def build(files, as_of="2024-12-31"):
        return Book(write(tmp_path, files), as_of)

    return build


@pytest.fixture
def yahoo():
    server = FakeYahoo()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    root = tmp_path_factory.mktemp("demo") / "it's a [demo]"
    return root, holdbook("demo", "-w", root)


@pytest.fixture(scope="session")
def demo(demo_run):
    """The demo after its first run. Tests that change anything use `demo_copy`."""
    return demo_run[0]


@pytest.fixture
def demo_copy(demo, tmp_path):
    return shutil.copytree(demo, tmp_path / "copy")


@pytest.fixture
def query():
    def run(root, text):
        with duckdb.connect(root / "warehouse/holdbook.duckdb", read_only=True) as connection:
            return connection.execute(text).fetchall()

    return run
