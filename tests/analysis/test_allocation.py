import pytest
from pytest import approx

from pipelines.errors import HoldbookError
from tests.support import ASSETS, LEDGER, PRICES, SETTINGS, closes, trades

NESTED = """
[portfolios.main]
sleeves = [
  { name = "Equity", target = 0.7, assets = ["own"] },
  { name = "Bonds", target = 0.3, assets = ["B"] },
  { name = "World", parent = "Equity", target = 0.6 },
  { name = "Europe", parent = "World", target = 0.6, assets = ["E"] },
]
"""


def holding(**values):
    return {
        LEDGER: trades(*(f"2024-12-31,buy,{asset},{value},1" for asset, value in values.items())),
        PRICES: closes(*(f"2024-12-31,{asset},1" for asset in values)),
    }


def sleeves(text):
    return {SETTINGS: f"[portfolios.main]\nsleeves = [{text}]"}


def test_nested_sleeves(book):
    result = book(holding(OWN=100, E=700, B=200) | {SETTINGS: NESTED})
    columns = ("sleeve", "position", "value", "deviation", "lower_band", "upper_band", "status", "rebalance_amount")
    assert result.rows("sleeve_allocation", *columns) == [
        ("Bonds", 4, 200, approx(-0.1), approx(0.24), approx(0.36), "out_of_band", approx(100)),
        ("Equity", 1, 800, approx(0.1), approx(0.6), approx(0.8), "warning", approx(-100)),
        ("Europe", 3, 700, approx(0.1), approx(0.5), approx(0.7), "warning", approx(-100)),
        ("World", 2, 700, approx(0.1), approx(0.5), approx(0.7), "warning", approx(-100)),
    ]
    issue = result.one("health_issues", subject="Bonds")
    assert issue["message"] == "Bonds is 20% of the portfolio, outside its band of 24% to 36%."
    assert issue["remedy"] == "Buy about 100 worth of it, in the base currency, to reach its target of 30%."


def test_a_portfolio_on_target_raises_nothing(book):
    assert book(holding(OWN=100, E=600, B=300) | {SETTINGS: NESTED}).kinds() == set()


def test_band_edges(book):
    """A target of 40% has a half width of 8 points, of which the outer 1.6 warn. One of 1% has the floor of 2."""
    cases = [
        (0.4, 319, "out_of_band"),
        (0.4, 320, "warning"),
        (0.4, 335, "warning"),
        (0.4, 336, "ok"),
        (0.4, 464, "ok"),
    ]
    cases += [
        (0.4, 465, "warning"),
        (0.4, 480, "warning"),
        (0.4, 481, "out_of_band"),
        (0.01, 1, "ok"),
        (0.01, 27, "warning"),
    ]
    files = {
        f"inputs/brokers/p{number}/a.csv": trades(f"2024-12-31,buy,A,{held},1", f"2024-12-31,buy,B,{1000 - held},1")
        for number, (_, held, _) in enumerate(cases)
    }
    sections = [
        f'[portfolios.p{n}]\nsleeves = [{{name = "A", target = {case[0]}, assets = ["A"]}}]'
        for n, case in enumerate(cases)
    ]
    result = book(files | {SETTINGS: "\n".join(sections)})
    assert result.column("sleeve_allocation", "status") == [status for _, _, status in cases]
    assert result.one("sleeve_allocation", portfolio="p8")["lower_band"] == 0


def test_own_bands(book):
    text = (
        '[portfolios.main]\nbands = {relative = 0.5, cap = 0.3}\nsleeves = [{name = "A", target = 0.5}, '
        '{name = "B", target = 0.8}]'
    )
    assert book(holding(A=1) | {SETTINGS: text}).column("sleeve_allocation", "lower_band") == approx([0.25, 0.5])


def test_with_nothing_held_weights_do_not_apply(book):
    result = book({LEDGER: trades("2024-01-02,deposit,,,,100"), SETTINGS: NESTED})
    assert set(result.rows("sleeve_allocation", "value", "actual", "status", "rebalance_amount")) == {
        (0, None, None, 0)
    }
    assert result.kinds() == set()


def test_unassigned_assets_only_where_there_are_sleeves(book):
    files = holding(A=99, X=1) | {"inputs/brokers/free/a.csv": trades("2024-12-31,buy,X,1,1")}
    result = book(files | sleeves('{name = "All", target = 1, assets = ["A"]}'))
    assert result.rows("health_issues", "portfolio", "subject", kind="unassigned_asset") == [("main", "X")]


def test_targets_that_do_not_add_up(book):
    text = (
        '{name = "A", target = 0.9}, {name = "B", parent = "A", target = 0.5}, {name = "C", parent = "A", target = 0.5}'
    )
    assert book(holding(X=1) | sleeves(text)).column("health_issues", "message", kind="targets_mismatch") == [
        "The targets of the sleeves directly in A add up to 100%, not 90%.",
        "The targets of the sleeves directly in main add up to 90%, not 100%.",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{name = "A", target = 1, parent = "B"}, {name = "B", target = 1, parent = "A"}', "circle: A > B > A"),
        ('{name = "A", target = 1, parent = "Nope"}', '"A" the parent "Nope"'),
        ('{name = "A", target = 1}, {name = "A", target = 0}', 'name "A" twice'),
        ('{name = "A", target = 1, assets = ["X"]}, {name = "B", target = 0, assets = ["x"]}', 'in both "A" and "B"'),
        ('{name = "A", target = 1, assets = ["X"]}, {name = "B", target = 0, assets = ["ALIAS"]}', r'"B" \(as ALIAS\)'),
        ('{name = "A", target = 70}', r"sleeves\[1\].target should be a fraction"),
        ('{name = "A", target = 1, asets = []}', "Did you mean assets"),
        ('{name = "A"}', "target is missing"),
    ],
)
def test_sleeves_that_are_refused(book, text, message):
    with pytest.raises(HoldbookError, match=f"portfolios.main.sleeves.*{message}|{message}"):
        book(holding(X=1) | sleeves(text) | {ASSETS: "asset,aliases\nX,ALIAS"})["sleeve_allocation"]


def test_concentration_by_type_and_in_general(book):
    files = {
        ASSETS: "asset,type\nFUND,etf\nBIG,Stock\nEDGE,stock",
        SETTINGS: '[portfolios.main]\nconcentration = [{max = 0.1, type = "STOCK"}, {max = 0.7}]',
    }
    result = book(holding(FUND=70, BIG=20, EDGE=10) | files)
    assert (
        result.issue("concentration")["message"] == "BIG is 20% of the portfolio, above the limit of 10% for one stock."
    )
