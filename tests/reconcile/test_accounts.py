"""Accounts against the figures that their files state. Each portfolio in the one workspace is a case."""

from datetime import date

import pytest

from metrics_core.issues import worst_first
from metrics_core.reconcile.checks import reconciliation_issues
from metrics_core.reconcile.opening_rows import OPENING_HEADER
from tests.brokers.exports import under_header
from tests.support import Book, trades, write


def degiro(*deposits):
    """An export with a deposit and a balance on each day from 1 March."""
    rows = [
        f"{day:02}-03-2024,09:00,{day:02}-03-2024,,,flatex Deposit,,EUR,{amount},EUR,{balance},"
        for day, (amount, balance) in enumerate(deposits, start=1)
    ]
    return under_header("degiro_account", *reversed(rows))


def ibkr(asset, held, cost, *deals):
    """A statement for 2024 with one position, and a trade of `quantity, price, gain` in each month from February."""
    lines = [
        "Statement,Header,Field Name,Field Value",
        "Statement,Data,Title,Activity Statement",
        'Statement,Data,Period,"January 1, 2024 - December 30, 2024"',
        "Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Basis",
        f"Open Positions,Data,Summary,Stocks,EUR,{asset},{held},1,{cost}",
        "Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Proceeds,Comm/Fee,"
        "Realized P/L,Code",
    ]
    for month, (shares, price, gain) in enumerate(deals, start=2):
        time, code = f'"2024-{month:02}-14, 10:00:00"', "O" if shares > 0 else "C"
        lines.append(f"Trades,Data,Order,Stocks,EUR,{asset},{time},{shares},{price},{-shares * price},0,{gain},{code}")
    return "\n".join([*lines, ""])


TWO_LOTS = [(10, 10, 0), (10, 20, 0)]
FILES = {
    "drifts/a.csv": degiro(("100.00", "100.01"), ("100.00", "200.02"), ("100.00", "300.03")),
    "row missing/a.csv": degiro(("100.00", "100.00"), ("100.00", "250.00"), ("100.00", "350.00")),
    "late cash/a.csv": degiro(("100.00", "140.50"), ("100.00", "240.50")),
    "average/a.csv": ibkr("A", 10, 150, *TWO_LOTS, (-10, 30, 150)),
    "fifo/a.csv": ibkr("A", 10, 200, *TWO_LOTS, (-10, 30, 200)),
    "impossible/a.csv": ibkr("A", 10, 210, *TWO_LOTS, (-10, 30, 210)),
    "rounded list/a.csv": ibkr("G", 1.234, 123.44, (1.2344, 100, 0)),
    "rounded rows/a.csv": degiro(("100.004", "100.00"), ("100.004", "200.02")),
    # The loss of 20 is added to the cost of the shares that are bought 29 days later, but not 31.
    "wash sale/a.csv": ibkr("H", 10, 105, (5, 10, 0), (-5, 6, 0), (10, 8.5, 0)).replace("04-14", "04-12"),
    "no wash sale/a.csv": ibkr("H", 10, 105, (5, 10, 0), (-5, 6, 0), (10, 8.5, 0)),
    "zeros/a.csv": trades("2024-02-01,buy,I,1,10"),
    "sold out/a.csv": trades("2024-02-01,buy,I,1,10", "2024-03-01,sell,I,1,10"),
    "late shares/a.csv": ibkr("B", 25, 400, (10, 10, 0)),
    "late split/a.csv": trades("2024-02-01,buy,C,10,10", "2024-03-01,split,C,2"),
    "late sale/a.csv": trades("2024-02-01,sell,D,4,10"),
    "two/one/a.csv": trades("2024-02-01,buy,E,10,10"),
    "two/other/a.csv": trades("2024-02-01,buy,F,10,10"),
    "unstated/a.csv": trades("2024-02-01,buy,E,1,10"),
}
STATEMENT = """
    date,portfolio,asset,quantity,account
    2024-06-30,zeros,EUR,0,default
    2024-06-30,zeros,J,0,default
    2024-06-30,sold out,I,0,default
    2024-06-30,late split,C,30
    2024-06-30,late sale,D,6
    2024-06-30,two,E,10.0001
    2024-06-30,two,F,10
    2024-09-30,two,F,10.0002
"""
OPENING_ROWS = {
    "late cash": "2024-02-29,deposit,,,40.5,EUR",
    "late shares": "2024-02-13,transfer_in,B,15,300,EUR",
    "late split": "2024-01-31,transfer_in,C,5,,EUR",
    "late sale": "2024-01-31,transfer_in,D,10,,EUR",
}


