"""Funds as people type and file them. All are read in one run, each in a folder named after its habit."""

from datetime import date

import polars as pl
from pytest import fixture, mark

from metrics_core.funds.checks import fund_issues, report_issues
from metrics_core.health.later_rows import later_row_issues
from tests.support import SETTINGS, Book, write

AS_OF = date(2024, 12, 31)
LONG, WIDE = "Date,Type,Amount", "Date,Contributions,Distributions,NAV"
TYPED = "Date,Type,Contribution,Distribution,NAV"
CALL, NAV = "2024-01-10,call,800", "2024-09-30,nav,900"
PLAIN = (800, 0, 900)

# Each habit's files, in which `;` ends a line; then paid-in, distributions, NAV and the kinds of warning or error.
HABITS = {
    "quarters": ("Quarter,Contributions,NAV;2024 Q1,800,790;3Q24,,900", PLAIN),
    "months": (f"{WIDE};Jan 2024,800,,;2024-09,,,900", PLAIN),
    "dashes": (f"{WIDE};2024-01-10,£800, £ - ,£-;2024-09-30,£-,£-,£900", PLAIN),
    "commas": (f'{LONG};2024-01-10,call,"8,000";2024-09-30,nav,"9,000"', (8000, 0, 9000)),
    "euro points": (f"{LONG};2024-01-10,call,8.000 €;2024-09-30,nav,9.125 €", (8000, 0, 9125)),
    "bare points": (f"{LONG};2024-01-10,call,8.000;2024-09-30,nav,9.500", (8, 0, 9.5, "guessed_decimal_mark")),
    "euro column": ("Date,Type,Amount (EUR);2024-01-10,call,8.000;2024-09-30,nav,9.500", (8000, 0, 9500)),
    "euro fractions": (f"{LONG};{CALL};2024-09-30,nav,€900.125", (800, 0, 900.125, "guessed_decimal_mark")),
    "years": ("Year,Contributions,NAV;2023,800,810;2024,,900", PLAIN),
    "across": ("kEUR,Q2 2024,Q3 2024,Total;Calls,8,-,8;Distributions,,(1),1;NAV,8,9,", (8000, 1000, 9000)),
    "totals across": ("Since inception,2023,2024;Calls,800,800;NAV,810,900", (1600, 0, 900, "running_totals")),
    "year beside quarters": (",Q3 2024,Q4 2024,2024;Calls,1,2,3;NAV,1,3,3", (None, None, None, "rejected_row")),
    "named rows": (f"Name,{LONG};First,{CALL};Q2,2024-06-30,nav,850;Q3,{NAV}", (*PLAIN, "ignored_column")),
    "longer name": (
        [f"Investor: Al Roe;{LONG};{CALL}", f"Investor: Dr Al Roe;{LONG};{CALL};{NAV}"],
        (*PLAIN, "mixed_funds"),
    ),
    "two clients": ([f"Client: {name};{LONG};{CALL};{NAV}" for name in "AB"], (*PLAIN, "mixed_funds")),
    "one client": ([f"Client: A;{LONG};{CALL}", f"Client: a.;{LONG};{CALL};{NAV}"], PLAIN),
    "written off": (f"{WIDE};2024-03-31,800,0,790;2024-09-30,0,0,0", (800, 0, 0)),
    "equal calls, one nav": (f"Since inception;{WIDE};2024-06-30,400,,;2024-09-30,400,,900", PLAIN),
    "typed total": (
        f"{TYPED};2024-01-10,Call,800,,;2024-02-10,Total,800,,;2024-09-30,,,,900",
        (*PLAIN, "rejected_row"),
    ),
    "two notices": (
        [f"{LONG};2023-12-20,call,800", f"{LONG};{CALL}", f"{LONG};{NAV}"],
        (1600, 0, 900, "conflicting_rows"),
    ),
    "early notice": ([f"{LONG};2023-11-10,call,800", f"{LONG};{CALL};{NAV}"], (1600, 0, 900, "conflicting_rows")),
    "monthly notices": ([f"{LONG};2024-01-10,call,400", f"{LONG};2024-02-10,call,400", f"{LONG};{NAV}"], PLAIN),
    "one after another": (
        [f"{LONG};2019-01-10,call,500;2021-12-31,nav,700", f"{LONG};{CALL};{NAV}"],
        (1300, 0, 900, "mixed_funds"),
    ),
    "paid out between": (
        [
            f"{LONG};2019-01-10,call,500;2021-12-31,nav,700",
            f"{LONG};2022-05-02,distribution,700",
            f"{LONG};{CALL};{NAV}",
        ],
        (1300, 700, 900),
    ),
    "old year": (f"{LONG};{CALL};2014-03-01,call,5;{NAV}", (805, 0, 900, "possible_slip")),
    "no opening": (f"{WIDE};2024-09-30,100,0,900", (100, 0, 900, "incomplete_history")),
    "fractions": (f"{LONG};{CALL};2024-09-30,nav,900.125", (800, 0, 900.125)),
    "signed": ("Date,Net Cash Flow,Value;2024-01-10,-800,;2024-05-10,50,;2024-09-30,0,900", (800, 50, 900)),
    "net beside gross": (f"{LONG};{CALL};{NAV};;Date,Net Cash Flow;2024-03-31,-800", (*PLAIN, "ignored_column")),
    "hedge": (f"{LONG};2024-01-10,Subscription,800;2024-05-10,Redemption,50;2024-09-30,Fair Value,900", (800, 50, 900)),
    "subscribed": (f"{LONG};2024-01-02,Subscription,5000;{CALL};{NAV}", (*PLAIN, "rejected_row")),
    "companies": (f"{LONG};{CALL};{NAV};;Company,Date,Market Value;Acme,2024-10-31,77", (*PLAIN, "ignored_file")),
    "millions": ("Date,Type,Amount in EUR m;2024-01-10,call,0.8;2024-09-30,nav,0.925", (800_000, 0, 925_000)),
    "noted": (f"(in thousands);Report Date: 2024-09-30;NAV: 900;TVPI: 1.1;{LONG};{CALL}", (800_000, 0, 900_000)),
    "half scaled": ("Date,Contributions (000s),NAV;2024-01-10,8,8000", (None, None, None, "unreadable_file")),
    "late note": (f"{LONG};{CALL};Amounts in thousands", (None, None, None, "unreadable_file")),
    "typed": (
        f"{TYPED};2024-01-10,Call,800,,;2024-02-10,Refund,-30,,;2024-03-10,Distribution,,70,;"
        "2024-04-10,Clawback,20,,;2024-05-10,Recallable Distribution,10,,;2024-09-30,Valuation,,900,",
        (780, 50, 900),
    ),
    "wrong column": (f"{TYPED};2024-01-10,Call,800,,;2024-02-10,Call,,5,;2024-09-30,,,,900", (*PLAIN, "rejected_row")),
    "no amount": (f"{TYPED};2024-01-10,Call,800,,;2024-02-10,Call,,,;2024-09-30,,,,900", (*PLAIN, "rejected_row")),
    "remark": (
        f"{WIDE},Notes;2024-01-10,800,,,;2024-02-10,,5,,Refund of overcall;2024-09-30,,,900,",
        (800, 5, 900, "ignored_cell"),
    ),
    "fees": ("Date,Call,Management Fees,NAV;2024-01-10,800,16,;2024-09-30,,,900", (*PLAIN, "ignored_column")),
    "no fees": ("Date,Call,Management Fees,NAV;2024-01-10,800,0,;2024-09-30,,,900", PLAIN),
    "zeros": (f"{WIDE};2024-01-10,700,0,0;2024-09-30,0,0,800;2024-10-10,100,0,0", (*PLAIN, "possible_slip")),
    "early zeros": (f"{WIDE};2024-01-10,800,0,0;2024-09-30,0,0,900", PLAIN),
    "last zero": (f"{WIDE};2024-01-10,800,0,800;2024-09-30,0,50,0", (800, 50, 0, "possible_slip")),
    "wound up": (f"{WIDE};2024-01-10,800,0,800;2024-09-30,0,950,0", (800, 950, 0)),
    "totals": (
        f"{WIDE};2024-03-31,400,0,390;2024-06-30,800,0,820;2024-09-30,800,0,900",
        (2000, 0, 900, "running_totals"),
    ),
    "totals by file": (
        [f"Inception to date;{WIDE};2024-06-30,800,0,820", f"Inception to date;{WIDE};2024-09-30,800,0,900"],
        (1600, 0, 900, "running_totals"),
    ),
    "typed totals": (
        f"Cumulative;{LONG};2024-06-28,call,800;2024-06-28,nav,820;2024-09-30,call,800;{NAV}",
        (1600, 0, 900, "running_totals"),
    ),
    "growing calls": (f"Since inception;{LONG};2024-01-31,call,300;2024-03-31,call,500", (800, 0, None, "missing_nav")),
    "opening": (f"Opening balance: 5000;{LONG};{CALL};2024-09-30,nav,6000", (800, 0, 6000, "incomplete_history")),
    "explained opening": (f"Opening balance: 850;{LONG};{CALL};{NAV}", PLAIN),
    "titled scale": (f"Yew II, in TCHF;{LONG};{CALL};{NAV}", (800_000, 0, 900_000)),
    "equal calls": (f"Since inception;{WIDE};2024-06-30,400,0,410;2024-09-30,400,0,900", PLAIN),
    "itemised notice": (
        [f"{LONG};2023-12-20,call,780;2023-12-20,call,20", f"{LONG};{CALL};{NAV}"],
        (1600, 0, 900, "conflicting_rows"),
    ),
    "monthly": (
        [f"{LONG};2024-08-15,call,400;2024-08-31,nav,400", f"{LONG};2024-09-15,call,400;{NAV}"],
        PLAIN,
    ),
    "next notice": ([f"{LONG};2024-09-15,call,400;2024-09-30,nav,500", f"{LONG};2024-10-15,call,400"], PLAIN),
    "reissued": (
        [f"As of: 3 Nov 2024;{LONG};{CALL};{NAV}", f"As of: 20 Oct 2024;{LONG};{CALL};2024-09-30,nav,950"],
        (*PLAIN, "conflicting_rows"),
    ),
    "two funds": (
        [f"{LONG};{CALL};{NAV}", f"{LONG};2024-02-10,call,50;2024-06-30,nav,55"],
        (850, 0, 900, "mixed_funds"),
    ),
    "renamed": (
        [f"Investor: A Ltd;{LONG};{CALL};2024-03-31,nav,800", f"Investor: B Ltd;{LONG};{NAV}"],
        (*PLAIN, "mixed_funds"),
    ),
    "by company": (f"Investment,{LONG};Acme,{CALL};,{NAV}", (*PLAIN, "ignored_column")),
    "by year": (f"Year 2023;{LONG};2023-01-10,call,800;2023-12-31,nav,810;Year 2024;{LONG};{NAV}", PLAIN),
    "small nav": (f"{LONG};{CALL};2024-09-30,nav,9", (800, 0, 9, "possible_slip")),
    "large payout": (f"{LONG};{CALL};{NAV};2024-10-10,distribution,40000", (800, 40000, 0, "possible_slip")),
    "large call": (f"{LONG};{CALL};{NAV};2024-10-10,call,40000", (40800, 0, 40900, "possible_slip")),
    "escrow": (f"{LONG};{CALL};2024-03-01,distribution,990;2024-06-30,nav,2;2024-09-30,nav,60", (800, 990, 60)),
    "starts late": (f"{LONG};2023-12-31,nav,5000;{CALL};2024-09-30,nav,6000", (800, 0, 6000, "incomplete_history")),
    "next year": (f"{LONG};{CALL};2025-03-01,call,5;{NAV}", (*PLAIN, "ignored_row")),
    "scheduled": (f"{LONG};{CALL};{NAV};2025-03-01,call,5", PLAIN),
    "class": (f"NAV (Series 2): 77;{LONG};{CALL};{NAV}", (*PLAIN, "rejected_row")),
}
SEVERAL = {
    "Oak/book.csv": f"Owner,{LONG};Ann,{CALL};Bo,{CALL};Ann,{NAV};bo,2024-09-30,nav,901",
    "tracker.csv": f"Partnership,{LONG};Elm,{CALL};Fir,2024-01-10,call,30;Elm,{NAV};Fir,2024-09-30,nav,33;"
    "Total,2024-09-30,nav,933",
    "stack.csv": f"My funds;Ash I;{LONG};{CALL};{NAV};Ash II L.P.;2024-01-10,call,60;2024-09-30,nav,66",
}


