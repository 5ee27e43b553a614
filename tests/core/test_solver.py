import json
import math
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metrics_core import solve_rates, xirr

YEAR_ENDS = [date(2021, 1, 1), date(2022, 1, 1), date(2023, 1, 1)]


def near(expected, rel):
    return None if expected is None else pytest.approx(expected, rel=rel, abs=1e-11)


def solve_yearly(*amounts):
    flows = pl.DataFrame({"series": 0, "years": range(len(amounts)), "amount": [float(a) for a in amounts]})
    return solve_rates(flows, "series").row(0, named=True)


def test_published_cases_in_one_shuffled_batch(shared):
    cases = [case for case in json.loads((shared / "cases/xirr.json").read_text()) if case["dates"]]
    flows = pl.DataFrame(
        [
            (case["name"], (date.fromisoformat(day) - date(2000, 1, 1)).days / 365, float(amount))
            for case in cases
            for day, amount in zip(case["dates"], case["amounts"], strict=True)
        ],
        schema=["name", "years", "amount"],
        orient="row",
    )
    solved = solve_rates(flows.sample(fraction=1, shuffle=True, seed=1), "name").rows_by_key("name", named=True)
    for case in cases:
        [result], roots = solved[case["name"]], case["roots_log1p"]
        nearest = min(roots, key=lambda root: abs(root - math.log(1.1)), default=None)
        assert result["root_count"] == len(roots), case["name"]
        assert result["log_rate"] == near(nearest, 1e-9), case["name"]


def test_published_cases_through_xirr(shared):
    for case in json.loads((shared / "cases/xirr.json").read_text()):
        rate = xirr(map(date.fromisoformat, case["dates"]), case["amounts"])
        roots = [math.inf if root is None else root for root in case["roots"]] or [None]
        assert any(rate == near(root, 1e-8) for root in roots), case["name"]


def test_two_deposits_in_two_years():
    days = [date(2023, 1, 1), date(2023, 7, 15), date(2024, 3, 1), date(2025, 1, 1)]
    assert xirr(days, [-60_000, -20_000, -15_000, 111_000]) == pytest.approx(0.095021, abs=5e-7)


def test_near_total_loss():
    assert xirr(YEAR_ENDS[:2], [-1000, 5]) == pytest.approx(-0.995)


@pytest.mark.parametrize("amounts", [[-1, -1, -1], [0, 0, 0], [-100, 0, 0], [-100, 150, -100]])
def test_no_root(amounts):
    assert xirr(YEAR_ENDS, amounts) is None


def test_flows_that_cancel_on_one_day_are_no_flow():
    assert xirr([YEAR_ENDS[0]] + [YEAR_ENDS[1]] * 3, [-1, 0.1, 0.2, -0.3]) is None


def test_of_two_roots_the_nearer_to_ten_percent_is_given():
    result = solve_yearly(-1600, 10_000, -10_000)  # 25% and 400%
    assert (result["rate"], result["root_count"]) == (pytest.approx(0.25), 2)


def test_a_root_near_total_loss_does_not_beat_a_large_gain():
    result = solve_yearly(-100, 300.1, -0.3)  # growth of 3 and of 0.001
    assert result["rate"] == pytest.approx(2.0)


def test_roots_close_together_are_both_found():
    result = solve_yearly(1, -(1.5 + 1.5001), 1.5 * 1.5001)
    assert (result["rate"], result["root_count"]) == (pytest.approx(0.5, abs=1e-9), 2)


def test_a_double_root_counts_once():
    result = solve_yearly(-100, 240, -144)  # −(10g − 12)²
    assert (result["rate"], result["root_count"]) == (pytest.approx(0.2, abs=1e-5), 1)


def test_alternating_signs_alone_are_not_several_roots():
    result = solve_yearly(-100, 200, -100, 200)  # −100 (g − 2)(g² + 1)
    assert (result["rate"], result["root_count"]) == (pytest.approx(1.0), 1)


def test_an_unknown_amount_spoils_only_its_own_series():
    flows = pl.DataFrame({"s": list("aaabb"), "years": [0, 1, 2, 0, 1], "amount": [-1, None, 2, -1, 2]})
    assert solve_rates(flows, "s")["rate"].to_list() == [None, pytest.approx(1.0)]


@pytest.mark.parametrize("amounts", [[-1], [-1, math.nan]])
def test_xirr_refuses_bad_arguments(amounts):
    with pytest.raises(ValueError, match="xirr needs"):
        xirr(YEAR_ENDS[:2], amounts)


@given(st.integers(0, 2**32), st.integers(2, 12), st.sampled_from([1e-9, 1.0, 1e12]))
def test_yearly_flows_agree_with_polynomial_roots_at_any_scale(seed, count, scale):
    amounts = np.random.default_rng(seed).normal(size=count)
    growth = [root.real for root in np.roots(amounts) if root.imag == 0 and root.real > 0]
    nearest = min(growth, key=lambda root: abs(math.log(root / 1.1)), default=None)
    result = solve_yearly(*(amounts * scale))
    assert result["root_count"] == len(growth)
    assert result["rate"] == (None if nearest is None else pytest.approx(nearest - 1, rel=1e-7, abs=1e-9))