def workspace(root, files):
    inputs = {f"inputs/brokers/{name}": content for name, content in files.items()}
    return Book(write(root, inputs | {"inputs/statements/a.csv": STATEMENT}), "2024-12-31")


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return workspace(tmp_path_factory.mktemp("accounts"), FILES)


@pytest.fixture(scope="module")
def found(result):
    return worst_first(reconciliation_issues(result["reconciliations"]))


@pytest.mark.parametrize(
    ("portfolio", "account", "status", "confirmed_until", "differs_from"),
    [
        ("drifts", "default", "confirmed", date(2024, 3, 3), None),
        ("row missing", "default", "differs", date(2024, 3, 1), date(2024, 3, 2)),
        ("late cash", "default", "differs", None, date(2024, 3, 1)),
        ("fifo", "default", "confirmed", date(2024, 12, 30), None),
        ("impossible", "default", "differs", None, date(2024, 12, 30)),
        ("two", "one", "confirmed", date(2024, 6, 30), None),
        ("two", "other", "differs", date(2024, 6, 30), date(2024, 9, 30)),
        ("rounded list", "default", "confirmed", date(2024, 12, 30), None),
        ("rounded rows", "default", "confirmed", date(2024, 3, 2), None),
        ("wash sale", "default", "confirmed", date(2024, 12, 30), None),
        ("no wash sale", "default", "differs", None, date(2024, 12, 30)),
        ("zeros", "default", "unconfirmed", None, None),
        ("sold out", "default", "confirmed", date(2024, 6, 30), None),
        ("unstated", "default", "unconfirmed", None, None),
    ],
)
def test_each_accounts_status(result, portfolio, account, status, confirmed_until, differs_from):
    columns = ("status", "confirmed_until", "differs_from")
    rows = result.rows("account_status", *columns, portfolio=portfolio, account=account)
    assert rows == [(status, confirmed_until, differs_from)]


def test_a_difference_is_reported_once_on_its_first_day(result, found):
    assert result.column("reconciliations", "difference", portfolio="row missing") == [0, -50, -50]
    assert found.filter(portfolio="row missing").select("source_line", "message").rows() == [
        (
            3,
            "The export's EUR balance on 2024-03-02 is 250, but the transactions lead to 200. "
            "They last agreed on 2024-03-01.",
        )
    ]


@pytest.mark.parametrize(("portfolio", "agrees"), [("average", True), ("fifo", None), ("impossible", False)])
def test_a_cost_or_gain_differs_only_if_no_cost_method_gives_it(result, found, portfolio, agrees):
    for figure in ("cost", "realised_gain"):
        rows = result.rows("reconciliations", "computed", "agrees", portfolio=portfolio, figure=figure)
        assert rows == [(150, agrees)]
    assert found.filter(portfolio=portfolio)["severity"].to_list() == (["warning", "info"] if agrees is False else [])


def test_a_history_that_starts_late_gets_its_opening_rows(result, found):
    assert dict(result["reconciliations"].drop_nulls("opening_row")["portfolio", "opening_row"].rows()) == OPENING_ROWS
    for portfolio, row in OPENING_ROWS.items():
        [remedy] = found.filter(portfolio=portfolio)["remedy"]
        assert remedy.endswith(f"{OPENING_HEADER}: {row}")


def test_typing_the_opening_rows_confirms_the_accounts(tmp_path):
    exports = {name: content for name, content in FILES.items() if name.startswith("late")}
    typed = {f"{name}/opening.csv": f"{OPENING_HEADER}\n{row}\n" for name, row in OPENING_ROWS.items()}
    result = workspace(tmp_path, exports | typed)
    assert result.column("account_status", "status") == ["confirmed"] * len(OPENING_ROWS)
    assert result.column("reconciliations", "computed", figure="cost") == [400]


def test_statement_checks_has_the_statements_rows(result):
    assert result.rows("statement_checks", "asset", "agrees", portfolio="two") == [
        ("E", True),
        ("F", True),
        ("F", False),
    ]