@fixture(scope="module")
def result(tmp_path_factory):
    files = {
        f"{name}/{number}.csv": text
        for name, (texts, _) in HABITS.items()
        for number, text in enumerate([texts] if isinstance(texts, str) else texts)
    }
    inputs = {f"inputs/funds/{name}": text.replace(";", "\n") for name, text in (files | SEVERAL).items()}
    settings = {SETTINGS: '[funds.Oak]\ncurrency = "CHF"\nvintage = 2019'}
    return Book(write(tmp_path_factory.mktemp("funds"), inputs | settings), AS_OF)


@fixture(scope="module")
def found(result):
    rows = result["fund_rows"]
    checks = [*fund_issues(result["fund_metrics"], result["fund_entries"], AS_OF), *report_issues(rows, AS_OF)]
    checks += later_row_issues(rows, AS_OF, date(2025, 6, 1))
    return pl.concat(
        [
            rows.drop_nulls("problem_kind").select("source_file", kind="problem_kind"),
            *(issues.filter(pl.col("severity") != "info").select("source_file", "kind") for issues in checks),
        ]
    )


@mark.parametrize("name", HABITS)
def test_a_habit_gives_the_right_figures_or_an_issue(result, found, name):
    figures = result.rows("fund_metrics", "paid_in", "distributions", "nav", fund=name) or [(None, None, None)]
    kinds = set(found.filter(pl.col("source_file").str.starts_with(f"inputs/funds/{name}/"))["kind"])
    # The funds here share their rows on purpose.
    assert (*figures[0], *sorted(kinds - {"possible_copy", "no_irr"})) == HABITS[name][1]


