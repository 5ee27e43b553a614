"""Series and projects as people type them. All are read in one run, each in a file named after its habit."""

from datetime import date
from io import BytesIO

import polars as pl
from openpyxl import Workbook
from pytest import approx, fixture, mark

from metrics_core.health.later_rows import later_row_issues
from metrics_core.issues.kinds import KINDS
from metrics_core.projects.checks import project_issues
from metrics_core.series.checks import series_issues
from tests.support import SETTINGS, Book, write

AS_OF = date(2024, 12, 31)
FLOWS, START = "date,cashflow,valuation", "2023-12-31,,1000"
# Each file, in which `;` ends a line; then the gain, the last value and the kinds of warning or error.
SERIES = {
    "in and out": ("Date,Deposits,Withdrawals,Balance;2023-12-31,,,1000;2024-12-31,300,-100,1250", (50, 1250)),
    "negative deposits": (f"Date,Deposit,Value;{START};2024-12-31,-300,1350", (50, 1350)),
    "net": (f"Date,Net deposits,Value;{START};2024-12-31,-300,750", (50, 750)),
    "net totals": (
        "Date,Net deposits,Value;2023-12-31,1000,1000;2024-06-30,1100,1120;2024-12-31,1200,1250",
        (-2050, 1250, "running_totals"),
    ),
    "quarters": ('Quarter,Value;Q4 2023,"1,000";Q4 2024,"1,070"', (70, 1070)),
    "years": ("Year,Value;2023,1001;2024,1071", (70, 1071)),
    "halves": ("Period,Value;H2 2023,1005;1H24,1020;2024 H2,1075", (70, 1075)),
    "fiscal years": ("Year,Value;FY2023,1006;FY24,1076", (70, 1076)),
    "short months": ("Month,Value;Dec-23,1007;Jun-24,1030;Dec-24,1077", (70, 1077)),
    "short months across": (",Dec-23,Dec-24;Value,1008,1078", (70, 1078)),
    "day without year": ("Date,Value;2023-12-31,1009;Jun-24,1030;2024-12-31,1079", (70, 1079, "rejected_row")),
    "days without years": ("Date,Value;Q4 2023,1012;Jan-15,1;Feb-03,2;Q4 2024,1082", (70, 1082, "rejected_row")),
    "across": (",Q4 2023,Q4 2024;Deposits,,20;Value,1004,1094", (70, 1094)),
    "three decimals": ("Date,Value;2023-12-31,100.000;2024-12-31,112.500", (12.5, 112.5, "guessed_decimal_mark")),
    "old year": ("Date,Value;2023-12-31,31;2004-06-30,32;2024-12-31,33", (1, 33, "possible_slip")),
    "late note": ("Date,Value;2023-12-31,41;2024-12-31,43;All amounts in thousands", (2, 43, "ignored_row")),
    "renumbered": (
        "Date,Account,Value;2023-06-30,A1,50;2023-12-31,A1,51;2024-12-31,B7,54",
        (4, 54, "ignored_column"),
    ),
    "bad year": (
        f"{FLOWS};2021-12-31,,1000;2022-12-31,-120,900;2023-12-31,-120,1150;2024-12-31,-120,1400",
        (40, 1400),
    ),
    "dash": (f"{FLOWS};2023-12-31,$ -,$1002;2024-12-31,$ -,$1072", (70, 1072)),
    "remarks": (
        "Date,Name,Cashflow,Value;2023-12-31,Opening,,1003;2024-06-30,,,1010;2024-12-31,Closing,,1073",
        (70, 1073, "ignored_column"),
    ),
    "loan": (
        f"{FLOWS};2023-12-31,,-900;2024-06-30,-50,;2024-09-30,,-820;2024-10-31,,20",
        (80 - 50, -820, "rejected_row"),
    ),
    "flat": ("date,value;2024-06-30,5000", (0, 5000)),
    "flat (2)": ("date,value;2024-06-30,5000", (0, 5000, "possible_copy")),
    "two things": ("Date,Value;2023-12-31,500;2023-12-31,60;2024-12-31,510;2024-12-31,62", (2, 62, "conflicting_rows")),
    "reversed": (f"{FLOWS};{START};2024-12-31,400,1430", (830, 1430, "possible_slip")),
    "monthly reversed": (
        f"{FLOWS};2024-08-31,,1000;2024-09-30,20,1021;2024-10-31,20,1039;2024-11-30,20,1062",
        (122, 1062, "possible_slip"),
    ),
    "income drawn": (f"{FLOWS};2021-12-31,,1000;2022-12-31,40,1040;2023-12-31,40,1085;2024-12-31,40,1130", (250, 1130)),
    "hundredfold": (f"{FLOWS};{START};2024-12-31,,104000", (103000, 104000, "possible_slip")),
    "zero": (f"{FLOWS};{START};2024-12-31,50,0", (-950, 0, "possible_slip")),
    "closed": (f"{FLOWS};{START};2024-12-31,1050,0", (50, 0)),
    "pasted": (f"{FLOWS};{START};2024-12-31,-10,1060;2024-12-31,-10,1060", (40, 1060, "conflicting_rows")),
    "future": (f"{FLOWS};{START};2024-06-30,,1011;2042-12-31,,1060", (11, 1011, "ignored_row")),
    "plan": (f"{FLOWS};2023-12-31,,77;2024-12-31,,79", (2, 79)),
    "plan copy": (f"{FLOWS};2023-12-31,,77;2024-12-31,,79", (2, 79, "possible_copy")),
}
# Each file; then the NPV at 10% and the kinds of warning or error. −100 + 121 ÷ 1.1 = 10, and −100 + 121 ÷ 1.21 = 0.
PROJECTS = {
    "across": ("Item,Year 0,Year 1,Total;Capex,-100,-,-100;Sales,,150,150;Costs,,-29,-29;Net,-100,121,21", (10,)),
    "across with gap": ("Discount rate: 21%;,FY24,FY26;Cash flow,-100,146.41;NPV,0", (0,)),
    "across twice": (",2025,2026;Good,-100,121;Bad,-100,110", (10, "conflicting_rows")),
    "fiscal": ("Fiscal year,Free cash flow,Cumulative;2024/25,-100,-100;2026/27,121,21", (0,)),
    "quarterly": ("Year,Amount;0,-100;1,110.3812890625", (0,)),
    "stray year": ("Year,Amount;2024,-100;2025,121;3,50", (10, "rejected_row")),
    "subtotals": (
        "Period,Item,Amount;0,Capex,-100;1,Sales,160;1,Costs,-29;1,EBITDA,131;1,Tax,-10;1,Free cash flow,121",
        (10,),
    ),
    "net only": ("Period,Item,Amount;0,Net cash flow,-100;1,Net cash flow,121;IRR,,21%", (10,)),
    "net is no sum": ("Period,Item,Amount;0,Capex,-100;1,Grant,11;1,Net cash flow,110", (10, "conflicting_rows")),
    "rate column": ("Period,Amount,Discount rate;0,-100,21;1,121,", (0,)),
    "rate below": ("Period,Amount;0,-100;1,121;WACC,0.21", (0,)),
    "overridden": ("Discount rate,50%;Period,Amount;0,-100;1,121", (0,)),
    "above": ("Residual value,40;Period,Amount;0,-100;1,121", (10, "ignored_row")),
    "skipped": ("Description,Amount;Year 0,-100;Year 2,121", (10, "mixed_timing")),
    "dates across": (",2025-01-01,2026-01-01;Cash flow,-100,121", (10,)),
    "solar": ("Period,Amount,Description;0,-60,PV;0,-40,Discounted battery;1,121,Savings", (10,)),
    "unnamed sum": ("Period,Amount;0,-100;1,70.5;1,-10;1,60.5", (10, "conflicting_rows")),
    "slip": ("Period,Amount;0,-100;0,5;0,5;1,1100", (910, "possible_slip")),
    "two sums": (",2025,2026;Parts,-100,121;Net,-100,121;Total,-200,242", (10,)),
    "equal by chance": ("Period,Amount,Note;0,-100,Roof;1,60.5,Rent;1,60.5,Profit share", (10,)),
    "paid back": ("Period,Amount,Note;0,-100,Loan;1,121,Payback", (10,)),
    "revised rows": ("Period,Amount,Version;0,-100,1;1,121,2", (10,)),
    "numbers above": ("Phase,1,2;Period,Amount;0,-100;1,121", (10,)),
    "total inflows": ("Description,Amount;Outlay,-100;First,55;Second,72.6;Total inflows,127.6", (10,)),
    "yearly totals": ("Description,Amount;Outlay,-10.5;Total year 1,6.05;Total year 2,6.05", (0,)),
    "unknown rate": ("Required return: 21%;Period,Amount;0,-100;1,121", (10, "ignored_row")),
    "cumulative": ("Cumulative cash flow;Period,Amount;0,-100;1,11", (-90, "running_totals")),
    "large outlay": ("Period,Amount;0,-10000;1,55;2,72.6", (-9890, "possible_slip")),
    "scaled labels": (",2025,2026;Capex (kEUR),-0.1,;Sales in thousands,,0.121", (10,)),
    "one scaled label": (",2025,2026;Capex (€m),-100,;Sales,,121", (10, "ignored_cell")),
    "scaled twice": ("Period,Item,Amount (k);0,Capex (k€),-0.1;1,Sales (k€),0.121", (10,)),
    "sum in label": ("Period,Item,Amount;0,Loan of 5 million,-100;1,Grant of 2 mn EUR,121", (10,)),
    "no outlay": ("Period,Amount;0,100;1,121", (210,)),
    "one case": ("Case,Period,Amount;Base,0,-100;,1,121", (10,)),
}
SEVERAL = {
    "valuations/all.csv": "Date,Account,Value;2024-06-30,Isa,10;2024-06-30,Sipp,20;2024-12-31,isa.,11;"
    "2024-06-30,Total,30",
    "projects/mill.csv": "Scenario,2025,2026;High,-100,132;Low,-100,99",
}
TERMS = "discount_rate = 0.1\n[projects.quarterly]\ncompounds_per_year = 4\n[projects.overridden]\ndiscount_rate = 0.21"


