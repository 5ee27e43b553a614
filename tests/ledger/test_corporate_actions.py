"""What corporate actions do to shares, cost, gains and income, from brokers' files and typed rows."""

from datetime import date

import polars as pl
import pytest
from pytest import approx

from metrics_core.issues import worst_first
from metrics_core.lots.identities import identity_issues
from tests.brokers.cases import table
from tests.ledger.action_cases import Case, Cases, schwab, typed

# Most cases start with two lots of P: 100 shares that cost 2,000.
BUYS = ("01-02,buy,@P,60,10", "02-01,buy,@P,40,35")
BOUGHT = ("01-02,Buy,@P,60,10,-600", "02-01,Buy,@P,40,35,-1400")
OTHER_HOLDING = "01-02,Buy,@Q,10,10,-100"
UNKNOWN_SHARE = {"unknown_cost_share"}

# 25 S at 24 beside 100 P at 24 are a fifth of the value, and a price source reports that as a split by 1.25.
SPIN_OFF, SPUN_OFF = "06-03,spin_off,@P,25,,,@S", "06-03,Spin-off,@S,25"
SPIN_CLOSES = ("06-03,@P,24", "06-03,@S,24")
FALSE_SPLIT = ("05-31,@P,30", "06-03,@P,24,1.25")
A_FIFTH = {"P": (100, 1600), "S": (25, 400)}
A_TENTH = {"P": (100, 1800), "S": (25, 200)}
NO_COST = {"P": (100, 2000), "S": (25, 0)}
WITH_Q = {"Q": (10, 100)}
TWO_ACCOUNTS = {
    "a/x": schwab(BOUGHT[0], "06-03,Spin-off,@S,15"),
    "b/x": schwab(BOUGHT[1], "06-04,Spin-off,@S,10"),
}
SPIN_OFFS = {
    "typed share": Case(
        {"a/t": typed(*BUYS, f"{SPIN_OFF},10%")},
        A_TENTH,
        SPIN_CLOSES,
        lots=[
            ("a", "P", "01-02", 60, 540),
            ("a", "P", "02-01", 40, 1260),
            ("a", "S", "01-02", 15, 60),
            ("a", "S", "02-01", 10, 140),
        ],
    ),
    "first closes": Case({"a/t": typed(*BUYS, SPIN_OFF)}, A_FIFTH, SPIN_CLOSES),
    "only the prices' ratio": Case({"a/t": typed(*BUYS, SPIN_OFF)}, A_FIFTH, FALSE_SPLIT),
    "only the prices' ratio, from a broker": Case(
        {"a/x": schwab(*BOUGHT, OTHER_HOLDING, SPUN_OFF)}, A_FIFTH | WITH_Q, FALSE_SPLIT, warns={"odd_split"}
    ),
    "closes before the ratio": Case(
        {"a/x": schwab(*BOUGHT, SPUN_OFF)}, {"P": (100, 1500), "S": (25, 500)}, (*FALSE_SPLIT, "06-03,@S,32")
    ),
    "no evidence": Case({"a/t": typed(*BUYS, SPIN_OFF)}, NO_COST, warns=UNKNOWN_SHARE),
    "the only holding is the parent": Case({"a/x": schwab(*BOUGHT, SPUN_OFF)}, A_FIFTH, SPIN_CLOSES),
    "unknown parent": Case(
        {"a/x": schwab(*BOUGHT, OTHER_HOLDING, SPUN_OFF)}, NO_COST | WITH_Q, SPIN_CLOSES, warns=UNKNOWN_SHARE
    ),
    "parent typed": Case(
        {"a/x": schwab(*BOUGHT, OTHER_HOLDING, SPUN_OFF), "a/t": typed(SPIN_OFF)}, A_FIFTH | WITH_Q, SPIN_CLOSES
    ),
    "typed 10 days off, in lower case": Case(
        {"a/x": schwab(*BOUGHT, SPUN_OFF), "a/t": typed("05-24,spin_off,@p,25,,,@s,0.1")}, A_TENTH, SPIN_CLOSES
    ),
    "typed beside the account": Case(
        {"a/x": schwab(*BOUGHT, SPUN_OFF), "t": typed(f"{SPIN_OFF},0.1")},
        A_TENTH,
        SPIN_CLOSES,
        lots=[
            ("a", "P", "01-02", 60, 540),
            ("a", "P", "02-01", 40, 1260),
            ("a", "S", "01-02", 15, 60),
            ("a", "S", "02-01", 10, 140),
        ],
    ),
    "typed with another quantity": Case(
        {"a/x": schwab(*BOUGHT, "06-03,Spin-off,@S,24"), "a/t": typed(f"{SPIN_OFF},0.1")}, A_TENTH
    ),
    "typed in two folders": Case(
        {"a/t": typed(*BUYS, f"{SPIN_OFF},0.1"), "t": typed(f"{SPIN_OFF},0.1")},
        {"P": (100, 1800), "S": (50, 200)},
        warns={"conflicting_rows"},
    ),
    "typed twice": Case({"a/t": typed(*BUYS, f"{SPIN_OFF},0.1"), "a/u": typed(f"{SPIN_OFF},0.1")}, A_TENTH),
    "two children": Case(
        {"a/x": schwab(*BOUGHT, SPUN_OFF, "06-03,Spin-off,@T,10")},
        {"P": (100, 1200), "S": (25, 300), "T": (10, 500)},
        (*SPIN_CLOSES, "06-03,@T,100"),
    ),
    "two children and the prices' ratio": Case(
        {"a/x": schwab(*BOUGHT, OTHER_HOLDING, SPUN_OFF, "06-03,Spin-off,@T,10")},
        {"P": (100, 1200), "S": (25, 300), "T": (10, 500)} | WITH_Q,
        ("05-31,@P,40", "06-03,@P,24,1.667", "06-03,@S,24", "06-03,@T,100"),
    ),
    "two children on two days": Case(
        {"a/t": typed(*BUYS, f"{SPIN_OFF},20%", "06-04,spin_off,@P,10,,,@T,25%")},
        {"P": (100, 1200), "S": (25, 400), "T": (10, 400)},
    ),
    "two typed children": Case(
        {"a/t": typed(*BUYS, f"{SPIN_OFF},20%", "06-03,spin_off,@P,10,,,@T,25%")},
        {"P": (100, 1100), "S": (25, 400), "T": (10, 500)},
    ),
    "delivered late": Case(
        {"a/x": schwab(*BOUGHT, OTHER_HOLDING, "07-01,Spin-off,@S,25")},
        A_FIFTH | WITH_Q,
        ("05-31,@P,30", "06-03,@P,24,1.253", "06-03,@S,24", "07-01,@P,25", "07-01,@S,30"),
    ),
    "parent bought between the ex-date and delivery": Case(
        {"a/x": schwab(*BOUGHT, "06-05,Buy,@P,50,24,-1200", "06-07,Spin-off,@S,25")},
        {"P": (150, 2800), "S": (25, 400)},
        (*FALSE_SPLIT, "06-03,@S,24"),
    ),
    "parent bought before a delivery that has no earlier close": Case(
        {"a/x": schwab(*BOUGHT, "06-05,Buy,@P,50,24,-1200", "06-07,Spin-off,@S,25")},
        {"P": (150, 2800), "S": (25, 400)},
        (*FALSE_SPLIT, "06-07,@S,24"),
    ),
    "parent bought on the day": Case(
        {"a/x": schwab(*BOUGHT, "06-03,Buy,@P,50,24,-1200", SPUN_OFF)}, {"P": (150, 2800), "S": (25, 400)}, SPIN_CLOSES
    ),
    "parent sold between the ex-date and delivery": Case(
        {"a/x": schwab(*BOUGHT, "06-05,Sell,@P,60,24,1440", "06-07,Spin-off,@S,25")},
        {"P": (40, 1120), "S": (25, 400)},
        (*FALSE_SPLIT, "06-03,@S,24"),
        realised=1440 - 480,
    ),
    "parent sold out before delivery": Case(
        {"a/x": schwab(*BOUGHT, "06-05,Sell,@P,100,24,2400", "06-07,Spin-off,@S,25")},
        {"S": (25, 400)},
        (*FALSE_SPLIT, "06-03,@S,24"),
        realised=2400 - 1600,
    ),
    "first quoted on delivery": Case(
        {"a/x": schwab(*BOUGHT, "06-07,Spin-off,@S,25")}, A_FIFTH, (*FALSE_SPLIT, "06-07,@S,24")
    ),
    "parent moved before delivery": Case(
        {
            "a/x": schwab(*BOUGHT, "06-07,Spin-off,@S,25"),
            "a/t": typed("06-05,transfer_out,@P,100"),
            "b/t": typed("06-05,transfer_in,@P,100"),
        },
        A_FIFTH,
        (*FALSE_SPLIT, "06-03,@S,24"),
    ),
    "child split before delivery": Case(
        {"a/x": schwab(*BOUGHT, "06-07,Spin-off,@S,50")},
        {"P": (100, 1600), "S": (50, 400)},
        (*FALSE_SPLIT, "06-03,@S,24", "06-05,@S,12,2"),
    ),
    "typed beside an account that lacks it": Case(
        TWO_ACCOUNTS | {"b/x": schwab(BOUGHT[1]), "t": typed(f"{SPIN_OFF},0.1")}, A_TENTH
    ),
    "two accounts, FIFO": Case(
        TWO_ACCOUNTS,
        A_FIFTH,
        (*SPIN_CLOSES, "06-04,@P,24", "06-04,@S,24"),
        lots=[
            ("a", "P", "01-02", 60, 480),
            ("b", "P", "02-01", 40, 1120),
            ("a", "S", "01-02", 15, 120),
            ("b", "S", "02-01", 10, 280),
        ],
    ),
    "two accounts, average": Case(
        TWO_ACCOUNTS,
        A_FIFTH,
        (*SPIN_CLOSES, "06-04,@P,24", "06-04,@S,24"),
        method="average",
        lots=[
            ("a", "P", "01-02", 60, 960),
            ("b", "P", "02-01", 40, 640),
            ("a", "S", "01-02", 15, 240),
            ("b", "S", "02-01", 10, 160),
        ],
    ),
    "typed in one of two accounts": Case(
        TWO_ACCOUNTS | {"a/t": typed("06-03,spin_off,@P,15,,,@S,0.1")}, A_TENTH, SPIN_CLOSES
    ),
    "typed beside two accounts": Case(
        TWO_ACCOUNTS | {"t": typed(f"{SPIN_OFF},0.1")},
        A_TENTH,
        SPIN_CLOSES,
        lots=[
            ("a", "P", "01-02", 60, 540),
            ("b", "P", "02-01", 40, 1260),
            ("a", "S", "01-02", 15, 60),
            ("b", "S", "02-01", 10, 140),
        ],
    ),
    "typed beside two accounts, then sold": Case(
        TWO_ACCOUNTS | {"t": typed(f"{SPIN_OFF},0.1"), "b/y": schwab("07-01,Sell,@S,10,24,240")},
        {"P": (100, 1800), "S": (15, 60)},
        SPIN_CLOSES,
        realised=100,
    ),
    "one account lacks it": Case(
        TWO_ACCOUNTS | {"b/x": schwab(BOUGHT[1])},
        {"P": (100, 1880), "S": (15, 120)},
        SPIN_CLOSES,
        warns={"missing_action"},
    ),
    "child in euros": Case({"a/t": typed(*BUYS, SPIN_OFF)}, A_FIFTH, ("06-03,@P,24", "06-03,@S,19.2,,EUR")),
    "child without a rate": Case(
        {"a/t": typed(*BUYS, SPIN_OFF)},
        NO_COST,
        ("06-03,@P,24", "06-03,@S,19.2,,CHF"),
        warns={"missing_fx", *UNKNOWN_SHARE},
    ),
    "child already held": Case(
        {"a/t": typed(*BUYS, "03-01,buy,@S,5,20", SPIN_OFF)}, {"P": (100, 1600), "S": (30, 500)}, SPIN_CLOSES
    ),
    "after a split of the parent": Case(
        {"a/t": typed(*BUYS, "04-01,split,@P,2", SPIN_OFF)},
        {"P": (200, 1600), "S": (25, 400)},
        ("06-03,@P,12", "06-03,@S,24"),
    ),
    "with a reverse split on the day": Case(
        {"a/t": typed(*BUYS, SPIN_OFF, "06-03,split,@P,0.5")},
        {"P": (50, 1600), "S": (25, 400)},
        ("06-03,@P,48", "06-03,@S,24"),
    ),
    "all of the cost": Case({"a/t": typed(*BUYS, f"{SPIN_OFF},100%")}, {"P": (100, 0), "S": (25, 2000)}),
    "parent never held": Case({"a/t": typed(f"{SPIN_OFF},0.1")}, {"S": (25, 0)}, warns=UNKNOWN_SHARE),
    "typed a month before the broker's": Case(
        {"a/x": schwab(*BOUGHT, "07-01,Spin-off,@S,25"), "a/t": typed(f"{SPIN_OFF},0.1")},
        {"P": (100, 1800), "S": (50, 200)},
        warns={"conflicting_rows", *UNKNOWN_SHARE},
    ),
}

