"""Users' files as they were read. A row that could not be read stays, with its problem in place of its values."""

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
from metrics_core.transaction_types import (
    ALL_TYPES,
    EVENT_KINDS,
    NON_EVENT,
    NON_EVENT_KINDS,
)


class RunParameters(Table):
    """One row: the date and currency of every figure. A rerun of some tables keeps these, so that it fits the rest."""

    as_of = day("The valuation date. Nothing dated later affects a figure.", key=True)
    base_currency = text("The currency of all money that is not marked as native.")


class InputRows(Table):
    source_file = file_of_origin()
    source_line = line_of_origin(nullable=True)
    problem_kind = text("The kind of health issue that this row reports; NULL on a row that was read.", nullable=True)
    problem = text("What is wrong with the row or its file.", nullable=True)
    remedy = text("What to do about it.", nullable=True)
    raw = text("The text of a rejected row.", nullable=True)


class BrokerRows(InputRows):
    """One row per line of each file in `inputs/brokers/`, in one vocabulary, before repeats are removed.

    A line that books several things, such as a bond and its accrued interest, has a row for each.
    """

    portfolio = portfolio_name(nullable=True)
    account = account_name(nullable=True)
    format = text("The format that the file was recognised as.", nullable=True)
    sequence = whole("The row's place in its file's chronology, oldest first.", nullable=True)
    date = day("The trade or booking date.", nullable=True)
    type = choice("What happened.", (*ALL_TYPES, NON_EVENT), nullable=True)
    event_kind = choice("What happened, as exactly as the file says; NULL on a non-event.", EVENT_KINDS, nullable=True)
    is_typed = flag("Whether the row is in Holdbook's ledger format, and so the user's own word.", nullable=True)
    is_hand_kept = flag("Whether the file is a ledger or is mapped, and so is checked for slips.", nullable=True)
    unbooked_quantity = number("In such a file, the quantity on a row of income, a fee or a tax. It moves no shares.")
    broker_account = text("The account as the file names it.", nullable=True)
    broker_id = text("The broker's own id for this transaction, where the file has one.", nullable=True)
    non_event_kind = choice("Why a non-event changes nothing.", NON_EVENT_KINDS, nullable=True)
    isin = text("The ISIN, where the row has one.", nullable=True)
    ticker = text("The ticker or other name by which the row identifies its asset.", nullable=True)
    name = text("The asset's name as the broker prints it.", nullable=True)
    quantity = number("The signed change in shares; NULL on a split, and where a typed merger takes all of them.")
    price_native = number("The price per share, where the row gives one.")
    amount_native = number(
        "The gross amount, where given. Negative on a reversal; signed like cash on `conversion` and `unvalued`."
    )
    fee_native = number("The fee charged on this row; negative is a refund.")
    tax_native = number("The tax charged on this row; negative is a refund.")
    currency = text("The currency of the row's money.", nullable=True)
    settlement_currency = text("The currency in which cash moved.", nullable=True)
    settlement_rate = number("The broker's own rate: settlement currency per unit of `currency`.")
    split_ratio = number("On a split, new shares per old share.")
    shares_added = number("On a split, the change in shares that the broker states.")
    exchange = text("What the two transfers of a merger, or of a change of ISIN or ticker, share.", nullable=True)
    parent_isin = text("On a spin-off, the ISIN of the parent, where the row gives it.", nullable=True)
    parent_ticker = text("On a spin-off, the parent's ticker or other name, where the row gives it.", nullable=True)
    stated_ratio = number("On a spin-off, merger or stock dividend, the shares due per share held, where stated.")
    stated_value = number("On a merger's new shares, their market value in `currency`, where the broker states it.")
    cost_share = number("On a typed spin-off or merger, the share of the old cost that goes to these new shares.")
    acquired = day("The purchase date of transferred shares, or of the lot that a sale takes.", nullable=True)
    price_scale = number("0.01 where a trade's amount shows that its price is per 100.")
    instrument = text("On an `unvalued` row, the option or the share sold short.", nullable=True)
    instrument_quantity = number("The signed change in that position.")
    stated_balance = number("The account's cash after this row, where the export states it.")
    balance_currency = text("The currency of that balance.", nullable=True)
    stated_quantity = number("The shares held, on a row of the export's own list of holdings.")
    stated_cost = number("What the export says those shares cost, in `balance_currency`.")
    stated_gain = number("On a sale, the gain that the export states, in `settlement_currency`.")
    stated_total = number("On a total's row, the sum of cash that it states.")
    summed_total = number("There, the sum of the accepted rows that the total covers.")
    order_ref = text("The reference that an order's fills and charges share.", nullable=True)
    note = text("Free text, or the broker's own word for the row.", nullable=True)