@fixture(scope="module")
def result(tmp_path_factory):
    files = {
        f"{folder}/{name}.csv": text
        for folder, habits in (("valuations", SERIES), ("projects", PROJECTS))
        for name, (text, _) in habits.items()
    }
    inputs = {f"inputs/{name}": text.replace(";", "\n") for name, text in (files | SEVERAL).items()}
    return Book(write(tmp_path_factory.mktemp("habits"), inputs | {SETTINGS: TERMS}), AS_OF)


@fixture(scope="module")
def kinds(result):
    found = [
        row
        for table in ("valuation_rows", "project_rows")
        for row in result[table].drop_nulls("problem_kind").select("source_file", "problem_kind").rows()
        if KINDS[row[1]].severity != "info"
    ]
    rows = result["valuation_rows"]
    for issues in [
        *series_issues(rows, result["series_nav"], result["series_returns"], AS_OF),
        *later_row_issues(rows, AS_OF, AS_OF),
    ]:
        found += issues.filter(pl.col("severity") != "info").select("source_file", "kind").rows()
    return lambda label: sorted({kind for file, kind in found if file == f"inputs/{label}.csv"})


@mark.parametrize("name", SERIES)
def test_a_series_gives_the_right_figures_or_an_issue(result, kinds, name):
    [figures] = result.rows("series_returns", "gain", "end_value", series=name, metric="twr")
    assert (*figures, *kinds(f"valuations/{name}")) == SERIES[name][1]


