from datetime import date

import pytest

from pipelines.explain.companies import FORMULAS
from pipelines.explain.portfolios import HOLDING_METRICS, PERIOD_METRICS
from pipelines.explain.private import FUND_METRICS, PROJECT_STEPS, SERIES_METRICS
from tests.portfolio.day_by_day import plain_xirr
from tests.support import LEDGER, PRICES, SETTINGS, closes, csv_rows, invoke, publish_quickly, trades, write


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
