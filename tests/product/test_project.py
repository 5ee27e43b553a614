import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from pytest import approx

from pipelines.reference import pages
from tests.support import Book

PROJECT = Path(__file__).parents[2]


def test_the_generated_docs_are_current():
    for name, text in pages().items():
        assert (PROJECT / "docs" / name).read_text(encoding="utf-8") == text, "run `make docs`"


def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=PROJECT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    program = "import pipelines.cli.main as cli; print(cli.__file__); cli.app(['demo'])"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    result = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith(str(tmp_path / "site"))
    assert "Largest holdings" in result.stdout


def test_a_workspace_of_format_1_opens_whole(tmp_path):
    """10 shares bought at $100 became 20 at $60, and the dollar went from €0.80 to €1."""
    book = Book(shutil.copytree(PROJECT / "tests/workspaces/format-1", tmp_path / "copy"), "2024-01-04")
    assert book.rows("holdings", "quantity", "cost_basis", "market_value") == [approx((20, 800, 1200))]
    assert book.kinds() == set()
