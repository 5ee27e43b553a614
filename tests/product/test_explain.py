import re
from datetime import date

import duckdb
import pytest

from pipelines.explain.companies import FORMULAS
from pipelines.explain.holdings import HOLDING_METRICS
from pipelines.explain.private import FUND_METRICS, PROJECT_STEPS, SERIES_METRICS
from pipelines.explain.returns import PERIOD_METRICS
from tests.companies.replies import AS_OF, CASH, company, quarter, saved
from tests.portfolio.day_by_day import plain_xirr
from tests.support import LEDGER, PRICES, SETTINGS, closes, csv_rows, invoke, publish_quickly, trades, write

SECOND = "inputs/brokers/main/second/ledger.csv"


def test_a_cost_basis_and_a_return_with_their_values_and_lines(tmp_path):
    rows = ["2023-01-01,buy,X,40,25,,,,,,A", "2023-01-01,fee,X,,,4,,,,,A", "2024-01-01,sell,X,10,32"]
    files = {
        LEDGER: trades(*rows),
        PRICES: closes("2023-01-01,X,25", "2024-12-31,X,30"),
        SETTINGS: "as_of = 2024-12-31",
    }
    root = publish_quickly(write(tmp_path, files))
    cost = invoke("explain", "-w", root, "holding", "main/x", "cost_basis").stdout
    assert "cost added − cost removed = 1,004.00 − 251.00 = 753.00" in cost
    assert all(f"{LEDGER}:{line}" in cost for line in (2, 3, 4))
    gain = invoke("explain", "-w", root, "portfolio", "main", "absolute_return", "--period", "ytd").stdout
    assert "900.00 − 1,000.00 − (-320.00) = 220.00" in gain
    assert f"{LEDGER}:2" not in gain
    assert "keeps no cash" in invoke("explain", "-w", root, "portfolio", "main", "--basis", "account").stdout


@pytest.fixture(scope="module")
def actions(tmp_path_factory):
    """A published FIFO portfolio with two accounts and each kind of corporate action."""
    header = "date,type,asset,quantity,price,amount,to_asset,cost_share,currency"
    first = [
        "2023-01-02,buy,PARENT,10,100",
        "2023-02-01,buy,PARENT,10,150",
        "2023-06-01,spin_off,PARENT,5,,,CHILD,12.5%",
        "2023-01-02,buy,OLD,40,20",
        "2023-07-03,merger,OLD,10,,300,NEW",
        "2023-01-02,buy,FUND,10,10",
        "2023-08-01,return_of_capital,FUND,,,30",
        "2023-09-01,return_of_capital,FUND,,,90",
        "2023-01-02,buy,X,10,10",
        "2023-03-01,transfer_out,X,4",
        "2023-01-02,buy,GONE,10,10",
        "2023-08-01,stock_dividend,GONE,2",
        "2023-10-02,sell,GONE,12,11",
        "2023-10-03,dividend,PARENT,,,7",
    ]
    second = ["2023-02-01,buy,X,10,20", "2023-03-02,transfer_in,X,4", "2023-04-03,sell,X,6,30"]
    # Gold has no exchange rate, so the second purchase's cost is unknown.
    unknown = [
        "2023-01-02,buy,Y,1,10",
        "2023-01-03,buy,Y,1,10,,,,XAU",
        "2023-02-01,sell,Y,1,15",
        "2023-02-02,sell,Y,1,15",
    ]
    files = {
        LEDGER: "\n".join([header, *first]),
        SECOND: "\n".join([header, *second]),
        "inputs/brokers/other/a.csv": "\n".join([header, *unknown]),
        PRICES: closes("2023-06-01,PARENT,120", "2023-06-01,CHILD,70", "2023-07-03,NEW,90", "2023-12-29,X,25"),
        SETTINGS: 'as_of = 2023-12-31\ncost_method = "fifo"',
    }
    return publish_quickly(write(tmp_path_factory.mktemp("actions"), files))


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        # An eighth of the lots' 1,000 and 1,500 goes to the new shares.
        ("main/PARENT", "= 2,500.00 − 312.50 = 2,187.50"),
        ("main/PARENT", f"default 2023-02-01 10 1,312.50 1,200.00 {LEDGER}:3"),
        ("main/PARENT", "2023-06-01 default transfer_out spin_off 0 350.00 0.00 0.00 312.50 20 2,187.50"),
        ("main/CHILD", "= 312.50 − 0.00 = 312.50"),
        ("main/CHILD", f"default 2023-01-02 2.5 125.00 175.00 {LEDGER}:2"),
        ("main/CHILD", f"spin_off PARENT CHILD 0.25 0.125 typed in {LEDGER}:4"),
        # Cash of 300 beside shares worth 900 takes a quarter of the cost of 800.
        ("main/OLD", "= 800.00 − 800.00 = 0.00"),
        ("main/OLD", "cash of 300.00 on 2023-07-03 is a sale, and takes 200.00 of the cost"),
        ("main/OLD", f"sell merger 0 300.00 0.00 {LEDGER}:6"),
        ("main/OLD realised_gain", "= 300.00 − 200.00 = 100.00"),
        ("main/NEW unrealised_gain", "= 900.00 − 600.00 = 300.00"),
        # 30 and 90 are paid back on a cost of 100.
        ("main/FUND", "= 100.00 − 100.00 = 0.00"),
        ("main/FUND realised_gain", "= 20.00 − 0.00 = 20.00"),
        # The second account sells the 4 shares that it was sent and 2 of its own, though the first has older ones.
        ("main/X realised_gain", "= 180.00 − 80.00 = 100.00"),
        ("main/X realised_gain", f"second 2023-01-02 4 120.00 40.00 80.00 {SECOND}:4 {LEDGER}:10"),
        ("main/X realised_gain", f"second 2023-02-01 2 60.00 40.00 20.00 {SECOND}:4 {SECOND}:2"),
        ("main/X quantity", f"2023-03-01 default 2023-03-02 second 4 {LEDGER}:11"),
        ("main/X market_value", f"6 60.00 150.00 {LEDGER}:10 second 2023-02-01 8 160.00 200.00 {SECOND}:2"),
        ("main/GONE realised_gain", "= 132.00 − 100.00 = 32.00"),
        ("main/GONE unrealised_gain", "= 0.00 − 0.00 = 0.00"),
        ("main/GONE average_cost", "No shares are held, so there is no average cost."),
        ("other/Y realised_gain", "= 30.00 − unknown = unknown"),
    ],
)
def test_lots_and_corporate_actions(actions, question, expected):
    assert expected in " ".join(invoke("explain", "-w", actions, "holding", *question.split()).stdout.split())


