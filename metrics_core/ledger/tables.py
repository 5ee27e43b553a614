"""The tables of the ledger."""

from metrics_core.entries.tables import Entry
from metrics_core.schema import (
    Table,
    account_name,
    asset_id,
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
from metrics_core.transaction_types import ALL_TYPES, CONVERSION, EVENT_KINDS, UNVALUED

ROLES = ("security", "cash", "fee", "tax", "income", "outside", "transfer", CONVERSION, UNVALUED)
COST_RULES = ("open", "close", "carry", "adjust")


class Transactions(Entry):
    """One row per broker's row that counts: each event once, up to the valuation date."""

    transaction_id = whole("Its place in the ledger, oldest first per portfolio. New input changes it.", key=True)
    fx_rate = number("Base currency per unit of `currency`: the broker's own rate, else that day's.")
    amount_base = number("The gross amount in the base currency.")
    cash_base = number("The effect on cash in the base currency.")
    keeps_cash = flag("Whether the account has a deposit or withdrawal, so that its cash is tracked.")
    event_id = text("Its event in `events`.")
    units = number("The change in shares as they were before any split.", nullable=False)
    effective_date = day("The day on which shares or cost move. Only a corporate action's can differ from `date`.")
    from_asset = text("On new shares, the parent of the spin-off or the old asset of the merger.", nullable=True)
    cost_share = number("In a corporate action, the share of the old cost that the new shares or the cash take.")


class Events(Table):
    """One row per thing that happened in an account: one transaction, or all the transfers of a merger."""

    portfolio = portfolio_name()
    account = account_name()
    event_id = text(
        "The broker's own id, else a digest of the event; further copies end in `#2`, `#3` and so on. "
        "It is unique in its account, and a new export of the same history keeps it."
    )
    date = day("The day of the event.")
    order_in_day = whole("Its place among the portfolio's events of that day, from 1.")
    kind = choice("What happened.", EVENT_KINDS)
    asset = asset_id(nullable=True)
    transaction_id = whole("Its first transaction.", key=True)
    source_file = file_of_origin()
    source_line = line_of_origin()


class Transfers(Table):
    """One row per transfer of shares whose two sides are both in the ledger."""

    out_id = whole("The transaction that sends the shares.", key=True)
    in_id = whole("The transaction that receives them.")
    asset = asset_id()
    from_portfolio = text("The sender's portfolio.")
    from_account = text("The sender's account.")
    sent_on = day("The day on which the shares left.")
    to_portfolio = text("The receiver's portfolio.")
    to_account = text("The receiver's account.")
    received_on = day("The day on which they arrived.")


class Legs(Table):
    """One row per effect of an event on an account. The amounts of an event's legs sum to zero."""

    portfolio = portfolio_name()
    account = account_name()
    event_id = text("The event.")
    transaction_id = whole("The transaction that books the leg.")
    date = day("The day on which the leg takes effect.")
    type = choice("The transaction's type.", ALL_TYPES)
    event_kind = choice("What happened, more exactly.", EVENT_KINDS)
    role = choice(
        "What the leg changes. `outside` is the owner's money beyond the account, "
        "and `transfer` the other side of shares that are sent or received.",
        ROLES,
    )
    asset = asset_id(nullable=True)
    units = number("On a `security` leg, the signed change in shares as they were before any split.")
    amount = number("The amount in the base currency: a debit is positive, and a credit such as income negative.")
    amount_native = number("The same in `currency`.")
    currency = text("The asset's currency on a leg of shares, else the one that was booked or paid.", nullable=True)
    cost_rule = choice("What the leg does to lots.", COST_RULES, nullable=True)
    link_id = whole("Where lots are carried, the transaction that sends them.", nullable=True)
    cost_share = number("The share of the carried cost that the leg takes, or without units of its holding's cost.")
    other_account = text("On a paired transfer, the portfolio and account at the other end.", nullable=True)
    acquired = day("The purchase date of transferred shares, or of the lot that a sale takes.", nullable=True)
    stated_cost = number("The cost that a transfer's row states, in the base currency.")
    stated_cost_native = number("The same in the asset's currency.")
    states_rate = flag("Whether that row also gives an exchange rate for the cost.", nullable=True)
    source_file = file_of_origin()
    source_line = line_of_origin()


class Charges(Table):
    """One row per fee or tax, and per fill where one charge covers several."""

    portfolio = portfolio_name()
    account = account_name()
    asset = asset_id(nullable=True)
    date = day("The date of the trade that it belongs to, else its own.")
    kind = choice("The kind of charge.", ("fee", "tax"))
    treatment = choice(
        "Where it goes: into the cost of a purchase, off the proceeds of a sale, into the cost of a holding, "
        "off an asset's income or gain (a tax, or a fee on a dividend), or against the account as a whole.",
        ("purchase", "sale", "holding", "withholding", "account"),
    )
    amount = number("The charge in the base currency; negative is a refund.")
    amount_native = number("The charge in the currency in which it was booked.")
    booked_currency = text("That currency.")
    transaction_id = whole("The transaction that books it.")
    trade_id = whole("The purchase or sale that it belongs to.", nullable=True)
    source_file = file_of_origin()
    source_line = line_of_origin()
