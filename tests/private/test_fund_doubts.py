"""Reports that invite a plausible wrong figure: each is read rightly, or has an issue."""

from datetime import date

from pytest import mark, param

from metrics_core.funds.checks import report_issues
from tests.private.test_fund_reports import NEW_PAGE, pdf

REJECTED, UNREADABLE, UNREAD, CONFLICT = "rejected_row", "unreadable_file", "ignored_file", "conflicting_rows"
CALLS = "Capital Calls;Date,Amount;2024-01-15,1000"
TYPED = "date,type,amount"
REPORTED = f"Report Date: 2024-06-30;{CALLS};Summary"


def read(book, files):
    """Paid-in, distributions and NAV, and the kinds of issue. In the files' text, `;` ends a line."""
    result = book(
        {
            f"inputs/funds/A/{name}": content.replace(";", "\n") if isinstance(content, str) else content
            for name, content in files.items()
        }
    )
    entries, rows = result["fund_entries"], result["fund_rows"]
    kinds = {kind for found in report_issues(rows, date(2024, 12, 31)) for kind in found["kind"]}
    nav = entries.filter(type="nav")["amount"].last()
    figures = entries["paid_in_change"].sum(), entries["distribution_change"].sum(), nav
    return (*figures, *sorted(kinds | set(rows["problem_kind"].drop_nulls())))


def table(rows):
    return [row.split("|") for row in rows.split(";")]


PDF_CALLS = ("Capital Calls", table("Date|Amount;2024-01-15|$1,000"))
SAME_COLUMNS = table("Date|Amount;2024-02-15|$300")


@mark.parametrize(
    ("parts", "expected"),
    [
        ([table("Type|Date|Amount|Recallable;Income|2024-02-15|$300|No")], (1000, 300, None)),
        ([table("Call Number|Date|Amount;Call 2|2024-02-15|$300")], (1300, 0, None)),
        ([table("15-Feb-2024|$300;Mar 2024|$50")], (1300, 0, None, REJECTED)),
        (["Table 2: Distributions", SAME_COLUMNS], (1000, 300, None)),
        (["Distributions paid to the Limited Partner since inception", SAME_COLUMNS], (1000, 300, None)),
        ([NEW_PAGE, SAME_COLUMNS], (1300, 0, None)),
        ([NEW_PAGE, "NAV History", SAME_COLUMNS], (1000, 0, None, REJECTED)),
        (["Portfolio", table("Acquired|Company|Cost;2024-02-15|Acme|$30,000")], (1000, 0, None, UNREAD)),
        (["Summary", table("Fees|$30")], (1000, 0, None, UNREAD)),
        (["Call two 2024-02-15 $300"], (1000, 0, None, UNREAD)),
        (
            [
                "Distributions",
                table("Date|Amount|Note;2024-02-15|$5|After an;||audit adjustment;||in May;2024-03-15|$7|"),
            ],
            (1000, 12, None),
        ),
        ([table("Date|Type|Amount;2024-02-15|Capital Call|-$40;|Adjustment|")], (960, 0, None)),
    ],
)
def test_unruled_pdfs(book, parts, expected):
    assert read(book, {"r.pdf": pdf(*PDF_CALLS, *parts, ruled=False)}) == expected


