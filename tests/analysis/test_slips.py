"""Slips, copies and unused cells in hand-kept files. Each portfolio is one case, and X and Y close at 50 all year."""

import pytest

from tests.support import PRICES, RATES, SETTINGS, Book, closes, rates, trades, write

DEPOSIT, BUY, MORE = "2024-02-01,deposit,,,,9000", "2024-02-01,buy,X,40,50", "2024-03-01,buy,X,20,50"
DIVIDEND = "2024-04-02,dividend,X,,,24"
# The rows after a deposit and a purchase, the kind of issue, its line, and words of its message.
DOUBTS = {
    "coins_withdrawn": (["2024-05-01,withdrawal,X,2,50"], "ignored_cell", 4, "moves no X"),
    "stray_quantity": (["2024-05-01,deposit,,7,,300"], "ignored_cell", 4, "not its quantity"),
    "product": (["2024-05-01,dividend,X,40,0.5,0.2"], "ignored_cell", 4, "about 100 times"),
    "staking": (["2024-05-01,interest,X,0.3,,15"], "ignored_cell", 4, "quantity of 0.3"),
    "one_share_paid": (["2024-05-01,dividend,X,1,50"], "ignored_cell", 4, "quantity of 1"),
    "tax_in_shares": (["2024-05-01,tax,X,2,49"], "ignored_cell", 4, "quantity of 2"),
    "few_shares": (["2024-07-01,dividend,X,3,9"], "ignored_cell", 4, "quantity of 3"),
    "negative_deposit": (["2024-05-01,deposit,,,,-70"], "possible_slip", 4, "may be a withdrawal"),
    "negative_buy": (["2024-05-01,buy,X,-3,50"], "possible_slip", 4, "may be a sell"),
    "negative_fee": (["2024-05-01,sell,X,3,50,,,-2"], "possible_slip", 4, "refund"),
    "negative_fee_row": (["2024-05-01,fee,,,,-12"], "possible_slip", 4, "never paid as much"),
    "negative_dividend": ([DIVIDEND, "2024-07-02,dividend,X,,,-25"], "possible_slip", 5, "fits no dividend"),
    "negative_withdrawal": (
        [f"2024-05-0{day},withdrawal,,,,{amount}" for day, amount in ((1, 5), (2, -6), (3, 7))],
        *("possible_slip", 5, "may be a deposit"),
    ),
    "large_refund": (
        [f"2024-05-0{day},fee,,,,{amount}" for day, amount in ((1, 9), (2, 9), (3, -14))],
        *("possible_slip", 6, "never paid as much"),
    ),
    "large_deposit": (
        [f"2024-0{month}-01,deposit,,,,{amount}" for month, amount in ((3, 75.5), (4, 75.5), (5, 7550))],
        *("possible_slip", 6, "earlier ones were 75.5"),
    ),
    "small_dividend": (
        [f"2024-0{month}-01,dividend,X,,,{amount}" for month, amount in ((3, 20), (6, 0.21), (9, 22))],
        *("possible_slip", 5, "about 100 times"),
    ),
    "large_dividend": (["2024-05-01,dividend,X,,,900"], "possible_slip", 4, "45% of what"),
    "one_large_dividend": (
        [f"2024-0{month}-01,dividend,X,,,{amount}" for month, amount in ((3, 2), (6, 210), (9, 2.2))],
        *("possible_slip", 5, "10.5% of what"),
    ),
    "second_dividend": (["2024-03-01,dividend,X,,,2", "2024-06-03,dividend,X,,,210"], "possible_slip", 5, "usual 0.1%"),
    "skipped_instalment": (
        [f"2024-0{month}-01,deposit,,,,{amount}" for month, amount in ((3, 50), (4, 50), (5, 5000), (6, 50))],
        *("possible_slip", 6, "earlier ones were 50"),
    ),
    "unusual_fee": (["2024-05-01,buy,X,40,50,,,1.5", "2024-06-03,buy,X,40,50,,,150"], "possible_slip", 5, "usual 1.5"),
    "unusual_interest": (["2024-05-01,interest,,,,7.1", "2024-06-03,interest,,,,720"], "possible_slip", 5, "usual 7.1"),
    "tax_on_nothing": ([DIVIDEND, "2024-08-01,tax,,,,3600"], "possible_slip", 5, "more than all"),
    "near_parity": (["2024-05-01,buy,F,3,50"], "trade_price_mismatch", 4, "probably CHF"),
    "pasted": ([MORE, DIVIDEND, MORE, DIVIDEND], "possible_copy", 6, "repeats line 4"),
    "large_fee": (["2024-05-01,buy,X,20,50,,,390"], "possible_slip", 4, "fees and taxes of 390"),
    "large_tax": (["2024-05-01,dividend,X,,,24,,,360"], "possible_slip", 4, "fees and taxes of 360"),
    "large_tax_row": ([DIVIDEND, "2024-04-03,tax,X,,,360"], "possible_slip", 5, "only 24"),
    "large_interest": (["2024-05-01,interest,,,,4500"], "possible_slip", 4, "50% of all"),
    "small_price": (["2024-05-01,buy,N,1,3.1", "2024-06-03,buy,N,1,0.003"], "possible_slip", 5, "1,000 times"),
    "upside_down": (
        ["2024-05-01,buy,M,8,30", "2024-06-03,split,M,0.5", "2024-07-01,buy,M,1,16"],
        *("possible_slip", 6, "upside down"),
    ),
    "upside_down_closes": (["2024-02-01,buy,S,8,60", "2024-06-03,split,S,0.25"], "split_mismatch", 5, "upside down"),
    "shares_as_ratio": (["2024-02-01,buy,T,8,60", "2024-06-03,split,T,32"], "split_mismatch", 5, "suggest 4"),
    "zero_amount": (["2024-05-01,buy,X,3,50,0"], "amount_mismatch", 4, "empty cell"),
    "no_currency": (["2024-05-01,buy,U,3,50"], "trade_price_mismatch", 4, "probably USD"),
    "merger": (["2024-05-01,transfer_out,X,40", "2024-05-02,transfer_in,Y,7,9"], "unlinked_transfer", 4, "Y comes"),
    "far_future": (["2094-05-01,buy,X,3,50"], "ignored_row", 4, "in the future"),
    "wrong_year": (["2025-03-01,buy,X,3,50", DIVIDEND], "ignored_row", 4, "between earlier rows"),
}
ORDINARY = {
    "per_share": ["2024-04-02,dividend,X,40,0.6", "2024-07-02,dividend,X,1,24", "2024-08-01,fee,X,40,0.02"],
    "sold_before_payment": ["2024-06-03,sell,X,39,50", "2024-06-20,dividend,X,40,0.6"],
    "reversals": [DIVIDEND, "2024-09-02,dividend,X,,,-24", "2024-09-02,fee,,,,9", "2024-09-03,fee,,,,-4"],
    "signed": ["2024-05-01,sell,X,-3,50", "2024-05-02,sell,X,3,50", "2024-05-03,withdrawal,,,,-5"],
    "minimum_fee": ["2024-05-01,sell,X,0.1,50,,,9.9", "2024-05-02,interest,,,,-3", "2024-05-03,deposit,EUR,,,5"],
    "converted": ["2024-05-01,buy,U,3,45.5"],
    "next_year": ["2025-03-01,buy,X,3,50"],
    "equal_rows": [MORE, MORE, DIVIDEND, DIVIDEND],
    "lump_sum": ["2024-03-01,deposit,,,,100", "2024-04-01,deposit,,,,100", "2024-05-01,deposit,,,,10000"],
    "write_off": ["2024-03-01,buy,W,2,70", "2024-11-01,sell,W,2,0.01"],
    "penny_stock": ["2024-03-01,buy,P,100,0.03", "2024-11-01,sell,P,1,1.8"],
    "coupon": ["2024-06-03,interest,X,2000,0.03"],
    "rounded_rate": ["2024-06-03,dividend,X,40,0.12,4.96"],
    "tax_back": ["2024-04-02,dividend,X,,,24,,,6", "2024-05-01,sell,X,10,48,,,,-5"],
    "gift": ["2024-05-01,transfer_out,X,4", "2024-05-02,transfer_in,Y,7,45"],
    "noted_reversal": ["2024-05-01,fee,,,,7,,,,,,reversed", "2024-05-02,fee,,,,-7"],
    "falls_on_reverse_split": ["2024-02-01,buy,R,50,1", "2024-06-03,split,R,0.1"],
}
FILES = {
    "edited/a.csv": trades(DEPOSIT, BUY, MORE),
    "edited/a backup.csv": trades(DEPOSIT, BUY, MORE.replace("03-01", "03-11")),
    "deleted/a.csv": trades(DEPOSIT, BUY, DIVIDEND),
    "deleted/a.csv.bak": trades(DEPOSIT, BUY, MORE, DIVIDEND),
    "named/a.csv": trades("2024-01-03,buy,X,7,50"),
    "named/a - Copy.csv": trades("2024-01-03,buy,X,7,51"),
    "two_brokers/old/a.csv": trades("2024-01-04,buy,X,7,50"),
    "two_brokers/new/a.csv": trades("2024-01-04,buy,X,8,50"),
    "twin/a.csv": trades("2024-01-05,deposit,,,,400", "2024-01-05,buy,X,7,50"),
    "twin_start/a.csv": trades("2024-01-05,deposit,,,,400", "2024-01-05,buy,X,7,50", "2024-03-01,sell,X,1,50"),
    "twin_copy/a.csv": trades("2024-01-05,deposit,,,,400", "2024-01-05,buy,X,7,50"),
    "parts/a/a.csv": trades("2024-01-02,buy,Y,9,50", "2024-02-01,transfer_out,Y,9"),
    "parts/b/a.csv": trades("2024-02-12,transfer_in,Y,5,50", "2024-02-19,transfer_in,Y,4,50"),
    "periods/a.csv": trades("2024-01-02,deposit,,,,5", DEPOSIT, BUY, MORE),
    "periods/b.csv": trades(DEPOSIT, BUY, MORE, "2024-03-01,deposit,,,,6"),
    "moved/old/a.csv": trades("2024-01-02,buy,Y,11,50", "2024-02-01,transfer_out,Y,11"),
    "moved/new/a.csv": trades("2024-03-15,transfer_in,Y,11"),
    "short/old/a.csv": trades("2024-01-02,buy,Y,2,50", "2024-02-01,transfer_out,Y,2"),
    "short/new/a.csv": trades("2024-02-01,transfer_in,Y,1.99,50"),
    "mapped/a.csv": "Day,What,Fund,Units,Sum\n2024-02-01,buy,X,4,200\n2024-05-01,dividend,X,,150",
    "mapped_dollars/a.csv": "Day,What,Fund,Units,Sum,Ccy,Order status\n2024-02-01,buy,X,5,250,USD,Cancelled",
    "mapped_remarks/a.csv": "Day,What,Fund,Units,Sum,Year,Comment\n2024-02-01,buy,X,6,300,2024,17",
    "charged/a.csv": "Day,What,Fund,Units,Sum,Fee\n"
    + "".join(f"2024-02-0{day},buy,X,1,50,{fee}\n" for day, fee in ((1, 2), (2, 2), (5, -2))),
    "titled/a.csv": "Day,What,Sum (CHF)\n2024-02-01,deposit,250",
    "void/a.csv": "date,type,amount,state,note,asset\n2024-02-01,deposit,3,VOID\n2024-02-02,deposit,4,,cancelled",
    "dollar_closes/a.csv": trades("2024-02-01,buy,D,1,50"),
    "zero/a.csv": trades("2024-02-01,buy,Z,1,50"),
}
MAPPING = """[files."brokers/mapped*"]
columns = { date = "Day", type = "What", ticker = "Fund", quantity = "Units", amount = "Sum" }
[files."brokers/charged/*"]
columns = { date = "Day", type = "What", ticker = "Fund", quantity = "Units", amount = "Sum", fee = "Fee" }
amounts = "gross"
[files."brokers/titled/*"]
columns = { date = "Day", type = "What", amount = "Sum (CHF)" }"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    cases = {name: case[0] for name, case in DOUBTS.items()} | ORDINARY
    files = {
        f"{name}/a.csv": trades(DEPOSIT, BUY, *rows).replace("order_ref", "order_ref,note")
        for name, rows in cases.items()
    } | FILES
    days = [f"2024-{month:02}-01" for month in range(1, 13)] + ["2024-12-31"]
    quotes = [f"{day},{quote}" for day in days for quote in ("X,50", "Y,50", "U,50,USD", "F,50,CHF")]
    quotes += [f"{day},{asset},{60 if day < '2024-06-03' else 15}" for day in days for asset in "ST"]
    quotes += ["2024-02-01,R,1", "2024-05-31,R,1", "2024-06-03,R,7", "2024-12-31,R,7"]
    fx = [f"{day},{pair}" for day in days for pair in ("USD,EUR,0.9", "CHF,EUR,1.04")]
    market = {
        PRICES: closes(*quotes, "2024-02-01,Z,50", "2024-12-31,Z,0", "2094-01-01,X,50"),
        RATES: rates(*fx, "2024-01-01,GBP,EUR,1.16", "2024-02-01,GBP,EUR,0.86"),
        "inputs/prices/D.csv": "date,Close ($)\n2024-02-01,50",
        "inputs/fx/slow.csv": rates("2024-01-01,AUD,EUR,0.9", "2024-12-31,AUD,EUR,1.1"),
        "inputs/valuations/flat.csv": "date,valuation,currency\n2024-01-01,6,AUD",
        SETTINGS: MAPPING,
        "inputs/valuations/house.csv": "date,valuation,currency\n2024-01-01,5,GBP",
    }
    files = {f"inputs/brokers/{name}": text for name, text in files.items()} | market
    return Book(write(tmp_path_factory.mktemp("slips"), files), "2024-12-31")


def warnings(result, place):
    """The kind, line and message of the warnings in a place, without those that the cases' common rows cause."""
    rows = result["health_issues"].rows(named=True)
    return [
        (row["kind"], row["source_line"], row["message"])
        for row in rows
        if (row["source_file"] or "").startswith(f"inputs/{place}")
        and row["severity"] != "info"
        and ("and count twice" not in row["message"] or "twin" in place)
    ]


