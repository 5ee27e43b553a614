import json
from datetime import date

from pytest import approx, mark

from tests.support import RATES, SETTINGS, rates

LENIENT = {SETTINGS: "lenient_missing_valuations = true"}
GAP = ["2021-01-01,0,100", "2022-01-01,-50,", "2023-01-01,0,176"]


def series(*rows, name="pension"):
    return {f"inputs/valuations/{name}.csv": "\n".join(["date,cashflow,valuation", *rows])}


def returns(result, name="pension"):
    return {
        row[0]: row[1:] for row in result.rows("series_returns", "metric", "period_return", "annualised", series=name)
    }


def near(expected):
    return None if expected is None else approx(expected, rel=1e-9, abs=1e-10)


def test_published_cases(book, shared):
    cases = json.loads((shared / "cases/valuation-series.json").read_text())
    files = {}
    for case in cases:
        rows = [
            f"{row['date']},{row['cashflow']},{'' if row['valuation'] is None else row['valuation']}"
            for row in case["rows"]
        ]
        files |= series(*rows, name=case["name"])
    strict = book(files, "2026-06-30")
    for case in cases:
        name, expected, extra = case["name"], case["expected"], case["extra"]
        assert returns(strict, name) == {
            "twr": (near(expected["twr"]), near(extra["twr_annualized"])),
            "mwr_xirr": (near(extra["xirr_period"]), near(expected["xirr"])),
            "modified_dietz": (near(expected["modified_dietz"]), near(extra["modified_dietz_annualized"])),
        }, name
        if "shares" in extra:
            assert strict.column("series_nav", "units", series=name) == approx(extra["shares"])
            assert strict.column("series_nav", "nav_per_unit", series=name) == approx(extra["nav_per_share"])
    lenient = book(LENIENT, "2026-06-30")
    for case in [case for case in cases if "imputed_valuations" in case["extra"]]:
        assert lenient.column("series_nav", "valuation", series=case["name"]) == approx(
            case["extra"]["imputed_valuations"]
        )
        assert returns(lenient, case["name"])["twr"][0] == near(case["extra"]["twr_imputed"])


def test_a_deposit_buys_units_at_the_days_unit_value(book):
    result = book(series("2021-01-01,0,100", "2022-01-01,-60,180", "2023-01-01,0,162"), "2023-01-01")
    assert result.rows("series_nav", "units", "nav_per_unit") == [(1, 100), approx((1.5, 120)), approx((1.5, 108))]
    assert returns(result)["twr"] == approx((0.08, 1.08**0.5 - 1))
    assert returns(result)["modified_dietz"][0] == approx(2 / 130)
    assert result.kinds() == set()


def test_strict_mode_leaves_only_the_time_weighted_return_open(book):
    result = book(series(*GAP), "2023-01-01")
    assert returns(result)["twr"] == (None, None)
    assert returns(result)["mwr_xirr"] == approx((0.21, 0.1))
    assert (result.issue("missing_valuation")["subject"], result.issue("missing_valuation")["source_line"]) == (
        "pension",
        3,
    )


def test_lenient_mode_imputes_at_a_constant_rate_for_the_series_that_ask(book):
    files = (
        series(*GAP) | series(*GAP, name="other") | {SETTINGS: "[series.pension]\nlenient_missing_valuations = true"}
    )
    result = book(files, "2023-01-01")
    assert result.rows("series_nav", "valuation", "is_imputed", series="pension") == [
        (100, False),
        (approx(160), True),
        (176, False),
    ]
    assert returns(result)["twr"] == approx((0.21, 0.1))
    assert result.rows("health_issues", "kind", "subject") == [
        ("possible_copy", "pension"),
        ("missing_valuation", "other"),
    ]


@mark.parametrize(
    "rows",
    [
        ["2021-01-01,0,100", "2021-06-01,-10,"],
        ["2021-01-01,-100,"],
        ["2021-01-01,0,100", "2022-01-01,-50,", "2023-01-01,-30,20"],
        ["2021-01-01,0,100", "2022-01-01,-500,120"],
    ],
    ids=["one valuation", "none", "infeasible segment", "deposit above the valuation"],
)
def test_an_unusable_series_is_an_error_for_itself_alone(book, rows):
    result = book(series(*rows, name="bad") | series(*GAP) | LENIENT, "2023-01-01")
    assert set(returns(result, "bad").values()) == {(None, None)}
    assert returns(result)["twr"][0] == approx(0.21)
    assert result.rows("health_issues", "kind", "subject", severity="error") == [("invalid_series", "bad")]