def test_owners_names_and_titles_keep_funds_apart(result):
    navs = {name: nav for name, nav in result.rows("fund_metrics", "fund", "nav") if name not in HABITS}
    assert navs == {"Oak (Ann)": 900, "Oak (Bo)": 901, "Elm": 900, "Fir": 33, "Ash I": 900, "Ash II L.P.": 66}


def test_a_funds_settings_hold_for_each_owner(result):
    assert result.rows("fund_metrics", "currency", "vintage", fund="Oak (Bo)") == [("CHF", 2019)]


def test_the_same_rows_in_two_funds_are_a_possible_copy(found):
    assert "possible_copy" in found.filter(source_file="inputs/funds/scheduled/0.csv")["kind"]


def test_equal_calls_are_no_copy_where_the_navs_differ(tmp_path):
    calls = f"{LONG}\n2024-01-10,call,50\n2024-04-10,call,50\n2024-09-30,nav,"
    book = Book(write(tmp_path, {"inputs/funds/Elm/a.csv": calls + "101", "inputs/funds/Fir/a.csv": calls + "107"}))
    assert pl.concat(report_issues(book["fund_rows"], AS_OF)).is_empty()


def test_a_doubtful_label_is_a_rejected_row_with_its_text(result):
    assert result.column("fund_rows", "raw", source_file="inputs/funds/class/0.csv")[0] == "NAV (Series 2): 77"
