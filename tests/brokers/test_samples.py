"""The public samples, which are not part of the project."""

import csv

import polars as pl
import pytest
from pytest import approx

from tests.brokers.exports import label, read

# The lines that their sources describe as junk, or as taken from another layout.
JUNK = {"e2g__directa-export.csv": [34, 35], "e2g__trading212-export.csv": [11, 12, 13, 14]}
BROKERS = {"ibkr": "interactivebrokers", "scalable": "scalablecapital"}


@pytest.fixture(scope="module")
def samples(shared):
    with (shared / "samples/SOURCES.tsv").open(encoding="utf-8") as file:
        listed = [row["file"] for row in csv.DictReader(file, delimiter="\t") if row["file"].startswith("brokers/")]
    paths = [shared / "samples" / name for name in listed]
    return paths, read(*paths)


def test_every_sample_is_recognised_and_only_junk_is_rejected(samples):
    paths, rows = samples
    for path in paths:
        own = rows.filter(source_file=label(path))
        broker = own["format"][0].partition(" (")[0].replace(" ", "").lower()
        assert broker == BROKERS.get(path.parent.name, path.parent.name)
        assert own.filter(problem_kind="rejected_row")["source_line"].to_list() == JUNK.get(path.name, [])
    assert set(rows["problem_kind"].drop_nulls()) == {"rejected_row"}


def test_schwabs_amounts_are_the_cash_that_is_booked(book, samples):
    for path in (path for path in samples[0] if path.parent.name == "schwab"):
        lines = csv.reader(path.read_text(encoding="utf-8").splitlines())
        stated = [cells[7].replace("$", "").replace(",", "") for cells in lines if cells[0][:1].isdigit()]
        entries = book({f"inputs/brokers/{path.stem}/a.csv": path.read_bytes()}, "2030-01-01")["ledger_entries"]
        booked = entries.filter(pl.col("status") == "counted", portfolio=path.stem)["cash_native"].sum()
        assert booked == approx(sum(float(amount) for amount in stated if amount))
