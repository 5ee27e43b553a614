from datetime import date

import pytest
from pytest import approx

from metrics_core import (
    CashFlow,
    ConvergenceError,
    PaybackNotReachedError,
    internal_rate_of_return,
    net_present_value,
    payback_period,
)
from tests.support import SETTINGS

MINE = [-1_000_000, 300_000, 320_000, 340_000, 360_000, 450_000]
DATED = {date(2024, 1, 1): -500_000, date(2024, 7, 1): 180_000, date(2025, 1, 1): 200_000, date(2025, 11, 1): 260_000}
DATED_FLOWS = [CashFlow(amount, date=day) for day, amount in DATED.items()]
DATED_FILE = {
    "inputs/projects/a.csv": "project,date,amount\n" + "\n".join(f"mill,{day},{x}" for day, x in DATED.items())
}
LAST_QUARTER = 670 / 91.25
QUARTERLY = "[projects.mill]\ndiscount_rate = 0.10\ncompounds_per_year = 4\nresidual_value = 150000\n"


def flows(*amounts):
    return [CashFlow(amount) for amount in amounts]


def project(*amounts, name="p"):
    return {f"inputs/projects/{name}.csv": "\n".join(["amount", *map(str, amounts)])}


def test_yearly_example():
    assert net_present_value(0.08, flows(*MINE)) == approx(392_902.35, abs=0.005)
    assert internal_rate_of_return(flows(*MINE)) == approx(0.209938, abs=5e-7)
    assert payback_period(flows(*MINE)) == approx(3.1111, abs=5e-5)
    assert payback_period(flows(*MINE), allow_fractional=False) == 4


@pytest.mark.parametrize(("quarters_on", "expected"), [(2, 188_475.83), (8, 172_075.69)])
def test_dated_example_with_a_residual_value(quarters_on, expected):
    residual = {"residual_value": 150_000, "residual_periods": LAST_QUARTER + quarters_on}
    assert net_present_value(0.10, DATED_FLOWS, compounds_per_year=4, **residual) == approx(expected, abs=0.005)


def test_dated_example_without_it():
    assert net_present_value(0.10, DATED_FLOWS, compounds_per_year=4) == approx(69_377.98, abs=0.005)
    assert internal_rate_of_return(DATED_FLOWS, compounds_per_year=4) == approx(0.217396, abs=5e-7)


def test_a_period_beats_a_date_and_a_residual_defaults_to_one_period_on():
    timed = [CashFlow(-100, date=date(2024, 1, 1)), CashFlow(121, period_index=2, date=date(2024, 1, 2))]
    assert net_present_value(0.1, timed, residual_value=133.1) == approx(100)
    assert net_present_value(0.1, []) == 0
    assert net_present_value(0.1, [], residual_value=110) == approx(100)


def test_the_guess_chooses_between_rates():
    assert [internal_rate_of_return(flows(-1600, 10_000, -10_000), guess=guess) for guess in (0.1, 3)] == approx(
        [0.25, 4]
    )


@pytest.mark.parametrize(
    ("amounts", "expected"), [((0, -100, 200), 1.5), ((5, 5), 0), ((-0.3, 0.1, 0.2), 2), ((-100, 200, -300, 400), 0.5)]
)
def test_payback_is_the_first_recovery(amounts, expected):
    assert payback_period(flows(*amounts)) == approx(expected)


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: internal_rate_of_return(flows(1, 2)), ValueError),
        (lambda: internal_rate_of_return([]), ValueError),
        (lambda: internal_rate_of_return(flows(-100, 150, -100)), ConvergenceError),
        (lambda: internal_rate_of_return(flows(*MINE), max_iterations=1), ConvergenceError),
        (lambda: payback_period(flows(-100, 99)), PaybackNotReachedError),
        (lambda: net_present_value(-1, flows(1)), ValueError),
        (lambda: net_present_value(0.1, flows(1), compounds_per_year=0), ValueError),
    ],
)
def test_errors(call, error):
    with pytest.raises(error):
        call()


