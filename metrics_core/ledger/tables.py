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


class Transactions(Entry):
    """One row per broker's row that counts: each event once, up to the valuation date."""

    transaction_id = whole("Its place in the ledger, oldest first per portfolio. New input renumbers.", key=True)
    fx_rate = number("Base currency per unit of `currency`: the broker's own rate, else that day's.")
    amount_base = number("The gross amount in the base currency.")
    cash_base = number("The effect on cash in the base currency.")
    keeps_cash = flag("Whether the account has a deposit or withdrawal, so that its cash is tracked.")


class Charges(Table):
    """One row per fee or tax, and per fill where one charge covers several."""

    portfolio = portfolio_name()
    account = account_name()
    asset = asset_id(nullable=True)
    date = day("The date of the trade that it belongs to, else its own.")
    kind = choice("The kind of charge.", ("fee", "tax"))
    treatment = choice(
        "Where it goes: into the cost of a purchase, off the proceeds of a sale, into the cost of a holding, "
        "off an asset's income or gain, or against the account as a whole.",
        ("purchase", "sale", "holding", "withholding", "account"),
    )
    amount = number("The charge in the base currency; negative is a refund.")
    amount_native = number("The charge in the currency in which it was booked.")
    booked_currency = text("That currency.")
    transaction_id = whole("The transaction that books it.")
    trade_id = whole("The purchase or sale that it belongs to.", nullable=True)
    source_file = file_of_origin()
    source_line = line_of_origin()