# 100 P become 50 N at 48. With 600 in cash beside them, the cash is a fifth of the whole.
MERGER, MERGED = "06-03,merger,@P,50,,,@N", ("06-03,Stock Merger,@P,-100", "06-03,Stock Merger,@N,50")
NEW_CLOSE = ("06-03,@N,48",)
ALL_COST, LESS_CASH = {"N": (50, 2000)}, {"N": (50, 1600)}
MERGED_IN_TWO = {
    "a/x": schwab(BOUGHT[0], "06-03,Stock Merger,@P,-60", "06-03,Stock Merger,@N,30"),
    "b/x": schwab(BOUGHT[1], "06-04,Stock Merger,@P,-40", "06-04,Stock Merger,@N,20"),
}
MERGERS = {
    "shares only": Case(
        {"a/x": schwab(*BOUGHT, *MERGED)}, ALL_COST, lots=[("a", "N", "01-02", 30, 600), ("a", "N", "02-01", 20, 1400)]
    ),
    "typed with cash": Case({"a/t": typed(*BUYS, "06-03,merger,@P,50,,600,@N")}, LESS_CASH, NEW_CLOSE, realised=200),
    "with cash": Case(
        {"a/x": schwab(*BOUGHT, *MERGED, "06-03,Cash Merger,@P,,,600")}, LESS_CASH, NEW_CLOSE, realised=200
    ),
    "cash paid later": Case(
        {"a/x": schwab(*BOUGHT, *MERGED, "06-07,Cash Merger,@P,,,600")}, LESS_CASH, NEW_CLOSE, realised=200
    ),
    "cash without closes": Case(
        {"a/t": typed(*BUYS, "06-03,merger,@P,50,,600,@N")}, ALL_COST, realised=600, warns=UNKNOWN_SHARE
    ),
    "broker's cash without closes": Case(
        {"a/x": schwab(*BOUGHT, *MERGED, "06-03,Cash Merger,@P,,,600")}, ALL_COST, realised=600, warns=UNKNOWN_SHARE
    ),
    "cash and a typed share": Case(
        {"a/t": typed(*BUYS, "06-03,merger,@P,50,,600,@N,0.9")}, {"N": (50, 1800)}, realised=400
    ),
    "cash paid in": Case({"a/t": typed(*BUYS, "06-03,merger,@P,50,,-100,@N")}, {"N": (50, 2100)}, NEW_CLOSE),
    "cash and shares in euros": Case(
        {"a/t": typed(*BUYS, "06-03,merger,@P,50,,480,@N,,,EUR")}, LESS_CASH, ("06-03,@N,38.4,,EUR",), realised=200
    ),
    "dollars beside shares in euros": Case(
        {"a/t": typed(*BUYS, "06-03,merger,@P,50,,600,@N")}, LESS_CASH, ("06-03,@N,38.4,,EUR",), realised=200
    ),
    "into two, with cash": Case(
        {"a/t": typed(*BUYS, "06-03,merger,@P,50,,600,@N", "06-03,merger,@P,10,,,@O")},
        {"N": (50, 1200), "O": (10, 500)},
        (*NEW_CLOSE, "06-03,@O,100"),
        realised=300,
    ),
    "into two, one without closes": Case(
        {"a/x": schwab(*BOUGHT, *MERGED, "06-03,Stock Merger,@O,10")},
        {"N": (50, 2000), "O": (10, 0)},
        NEW_CLOSE,
        warns=UNKNOWN_SHARE,
    ),
    "chain": Case(
        {"a/t": typed(*BUYS, MERGER, "08-01,merger,@N,5,,,@O")},
        {"O": (5, 2000)},
        lots=[("a", "O", "01-02", 3, 600), ("a", "O", "02-01", 2, 1400)],
    ),
    "chain in one day": Case({"a/t": typed(*BUYS, MERGER, "06-03,merger,@N,5,,,@O")}, {"O": (5, 2000)}),
    "there and back": Case({"a/t": typed(*BUYS, MERGER, "08-01,merger,@N,100,,,@P")}, {"P": (100, 2000)}),
    "spin-off and merger in one day": Case(
        {"a/t": typed(*BUYS, f"{SPIN_OFF},0.2", "06-03,merger,@S,5,,,@N")}, {"P": (100, 1600), "N": (5, 400)}
    ),
    "spin-off and merger of the parent in one day": Case(
        {"a/t": typed(*BUYS, f"{SPIN_OFF},0.2", MERGER)}, {"S": (25, 400), "N": (50, 1600)}
    ),
    "typed over the broker's": Case(
        {"a/x": schwab(*BOUGHT, *MERGED), "a/t": typed("05-30,merger,@p,50,,600,@n")},
        LESS_CASH,
        NEW_CLOSE,
        realised=200,
    ),
    "typed with the broker's cash": Case(
        {"a/x": schwab(*BOUGHT, *MERGED, "06-03,Cash Merger,@P,,,600"), "t": typed("06-03,merger,@P,50,,600,@N,0.9")},
        {"N": (50, 1800)},
        realised=400,
    ),
    "typed for one of two new assets": Case(
        {"a/x": schwab(*BOUGHT, *MERGED, "06-03,Stock Merger,@O,10"), "a/t": typed(MERGER)},
        ALL_COST,
        warns={"overridden_row"},
    ),
    "two accounts on two days": Case(
        MERGED_IN_TWO, ALL_COST, lots=[("a", "N", "01-02", 30, 600), ("b", "N", "02-01", 20, 1400)]
    ),
    "merger typed beside two accounts": Case(
        MERGED_IN_TWO | {"t": typed(MERGER)},
        ALL_COST,
        lots=[("a", "N", "01-02", 30, 600), ("b", "N", "02-01", 20, 1400)],
    ),
    "merger with cash typed beside two accounts": Case(
        MERGED_IN_TWO | {"t": typed("06-03,merger,@P,50,,600,@N")},
        LESS_CASH,
        NEW_CLOSE,
        realised=200,
        lots=[("a", "N", "01-02", 30, 480), ("b", "N", "02-01", 20, 1120)],
    ),
    "merger typed in two folders": Case(
        {"a/t": typed(*BUYS, MERGER), "t": typed(MERGER)}, {"N": (100, 4400)}, NEW_CLOSE, warns={"missing_cost"}
    ),
    "typed over a takeover": Case(
        {"a/x": schwab(*BOUGHT, "06-03,Cash Merger,@P,,,600", "06-03,Cash Merger Adj,@P,-100"), "a/t": typed(MERGER)},
        LESS_CASH,
        NEW_CLOSE,
        realised=200,
    ),
    "old shares never held": Case({"a/t": typed(MERGER)}, {"N": (50, 2400)}, NEW_CLOSE, warns={"missing_cost"}),
    "into itself": Case({"a/t": typed(*BUYS, "06-03,merger,@P,50,,,@P")}, {"P": (100, 2000)}, warns={"rejected_row"}),
    "new shares sold on the day": Case(
        {"a/t": typed(*BUYS, MERGER, "06-03,sell,@N,30,48")}, {"N": (20, 1400)}, realised=840
    ),
}

