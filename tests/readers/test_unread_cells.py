"""Every filled cell is used, known to be irrelevant, or named in an issue."""

from dataclasses import replace

import polars as pl
import pytest

from metrics_core.copies import possible_copies
from pipelines.readers.files import InputFile
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import read_tables, warn

EXPORT = Layout(
    "export",
    dict.fromkeys(["date", "asset", "amount", "order_ref"], ()),
    required=("date", "amount"),
    numbers=("amount",),
    dates=("date",),
    irrelevant="balance",
)


def read(tmp_path, content, layout=EXPORT):
    (path := tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_tables([InputFile(path, "a.csv")], [layout], "")


@pytest.mark.parametrize(
    ("content", "amounts", "problems"),
    [
        ("date,amount,levy\n2024-01-02,5,0.00\n2024-01-03,6,$0.40", [5, 6], [("ignored_column", 3)]),
        ("date,amount,state\n2024-01-02,5,Void", [5], [("ignored_column", 2)]),
        ("date,amount,Owner\n2024-01-02,5,Ann\n2024-01-03,6,Bo", [5, 6], [("ignored_column", 3)]),
        ("date,amount,Order status\n2024-01-02,5,Filled\n2024-01-03,6,Open", [5, 6], [("ignored_column", 3)]),
        ("date,amount,kind\n2024-01-02,5,Forecast", [5], [("ignored_column", 2)]),
        ("date,amount,owner,status,venue\n2024-01-02,5,Ann,Filled,A\n2024-01-03,6,ANN,Settled,B", [5, 6], []),
        ("date,,amount\n2024-01-02,3,5", [5], [("ignored_column", 2)]),
        ("date,amount,Balance,#mine,venue,settled\n2024-01-02,5,70,1,XETR,04.01.2024", [5], []),
        ("order_ref,date,amount\n#17,2024-01-02,5\n#A,2024-01-02,6\n# my orders, by date", [5, 6], []),
        ("order_ref,date,amount\n# 17,2024-01-02,5", [], [("commented_row", 2)]),
        ("date,amount\n#2024-01-02,5\n2024-01-03,6\n# 2024", [6], [("commented_row", 2)]),
        ("asset,date,amount\n#7203,2024-01-02,5", [], [("ignored_row", 2)]),
    ],
)
def test_what_is_not_read_is_reported(tmp_path, content, amounts, problems):
    tables = read(tmp_path, content)
    assert tables.rows[EXPORT]["amount"].to_list() == amounts
    assert [(problem.problem_kind, problem.source_line) for problem in tables.problems] == problems


def test_rows_that_were_sorted_above_the_header_are_rejected(tmp_path):
    typed = replace(EXPORT, is_typed=True)
    rows = read(tmp_path, "ALDER,2024-01-02,5\nasset,date,amount\nBEECH,2024-01-02,6", typed).rows[typed]
    assert rows["problem"].to_list() == ["The row stands above the header.", None]


def test_a_warning_names_the_first_accepted_row_and_counts_the_others(tmp_path):
    rows = read(tmp_path, "date,amount\nsoon,-1\n2024-01-02,5\n2024-01-03,-6\n2024-01-04,-7").rows[EXPORT]
    (problem,) = warn(rows, "possible_slip", (pl.col("amount") < 0, pl.format("It is {}.", "amount"), "Mend it."))
    assert (problem.source_line, problem.problem) == (4, "It is -6.0. This happens 2 times.")


def test_files_of_different_owners_that_share_most_rows_are_copies():
    files = {
        ("a", "a.csv"): [1, 2, 3, 4],
        ("a", "a again.csv"): [1, 2, 3, 4],
        ("b", "old/a.csv"): [1, 2, 9],
        ("c", "half.csv"): [1, 2, 7, 8],
        ("d", "single.csv"): [4, 4],
    }
    rows = pl.DataFrame(
        [(*key, value) for key, values in files.items() for value in values],
        schema=["series", "source_file", "value"],
        orient="row",
    )
    assert possible_copies(rows, ["series"], ["value"]).rows() == [("old/a.csv", "a.csv", 2, 3, 4, "b")]
