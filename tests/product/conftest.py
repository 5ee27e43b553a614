import shutil

import duckdb
import pytest

from tests.support import holdbook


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