def test_the_tables_of_the_yearly_example(book):
    result = book(project(*MINE))
    row = result.one("project_metrics", project="p")
    assert (row["npv"], row["irr"], row["irr_with_residual"]) == approx((392_902.35, 0.209938, 0.209938), rel=3e-6)
    assert (row["payback_period"], row["payback_whole_period"]) == approx((3 + 1 / 9, 4))
    still_owed = 1_000_000 - 300_000 / 1.08 - 320_000 / 1.08**2 - 340_000 / 1.08**3
    assert row["discounted_payback_period"] == approx(3 + still_owed / (360_000 / 1.08**4))
    assert result.one("project_cash_flows", position=2)["present_value"] == approx(300_000 / 1.08)
    profile = dict(result.rows("project_npv_profile", "rate", "npv"))
    assert (profile[0], profile[0.08]) == approx((770_000, 392_902.35))
    assert profile[0.2] > 0 > profile[0.21]
    assert result.kinds() == set()


@pytest.mark.parametrize("time", [f"residual_periods = {LAST_QUARTER + 8}", "residual_date = 2027-11-01"])
def test_the_tables_of_the_dated_example_look_past_the_valuation_date(book, time):
    row = book(DATED_FILE | {SETTINGS: QUARTERLY + time}, "2024-03-01").one("project_metrics")
    assert (row["npv"], row["irr"]) == approx((172_075.69, 0.217396), rel=3e-6)
    growth = 1 + row["irr_with_residual"] / 4
    operating = sum(amount / growth ** ((day - date(2024, 1, 1)).days / 91.25) for day, amount in DATED.items())
    assert operating + 150_000 / growth ** (LAST_QUARTER + 8) == approx(0, abs=1e-4)


def test_what_the_functions_raise_is_null_with_an_issue(book):
    files = (
        project(5, 5, name="gift")
        | project(-100, 150, -100, name="rootless")
        | project(-1600, 10_000, -10_000, name="pump")
    )
    files |= (
        project(-100, 50, name="short")
        | project(-1, 2, name="mill")
        | {SETTINGS: QUARTERLY + "residual_date = 2030-01-01"}
    )
    result = book(files | {"inputs/projects/mixed.csv": "period,amount\n0,-1\n,5"})
    assert [result.one("project_metrics", project=name)["irr"] for name in ("gift", "rootless")] == [None, None]
    assert result.one("project_metrics", project="short")["payback_period"] is None
    assert result.one("project_metrics", project="mill")["npv"] is None
    assert set(result.rows("health_issues", "kind", "subject")) == {
        ("no_irr", "gift"),
        ("no_irr", "rootless"),
        ("multiple_irr", "pump"),
        ("payback_not_reached", "short"),
        ("undated_residual", "mill"),
        ("mixed_timing", "mixed"),
    }


@pytest.mark.parametrize(
    ("files", "reasons"),
    [
        ({"inputs/projects/a.csv": "project,period,amount\np,1,-5\np,2,9\nTotal,3,4"}, ["a total"]),
        ({"inputs/projects/a.csv": "note,period,amount\nBuild,1,-5\nTotal,2,9\nSum,3,4"}, ["a total"]),
        (project(-100, "tbd", 50), ["not a valid number", "timed by its place"]),
        ({"inputs/projects/a.csv": "period,amount\n2024,-1\n2025,2"}, ["calendar year"] * 2),
        (dict.fromkeys(["inputs/projects/a.csv", "inputs/projects/b.csv"], "project,amount\np,-1"), ["already in"]),
    ],
)
def test_rows_that_would_mislead(book, files, reasons):
    found = book(files).column("rejected_rows", "reason")
    assert [reason in text for reason, text in zip(reasons, found, strict=True)] == [True] * len(reasons)


def test_a_total_row_is_no_cash_flow(book):
    result = book({"inputs/projects/a.csv": "description,amount\nBuild,-1000\nRent,600\nRent,600\nTotal,200"})
    assert result.column("project_cash_flows", "amount") == [-1000, 600, 600]
    assert result.column("rejected_rows", "source_line") == [5]


def test_a_name_typed_in_another_way_is_the_same_project(book):
    full_width = "".join(chr(ord(letter) + 0xFEE0) for letter in "roof")
    result = book({"inputs/projects/a.csv": f"project,amount\nroof,-9\nROOF.,5\n{full_width},5"})
    assert result.column("project_rows", "project") == ["roof"] * 3
