"""The tables of stated figures, and of what they prove."""

import polars as pl

from metrics_core.schema import (
    Table,
    account_name,
    choice,
    day,
    file_of_origin,
    flag,
    line_of_origin,
    number,
    portfolio_name,
    text,
    whole,
)

BALANCES, COSTS = ("cash", "position"), ("cost", "realised_gain")
FUND_TOTALS = ("calls", "distributions", "paid_in", "dpi", "tvpi", "unfunded")
ROLL_FORWARD = ("opening_nav", "closing_nav")
FIGURE, SUBJECT, STATED, COMPUTED = pl.col("figure"), pl.col("subject"), pl.col("stated"), pl.col("computed")
DIFFERS = pl.col("agrees").not_().fill_null(False)
# The rows that agree in these columns follow one figure through time.
SAME_FIGURE = ["portfolio", "account", "subject", "figure", "stated_in"]


class Reconciliations(Table):
    """One row per figure that a broker's export, a statement or a fund's report states, beside Holdbook's own."""

    portfolio = portfolio_name(nullable=True)
    account = text("The account; NULL for a fund, and where a statement is for the whole portfolio.", nullable=True)
    subject = text("The asset's id, the currency of cash, the file of a total, or the fund.")
    date = day("The day at whose close the figure holds; NULL where a fund's report gives none.", nullable=True)
    figure = choice("What is stated.", (*BALANCES, "total", *COSTS, *FUND_TOTALS, *ROLL_FORWARD))
    stated_in = choice("The kind of file.", ("export", "statement", "fund_report"))
    currency = text("The currency of the figure, where it is money and the file says.", nullable=True)
    stated = number("What the file says.", nullable=False)
    computed = number("What Holdbook's rows give; NULL where they give no such figure.")
    difference = number("Computed − stated.")
    tolerance = number("The largest difference that the file's rounding explains.", nullable=False)
    agrees = flag("Whether the two agree. NULL where a difference proves nothing, and `note` says why.", nullable=True)
    note = text("What else explains the figure.", nullable=True)
    opening_row = text(
        "Where a history may start late, the ledger row that makes up the difference, "
        "under the header `date,type,asset,quantity,amount,currency`.",
        nullable=True,
    )
    source_file = file_of_origin()
    source_line = line_of_origin()


class AccountStatus(Table):
    """One row per account: whether its cash and positions agree with those that its files state."""

    portfolio = portfolio_name(key=True)
    account = account_name(key=True)
    status = choice(
        "`differs` if a stated figure other than a gain does, else `confirmed` if cash or a position is stated.",
        ("confirmed", "differs", "unconfirmed"),
    )
    confirmed_until = day("The last day with a stated balance, before any difference.", nullable=True)
    differs_from = day("The first day on which such a figure differs.", nullable=True)
    cash_checked = flag("Whether any file states its cash.")
    positions_checked = whole("For how many assets a file states its position.")


class StatementChecks(Table):
    """One row per portfolio or account, asset or currency, and date: the broker's figure beside Holdbook's."""

    portfolio = portfolio_name()
    account = text("The account; NULL where the statement is for the whole portfolio.", nullable=True)
    asset = text("The asset's id, or a currency's code for cash.")
    date = day("The statement's date.")
    is_cash = flag("Whether it is a cash balance.")
    stated = number("What the broker reports.", nullable=False)
    computed = number("What the transactions give.", nullable=False)
    difference = number("Computed − stated.", nullable=False)
    agrees = flag("Whether they differ by no more than a statement's rounding.")
    source_file = file_of_origin()
    source_line = line_of_origin()