@mark.parametrize("name", PROJECTS)
def test_a_project_gives_the_right_npv_or_an_issue(result, kinds, name):
    npv = result.one("project_metrics", project=name)["npv"]
    assert (round(npv, 6), *kinds(f"projects/{name}")) == PROJECTS[name][1]


def test_a_project_without_an_outlay_has_a_warning(result):
    found = project_issues(result["project_cash_flows"], result["project_metrics"])
    assert [row for rows in found for row in rows.filter(subject="no outlay")["kind", "severity"].rows()] == [
        ("no_irr", "warning")
    ]


def test_names_and_scenarios_are_kept_apart(result):
    values = dict(result.rows("series_returns", "series", "end_value", metric="twr"))
    assert "Total" not in values
    npvs = dict(result.rows("project_metrics", "project", "npv"))
    assert (values["Isa"], values["Sipp"], npvs["mill (High)"], npvs["mill (Low)"]) == approx((11, 20, 20, -10))


def test_a_sheet_that_totals_the_others_is_rejected(tmp_path):
    workbook = Workbook()
    for name, value in {"Isa": 10, "Sipp": 20, "Total": 30}.items():
        sheet = workbook.create_sheet(name)
        sheet.append(["Date", "Value"])
        sheet.append(["2024-12-31", value])
    workbook.save(content := BytesIO())
    rows = Book(write(tmp_path, {"inputs/valuations/all.xlsx": content.getvalue()}))["valuation_rows"]
    assert rows.select("valuation", "problem_kind").rows() == [(10, None), (20, None), (None, "rejected_row")]


def test_a_debt_lowers_net_worth_by_what_is_still_owed_and_has_no_return(result):
    owed = result["net_worth"].filter(pl.col("date").is_in([date(2024, 7, 1), AS_OF]), name="loan")
    assert owed["value"].to_list() == [-850, -820]
    assert result.column("series_returns", "period_return", series="loan") == [None] * 3
