import json
from datetime import date, timedelta

from pytest import approx, mark

from tests.support import LEDGER, PRICES, RATES, SETTINGS, closes, rates, trades

WORKED_EXAMPLE = [
    "2024-04-30,call,384710",
    "2024-04-30,call,37348",
    "2024-05-31,call,500000",
    "2024-06-15,rebalance of capital call,-50000",
    "2024-09-30,distribution,700000",
]
DOUBLING = ["2021-01-01,call,100", "2022-01-01,distribution,50", "2022-01-01,nav,150"]


def fund(*rows, name="A"):
    return {
        f"inputs/funds/{name}.csv": "\n".join(
            ["fund,date,type,amount,currency,recallable", *(f"{name},{row}" for row in rows)]
        )
    }


def figures(result, *columns, name="A"):
    [row] = result.rows("fund_metrics", *columns, fund=name)
    return row


def test_both_paid_in_figures(book):
    result = book(fund(*WORKED_EXAMPLE))
    assert figures(result, "paid_in", "paid_in_simple", "refunds") == (872_058, 972_058, 50_000)
    assert figures(result, "dpi", "dpi_simple") == approx((0.8027, 0.7201), abs=5e-5)
    assert result.kinds() == {"paid_in_differs", "missing_nav"}
    breakdown = result.one("fund_breakdown", metric="dpi")
    assert breakdown["explanation"] == "dpi = 700000 ÷ 872058 = 0.8027"
    assert (breakdown["formula"], json.loads(breakdown["inputs"])) == (
        "distributions ÷ paid_in",
        {"distributions": 700_000, "paid_in": 872_058},
    )


def test_without_a_nav_the_irr_is_the_realised_one(book):
    rows = ["2020-01-01,call,1000000", "2021-01-01,call,500000", "2022-01-01,distribution,300000"]
    result = book(fund(*rows, "2023-01-01,distribution,400000", "2024-01-01,distribution,1200000"))
    assert figures(result, "irr", "irr_realised") == approx((0.078480, 0.078480), abs=5e-7)
    assert figures(result, "nav", "rvpi", "tvpi") == (None, None, None)
    assert result.one("net_worth", date="2024-12-31")["value"] is None


def test_published_cases(book, shared):
    cases = json.loads((shared / "cases/funds.json").read_text())
    days = [date(2001, 1, 1) + timedelta(365 * year) for year in range(10)]
    files, prices, settings = {}, [], []
    for case in cases:
        name, last = case["name"], days[len(case["contributions"]) - 1]
        rows = [
            f"{day},{kind},{amount}"
            for kind, key in (("call", "contributions"), ("distribution", "distributions"))
            for day, amount in zip(days, case[key], strict=False)
            if amount
        ]
        files |= fund(*rows, f"{last},nav,{case['nav']}", name=name)
        prices += [f"{day},{name},{level}" for day, level in zip(days, case["index"] or [], strict=False)]
        settings += [f'[funds.{name}]\nbenchmark = "{name}"'] if case["index"] else []
    result = book(files | {PRICES: closes(*prices), SETTINGS: "\n".join(settings)})
    for case in cases:
        row = result.one("fund_metrics", fund=case["name"])
        offered = {metric: value for metric, value in case["expected"].items() if metric in row}
        assert {metric: row[metric] for metric in offered} == approx(offered), case["name"]
        assert ("ks_pme" in offered) == (row["ks_pme"] is not None)


@mark.parametrize(
    ("row", "paid_in", "distributions", "unfunded"),
    [
        ("call,10", 110, 40, 390),
        ("distribution,10", 100, 50, 400),
        ("distribution,10,,yes", 100, 50, 410),
        ("Recallable Distribution,10", 100, 50, 410),
        ("commitment,10", 100, 40, 410),
        ("rebalance of capital call,10", 90, 40, 410),
        ("rebalance of capital call,-10", 90, 40, 410),
        ("rebalance of distribution,-10", 100, 30, 400),
        ("recall,-10", 110, 40, 390),
        ("capital call adjustment,10", 110, 40, 390),
        ("contribution adjustment,-10", 90, 40, 410),
    ],
)
def test_what_each_type_does(book, row, paid_in, distributions, unfunded):
    result = book(
        fund("2020-01-01,commitment,500", "2020-01-01,call,100", "2021-01-01,distribution,40", f"2022-01-01,{row}")
    )
    assert figures(result, "paid_in", "distributions", "unfunded") == (paid_in, distributions, unfunded)