class AssetRows(InputRows):
    """One row per line of `inputs/assets.csv`."""

    asset = text("The id that the asset has in every table.", nullable=True)
    name = text("Its name.", nullable=True)
    type = text("Its type, in lower case, such as `stock`, `etf` or `bond`.", nullable=True)
    currency = text("The currency in which it is quoted; `GBp` is pence.", nullable=True)
    yahoo_symbol = text("The symbol under which Yahoo's prices are fetched.", nullable=True)
    aliases = text("Its other names in the input files, separated by `|`.", nullable=True)
    price_scale = number("Value is quantity × price × this.")


class PriceRows(InputRows):
    """One row per line of each file in `inputs/prices/`."""

    name = text("The asset as the row, or else the file's name, gives it.", nullable=True)
    date = day("The trading day.", nullable=True)
    close = number("The close as written; NULL on a day that a Yahoo download marks as having none.")
    currency = text("The currency as written, where there is one.", nullable=True)
    currency_sign = text("In place of a currency: a sign that several have, such as `$`.", nullable=True)
    split_ratio = number("New shares per old share, where the file has a `Stock Splits` column.")
    is_download = flag("Whether it is a Yahoo download, whose closes may be adjusted for splits.", nullable=True)


class FxRows(InputRows):
    """One row per line of each file in `inputs/fx/`."""

    date = day("The day of the rate.", nullable=True)
    from_currency = text("The currency that is priced.", nullable=True)
    to_currency = text("The currency that it is priced in.", nullable=True)
    rate = number("Units of `to_currency` per one `from_currency`.")


class SymbolLookups(Table):
    """One row per traded asset without a `yahoo_symbol` whose ISIN or ticker was looked up at Yahoo."""

    asset = asset_id(key=True)
    isin = text("The ISIN that was searched for; NULL if the asset has none.", nullable=True)
    symbol = text("The symbol whose closes agree with your own trades; NULL if none does.", nullable=True)
    candidates = text("Each symbol that was found, and how its closes compare with your trades.", nullable=True)
    problem = text("Why the search could not be finished.", nullable=True)
    ticker = text("The ticker that was searched for, if the asset has no ISIN.", nullable=True)


class YahooFetches(Table):
    """One row per Yahoo symbol that the workspace needs, with the state of its stored history."""

    symbol = text("The Yahoo symbol.", key=True)
    subject = text("The asset or currency that it prices.")
    status = choice("What the latest run did.", ("fetched", "failed", "offline"))
    problem = text("Why the fetch failed, or why the stored history cannot be read.", nullable=True)
    fetched_at = whole("The time of the last successful fetch, in seconds since 1970 (UTC).", nullable=True)
    revision = text("How that fetch differed from the closes and splits stored before it.", nullable=True)
    revised_from = day("The first day that the revision concerns.", nullable=True)
    revised_until = day("The last such day.", nullable=True)


class YahooCloses(Table):
    """One row per Yahoo symbol and trading day, as stored in `landing/`."""

    symbol = text("The Yahoo symbol.", key=True)
    date = day("The trading day at the exchange; for an exchange rate, the day that it closes.", key=True)
    close = number("The close as traded, in whole units of the currency.")
    currency = text("The currency of the close.")
    split_ratio = number("New shares per old share, on the first day in new shares.")
    source_file = file_of_origin()


def was_read(rows: pl.DataFrame) -> pl.DataFrame:
    """The input rows that have no problem."""
    return rows.filter(pl.col("problem_kind").is_null())
