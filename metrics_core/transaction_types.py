"""The words for what a row records: its `type`, and the finer `event_kind`."""

TRANSACTION_TYPES = (
    "buy",
    "sell",
    "fee",
    "tax",
    "dividend",
    "interest",
    "deposit",
    "withdrawal",
    "split",
    "transfer_in",
    "transfer_out",
)
# Only brokers' exports have these: one leg of a currency conversion, and the cash of an option or short sale.
CONVERSION, UNVALUED = "conversion", "unvalued"
ALL_TYPES = (*TRANSACTION_TYPES, CONVERSION, UNVALUED)
# A row's `event_kind` is its type, or one of these where its file says more. Beside each are the types of its rows.
FINER_KINDS = (
    "spin_off",  # a `buy` of the new shares for nothing
    "priced_spin_off",  # a `buy` for cash that the broker calls a spin-off; it moves no cost
    "stock_dividend",  # a `buy` for nothing
    "rights",  # a `buy` for nothing, or the `sell` for nothing when they lapse
    "free_shares",  # the same, where the file does not say why they came or went
    "merger",  # a `transfer_out` and each `transfer_in` that share `exchange`; a `dividend` for cash beside them
    "renaming",  # the two transfers of a change of ISIN, ticker or name
    "return_of_capital",  # a `dividend`
    "cash_in_lieu",  # a `dividend`: cash for a fraction of a share
    "redemption",  # a `sell`: a bond that matures, or a takeover for cash alone
    "reinvest",  # a `dividend`, and the `buy` that it pays for
)
EVENT_KINDS = (*ALL_TYPES, *FINER_KINDS)
# The corporate actions that a user can type, beside a split.
TYPED_ACTIONS = ("spin_off", "merger", "stock_dividend", "return_of_capital")
NON_EVENT = "non_event"
NON_EVENT_KINDS = (
    *("total", "summary", "footer", "sweep", "loan", "cancelled", "restated"),
    *("part_of_other_row", "in_other_export", "ignored"),
)

SHARE_MOVES = ["buy", "sell", "transfer_in", "transfer_out"]

CASH_DIRECTION = {
    "buy": -1,
    "sell": 1,
    "fee": -1,
    "tax": -1,
    "dividend": 1,
    "interest": 1,
    "deposit": 1,
    "withdrawal": -1,
    CONVERSION: 1,
    UNVALUED: 1,
}

EXTERNAL_CASH = ["deposit", "withdrawal"]

INCOME = ["dividend", "interest"]