RETURNED = "06-03,Return Of Capital,@P,,,300"
RETURNS_OF_CAPITAL = {
    "lowers each lot per share": Case(
        {"a/x": schwab(*BOUGHT, RETURNED)},
        {"P": (100, 1700)},
        lots=[("a", "P", "01-02", 60, 420), ("a", "P", "02-01", 40, 1280)],
    ),
    "beyond one lot's cost": Case(
        {"a/t": typed(*BUYS, "06-03,return_of_capital,@P,,,1500")}, {"P": (100, 800)}, realised=300
    ),
    "beyond the average cost": Case(
        {"a/t": typed(*BUYS, "06-03,return_of_capital,@P,,,2500")}, {"P": (100, 0)}, realised=500, method="average"
    ),
    "reversed": Case({"a/x": schwab(*BOUGHT, RETURNED, "07-01,Return Of Capital,@P,,,-300")}, {"P": (100, 2000)}),
    "beyond the cost, and reversed": Case(
        {"a/t": typed(*BUYS, "06-03,return_of_capital,@P,,,2500", "07-01,return_of_capital,@P,,,-2500")},
        {"P": (100, 2000)},
    ),
    "on shares that cost nothing": Case(
        {
            "a/t": typed(
                *("01-02,buy,@P,100,10", "02-01,buy,@P,101,10", "03-01,spin_off,@P,5,,,@S,0"),
                "06-03,return_of_capital,@S,,,5000",
            )
        },
        {"P": (201, 2010), "S": (5, 0)},
        ("03-01,@P,10", "03-01,@S,1"),
        realised=5000,
    ),
    "after the last sale": Case({"a/x": schwab(*BOUGHT, "05-30,Sell,@P,100,20,2000", RETURNED)}, {}, realised=300),
    "capital typed over the broker's": Case(
        {"a/x": schwab(*BOUGHT, RETURNED), "t": typed("06-05,return_of_capital,@p,,,250")}, {"P": (100, 1750)}
    ),
    "typed over a dividend": Case(
        {"a/x": schwab(*BOUGHT, "06-03,Cash Dividend,@P,,,300"), "a/t": typed("06-03,return_of_capital,@P,,,300")},
        {"P": (100, 1700)},
    ),
    "typed for part of a dividend": Case(
        {
            "a/x": schwab(*BOUGHT, "06-03,Cash Dividend,@P,,,300"),
            "a/t": typed("06-03,return_of_capital,@P,,,100", "06-03,dividend,@P,,,-100"),
        },
        {"P": (100, 1900)},
        income=200,
    ),
    "typed beside two accounts' dividends": Case(
        {
            "a/x": schwab(BOUGHT[0], "06-03,Cash Dividend,@P,,,180"),
            "b/x": schwab(BOUGHT[1], "06-03,Cash Dividend,@P,,,120"),
            "t": typed("06-03,return_of_capital,@P,,,300"),
        },
        {"P": (100, 1700)},
    ),
    "capital typed beside two accounts": Case(
        {
            "a/x": schwab(BOUGHT[0], "06-03,Return Of Capital,@P,,,180"),
            "b/x": schwab(BOUGHT[1], "06-03,Return Of Capital,@P,,,120"),
            "t": typed("06-03,return_of_capital,@P,,,300"),
        },
        {"P": (100, 1700)},
    ),
    "weekly, one typed": Case(
        {
            "a/x": schwab(*BOUGHT, RETURNED, "06-10,Return Of Capital,@P,,,100"),
            "a/t": typed("06-03,return_of_capital,@P,,,250"),
        },
        {"P": (100, 1650)},
    ),
    "capital on nothing": Case({"a/x": schwab(RETURNED)}, {}, realised=300, warns={"income_without_holding"}),
}

