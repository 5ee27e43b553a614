"""Capital accounts against the cash flows that count. Each fund in the one workspace is a case."""

import pytest

from metrics_core.issues import worst_first
from metrics_core.reconcile.checks import reconciliation_issues
from tests.support import Book, write

ACCOUNT = "Date,Opening Balance,Contributions,Distributions,Net Income,Ending Balance"
Q1, Q2, Q3 = "2024-03-31,0,1000,0,10,1010", "2024-06-30,1010,500,0,40,1550", "2024-09-30,1550,0,200,-50,1300"
COSTS = "Date,Opening Balance,Contributions,Distributions,Net Income,Realized Gain,Management Fees,Carried Interest,NAV"
FLOWS = "date,type,amount"
FUNDS = {
    "complete": [[ACCOUNT, Q1, Q2, Q3]],
    "newest first": [[ACCOUNT, Q3, Q2, Q1]],
    "cumulative reports": [[ACCOUNT, Q1], [ACCOUNT, Q1, Q2], [ACCOUNT, Q1, Q2, Q3]],
    "off by one": [[ACCOUNT, Q1, "2024-06-30,1011,500,0,40,1552"]],
    "blank opening": [[ACCOUNT, "2024-03-31,n/a,1000,0,10,1010", Q2]],
    "broken cell": [[ACCOUNT, Q1, "2024-06-30,#REF!,500,0,40,1550"]],
    "rounded thousands": [["All amounts in thousands", ACCOUNT, Q1, "2024-06-30,1010,500,0,40,1551"]],
    "millions with a decimal": [["All amounts in millions", ACCOUNT, "2024-03-31,0,1.5,0,0.1,1.8"]],
    "a year around other NAVs": [[ACCOUNT, Q1, "2024-12-31,1010,500,0,90,1600"], [FLOWS, "2024-06-30,nav,1234"]],
    "income before costs": [[COSTS, "2024-03-31,0,1000,0,10,100,20,15,1075"]],
    "income after fees": [[COSTS, "2024-03-31,0,1000,0,-10,100,20,15,1075"]],
    "income as the total": [[COSTS, "2024-03-31,0,1000,0,75,100,20,15,1075"]],
    "carry released": [[COSTS, "2024-03-31,0,1000,0,10,100,-20,15,1105"]],
    "unknown gain": [["Date,Opening Balance,Contributions,Net Income,Net Change,NAV", "2024-03-31,0,9,1,5,15"]],
    "one statement and all flows": [[ACCOUNT, Q3], [FLOWS, "2024-02-01,call,1000", "2024-05-01,call,500"]],
    "missing quarter": [[ACCOUNT, Q1, Q3]],
    "starts late": [[ACCOUNT, Q2, Q3]],
    "starts late with dated flows": [
        ["Date,Opening Balance,Net Income,NAV", "2024-06-30,1010,40,1550"],
        [FLOWS, "2024-05-01,call,500"],
    ],
    "off by two": [[ACCOUNT, Q1, "2024-06-30,1010,500,0,40,1552"]],
    "flow from elsewhere": [[ACCOUNT, Q1, Q2], [FLOWS, "2024-05-01,distribution,70"]],
    "running totals": [["Date,Contributions,Net Income,NAV", "2024-03-31,1000,10,1010", "2024-06-30,1500,40,1550"]],
    "unfunded": [["Date,Contributions,NAV,Commitment,Unfunded", "2024-03-31,1000,990,5000,4000"]],
    "unfunded label": [["Commitment: 5000", "Unfunded Commitment: 3500", FLOWS, "2024-02-01,call,1000"]],
    "unfunded in percent": [["Commitment: 5000", "Unfunded Commitment: 80%", FLOWS, "2024-02-01,call,1000"]],
}
DIFFERENCES = {
    "millions with a decimal": [("2024-03-31", "closing_nav", 1_800_000, 1_600_000)],
    "missing quarter": [("2024-09-30", "opening_nav", 1550, 1010)],
    "starts late": [("2024-06-30", "opening_nav", 1010, 0)],
    "starts late with dated flows": [("2024-06-30", "opening_nav", 1010, 0)],
    "off by two": [("2024-06-30", "closing_nav", 1552, 1550)],
    "flow from elsewhere": [("2024-06-30", "closing_nav", 1550, 1480)],
    "running totals": [("2024-06-30", "closing_nav", 1550, 2550)],
    "unfunded label": [("2024-02-01", "unfunded", 3500, 4000)],
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    files = {
        f"inputs/funds/{fund}/{number}.csv": "\n".join([*lines, ""])
        for fund, reports in FUNDS.items()
        for number, lines in enumerate(reports)
    }
    return Book(write(tmp_path_factory.mktemp("funds"), files), "2024-12-31")


@pytest.mark.parametrize("fund", FUNDS)
def test_only_what_does_not_add_up_differs(result, fund):
    wrong = result.rows("reconciliations", "date", "figure", "stated", "computed", subject=fund, agrees=False)
    assert [(str(day), *rest) for day, *rest in wrong] == DIFFERENCES.get(fund, [])


def test_each_figure_is_compared_once_and_no_row_is_lost(result):
    assert result.column("reconciliations", "agrees", subject="cumulative reports") == [True] * 6
    assert result.column("reconciliations", "agrees", subject="one statement and all flows") == [None, None]
    assert result.rows("reconciliations", "figure", "agrees", subject="unfunded") == [("unfunded", True)]
    assert "rejected_row" not in result["fund_rows"]["problem_kind"]
    assert result.column("fund_rows", "source_line", problem_kind="ignored_cell") == [3]


def test_a_nav_that_does_not_roll_forward_is_an_error(result):
    found = worst_first(reconciliation_issues(result["reconciliations"]))
    assert dict(found.select("subject", "severity").rows()) == dict.fromkeys(DIFFERENCES, "error") | {
        "unfunded label": "warning"
    }
    [gap] = found.filter(subject="missing quarter").rows(named=True)
    assert "ends on 2024-09-30 opens at 1550, but the NAV before it is 1010." in gap["message"]
    assert gap["source_line"] == 3
