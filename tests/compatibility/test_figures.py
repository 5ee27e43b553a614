"""A messy workspace still gives the figures that the first release gave.

It has three currencies, splits by ledgers and by price files, fees on rows of their own, oversales, transfers and
same-day trades, under average cost and FIFO. It has nothing whose result a later release corrected.
"""

import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.support import Book

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return Book(shutil.copytree(RELEASED / "workspace-0.1.0", tmp_path_factory.mktemp("released") / "workspace"))


@pytest.mark.parametrize("table", ["holdings", "realised_gains", "period_returns"])
def test_released_figures_have_not_moved(result, table):
    recorded = pl.read_csv(RELEASED / "figures-0.1.0" / f"{table}.csv", try_parse_dates=True)
    assert_frame_equal(result[table].select(recorded.columns), recorded, rel_tol=1e-9, abs_tol=1e-8)
