"""The tables of positions, lots and sales."""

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
from metrics_core.transaction_types import EVENT_KINDS


class PositionChanges(Table):
    """One row per event that changes a position's quantity or cost, in the order in which they are applied."""

    portfolio = portfolio_name(key=True)
    asset = asset_id(key=True)
    step = whole("The event's place in the position's history, from 1.", key=True)
    date = day("The day of the event.")
    type = choice(
        "What happened. `uncovered` brings in shares that a sale or transfer needed and the history lacks. "
        "A spin-off is a `transfer_out` of no shares from the parent, and a `transfer_in` of the new ones.",
        (
            "buy",
            "sell",
            "transfer_in",
            "transfer_out",
            "uncovered",
            "fee",
            "split",
            "stock_dividend",
            "return_of_capital",
        ),
    )
    quantity = number("The signed change in shares.", nullable=False)
    amount = number("The gross amount of a trade, or the market value of a transfer.")
    amount_native = number("The same in the asset's currency.")
    charges = number("The fees and taxes that join the cost, or on a sale the fees that lower the proceeds.")
    value_at_close = number("The signed value of the traded shares at that day's close.")
    cost_added = number("What the event adds to the cost basis.")
    cost_removed = number("What the event takes out of the cost basis.")
    cost_removed_native = number("The same in the asset's currency.")
    fx_rate = number("Base currency per unit of the asset's currency: the trade's own rate, else that day's.")
    cost_is_estimated = flag("Whether the shares came in without a known cost, and the market value stands in.")
    is_exchange = flag("Whether the transfer is one side of a merger, a spin-off, or a change of ISIN or ticker.")
    quantity_held = number("The shares held after the event.", nullable=False, minimum=0)
    cost_basis = number("The cost of the shares held after the event.")
    cost_basis_native = number("The same in the asset's currency.")
    transaction_id = whole("The transaction behind the event; NULL on a split.", nullable=True)
    source_file = file_of_origin()
    source_line = line_of_origin(nullable=True)
    account = text("The account that books the event; NULL on a split.", nullable=True)
    event_kind = choice("What happened, more exactly than `type`.", EVENT_KINDS)
    quantity_borrowed = number("The shares that the account lacked, and took from the portfolio's other accounts.")
    quantity_unmatched = number("The shares that were taken from other lots, because the named lot had too few.")


class Lots(Table):
    """One row per lot that is open on the valuation date: shares in one account that were acquired together."""

    portfolio = portfolio_name()
    account = account_name()
    asset = asset_id()
    acquired = day("The day of the purchase, which transfers, splits, mergers and spin-offs leave as it is.")
    quantity = number("The shares that are left, signed.", nullable=False)
    cost_basis = number("Their cost. At average cost, every lot carries the portfolio's average.")
    cost_basis_native = number("The same in the asset's currency.")
    market_value = number("Their value on the valuation date.")
    unrealised_gain = number("Market value − cost basis.")
    transaction_id = whole("The transaction that opened the lot.")
    source_file = file_of_origin()
    source_line = line_of_origin()


class LotSales(Table):
    """One row per lot that a row of `realised_gains` took, in the order in which the lots were taken."""

    portfolio = portfolio_name()
    account = text("The account that sold.")
    asset = asset_id()
    date = day("The day of the sale.")
    acquired = day("The day on which the lot was acquired; NULL where no lot was held.", nullable=True)
    quantity = number("The shares taken from the lot; 0 where cash closes a share of its cost.", nullable=False)
    proceeds = number("The lot's part of the sale's proceeds.")
    cost = number("The cost taken from the lot.")
    realised_gain = number("Proceeds − cost.")
    transaction_id = whole("The sale in `transactions`.")
    source_file = file_of_origin()
    source_line = line_of_origin()
    lot_file = text("The file of the row that opened the lot.", nullable=True)
    lot_line = whole("Its line there.", nullable=True)


class RealisedGains(Table):
    """One row per sale or cash for shares, return of capital beyond the cost, and fee on an asset no longer held."""

    portfolio = portfolio_name()
    asset = asset_id()
    date = day("The day of the sale.")
    quantity = number("The shares sold, as a positive number.", nullable=False, minimum=0)
    proceeds = number("The gross amount less the sale's fees.")
    cost = number("The cost of the shares sold, by the portfolio's cost method.")
    realised_gain = number("Proceeds − cost, before any tax on the gain.")
    realised_fx_gain = number("The part of that gain due to the exchange rate: native cost at the sale's rate − cost.")
    transaction_id = whole("The sale in `transactions`.")
    source_file = file_of_origin()
    source_line = line_of_origin()
