"""The names that fund reports use for their columns, row types and labelled figures."""

import re

import polars as pl

from metrics_core.funds.tables import CLAWBACK, PRINTED_OPENING, PRINTED_UNFUNDED, RECALL, REFUND, SIGNED_ADJUSTMENTS
from pipelines.readers.tabular.layout import Layout, plain

TABLE_KINDS = ("call", "distribution", "adjustment")
# A wide capital account has a column per movement.
MOVEMENTS = {
    "contribution": (
        "contributions",
        "capital contribution",
        "capital contributions",
        "call",
        "calls",
        "capital call",
        "capital calls",
        "drawdown",
        "drawdowns",
        "subscription",
        "subscriptions",
    ),
    "distribution": (
        "distributions",
        "capital distributions",
        "redemption",
        "redemptions",
        "withdrawal",
        "withdrawals",
    ),
    "recallable_distribution": ("recallable distributions",),
    "nav": (
        "net asset value",
        "ending nav",
        "closing nav",
        "ending balance",
        "closing balance",
        "ending capital",
        "ending capital balance",
        "capital account balance",
        "valuation",
        "market value",
    ),
    "commitment": ("total commitment",),
}
UNFUNDED_NAMES = ("unfunded commitment", "remaining commitment", "uncalled commitment", "undrawn commitment")
GAINS = {
    "income": ("net income", "net income loss", "net gain", "net gain loss", "net investment income"),
    **{
        f"{kind}ised": tuple(
            f"{net}{kind}i{letter}ed {noun}"
            for net in ("", "net ")
            for letter in "sz"
            for noun in ("", "gain", "gains", "gain loss")
        )
        for kind in ("real", "unreal")
    },
}
COSTS = {"management_fee": ("management fees",), "expenses": (), "carried_interest": ()}
# These columns move no cash. They are reconciled, and show whether `Distributions` include the recallable ones.
ROLL_FORWARD = {
    "opening": tuple(
        f"{start} {noun}"
        for start in ("opening", "beginning")
        for noun in ("balance", "nav", "capital", "capital balance")
    ),
    **GAINS,
    **COSTS,
    "unfunded": UNFUNDED_NAMES,
}
# Columns that the reader adds from the text around a table. No real header has these names.
CONTEXT = (
    "context fund",
    "context table kind",
    "context currency",
    "context page",
    "context table id",
    "context owner",
    "context totals",
    "context report date",
    "context addressee",
)
OWNER_NAMES = ("owner", "investor", "investor name", "limited partner", "account holder")
LAYOUT = Layout(
    "fund report",
    {
        **dict.fromkeys(CONTEXT, ()),
        "fund": ("fund name", "fund id"),
        "owner": OWNER_NAMES,
        "date": (
            *(f"{table} date" for table in TABLE_KINDS),
            "transaction date",
            "effective date",
            "period end",
            "quarter end",
            "quarter ended",
            "as of",
            "payment date",
            "due date",
            "valuation date",
            "notice date",
            "quarter",
            "month",
            "period",
            "year",
        ),
        "type": (*(f"{table} type" for table in TABLE_KINDS), "transaction type", "code"),
        "amount": (*(f"{table} amount" for table in TABLE_KINDS), "amount called", "net amount", "value"),
        "cash_flow": ("cash flows", "net cash flow", "net cash flows"),
        "currency": (),
        "recallable": ("is recallable",),
        "description": ("note", "notes", "category"),
        "call_number": ("call no", "call #", "notice number"),
        **MOVEMENTS,
        "recallable_part": ("of which recallable",),
        **ROLL_FORWARD,
    },
    required=("date",),
    numbers=("amount", *MOVEMENTS, "recallable_part", *ROLL_FORWARD),
    money=("amount", *MOVEMENTS, "recallable_part", *ROLL_FORWARD),
    scale_column="scale",
    only_checked=tuple(ROLL_FORWARD),
    has_cents_at_most=True,
    dates=("date",),
    blanks=("n/a", "na", "n.a."),
    # Columns that have a name are judged with their header, by `column_problems`.
    irrelevant=".+",
)
# Columns of a capital account that need no warning when left unread: they move no cash, or repeat other columns.
IRRELEVANT_COLUMN = re.compile(
    r"^(beginning|opening|cumulative|net(income|gain|change|cashflow)|(un)?reali[sz]ed|accrued|unfunded|remaining)"
    r"|^(id|no|quarter|category|dpi|rvpi|tvpi|irr|managementfees?|expenses|carriedinterest|iscontributionadjustment)$"
    r"|^noticedate$"
)
# Of those, the columns that are no part of the way from the opening balance to the closing one.
OUTSIDE_ROLL_FORWARD = re.compile(
    r"^(cumulative|netcashflow|unfunded|remaining|uncalled|undrawn)|^(id|no|quarter|category|dpi|rvpi|tvpi|irr)$"
)