@pytest.mark.parametrize("name", DOUBTS)
def test_a_doubtful_row_is_named_with_its_likeliest_cause(result, name):
    _, kind, line, words = DOUBTS[name]
    [found] = [issue for issue in warnings(result, f"brokers/{name}/") if issue[0] == kind]
    assert found[1] == line
    assert words in found[2]


@pytest.mark.parametrize("name", [*ORDINARY, "periods", "moved", "two_brokers", "twin_start", "mapped_remarks"])
def test_ordinary_rows_raise_no_warning(result, name):
    assert warnings(result, f"brokers/{name}/") == []


@pytest.mark.parametrize(
    ("place", "kind", "words"),
    [
        ("brokers/edited/a backup", "possible_copy", "buy of 2024-03-11"),
        ("brokers/deleted/a.csv.bak", "possible_copy", "buy of 2024-03-01"),
        ("brokers/named/a - Copy", "possible_copy", "named like a copy"),
        ("brokers/twin_copy/", "possible_copy", "2 of the 2 rows"),
        ("brokers/parts/", "unlinked_transfer", "5 reach b"),
        ("brokers/charged/", "possible_slip", "refund"),
        ("brokers/short/", "unlinked_transfer", "1.99 reach new"),
        ("brokers/mapped/", "possible_slip", "75% of what"),
        ("brokers/mapped_dollars/", "ignored_cell", "says USD"),
        ("brokers/mapped_dollars/", "ignored_column", "Cancelled"),
        ("brokers/titled/", "ignored_cell", "counts in whole EUR"),
        ("brokers/void/", "ignored_cell", 'marked "VOID"'),
        ("brokers/void/", "ignored_cell", 'note is "cancelled"'),
        ("prices/", "possible_slip", "Z on 2024-12-31 is 0"),
        ("prices/", "ignored_row", "2094-01-01"),
        ("prices/D", "ignored_cell", "marked $, but counts in EUR"),
        ("fx/", "fx_mismatch", "upside down"),
    ],
)
def test_doubts_in_other_files(result, place, kind, words):
    assert any(found == kind and words in message for found, _, message in warnings(result, place))


def test_a_rate_may_cross_parity_within_a_year(result):
    assert warnings(result, "fx/slow") == []


def test_rows_after_the_valuation_date_are_counted_in_a_note(result):
    assert "1, from 2025-03-01 on" in result.one("health_issues", kind="later_rows", portfolio="next_year")["message"]


def test_shares_keep_their_cost_over_six_weeks_between_own_accounts(result):
    assert result.rows("lots", "account", "cost_basis", portfolio="moved") == [("new", 550)]
    assert result.column("transfers", "to_portfolio") == ["moved"]
