"""The shortcuts for large tables, against Polars' own sort and as-of join."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from metrics_core.frames import lookup_as_of
from metrics_core.frames.sorted_groups import FEW_ROWS, SortedGroups, interleaved, ordered


def invented(seed, size, days=4000):
    random = np.random.default_rng(seed)

    def drawn(values):
        return pl.Series(values).gather(random.integers(len(values), size=size))

    return pl.DataFrame(
        {
            "name": drawn(["b", "B", "é", "", "a longer name than twelve bytes", None]),
            "flag": drawn([True, False, None]),
            "date": drawn([*pl.Series(np.arange(days) - days // 2).cast(pl.Date), None]),
            "amount": drawn([-1.5, 0.0, 2.0, None]),
            "huge": drawn([-(2**61), 0, 2**61]),
        }
    ).with_row_index("row")


@pytest.mark.parametrize("keys", [["name", "flag", "date"], ["amount", "name"], ["huge", "date"], ["row", "name"]])
def test_a_large_frame_is_ordered_as_a_stable_sort_does(keys):
    rows = invented(0, 2 * FEW_ROWS)
    assert_frame_equal(ordered(rows, *keys), rows.sort(keys, maintain_order=True))


@pytest.mark.parametrize("strategy", ["backward", "forward", "nearest"])
def test_rows_match_as_in_an_as_of_join(strategy):
    wanted, offered = invented(1, 500, days=60), invented(2, 80, days=40).select("name", "flag", "date", found="row")
    by = ["name", "flag"]
    if strategy == "nearest":
        offered = offered.unique([*by, "date"], keep="first")
    expected = wanted.sort("date").join_asof(
        offered.sort("date", maintain_order=True), on="date", by=by, strategy=strategy, check_sortedness=False
    )
    assert_frame_equal(lookup_as_of(wanted, offered, by, strategy=strategy), expected.sort("row"))


def test_a_run_with_an_unknown_part_has_no_sum():
    runs = SortedGroups(
        pl.DataFrame({"name": [None, None, "a", "a", None], "amount": [1.0, 2.0, 3.0, None, 5.0]}), "name"
    )
    assert runs.first("name").to_series().to_list() == [None, "a", None]
    assert runs.sum("amount").fill_nan(None).to_list() == [3, None, 5]


def test_frames_are_interleaved_by_their_key():
    one, two = ({"name": names, "day": date(2024, 1, day)} for names, day in ((["a", "a", "c"], 1), (["a", "b"], 2)))
    rows = interleaved([pl.DataFrame(one), pl.DataFrame(two)], "name")
    assert [f"{name}{day.day}" for name, day in rows.iter_rows()] == ["a1", "a1", "a2", "b2", "c1"]