def test_only_the_dividend_is_income_in_the_views_and_the_report(actions, query):
    assert query(actions, "SELECT income FROM yearly_income WHERE portfolio = 'main'") == [(7,)]
    assert invoke("report", "-w", actions, "--portfolio", "main").exit_code == 0
    text = " ".join(re.sub("<[^>]*>", " ", (actions / "reports/index.html").read_text()).split())
    assert "Income +7.00" in text
    assert "2023 7.00 0.00 0.00 +7.00" in text


@pytest.fixture(scope="module")
def explained(tmp_path_factory):
    """What is printed for an invented fund and companies, with single spaces."""
    insiders = "insider-trading-statistics"
    quarters = [quarter(2025, 2, 30, 10), quarter(2025, 1, 5, 1), quarter(2024, 4, 900, 900)]
    companies = {
        "PLAIN": company(without=[CASH]) | {insiders: quarters},
        "BARE": company(without=["quote"], ebitda=None, operatingIncome=60),
        "BARE/2025-04-01": {insiders: [quarter(2025, 1, 700, 0)]},
    }
    rows = ["call,900,", "distribution,100,yes", "distribution,70,no", "distribution,25.5,yes", "recall,-40,"]
    fund = ["fund,date,type,amount,recallable", *(f"A,2024-0{month}-15,{row}" for month, row in enumerate(rows, 1))]
    files = saved(companies) | {"inputs/funds/a.csv": "\n".join(fund), SETTINGS: f"as_of = {AS_OF}"}
    root = publish_quickly(write(tmp_path_factory.mktemp("explained"), files))
    return lambda *question: " ".join(invoke("explain", "-w", root, *question).stdout.split())


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ("company PLAIN insider_buy_value", "= 35 × 80 = 2,800"),
        ("company PLAIN insider_sell_value", "= 11 × 80 = 880"),
        ("company PLAIN insiders", "2025 1 5 1 inputs/fmp/PLAIN/insider-trading-statistics.json:8"),
        # With no price to work back from, and an older reply that the scorecard does not use.
        ("company BARE insider_net_shares", "= 30 − 10, in this quarter and the one before = 20"),
        ("company PLAIN fcf_yield", "= 1 ÷ 25, as FMP gives it = 0.0400"),
        ("company PLAIN fcf_yield", "25 inputs/fmp/PLAIN/ratios-ttm.json:2"),
        ("company PLAIN leverage_status", "= (50 + 350 − 100) ÷ 250 = 1.2000"),
        ("company PLAIN leverage_status", "Safe below 3, Moderate below 5, else Risky = Safe"),
        ("company BARE leverage", "= (50 + 350 − 100) ÷ (60 + 40) = 3 "),
        ("company BARE leverage", "leverage of BARE: Moderate"),
        ("fund A recallable", "= 100.00 + 25.50 = 125.50"),
        ("fund A recallable", "max(0, 125.50 − 40.00) = 85.50"),
        ("fund A recallable", "25.50 yes inputs/funds/a.csv:5"),
    ],
)
def test_inputs_are_read_from_their_source_rows(explained, question, expected):
    assert expected in explained(*question.split())