# 101 shares at 30 cost 3,030, so that half a new share is a round part of it.
ODD = "01-02,Buy,@P,101,30,-3030"
SPLIT_CLOSES = ("05-31,@P,30", "06-03,@P,20,1.5")
THREE_FOR_TWO = (ODD, "06-03,Stock Split,@P,50", "06-05,Cash In Lieu,@P,,,12")
AFTER_SPLIT = {"P": (151, 3020)}
FRACTIONS = {
    "after a split": Case({"a/x": schwab(*THREE_FOR_TWO)}, AFTER_SPLIT, SPLIT_CLOSES, realised=2),
    "after a split with a typed ratio": Case(
        {"a/x": schwab(*THREE_FOR_TWO), "a/t": typed("06-03,split,@P,1.5")}, AFTER_SPLIT, realised=2
    ),
    "after a split without a ratio": Case(
        {"a/x": schwab(*THREE_FOR_TWO)}, {"P": (151, 3030)}, realised=12, warns={"odd_split", *UNKNOWN_SHARE}
    ),
    "beside a typed sale for nothing": Case(
        {"a/x": schwab(*THREE_FOR_TWO), "a/t": typed("06-03,split,@P,1.5", "06-03,sell,@P,0.5,0")},
        AFTER_SPLIT,
        realised=2,
    ),
    "beside a typed sale for its price": Case(
        {"a/x": schwab(*THREE_FOR_TWO[:2]), "a/t": typed("06-03,split,@P,1.5", "06-05,sell,@P,0.5,24")},
        AFTER_SPLIT,
        realised=2,
    ),
    "ratio typed beside the account": Case(
        {"a/x": schwab(*THREE_FOR_TWO), "t": typed("06-03,split,@p,1.5")}, AFTER_SPLIT, realised=2
    ),
    "after a reverse split": Case(
        {"a/x": schwab(ODD, "06-03,Reverse Split,@P,-101", "06-03,Reverse Split,@P,10", "06-05,Cash In Lieu,@P,,,33")},
        {"P": (10, 3000)},
        ("05-31,@P,30", "06-03,@P,300,0.1"),
        realised=3,
    ),
    "after a reverse split with a typed ratio": Case(
        {
            "a/x": schwab(
                ODD, "06-03,Reverse Split,@P,-101", "06-03,Reverse Split,@P,10", "06-05,Cash In Lieu,@P,,,33"
            ),
            "a/t": typed("06-03,split,@P,0.1"),
        },
        {"P": (10, 3000)},
        realised=3,
    ),
    "after a stock dividend": Case(
        {"a/x": schwab("01-02,Buy,@P,110,21,-2310", "06-03,Stock Div Dist,@P,5", "06-05,Cash In Lieu,@P,,,12")},
        {"P": (115, 2300)},
        ("05-31,@P,25.2", "06-03,@P,24,1.05"),
        realised=2,
    ),
    "after a stock dividend that is no split": Case(
        {"a/x": schwab("01-02,Buy,@P,110,21,-2310", "06-03,Stock Div Dist,@P,5", "06-05,Cash In Lieu,@P,,,12")},
        {"P": (115, 2300)},
        ("06-05,@P,24",),
        realised=2,
    ),
    # Schwab gives no ratio, so the 25 shares that came decide: 750 of 3,780. The cash is 7.50 of 757.50.
    "after a spin-off": Case(
        {"a/x": schwab(ODD, SPUN_OFF, "06-05,Cash In Lieu,@S,,,7.5")},
        {"P": (101, 3030 * 3030 / 3780), "S": (25, 3000 * 750 / 3780)},
        ("06-03,@P,30", "06-03,@S,30", "06-05,@S,30"),
        realised=7.5 - 30 * 750 / 3780,
    ),
    # 25.25 S are due and take a fifth of 3,030, which is 24 a share.
    "after a typed spin-off": Case(
        {"a/x": schwab(ODD, SPUN_OFF, "06-05,Cash In Lieu,@S,,,7.5"), "a/t": typed(f"{SPIN_OFF},0.2")},
        {"P": (101, 2424), "S": (25, 600)},
        ("06-05,@S,30",),
        realised=1.5,
    ),
    "after a spin-off that leaves no share": Case(
        {"a/x": schwab("01-02,Buy,@P,2,30,-60", "06-05,Cash In Lieu,@S,,,15")},
        {"P": (2, 60)},
        realised=15,
        warns={"income_without_holding"},
    ),
    **{
        f"after a merger, under {name}": Case(
            {"a/x": schwab(ODD, "06-03,Stock Merger,@P,-101", MERGED[1], f"06-05,Cash In Lieu,@{name},,,35")},
            {"N": (50, 3000)},
            ("06-03,@N,70", "06-05,@N,70"),
            realised=5,
        )
        for name in "PN"
    },
}