def test_the_nav_moves_with_later_flows_and_ends_the_irr_on_the_last_of_them(book):
    result = book(fund("2021-01-01,call,100", "2021-06-30,nav,121", "2023-01-01,distribution,21", "2025-06-30,nav,999"))
    assert figures(result, "nav", "tvpi", "irr") == approx((100, 1.21, 0.1))
    assert figures(result, "nav_date", "valued_on") == (date(2021, 6, 30), date(2023, 1, 1))
    assert result.kinds() == {"stale_nav", "later_rows"}
    days = ("2021-01-01", "2021-06-30", "2023-01-01")
    assert [result.one("net_worth", date=day, kind="fund", name="A")["value"] for day in days] == [100, 121, 100]


def test_the_nav_stops_at_zero(book):
    result = book(fund("2021-01-01,call,100", "2021-06-30,nav,90", "2022-01-01,distribution,130"))
    assert figures(result, "nav", "irr") == approx((0, 0.3))
    assert result.kinds() == set()


def test_with_nothing_paid_in_the_ratios_are_null(book):
    result = book(fund("2024-01-01,commitment,100") | fund("2024-01-01,distribution,5", "2024-12-01,nav,5", name="B"))
    assert result.rows("fund_metrics", "paid_in", "dpi", "tvpi", "irr", "unfunded") == [
        (0, None, None, None, 100),
        (0, None, None, None, None),
    ]
    assert result.column("health_issues", "kind") == ["no_paid_in"] * 2


def test_calls_beyond_the_commitment(book):
    rows = ["2024-01-01,commitment,100", "2024-01-01,call,100", "2024-03-01,distribution,20,,yes", "2024-12-01,nav,100"]
    result = book(fund(*rows, "2024-06-01,recall,20") | fund(*rows, "2024-06-01,call,21", name="B"))
    assert figures(result, "paid_in", "unfunded", "recallable", "recallable_outstanding") == (120, 0, 20, 0)
    assert result.issue("commitment_exceeded")["subject"] == "B"


def test_history_by_quarter(book):
    result = book(fund("2021-01-01,call,100", "2021-06-30,nav,90", *DOUBLING[1:]), "2022-02-10")
    assert result.rows("fund_history", "date", "net_cash_flow", "nav", "tvpi") == [
        (date(2021, 3, 31), -100, None, None),
        (date(2021, 6, 30), -100, 90, 0.9),
        (date(2021, 9, 30), -100, 90, 0.9),
        (date(2021, 12, 31), -100, 90, 0.9),
        (date(2022, 2, 10), -50, 150, 2),
    ]
    assert result.column("fund_history", "irr")[1:] == approx([0.9 ** (365 / 180) - 1] * 3 + [1])


def test_rollups_pool_cash_flows_in_the_base_currency(book):
    files = fund(*DOUBLING) | fund("2021-01-01,call,600,USD", "2022-01-01,nav,400", name="B")
    files |= fund("2020-01-02,call,7", name="C") | {RATES: rates("2021-01-01,USD,EUR,0.5", "2022-01-01,USD,EUR,0.75")}
    result = book(files, "2022-01-01")
    assert result.rows("fund_rollups", "funds", "paid_in", "nav", "tvpi", "irr", name="2021") == [
        approx((2, 400, 450, 1.25, 0.25))
    ]
    assert result.rows("fund_rollups", "paid_in", "nav", "irr", "funds_without_nav", name="all") == [
        (407, None, None, 1)
    ]


def test_the_benchmark_is_taken_in_the_funds_currency(book):
    files = {
        PRICES: closes("2021-01-01,INDEX,10,USD", "2022-01-01,INDEX,20,USD"),
        RATES: rates("2021-01-01,USD,EUR,1", "2022-01-01,USD,EUR,0.8"),
        SETTINGS: '[funds.A]\nbenchmark = "index"\n[funds.early]\nbenchmark = "INDEX"',
    }
    result = book(files | fund(*DOUBLING) | fund("2020-01-01,call,5", *DOUBLING, name="early"), "2022-01-01")
    assert figures(result, "ks_pme", "direct_alpha") == approx((200 / 160, 0.25))
    assert figures(result, "ks_pme", "direct_alpha", name="early") == (None, None)
    assert result.rows("health_issues", "kind", "subject") == [("possible_copy", "early"), ("missing_price", "early")]


def test_a_foreign_fund_without_a_rate_keeps_its_own_figures(book):
    result = book(
        fund(*(f"{row},USD" for row in DOUBLING)) | {LEDGER: trades("2021-01-04,deposit,,,,70")}, "2022-01-01"
    )
    assert figures(result, "currency", "tvpi") == ("USD", 2)
    assert result.rows("net_worth", "kind", "value", date="2022-01-01") == [("fund", None), ("portfolio", 70)]
    assert result.rows("fund_rollups", "paid_in", "tvpi", "irr", name="all") == [(None, None, None)]
    assert result.kinds() == {"missing_fx"}