def test_flows_on_one_day_on_the_first_day_and_outside_the_window(book):
    rows = ["2022-06-01,-9,", "2022-01-01,-4,111", "2022-01-01,-6,120", "2020-06-01,-7,", "2021-01-01,-100,100"]
    result = book(series(*rows), "2022-12-31")
    assert returns(result) == dict.fromkeys(("twr", "mwr_xirr", "modified_dietz"), approx((0.1, 0.1)))
    assert "2 times" in result.issue("flow_outside_window")["message"]


def test_an_account_that_starts_empty_and_is_emptied_for_a_while(book):
    rows = ["2020-01-01,0,0", "2020-06-01,-100,100", "2021-01-01,110,0", "2021-06-01,-50,50", "2022-01-01,0,55"]
    result = book(series(*rows), "2022-01-01")
    assert returns(result)["twr"][0] == approx(0.21)
    assert result.column("series_nav", "units") == approx([0, 1, 0, 50 / 110, 50 / 110])


def test_net_worth_carries_a_valuation_with_later_flows_in_the_base_currency(book):
    content = (
        "date,cashflow,valuation,currency\n2021-01-01,0,100,USD\n2022-01-01,-50,,\n2023-01-01,0,176,\n"
        "2023-02-01,0,9,GBP"
    )
    result = book({"inputs/valuations/us.csv": content, RATES: rates("2021-01-01,USD,EUR,0.5")}, "2024-12-31")
    values = [result.one("net_worth", date=day)["value"] for day in ("2021-12-31", "2022-01-01", "2024-12-31")]
    assert values == [50, 75, 88]
    assert result.one("net_worth", date="2022-06-01")["valued_on"] == date(2021, 1, 1)
    assert result.kinds() == {"rejected_row", "missing_valuation", "stale_valuation", "estimated_fx"}


def test_two_files_for_one_series_are_not_added_up(book):
    result = book(series(*GAP) | series(*GAP, name="old/pension"), "2023-01-01")
    assert result.column("series_nav", "cashflow") == [0, -50, 0]
    assert "already in" in result.issue("unreadable_file")["message"]


def test_a_newest_first_file_takes_the_top_valuation_of_a_day(book):
    rows = ["2024-01-01,0,1650", "2023-06-01,-500,1600", "2023-06-01,0,1100", "2023-01-01,0,1000"]
    assert returns(book(series(*rows)))["twr"][0] == approx(1.1 * 1650 / 1600 - 1)


def test_net_worth_counts_a_deposit_after_the_last_valuation(book):
    result = book(series("2022-06-01,-70,", "2023-01-01,0,1000", "2024-01-01,0,1100", "2024-03-01,-500,"))
    days = {day: rest for day, *rest in result.rows("net_worth", "date", "value", "valued_on")}
    assert min(days) == date(2023, 1, 1)
    assert (days[date(2024, 2, 29)], days[date(2024, 3, 1)]) == ([1100, date(2024, 1, 1)], [1600, date(2024, 1, 1)])


@mark.parametrize(
    ("path", "text", "table"),
    [
        ("valuations", "date,cashflow,{}deposit,valuation\n2023-01-01,0,0,100\n2024-01-01,0,50,150", "series_nav"),
        ("valuations", "{}scenario,date,valuation\na,2023-01-01,100\nb,2024-01-01,150", "series_nav"),
        ("projects", "{}quarter,amount\n0,-100\n5,150", "project_cash_flows"),
    ],
)
def test_a_column_that_could_change_the_figures_is_never_just_left_out(book, path, text, table):
    refused = book({f"inputs/{path}/a.csv": text.format("")})
    assert (refused.column("health_issues", "kind"), refused[table].height) == (["unreadable_file"], 0)
    assert book({f"inputs/{path}/a.csv": text.format("#")})[table].height == 2