@mark.parametrize(
    ("content", "expected"),
    [
        (f"{CALLS};;NAV History;Date,Amount;2024-03-31,1300", (1000, 0, None, REJECTED)),
        (f"{REPORTED};Item,Total Fund,Your Share;Net Asset Value,80000,1600", (1000, 0, None, REJECTED)),
        (f"{REPORTED};NAV (Class B): 1600", (1000, 0, None, REJECTED)),
        (f"{REPORTED};NAV (your share): 1600;NAV (total fund): 80000", (1000, 0, 1600)),
        (f"(amounts in thousands of USD);{CALLS}", (0, 0, None, UNREADABLE)),
        (f"Amounts in USD thousands;{CALLS}", (0, 0, None, UNREADABLE)),
        (f"Fund Size ($m): 500;Our companies trade in thousands of towns;{CALLS}", (1000, 0, None)),
        ("Date,Contributions (cumulative),NAV;2024-03-31,1000,990", (0, 0, 990, "ignored_column")),
        ("Date,Contributions (ITD),Contributions,Ending Capital Balance;2024-03-31,900,100,990", (100, 0, 990)),
        ("Date,Amount,Date,Amount;2024-01-15,1000,2024-02-15,300", (0, 0, None, UNREADABLE)),
        ("Date,Type,Amount,NAV;2024-01-15,Call,1000,;2024-03-31,Distribution,100,1500", (1000, 100, 1500)),
        ("Date,Contributions,Value;2024-01-15,1000,990", (0, 0, None, REJECTED)),
        (f"{TYPED},note;2024-01-15,call,1000,Total buyout;2024-12-31,call,1000,Total", (1000, 0, None, REJECTED)),
        ("type,date,amount;nav,31 March 2024,1600", (0, 0, 1600)),
        (f"{TYPED};2024-01-15,call,-1000;2024-02-15,call,50", (1000, 0, None, REJECTED)),
        (f"{TYPED};2024-01-15,recallable distribution,300", (0, 300, None)),
        (f"{TYPED};2024-01-15,recallable distribution,-300", (0, 0, None, REJECTED)),
        (f"Calls;{TYPED};2024-01-15,Investment,1000;2024-02-15,Return of unused capital,9", (1000, 0, None, REJECTED)),
        *(
            (f"Distributions;{TYPED};2024-01-15,{kind},300", (0, 0, None, REJECTED))
            for kind in ("Recall of distribution", "Accrued interest paid", "Non-cash (in kind)")
        ),
        (f"{TYPED},recallable;2024-01-15,Dividend Income,300,no", (0, 300, None)),
        ("Date,Call,Amount;2024-01-15,Call 1,1000", (1000, 0, None)),
        ("Date,Call #,Amount;2024-01-15,1,1000", (1000, 0, None)),
        ("Notice Date,Due Date,Amount Called;2024-01-05,2024-01-15,1000", (1000, 0, None)),
        ("Calls;Payment Date,Net Amount;2024-01-15,1000", (1000, 0, None)),
    ],
)
def test_one_file(book, content, expected):
    assert read(book, {"r.csv": content}) == expected


@mark.parametrize(
    ("first", "second", "expected"),
    [
        param(CALLS, f"{TYPED};2024-01-15,call,1010;2024-05-15,call,500", (2510, 0, None, CONFLICT), id="restated"),
        (CALLS, "Quarter End,Contributions,NAV;2024-03-31,1000,990", (1000, 0, 990, REJECTED)),
        (CALLS, "Quarter End,Contributions,NAV;2024-06-30,500,1490;2024-09-30,0,1500", (1500, 0, 1500)),
        (f"{TYPED};2023-01-15,cf,-1000", f"{TYPED};2024-01-15,cf,300;2024-06-15,cf,-100", (1100, 300, None)),
        (CALLS, f"{TYPED};2024-02-15,cash flow,300", (1000, 0, None, REJECTED)),
        (f"{TYPED},note;2024-01-15,call,9,Deal", f"{TYPED},note;2024-01-15,call,9,Fees", (9, 0, None, CONFLICT)),
    ],
)
def test_two_files(book, first, second, expected):
    assert read(book, {"1.csv": first, "2.csv": second}) == expected


@mark.parametrize(
    ("lines", "column", "expected"),
    [
        ("All amounts in USD", "currency", {"USD"}),
        ("Calls;Date,Amount GBP;2024-01-02,5", "currency", {"GBP"}),
        ("Date,Net Asset Value (NAV);2024-01-02,5", "currency", {"EUR"}),
        ("Commitment (unfunded): 500", "type", {"call"}),
        ("Fund Name: B GP: Foo Partners", "fund", {"B"}),
        (f"Fund Name: B  L.P.;{CALLS};Fund Name: B LP", "fund", {"B  L.P."}),
        ("Report Date: 2024-05-15;Valuation Date: 2024-01-15;NAV: 990", "date", {date(2024, 1, 15)}),
    ],
)
def test_what_stands_above_a_table(book, lines, column, expected):
    result = book({"inputs/funds/A/r.csv": f"{lines};{CALLS}".replace(";", "\n")})
    assert set(result.column("fund_rows", column)) == expected
