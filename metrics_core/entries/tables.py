"""The table of brokers' rows, once their assets are identified."""

from metrics_core.schema import (
    Table,
    account_name,
    asset_id,
    choice,
    day,
    file_of_origin,
    line_of_origin,
    number,
    portfolio_name,
    text,
    whole,
)
from metrics_core.transaction_types import ALL_TYPES, NON_EVENT, NON_EVENT_KINDS


class Entry(Table):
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
    exchange = text("What the two transfers of a merger, or of a change of ISIN or ticker, share.", nullable=True)
    instrument = text("On an `unvalued` row, the option or the share sold short.", nullable=True)
    order_ref = text("The reference that an order's fills and charges share.", nullable=True)
    note = text("Free text, or the broker's own word for the row.", nullable=True)
    source_file = file_of_origin()
    source_line = line_of_origin()


class LedgerEntries(Entry):
    """One row per broker's row that was read, in order, with its asset identified and whether it counts."""

    type = choice("What happened.", (*ALL_TYPES, NON_EVENT))
    non_event_kind = choice("Why a non-event changes nothing.", NON_EVENT_KINDS, nullable=True)
    shares_added = number("On a split, the change in shares that the broker states.")
    implied_by_shares = number("On a split whose ratio no row states, the shares held from which it was worked out.")
    instrument_quantity = number("On an `unvalued` row, the signed change in that position.")
    stated_balance = number("The account's cash after this row, where the export states it.")
    balance_currency = text("The currency of that balance.", nullable=True)
    stated_quantity = number("The shares held, on a row of the export's own list of holdings.")
    quantity = number("The signed change in shares; NULL on a split.")
    status = choice("Whether the row counts, or why not.", ("counted", "repeated", "after_as_of", NON_EVENT))
    sequence = whole("The row's place in its file's chronology, oldest first.")
    counted_file = text("For a repeated row, the file in which it counts.", nullable=True)
    counted_line = whole("Its line there.", nullable=True)