SIGNED_FLOW, BARE_ADJUSTMENT, RECALLABLE_DISTRIBUTION = "signed flow", "adjustment", "recallable distribution"
TYPE_NAMES = {
    "commitment": ("commitment", "capital commitment"),
    "call": ("call", "capital call", "contribution", "capital contribution", "drawdown", "subscription"),
    "distribution": (
        "distribution",
        "return of capital",
        "income distribution",
        "capital distribution",
        "cash distribution",
        "redemption",
        "withdrawal",
    ),
    "nav": ("nav", "net asset value", "valuation", "value", "v", "market value", "fair value", "ending balance"),
    REFUND: (REFUND, "rebalance of call", "capital call rebalance", "refund", "return of excess capital"),
    CLAWBACK: (CLAWBACK, "distribution rebalance", "clawback"),
    RECALL: (RECALL, "distribution recall", "recalled distribution"),
    **{name: (name,) for name in (*SIGNED_ADJUSTMENTS, BARE_ADJUSTMENT, RECALLABLE_DISTRIBUTION)},
    SIGNED_FLOW: ("cash flow", "cf", "c"),
}
TYPES = {plain(name) + plural: kind for kind, names in TYPE_NAMES.items() for name in names for plural in ("", "s")}
# A type made only of these words takes the kind of its table. In any other table, it might be an accrual.
CALL_WORDS = (
    "^(initial|first|second|final|new|additional|followon|subsequent|clos(e|ing)|capital|calls?|drawdown|contribution"
    r"|investments?|management|mgmt|partnership|organi[sz]ation(al)?|fund|working|fees?|expenses?|costs?|and|for|\d)+$"
)
DISTRIBUTION_WORDS = (
    "^(income|dividends?|interest|reali[sz](ed|ation)|capital|gains?|proceeds|profits?|sale|exit|cash|partial|final"
    "|ordinary|(long|short)term|returnof(capital|principal|cost)|preferredreturn|(loan|principal)repayment"
    r"|distribution|and|\d)+$"
)
NON_CASH = "accru|unreali[sz]ed|noncash|^netincome"
# These words show that cash or assets did change hands, even beside a `NON_CASH` word.
SETTLED = "paid|received|inkind|inspecie|distribution"
TOTAL = "^(sub|grand)?totals?((capital)?call(s|ed)|contributions|distribut(ions|ed)|paid(in)?|todate|for.*|q?[0-9]+)?$"
# Patterns for the description of a bare "adjustment". Exactly one must match.
DESCRIBED_KINDS = {
    REFUND: "rebalanceof(capital)?call|refund|excesscapital|overcall",
    CLAWBACK: "rebalanceofdistribution|clawback|overdistribut",
    RECALL: "recall",
    **{name: plain(name) for name in SIGNED_ADJUSTMENTS},
}
YES, NO = ("yes", "y", "true", "1", "x", "recallable"), ("no", "n", "false", "0", "-", "n/a")

LABEL_NAMES = {
    "fund": ("fund name", "fund", "partnership"),
    "owner": OWNER_NAMES,
    # These may name the owner, but also an adviser or a kind of account, so they only raise a doubt.
    "addressee": (
        *("lp", "lp name", "partner", "shareholder", "unitholder", "holder", "client", "entity", "prepared for"),
        *("account", "account name", "account number", "account no", "investor id", "investor number"),
    ),
    "report date": ("report date", "as of", "as of date", "statement date", "reporting date"),
    "nav date": ("valuation date", "nav date"),
    "currency": ("currency", "fund currency", "reporting currency"),
    "vintage": ("vintage year", "vintage"),
    # "Fund Size" is the whole fund's, and no commitment of the investor's.
    "stated commitment": (
        "commitment",
        "your commitment",
        "capital commitment",
        "total commitment",
        "lp commitment",
        "investor commitment",
    ),
    "nav": ("nav", "net asset value", "ending nav", "ending capital balance", "capital account balance"),
    "printed calls": (
        "total capital called",
        "total called",
        "total capital calls",
        "total calls",
        "total contributions",
    ),
    "printed distributions": ("total distributions", "total distributed"),
    "printed paid-in": ("net paid-in capital", "paid-in capital", "net paid-in", "pic", "net pic"),
    "printed DPI": ("dpi", "distribution to paid-in", "distributions to paid-in"),
    "printed TVPI": ("tvpi", "total value to paid-in"),
    PRINTED_UNFUNDED: UNFUNDED_NAMES,
    PRINTED_OPENING: ROLL_FORWARD["opening"],
    "other": (
        "gp",
        "general partner",
        "fund size",
        "irr",
        "net irr",
        "internal rate of return",
        "rvpi",
        "manager",
        "fund manager",
    ),
}
LABELS = {plain(name): label for label, names in LABEL_NAMES.items() for name in names}


def normalised(column: str | pl.Expr) -> pl.Expr:
    """The column's text in lower case, without spaces or punctuation."""
    text = pl.col(column) if isinstance(column, str) else column
    return text.str.to_lowercase().str.replace_all(r"[\W_]", "")


def without_brackets(text: str) -> str:
    """The text without anything in round brackets."""
    return re.sub(r"\([^)]*\)", "", text)


def table_kind_in(text: str) -> str | None:
    """The one kind of table that a heading or name mentions, or None. "Call adjustments" are adjustments."""
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower())
    synonyms = {"contribution": "call", "drawdown": "call", "capitalcall": "call"}
    found = {synonyms.get(word.removesuffix("s"), word.removesuffix("s")) for word in words} & set(TABLE_KINDS)
    return (
        "adjustment"
        if "adjustment" in found and len(found) < len(TABLE_KINDS)
        else found.pop()
        if len(found) == 1
        else None
    )