DIVIDEND_CLOSES = ("05-31,@P,21", "06-03,@P,20,1.05")
SPREAD = [("a", "P", "01-02", 63, 600), ("a", "P", "02-01", 42, 1400)]
FIVE_MORE, DOUBLED = {"P": (105, 2000)}, {"P": (200, 2000)}
STOCK_DIVIDENDS = {
    **{
        f"{name}, {prices}": Case(files, FIVE_MORE, closes, lots=SPREAD)
        for prices, closes in {"no split": (), "split in the prices": DIVIDEND_CLOSES}.items()
        for name, files in {
            "typed dividend": {"a/t": typed(*BUYS, "06-10,stock_dividend,@P,5")},
            "broker's dividend": {"a/x": schwab(*BOUGHT, "06-10,Stock Div Dist,@P,5")},
            "both dividends": {
                "a/x": schwab(*BOUGHT, "06-10,Stock Div Dist,@P,4"),
                "t": typed("06-05,stock_dividend,@p,5"),
            },
            "dividend typed over a split": {
                "a/x": schwab(*BOUGHT, "06-03,Stock Split,@P,5"),
                "a/t": typed("06-03,stock_dividend,@P,5"),
            },
        }.items()
    },
    "typed against the prices": Case(
        {"a/t": typed(*BUYS, "06-03,stock_dividend,@P,8")}, {"P": (108, 2000)}, DIVIDEND_CLOSES, warns={"odd_split"}
    ),
    "typed three weeks after the prices": Case(
        {"a/t": typed(*BUYS, "06-24,stock_dividend,@P,5")}, FIVE_MORE, DIVIDEND_CLOSES
    ),
    **{
        f"dividend typed beside two accounts, {prices}": Case(
            {
                "a/x": schwab(BOUGHT[0], "06-03,Stock Div Dist,@P,3"),
                "b/x": schwab(BOUGHT[1], "06-03,Stock Div Dist,@P,2"),
                "t": typed("06-03,stock_dividend,@P,5"),
            },
            FIVE_MORE,
            closes,
            lots=[("a", "P", "01-02", 63, 600), ("b", "P", "02-01", 42, 1400)],
        )
        for prices, closes in {"no split": (), "split in the prices": DIVIDEND_CLOSES}.items()
    },
    "typed ratio over a dividend": Case(
        {"a/x": schwab(*BOUGHT, "06-03,Stock Div Dist,@P,5"), "a/t": typed("06-03,split,@P,1.05")},
        FIVE_MORE,
        lots=SPREAD,
    ),
    "dividend on nothing": Case(
        {"a/t": typed("06-03,stock_dividend,@P,5")}, {"P": (5, 0)}, warns={"income_without_holding"}
    ),
    "typed ratio against the prices'": Case(
        {"a/t": typed(*BUYS, "06-05,split,@P,2")}, DOUBLED, SPLIT_CLOSES, warns={"split_mismatch"}
    ),
    "typed ratio against the broker's": Case(
        {"a/x": schwab(*BOUGHT, "06-03,Stock Split,@P,50"), "t": typed("06-05,split,@P,2")},
        DOUBLED,
        warns={"odd_split", "split_mismatch"},
    ),
    "typed ratio of 1": Case(
        {"a/t": typed(*BUYS, "06-05,split,@P,1")}, {"P": (100, 2000)}, SPLIT_CLOSES, warns={"price_jump"}
    ),
}

LOTS = {
    "named lot": Case({"a/t": typed(*BUYS, "06-03,sell,@P,10,40,,,,2024-02-01")}, {"P": (90, 1650)}, realised=50),
    "named lot of a spin-off": Case(
        {"a/t": typed(*BUYS, f"{SPIN_OFF},0.2", "07-01,sell,@S,10,30,,,,2024-02-01")},
        {"P": (100, 1600), "S": (15, 120)},
        realised=20,
    ),
    "lot named for a broker's sale": Case(
        {"a/x": schwab(*BOUGHT, "06-03,Sell,@P,10,40,400"), "a/t": typed("06-03,sell,@P,10,40,,,,2024-02-01")},
        {"P": (90, 1650)},
        realised=50,
    ),
    "named lot too small": Case(
        {"a/t": typed(*BUYS, "06-03,sell,@P,50,40,,,,2024-02-01")},
        {"P": (50, 500)},
        realised=500,
        warns={"unknown_lot"},
    ),
    "no such lot": Case(
        {"a/t": typed(*BUYS, "06-03,sell,@P,10,40,,,,2024-03-01")},
        {"P": (90, 1900)},
        realised=300,
        warns={"unknown_lot"},
    ),
    "oversold account": Case(
        {"a/t": typed(BUYS[0]), "b/t": typed(BUYS[1], "06-03,sell,@P,50,40")},
        {"P": (50, 500)},
        realised=500,
        warns={"oversold"},
    ),
}


def statement(*rows):
    """Interactive Brokers' corporate actions of one day. Rows are `description|quantity,proceeds,value`."""
    header = "Corporate Actions,Header,Asset Category,Currency,Report Date,Description,Quantity,Proceeds,Value"
    lines = ('Corporate Actions,Data,Stocks,USD,2024-06-03,"{}",{}'.format(*row.split("|")) for row in rows)
    return table(f"Statement,Header,Field Name,Field Value\n{header}")(*lines)


def lines(header, line):
    """A format whose rows are `line` filled with the cells of each text."""
    return lambda *rows: table(header)(*(line.format(*row.split(",")) for row in rows))


