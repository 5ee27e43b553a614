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
        (f"(amounts in thousands of USD);{CALLS}", (1_000_000, 0, None)),
        (f"Amounts in USD thousands;{CALLS}", (1_000_000, 0, None)),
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
        ("Period,Contributions,NAV;FY2023,1000,990;FY2024,50,1100", (1050, 0, 1100)),
        ("Period,Contributions,NAV;Dec-23,1000,990;H1 2024,50,1100", (1050, 0, 1100)),
        ("Calls;Payment Date,Net Amount;2024-01-15,1000", (1000, 0, None)),
    ],
)
def test_one_file(book, content, expected):
    assert read(book, {"r.csv": content}) == expected


@mark.parametrize(
    ("first", "second", "expected"),
    [
        (CALLS, "Quarter End,Contributions,NAV;2024-03-31,1000,990", (1000, 0, 990, REJECTED)),
        (CALLS, "Quarter End,Contributions,NAV;2024-06-30,500,1490;2024-09-30,0,1500", (1500, 0, 1500)),
        (f"{TYPED};2023-01-15,cf,-1000", f"{TYPED};2024-01-15,cf,300;2024-06-15,cf,-100", (1100, 300, None)),
        (CALLS, f"{TYPED};2024-02-15,cash flow,300", (1000, 0, None, REJECTED)),
        (f"{TYPED},note;2024-01-15,call,9,Deal", f"{TYPED},note;2024-01-15,call,9,Fees", (9, 0, None, CONFLICT)),
    ],
)
def test_two_files(book, first, second, expected):
    assert read(book, {"1.csv": first, "2.csv": second}) == expected


def calls(*rows):
    """Each row is a month and day, an amount and perhaps a note."""
    return "\n".join(["date,amount,note,type", *(f"2024-{row}{',' * (3 - row.count(','))}call" for row in rows)])


FIRST, THIRD = "01-15,50", "05-15,8"
EARLIER = calls(FIRST, "02-15,70")


@mark.parametrize(
    ("reports", "paid_in", "severities"),
    [
        param([calls(FIRST, "02-15,71", THIRD), EARLIER], 129, {"warning"}, id="restated"),
        param(
            [EARLIER, "Report Date: 2024-06-30\nTotal Called: 121\n" + calls(FIRST, "02-15,71")],
            *(121, {"warning"}),
            id="later by its date",
        ),
        param([calls("02-15,70"), EARLIER, calls(FIRST, "02-15,71", THIRD)], 129, {"warning"}, id="and its notice"),
        param(
            [EARLIER, calls(FIRST, "02-15,71", THIRD), calls(FIRST, "02-15,70", THIRD, "08-15,1")],
            *(129, {"warning"}),
            id="restated back",
        ),
        param([EARLIER, calls(FIRST, "02-01,3", "02-15,70", THIRD)], 131, {"warning"}, id="added late"),
        param([EARLIER, calls(FIRST, "02-15,70", THIRD)], 128, set(), id="repeated"),
        param([calls("03-10,70"), calls("04-10,70", THIRD)], 148, {"warning"}, id="an equal call, and no NAV"),
        param([calls("03-10,70"), calls("04-10,70") + "\n2024-06-30,143,,nav"], 140, {"warning"}, id="both in the NAV"),
        param([calls("03-10,70"), calls("04-10,70") + "\n2024-06-30,73,,nav"], 140, {"error"}, id="one in the NAV"),
        param([EARLIER, calls(FIRST, "02-15,71")], 191, {"error"}, id="neither is later"),
        param([calls("02-15,70"), calls("02-15,71", THIRD)], 149, {"error"}, id="nothing in common"),
        param([EARLIER, calls(FIRST, "02-17,70", THIRD)], 198, {"error"}, id="another day"),
        param([EARLIER, calls("01-17,50", "02-15,70", THIRD)], 178, {"error"}, id="first on another day"),
        param([EARLIER, calls(FIRST, "02-15,40", "02-15,31", THIRD)], 199, {"error"}, id="split"),
        param([calls(FIRST, "02-01,3", "02-15,70"), calls(FIRST, "02-15,73", THIRD)], 204, {"error"}, id="merged"),
        param(
            [calls(FIRST, "02-15,70,Deal"), calls(FIRST, "02-15,9,Fees", THIRD)], 137, {"error"}, id="another purpose"
        ),
    ],
)
def test_a_restated_call_counts_once_or_is_an_error(book, reports, paid_in, severities):
    result = book({f"inputs/funds/A/{number}.csv": report for number, report in enumerate(reports)})
    found = {
        severity for rows in report_issues(result["fund_rows"], date(2024, 12, 31)) for severity in rows["severity"]
    }
    assert (result["fund_entries"]["paid_in_change"].sum(), found) == (paid_in, severities)


BOTH = "Date,Distributions,Recallable Distributions"
ROLLED = f"{BOTH},Beginning Balance,Net Income,Management Fees,NAV"


@mark.parametrize(
    ("content", "expected"),
    [
        # 1000 + 50 − 10 − 300 = 740, and 640 if the 100 is paid out too.
        param(f"{ROLLED};2024-03-31,300,100,1000,50,10,740", (300, 100), id="included"),
        param(f"{ROLLED};2024-03-31,(300),100,1000,50,(10),750", (300, 100), id="included, income after fees"),
        param(f"{ROLLED};2024-03-31,(300),(100),1000,50,(10),640", (400, 100), id="on top"),
        param(f"{ROLLED};2024-03-31,300,100,1000,50,10,700", (300, 0, REJECTED), id="neither fits"),
        param(f"{ROLLED};2024-03-31,300,100,1000,50,100,650", (300, 0, REJECTED), id="both fit"),
        param(
            f"{ROLLED};2024-03-31,300,100,1000,50,10,740;2024-06-30,40,20,740,0,0,680",
            (340, 0, REJECTED, REJECTED),
            id="rows disagree",
        ),
        param(
            f"{BOTH},Unrealized Gain,NAV;2024-03-31,30,30,,1000;2024-06-30,300,100,-20,680",
            (330, 130),
            id="from the NAV before",
        ),
        param(f"{BOTH},NAV;2024-03-31,,,1000;2024-06-30,300,100,700", (300, 0, REJECTED), id="gain not stated"),
        param(f"{BOTH};2024-03-31,,40;2024-06-30,300,100", (440, 140), id="too large for a part"),
        param(f"{BOTH};2024-03-31,300,100;2024-06-30,,100", (300, 0, REJECTED, REJECTED), id="may be a balance"),
        param("Date,Recallable Distributions;2024-03-31,100", (100, 100), id="alone"),
        param("Date,Distributions,Of which recallable;2024-03-31,300,100;2024-06-30,5,", (305, 100), id="named"),
        param("Date,Distributions,Of which recallable;2024-03-31,30,100", (30, 0, REJECTED), id="named wrongly"),
        param("Date,Distributions,Net Income;2024-03-31,300,n/a", (300, 0), id="no roll-forward needed"),
    ],
)
def test_recallable_distributions_beside_distributions(book, content, expected):
    result = book({"inputs/funds/A/r.csv": content.replace(";", "\n")})
    entries, problems = result["fund_entries"], result["fund_rows"]["problem_kind"].drop_nulls()
    assert (entries["distribution_change"].sum(), entries.filter("recallable")["amount"].sum(), *problems) == expected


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
