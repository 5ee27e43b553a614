import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from pytest import approx

from pipelines.reference import pages
from pipelines.sources.fmp_store import FmpStore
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


def test_all_that_version_0_1_0_fetched_is_still_read(tmp_path):
    """That version wrote this `landing/`, with every kind of file, from servers on loopback.

    10 shares bought at $100 split in two and are bid at $54, while a euro went from $1.25 to $1.10. 100 shares, found
    by their ISIN, went from 200 to 240 pence, with a euro at £0.80. The company is the one in `tests/companies/`.
    """
    book = Book(shutil.copytree(PROJECT / "tests/workspaces/release-0.1.0", tmp_path / "copy"), "2025-05-15")
    assert book.rows("holdings", "quantity", "cost_basis", "market_value") == [
        approx((20, 800, 20 * 54 / 1.1)),
        approx((100, 250, 300)),
    ]
    assert book["yahoo_closes"].height == 4 * 4
    assert book.rows("company_scorecards", "price", "roic", "net_debt_to_ebitda", "insider_buy_value_at_trade") == [
        approx((80, 150 / 800, 300 / 250, 3 * 70))
    ]
    store = FmpStore(book.services.workspace.landing)
    assert (book["fmp_rows"]["source_file"].n_unique(), len(store.failures())) == (len(store.replies([None, "A"])), 3)
    assert book.kinds() == set()


def test_a_workspace_of_format_1_opens_whole(tmp_path):
    """10 shares bought at $100 became 20 at $60, and the dollar went from €0.80 to €1."""
    book = Book(shutil.copytree(PROJECT / "tests/workspaces/format-1", tmp_path / "copy"), "2024-01-04")
    assert book.rows("holdings", "quantity", "cost_basis", "market_value") == [approx((20, 800, 1200))]
    assert book.kinds() == set()