fidelity = lines(
    "Run Date,Action,Symbol,Description,Type,Quantity,Price,Amount", "06/03/2024,{0},{1},{1} INC,Cash,{2},,{3}"
)
degiro = lines(
    "Date,Time,Value date,Product,ISIN,Description,FX,Change,,Balance,,Order Id",
    "03-06-2024,09:00,,N,{1},{0},,USD,{2},,,",
)
trading212 = lines(
    "Action,Time,ISIN,No. of shares,Price / share,Total,Currency (Total),ID", "{0},2024-06-03,{1},{2},0,{3},USD,"
)
revolut = lines(
    "Date,Ticker,Type,Quantity,Price per share,Total Amount,Currency,FX Rate", "2024-06-03,{1},{0},{2},,${3},USD,1"
)
republic = lines(
    "date,account_type,category,type,symbol,shares,price,amount,currency,transaction_id",
    "2024-06-03,DEFAULT,CORPORATE_ACTION,{0},{1},{2},,,USD,",
)
vanguard = lines(
    "Account Number,Trade Date,Settlement Date,Transaction Type,Transaction Description,Investment Name,Symbol,"
    "Shares,Share Price,Principal Amount,Commission Fees,Net Amount,Accrued Interest,Account Type,",
    "1,06/03/2024,,{0},,A NAME,{1},{2},0,{3},0,{3},0,Cash,",
)
unofficial = table("Datum;Typ;Wert;Notiz;ISIN;Stück;Gebühren;Steuern;ISIN2;Stück2")
scalable = lines(
    "date;time;status;reference;description;assetType;type;isin;shares;price;amount;fee;tax;currency",
    "2024-06-03;02:00:00;Executed;r;N;Security;Corporate action;{0};{1};0,00;0,00;;;USD",
)
wealthfolio = table("id,date,symbol,quantity,activityType,unitPrice,currency,amount,subtype")
OLD, CASH_AND_STOCK = "(@P, P CO, #P)", "@P(#P) Cash and Stock Merger (Acquisition) @N 1 for 2 and USD 6"
EXPORTS = {
    "spin-off": {
        "Interactive Brokers": statement("@P(#P) Spinoff  1 for 4 (@S, S CO, #S)|25,0,600"),
        "Fidelity": fidelity("DISTRIBUTION SPINOFF FROM:(@P ),@S,25,600"),
        "DEGIRO": degiro("SPIN-OFF: Koop 25 @ 0 USD,#S,0"),
        "Trading 212": trading212("Spin off,#S,25,0"),
        "Revolut": revolut("SPIN-OFF,@S,25,0"),
        "Trade Republic": republic("SPIN_OFF,#S,25"),
        "Trade Republic, unofficial": unofficial("2024-06-03;Spinoff;0;N;#S;25;;;#P;"),
        "Vanguard": vanguard("Corp Action (Spinoff),@S,25,0"),
        "Scalable": scalable("#S,25"),
    },
    "merger with cash": {
        "Interactive Brokers": statement(
            f"{CASH_AND_STOCK} {OLD}|-100,600,-3000", f"{CASH_AND_STOCK} (@N, N CO, #N)|50,0,2400"
        ),
        "Fidelity": fidelity("MERGER MER FROM @P,@N,50,2400", "MERGER MER PAYOUT,@P,-100,600"),
        "DEGIRO": degiro(
            "FUSIE: Verkoop 100 @ 24 USD,#P,2400",
            "FUSIE: Koop 50 @ 48 USD,#N,-2400",
            "Corporate Action Cash Settlement,#P,600",
        ),
        "Revolut": revolut("MERGER - STOCK,@P,-100,0", "MERGER - STOCK,@N,50,0", "MERGER - CASH,@N,,600"),
    },
    "merger": {
        "Trading 212": trading212("Market sell,#P,100,0", "Stock distribution,#N,50,0"),
        "Trade Republic": republic("MERGER,#P,-100", "MERGER,#N,50"),
        "Vanguard": vanguard("Corp Action (Merger),@P,-100,0", "Corp Action (Merger),@N,50,0"),
        "Scalable": scalable("#P,-100", "#N,50"),
    },
    "return of capital": {
        "Interactive Brokers": "Dividends,Header,Currency,Date,Description,Amount\n"
        "Dividends,Data,USD,2024-06-03,@P(#P) Cash Dividend USD 3 per Share (Return of Capital),300",
        "Fidelity": fidelity("RETURN OF CAPITAL,@P,0,300"),
        "DEGIRO": degiro("Capital Return,#P,300"),
        "Trading 212": trading212("Dividend (Return of capital),#P,100,300"),
        "Revolut": revolut("RETURN OF CAPITAL,@P,,300"),
        "Vanguard": vanguard("Return of capital,@P,0,300"),
        "Wealthfolio": wealthfolio("w,2024-06-03,@P,,DIVIDEND,,USD,300,RETURN_OF_CAPITAL"),
    },
    "stock dividend": {
        "Interactive Brokers": statement(f"@P(#P) Stock Dividend #P 5 for 100 {OLD}|5,0,100"),
        "Fidelity": fidelity("DISTRIBUTION,@P,5,100"),
        "DEGIRO": degiro("STOCK DIVIDEND: Koop 5 @ 0 USD,#P,0"),
        "Trading 212": trading212("Scrip stock dividends,#P,5,0"),
        "Trade Republic": republic("BONUS_ISSUE,#P,5"),
        "Vanguard": vanguard("Stock dividend,@P,5,0"),
        "Scalable": scalable("#P,5"),
    },
}
# Per action: the closes, what is then held and realised, and a typed row with what that makes of them.
OUTCOMES = {
    "spin-off": ((*FALSE_SPLIT, "06-03,@S,24"), (A_FIFTH, 0), "06-05,spin_off,@P,25,,,@S,0.1", (A_TENTH, 0)),
    "merger with cash": (NEW_CLOSE, (LESS_CASH, 200), "06-05,merger,@P,50,,600,@N,0.9", ({"N": (50, 1800)}, 400)),
    "merger": (NEW_CLOSE, (ALL_COST, 0), "06-05,merger,@P,49,,,@N", ({"N": (49, 2000)}, 0)),
    "return of capital": ((), ({"P": (100, 1700)}, 0), "06-05,return_of_capital,@P,,,250", ({"P": (100, 1750)}, 0)),
    "stock dividend": (DIVIDEND_CLOSES, (FIVE_MORE, 0), "06-05,stock_dividend,@P,5", (FIVE_MORE, 0)),
}


def from_each_broker():
    for action, exports in EXPORTS.items():
        closes, reported, row, overridden = OUTCOMES[action]
        for broker, export in exports.items():
            sign = "#" if "#" in export else "@"
            files = {"a/x": export, "a/buys": typed(*BUYS).replace("@", sign)}
            own_closes = tuple(close.replace("@", sign) for close in closes)
            yield f"{action} at {broker}", Case(files, reported[0], own_closes, realised=reported[1])
            files = files | {"t": typed(row).replace("@", sign)}
            yield f"{action} at {broker}, typed", Case(files, overridden[0], own_closes, realised=overridden[1])


LATE_CASH = revolut("MERGER - STOCK,@P,-100,0", "MERGER - STOCK,@N,50,0") + "2024-06-24,@N,MERGER - CASH,,,$600,USD,1\n"
PAID_LATE = {
    f"cash three weeks later, {name}": Case(
        {"a/t": typed(*BUYS, *rows), "a/x": LATE_CASH}, LESS_CASH, NEW_CLOSE, realised=200
    )
    for name, rows in {"reported": (), "also typed": ("06-03,merger,@P,50,,600,@N",)}.items()
}
# Published examples, with their dates moved into one year.
PUBLISHED = {
    "IRS Publication 17, nondividend distributions": Case(
        {"a/t": typed("01-02,buy,@P,1,100", "03-01,return_of_capital,@P,,,80", "06-03,return_of_capital,@P,,,30")},
        {"P": (1, 0)},
        realised=10,
    ),
    # HMRC prints 3,243 for the cost of the shares sold, a gain of 4,757, and 1,622 for the rest.
    "HMRC CG52742, a demerger": Case(
        {"a/t": typed("01-02,buy,@P,5000,3", f"06-03,spin_off,@P,3000,,,@S,{12 / 37}", "07-01,sell,@S,2000,4")},
        {"P": (5000, 10135.135), "S": (1000, 1621.622)},
        realised=4756.757,
        method="average",
    ),
    "HMRC CG57844, a small capital distribution": Case(
        {"a/t": typed("01-02,buy,@P,10000,4.5", "06-03,return_of_capital,@P,,,5000")},
        {"P": (10000, 40000)},
        method="average",
    ),
}
FRACTION_CASH = "06-06,Cash In Lieu,@N,,,24"
MERGED_WITH_FRACTION = schwab("01-02,Buy,@P,101,10,-1010", "06-03,Stock Merger,@P,-101", MERGED[1], FRACTION_CASH)
TWO_HOLDERS = {"a/t": typed(BUYS[0]), "b/t": typed(BUYS[1])}
IN_TRANSIT = {
    "a/t": typed(*BUYS, "06-01,transfer_out,@P,60", "06-03,return_of_capital,@P,,,40"),
    "b/t": typed("06-05,transfer_in,@P,60"),
}


def reverse_split(held, received, *more):
    bought = f"01-02,Buy,@P,{held},4,{-4 * held}"
    return schwab(bought, f"06-03,Reverse Split,@P,{-held}", f"06-03,Reverse Split,@P,{received}", *more)


