"""The table of brokers' rows, once their assets are identified."""

import polars as pl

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
from metrics_core.transaction_types import ALL_TYPES, EVENT_KINDS, NON_EVENT, NON_EVENT_KINDS

TYPE, EVENT_KIND, QUANTITY = pl.col("type"), pl.col("event_kind"), pl.col("quantity")
# Whether an entry counts towards the figures.
COUNTS = pl.col("status") == "counted"


class Entry(Table):
    """The columns that `ledger_entries` and `transactions` share."""

    portfolio = portfolio_name()
    account = account_name()
    date = day("The trade or booking date.")
    type = choice(
        "What happened. `conversion` is one leg of a currency conversion, "
        "and `unvalued` the cash of an option or short sale.",
        ALL_TYPES,
    )
    asset = asset_id(nullable=True)
    quantity = number("The signed change in the account's shares; 0 on a row that moves only money.")
    price_native = number("The price per share, where the file gives one. On a transfer, the carried cost.")
    amount_native = number(
        "The gross amount, before this row's fee and tax. "
        "Negative on a reversal; signed like cash on `conversion` and `unvalued`."
    )
    fee_native = number("The fee charged on this row. A fee that has a row of its own is that row's amount.")
    tax_native = number("The tax charged on this row. A tax that has a row of its own is that row's amount.")
    cash_native = number("The signed effect on cash, after fee and tax.")
    currency = text("The currency of the `_native` columns.", nullable=True)
    settlement_currency = text("The currency in which cash moved.", nullable=True)
    settlement_rate = number("The broker's own rate: settlement currency per unit of `currency`.")
    split_ratio = number("On a split, new shares per old share.")
    exchange = text("An id that links the transfers of one merger, or of one change of ISIN or ticker.", nullable=True)
    instrument = text("On an `unvalued` row, the option or the share sold short.", nullable=True)
    order_ref = text("The reference that an order's fills and charges share.", nullable=True)
    note = text("Free text, or the broker's own word for the row.", nullable=True)
    source_file = file_of_origin()
    source_line = line_of_origin()
    event_kind = choice(
        "What happened, more exactly than `type`: a `dividend` may be a return of capital, and a `buy` a spin-off.",
        EVENT_KINDS,
    )
    broker_id = text("The broker's own id for this transaction, where the file has one.", nullable=True)
    acquired = day("The purchase date of transferred shares, or of the lot that a sale takes.", nullable=True)


class LedgerEntries(Entry):
    """One row per broker's row that was read, in order, with its asset identified and whether it counts."""

    type = choice("What happened.", (*ALL_TYPES, NON_EVENT))
    event_kind = choice("What happened, as exactly as the file says.", EVENT_KINDS, nullable=True)
    non_event_kind = choice("Why a non-event changes nothing.", NON_EVENT_KINDS, nullable=True)
    shares_added = number("On a split, the change in shares that the broker states.")
    implied_by_shares = number("On a split whose ratio no row states, the shares held from which it was worked out.")
    instrument_quantity = number("On an `unvalued` row, the signed change in that position.")
    stated_balance = number("The account's cash after this row, where the export states it.")
    balance_currency = text("The currency of that balance.", nullable=True)
    stated_quantity = number("The shares held, on a row of the export's own list of holdings.")
    stated_cost = number("What the export says those shares cost, in `balance_currency`.")
    stated_gain = number("On a sale, the gain that the export states, in `settlement_currency`.")
    stated_total = number("On a total's row, the sum of cash that it states.")
    summed_total = number("There, the sum of the accepted rows that the total covers.")
    quantity = number("The signed change in shares; NULL on a split, and where a typed merger takes all of them.")
    status = choice(
        "Whether the row counts, or why not. A typed corporate action leaves the broker's report `overridden`.",
        ("counted", "repeated", "overridden", "after_as_of", NON_EVENT),
    )
    sequence = whole("The row's place in its file's chronology, oldest first.")
    counted_file = text("For a repeated or overridden row, the file of the row that counts instead.", nullable=True)
    counted_line = whole("Its line there.", nullable=True)
    is_typed = flag("Whether the user typed the row, in Holdbook's ledger format.", nullable=True)
    parent = text("On a spin-off, the asset that the row names as the parent.", nullable=True)
    stated_ratio = number(
        "The ratio as the file states it: on a split, new shares per old; "
        "on a spin-off, merger or stock dividend, the shares due per share held."
    )
    stated_value = number("On a merger's new shares, their market value in `currency`, where the broker states it.")
    cost_share = number("On a typed spin-off or merger, the share of the old cost that goes to these new shares.")
    format = text("The format that the file was recognised as.", nullable=True)
    is_hand_kept = flag("Whether the file is a ledger or is mapped, and so is checked for slips.", nullable=True)
    unbooked_quantity = number("In such a file, the quantity on a row of income, a fee or a tax. It moves no shares.")