@pytest.mark.parametrize(
    ("arguments", "figure"),
    [
        (["portfolio", "main", "mwr"], "mwr_annualised FROM portfolio_summary WHERE portfolio = 'main'"),
        (
            ["portfolio", "main", "mwr", "--period", "1Y", "--basis", "account"],
            "mwr_annualised FROM period_returns WHERE portfolio = 'main' AND period = '1Y' AND basis = 'account'",
        ),
        (
            ["holding", "main/LUMEN", "mwr"],
            "mwr_annualised FROM asset_returns WHERE asset = 'LUMEN' AND period = 'ALL' AND basis = 'total'",
        ),
        (["fund", "Demo Credit I", "irr"], "irr FROM fund_metrics WHERE fund = 'Demo Credit I'"),
        (["series", "pension", "mwr_xirr"], "annualised FROM series_returns WHERE metric = 'mwr_xirr'"),
    ],
)
def test_an_independent_xirr_of_the_printed_flows_gives_the_figure(demo, query, arguments, figure):
    printed = csv_rows(invoke("explain", "-w", demo, *arguments, "--flows").stdout)
    flows = [(date.fromisoformat(row["date"]), float(row["amount"])) for row in printed]
    assert flows[0][1] < 0
    assert [(pytest.approx(plain_xirr(flows), abs=1e-9),)] == query(demo, f"SELECT {figure}")


@pytest.mark.parametrize(
    ("kind", "name", "metrics"),
    [
        ("holding", "main/ORBIT", HOLDING_METRICS),
        ("holding", "main/LUMEN", HOLDING_METRICS),
        ("portfolio", "junior", PERIOD_METRICS),
        ("fund", "Demo Growth II", FUND_METRICS),
        ("series", "pension", SERIES_METRICS),
        ("project", "solar-roof", PROJECT_STEPS),
        ("company", "VOLTARA", ["valuation_score", "quality_status", "safety_score", "insiders", *FORMULAS]),
    ],
)
def test_every_metric_has_a_formula_and_a_source(demo, kind, name, metrics):
    for metric in metrics:
        result = invoke("explain", "-w", demo, kind, name, metric)
        assert (result.exit_code, " = " in result.stdout, "inputs/" in result.stdout) == (0, True, True), metric


def test_a_companys_printed_formula_evaluates_to_its_figure(demo, query):
    for metric in ("roic", "altman_z", "net_debt_to_ebitda", "dcf_discount"):
        filled = invoke("explain", "-w", demo, "company", "orbit", metric).stdout.split(" = ")[2]
        arithmetic = filled.translate(str.maketrans({"×": "*", "÷": "/", "−": "-", ",": None}))
        assert query(demo, f"SELECT {metric} FROM company_scorecards WHERE symbol = 'ORBIT'") == [
            pytest.approx(query(demo, f"SELECT ({arithmetic})::DOUBLE")[0], abs=1e-3)
        ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fnud", "A"], "Did you mean fund?"),
        (["holding", "main/ORBT"], "Did you mean main/ORBIT?"),
        (["fund", "Demo Credit I", "moic"], "There are: irr"),
        (["fund", "Demo Credit I", "dpi", "--flows"], "--flows is for"),
        (["fund", "Demo Credit I", "--period", "1Y"], "--period and --basis are for"),
    ],
)
def test_mistakes(demo, arguments, message):
    result = invoke("explain", "-w", demo, *arguments)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_a_warehouse_that_lacks_a_column_is_to_be_rebuilt(tmp_path):
    root = publish_quickly(write(tmp_path, {LEDGER: trades("2023-01-01,buy,X,40,25"), SETTINGS: "as_of = 2023-01-02"}))
    with duckdb.connect(root / "warehouse/holdbook.duckdb") as warehouse:
        warehouse.execute("ALTER TABLE position_changes DROP COLUMN account")
    result = invoke("explain", "-w", root, "holding", "main/X")
    assert result.exit_code == 2
    assert "Build it anew with `holdbook run`" in " ".join(result.stderr.split())