# 101 shares that cost 1,010 are due 50.5 new ones at 48. The half is paid out for 24, and cost 10.
SEVERAL_REPORTS = {
    f"a fraction's cash beside {name}": Case(
        {"a/x": MERGED_WITH_FRACTION, "a/t": typed(*rows)}, {"N": (50, 1000)}, NEW_CLOSE, realised=14
    )
    for name, rows in {
        "its typed sale": ("06-03,merger,@P,50.5,,,@N", "06-06,sell,@N,0.5,48"),
        "its typed sale for nothing": ("06-03,merger,@P,50.5,,,@N", "06-06,sell,@N,0.5,0"),
        "a typed merger with that cash": ("06-03,merger,@P,50,,24,@N",),
        "a typed merger with that fraction": ("06-03,merger,@P,50.5,,,@N",),
    }.items()
} | {
    "a fraction's cash beside other lots of the new asset": Case(
        {"a/x": MERGED_WITH_FRACTION, "a/t": typed("01-01,buy,@N,1000,80")}, {"N": (1050, 81000)}, NEW_CLOSE, 14
    ),
    "a split's cash beside its typed sale": Case(
        {
            "a/x": schwab("01-02,Buy,@P,3,30,-90", "06-03,Stock Split,@P,1", "06-06,Cash In Lieu,@P,,,12"),
            "a/t": typed("06-03,split,@P,1.5", "06-06,sell,@P,0.5,24"),
        },
        {"P": (4, 80)},
        realised=2,
    ),
    "a rounded reverse split beside an exact one": Case(
        {"a/x": reverse_split(105, 10, "06-06,Cash In Lieu,@P,,,25"), "b/x": reverse_split(1000, 100)},
        {"P": (110, 4400)},
        realised=5,
    ),
    "a rounded reverse split beside the prices'": Case(
        {"a/x": reverse_split(25, 2, "06-06,Cash In Lieu,@P,,,25")},
        {"P": (2, 80)},
        ("05-31,@P,4", "06-03,@P,40,0.1"),
        realised=5,
    ),
    "a reverse split and a spin-off in one ratio": Case(
        {"a/t": typed(*BUYS, "06-03,split,@P,0.5", SPIN_OFF)},
        {"P": (50, 1600), "S": (25, 400)},
        ("05-31,@P,30", "06-03,@P,48,0.625", "06-03,@S,24"),
    ),
    "a merger typed beside two silent accounts": Case(
        TWO_HOLDERS | {"t": typed("06-03,merger,@P,50,,600,@N")},
        LESS_CASH,
        NEW_CLOSE,
        realised=200,
        lots=[("a", "N", "01-02", 30, 480), ("b", "N", "02-01", 20, 1120)],
    ),
    "a spin-off and its merger typed beside two silent accounts": Case(
        TWO_HOLDERS | {"t": typed(f"{SPIN_OFF},0.1", "09-02,merger,@S,5,,,@N")},
        {"P": (100, 1800), "N": (5, 200)},
        lots=[
            ("a", "P", "01-02", 60, 540),
            ("b", "P", "02-01", 40, 1260),
            ("a", "N", "01-02", 3, 60),
            ("b", "N", "02-01", 2, 140),
        ],
    ),
    "typed beside accounts whose rows lack a split": Case(
        TWO_HOLDERS | {"t": typed("06-03,spin_off,@P,40,,,@S,0.1")},
        {"P": (160, 1800), "S": (40, 200)},
        ("01-12,@P,70", "01-15,@P,35,2"),
        warns={"missing_action"},
    ),
    "a spin-off typed twice, days apart": Case(
        {"a/t": typed(*BUYS, f"{SPIN_OFF},0.1"), "a/u": typed("06-06,spin_off,@P,25,,,@S,0.1")},
        {"P": (100, 1620), "S": (50, 380)},
        warns={"conflicting_rows"},
    ),
    "a sale between two accounts' stock dividends": Case(
        {
            "a/t": typed(BUYS[0], "06-03,stock_dividend,@P,60", "06-04,sell,@P,120,10"),
            "b/t": typed(BUYS[1], "06-07,stock_dividend,@P,40"),
        },
        {"P": (80, 800)},
        method="average",
    ),
    "capital that may be part of a dividend": Case(
        {"a/x": schwab(*BOUGHT, "06-03,Cash Dividend,@P,,,100"), "a/t": typed("06-03,return_of_capital,@P,,,30")},
        {"P": (100, 1970)},
        income=100,
        warns={"conflicting_rows"},
    ),
    "a spin-off that the broker books for cash": Case(
        {"a/x": degiro("SPIN-OFF: Koop 25 @ 24 USD,#S,-600"), "a/t": typed(*BUYS).replace("@", "#")},
        {"P": (100, 2000), "S": (25, 600)},
        warns=UNKNOWN_SHARE,
    ),
    "a spin-off that the broker books for cash, typed": Case(
        {"a/x": degiro("SPIN-OFF: Koop 25 @ 24 USD,#S,-600"), "a/t": typed(*BUYS, f"{SPIN_OFF},0.1").replace("@", "#")},
        A_TENTH,
    ),
    "a spin-off with a price but no cash": Case(
        {"a/x": degiro("SPIN-OFF: Koop 25 @ 24 USD,#S,0"), "a/t": typed(*BUYS).replace("@", "#")},
        A_FIFTH,
        ("06-03,#P,24", "06-03,#S,24"),
    ),
    "a split's fraction on a later row": Case(
        {
            "a/t": typed("01-02,buy,#P,25,4"),
            "a/x": statement(f"@P(#P) Split 1 for 10 {OLD}|-25,0,0", "@P(#P) Split 1 for 10 (@N, N CO, #N)|2.5,0,0")
            + 'Corporate Actions,Data,Stocks,USD,2024-06-06,"@P(#P) Split 1 for 10 (@N, N CO, #N)",-0.5,25,0\n',
        },
        {"N": (2, 80)},
        realised=5,
    ),
    "capital returned while shares are in transit": Case(IN_TRANSIT, {"P": (100, 1960)}, warns={"missing_action"}),
    "capital returned while shares are in transit, mended": Case(
        IN_TRANSIT | {"b/u": typed("06-06,return_of_capital,@P,,,60")}, {"P": (100, 1900)}
    ),
}
# New shares without a close. The 100 old ones last closed at 30.
UNPRICED = {
    "less the cash": ({"a/t": typed(*BUYS, "06-03,merger,@P,50,,600,@N")}, 2400),
    "less the cash in euros": ({"a/t": typed(*BUYS, "06-03,merger,@P,50,,480,@N,,,EUR")}, 2400),
    "two mergers on one day": ({"a/t": typed(*BUYS, "06-03,merger,@O,10,,,@N", "06-03,merger,@P,50,,,@O")}, 3000),
    "as the broker states": (
        {
            "a/t": typed(*BUYS).replace("@", "#"),
            "a/x": statement(f"{CASH_AND_STOCK} {OLD}|-100,600,-3000", f"{CASH_AND_STOCK} (@N, N CO, #N)|50,0,2500"),
        },
        2500,
    ),
}
GROUPS = [
    SEVERAL_REPORTS,
    PUBLISHED,
    PAID_LATE,
    SPIN_OFFS,
    MERGERS,
    RETURNS_OF_CAPITAL,
    FRACTIONS,
    STOCK_DIVIDENDS,
    LOTS,
    dict(from_each_broker()),
]
CASES = {name: case for group in GROUPS for name, case in group.items()}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    assert len(CASES) == sum(map(len, GROUPS))
    return Cases(CASES, tmp_path_factory.mktemp("actions"))


