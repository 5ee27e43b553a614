"""Merging a reply into a stored history. A history is written as its closes on consecutive days."""

from datetime import date

import polars as pl
import pytest

from pipelines.sources.yahoo_revisions import merge
from pipelines.sources.yahoo_store import BARS


def bars(history):
    """`-` is a day without a bar, and `50x2` a close of 50 on the day of a 2-for-1 split."""
    days = {day: word.partition("x") for day, word in enumerate(history.split(), start=1) if word != "-"}
    rows = [
        (date(2024, 1, day), float(close), "USD", float(ratio) if ratio else None)
        for day, (close, _, ratio) in days.items()
    ]
    return pl.DataFrame(rows, schema=BARS, orient="row")


CASES = {
    "nothing revised": ("100 101", "100 101 102", "100 101 102", None),
    "a live price": ("100 93", "100 101 102", "100 101 102", None),
    "a crash after the fetch": ("100 100", "100 40 41", "100 40 41", None),
    "days that the reply lacks": ("100 50x2 51 52 53", "- - 51 - 53", "100 50x2 51 52 53", None),
    "a small revision": ("100 90 100", "100 99 100", "100 99 100", "2024-01-02 went from 90 USD to 99 USD"),
    "a repaired close": ("100 1 100", "100 100 100", "100 100 100", "is now used"),
    "a spoilt close": ("100 100 100", "100 1 100 101", "100 100 100 101", "not used because it adds a jump"),
    "a spoilt start": ("100 100 100", "1 1 100", "100 100 100", "one of 2 such closes"),
    "one spoilt, one repaired": ("100 1 100 100 100", "100 100 100 1 100", "100 100 100 100 100", "not used"),
    "a new unit throughout": ("100 100 100", "1 1 1 1", "1 1 1 1", "is now used"),
    "a late split": ("100 80 80", "100 80x1.25 80", "100 80x1.25 80", "now lists a split of 1.25 on 2024-01-02"),
    "a late split, closes not adjusted": ("100 80 80", "125 80x1.25 80", "100 80x1.25 80", "now lists"),
    "a new split, closes not adjusted": ("100 100", "200 200 200 50x2", "100 100 100 50x2", None),
    "closes adjusted before the split is listed": ("80 80 80", "100 80x1.25 80", "100 80x1.25 80", "now used"),
    "a false split withdrawn": ("100 100x2 100", "100 100 100", "100 100 100", "no longer lists the split of 2"),
    "a real split withdrawn": ("100 50x2 50", "100 50 50", "100 50x2 50", "kept because the closes show it"),
    "a split moved": ("100 100x2 50 50", "100 100 50x2 50", "100 100 50x2 50", "no longer lists"),
}


@pytest.mark.parametrize(("stored", "reply", "expected", "said"), CASES.values(), ids=CASES)
def test_what_is_stored_and_what_is_said(stored, reply, expected, said):
    merged, revision = merge(bars(stored), bars(reply))
    assert merged.rows() == bars(expected).rows()
    assert said in revision.description if said else revision is None