@pytest.mark.parametrize("name", CASES)
def test_shares_cost_gains_income_and_warnings(cases, name):
    cases.check(name)


def test_legs_sum_to_zero_and_event_ids_are_unique(cases):
    event = ["portfolio", "account", "event_id"]
    valued = cases.book["legs"].filter(pl.col("amount").is_not_null().all().over(event))
    assert set(valued["event_kind"]) >= {"spin_off", "merger", "return_of_capital", "cash_in_lieu", "stock_dividend"}
    assert valued.group_by(event).agg(pl.sum("amount"))["amount"].abs().max() < 1e-9
    assert not cases.book["events"].select(event).is_duplicated().any()
    assert "ledger_imbalance" not in cases.book["health_issues"]["kind"]


@pytest.mark.parametrize(
    ("name", "action", "evidence"),
    [
        (
            "typed in one of two accounts",
            ("06-03", "spin_off", "P", "S", 0.25, 0.1),
            "a/t.csv:2; the share of cost is typed",
        ),
        ("delivered late", ("06-03", "spin_off", "P", "S", 0.25, 0.2), "values at the first closes"),
        ("only the prices' ratio", ("06-03", "spin_off", "P", "S", 0.25, 0.2), "the ratio that the prices report"),
        ("with cash", ("06-03", "merger", "P", "N", 0.5, 0.8), "reported by the broker"),
        ("two accounts on two days", ("06-03", "merger", "P", "N", 0.5, 1), "all the cost that is left"),
        ("capital typed over the broker's", ("06-05", "return_of_capital", "P", None, None, None), "typed in"),
        ("broker's dividend, no split", ("06-10", "stock_dividend", "P", None, 1.05, None), "reported by the broker"),
        ("broker's dividend, split in the prices", ("06-03", "stock_dividend", "P", None, 1.05, None), "by the prices"),
        ("typed ratio against the prices'", ("06-03", "split", "P", None, 2, None), "typed in"),
    ],
)
def test_each_action_is_listed_once_with_its_evidence(cases, name, action, evidence):
    columns = ("date", "kind", "asset", "to_asset", "ratio", "cost_share", "evidence")
    [(*figures, found)] = cases.rows(name, "corporate_actions", *columns)
    assert tuple(figures) == approx(action)
    assert evidence in found


def test_late_shares_keep_the_value_whole_from_the_ex_date(cases):
    days = cases.book.where("daily_portfolio", {"portfolio": cases.portfolio("delivered late")})
    june = days.filter(pl.col("date").is_between(date(2024, 5, 31), date(2024, 6, 30)))
    assert set(june["invested_value"].round(6)) == {3100}


def test_late_shares_are_never_held_before_they_can_be_valued(cases):
    assert cases.book.returns(portfolio=cases.portfolio("first quoted on delivery"))["absolute_return"] == approx(1000)


@pytest.mark.parametrize(
    ("name", "column", "words"),
    [
        ("legs", "amount", "not to zero"),
        ("lots", "quantity", "are held"),
        ("lots", "cost_basis", "the cost that came in"),
    ],
)
def test_a_broken_identity_is_reported(cases, name, column, words):
    frames = {name: cases.book.where(name, {"portfolio": "case1"}) for name in ("legs", "position_changes", "lots")}
    frames[name] = frames[name].with_columns(pl.col(column) + 0.01 * (pl.int_range(pl.len()) == 0))
    found = worst_first(identity_issues(frames["legs"].lazy(), frames["position_changes"], frames["lots"].lazy()))
    [(kind, message)] = found.select("kind", "message").rows()
    assert kind == "ledger_imbalance"
    assert words in message


# Per case: the folder that the warning means, the issuer's shares of cost, and what is then held and realised.
REMEDIES = {
    "unknown parent": ("a", ["0.1"], A_TENTH | WITH_Q, 0),
    "one account lacks it": ("b", [], A_FIFTH, 0),
    "into two, one without closes": ("a", ["0.75", "0.25"], {"N": (50, 1500), "O": (10, 500)}, 0),
    "broker's cash without closes": ("a", ["0.9"], {"N": (50, 1800)}, 400),
}


@pytest.fixture(scope="module")
def mended(cases, tmp_path_factory):
    """The cases of `REMEDIES`, each with the rows that its warning gives."""
    found = {}
    for name, (folder, shares, held, realised) in REMEDIES.items():
        [remedy] = cases.warnings(name)["remedy"]
        header, rows = remedy.split("header ")[1].split(": ")
        text = table(header)(
            *rows.replace("<parent>", "@P").replace("<share of cost>", "{}").format(*shares).split(" and ")
        )
        for asset, letter in cases.letters(name).items():
            text = text.replace(asset, f"@{letter}")
        found[name] = Case(CASES[name].files | {f"{folder}/remedy": text}, held, CASES[name].closes, realised)
    return Cases(found, tmp_path_factory.mktemp("mended"))


@pytest.mark.parametrize("name", REMEDIES)
def test_the_rows_that_a_warning_gives_mend_it(mended, name):
    mended.check(name)


def test_event_ids_survive_a_new_overlapping_export(tmp_path):
    history = (*BOUGHT, BOUGHT[1], "03-01,Spin-off,@S,35", "06-03,Stock Merger,@P,-140", MERGED[1])
    old = {"a/old": schwab(*history)}
    new = old | {"a/new": schwab("01-01,Buy,@Q,1,5,-5", *history, "07-01,Sell,@N,5,50,250")}
    before, after = (
        set(Cases({"": Case(files, {})}, tmp_path / str(len(files))).rows("", "events", "event_id", "date", "kind"))
        for files in (old, new)
    )
    assert (len(before), len(after)) == (5, 7)
    assert before < after


def test_a_valuation_date_before_the_cash_or_the_second_account(tmp_path):
    expected = {
        "cash paid later": ALL_COST,
        "two accounts on two days": {"N": (30, 600), "P": (40, 1400)},
        "after a split": {"P": (151.5, 3030)},
    }
    early = Cases({name: CASES[name] for name in expected}, tmp_path, "2024-06-03")
    for name, held in expected.items():
        assert sorted(early.rows(name, "holdings", "asset", "quantity", "cost_basis")) == [
            approx((asset, *rest)) for asset, rest in held.items()
        ]


def test_new_shares_without_a_close_are_worth_the_old_less_the_cash(tmp_path):
    cases = Cases({name: Case(files, {}, ("05-31,@P,30",)) for name, (files, _) in UNPRICED.items()}, tmp_path)
    values = {name: cases.rows(name, "holdings", "asset", "market_value") for name in UNPRICED}
    assert values == {name: [("N", approx(value))] for name, (_, value) in UNPRICED.items()}


def test_equal_rows_with_two_ids_are_reported(tmp_path):
    export = table("id,date,symbol,quantity,activityType,unitPrice,currency,amount")
    ids_by_file = {"a/1": "x", "a/2": "z", "b/1": "vw", "b/2": "wv"}
    files = {name: export(*(f"{id},2024-06-03,@P,1,BUY,10,USD,10" for id in ids)) for name, ids in ids_by_file.items()}
    cases = Cases({"": Case(files, {})}, tmp_path)
    [message] = cases.warnings("")["message"]
    assert "has the id z instead of x" in message
