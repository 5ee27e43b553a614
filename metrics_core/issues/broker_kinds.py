"""The kinds of health issue that concern brokers' exports and corporate actions."""

from metrics_core.issues.kind import Kind

BROKER_KINDS = {
    "conflicting_exports": Kind(
        "error",
        "Two kinds of export of one account disagree about a day, or cannot be combined.",
        "Export the whole history again, in one kind.",
    ),
    "ambiguous_ticker": Kind(
        "error",
        "A broker uses one ticker with several ISINs or currencies, so a row without an ISIN could mean either.",
        "Export the rows with their ISIN, as a Flex Query can, or write the ISIN or a ticker of its own in each.",
    ),
    "truncated_export": Kind(
        "warning",
        "An export has as many rows as its broker ever writes into one, so others are probably missing.",
        "Replace it with exports of shorter periods; they may overlap.",
    ),
    "balance_mismatch": Kind(
        "warning",
        "A balance, total, holding, cost or gain that an export states is not what its rows add up to.",
        "Mend any rejected rows, add the exports of missing periods, and give each account its own folder.",
    ),
    "unvalued_position": Kind(
        "error",
        "Options, futures, short sales and prepayments are not valued: only their cash counts, and only on the "
        "`account` basis. Once the position is closed, it is a warning.",
        "Go by the broker's statement for what the position is worth.",
    ),
    "odd_split": Kind(
        "warning",
        "A split has no plain ratio, does not fit the shares that the broker added, may be a spin-off, or is of an "
        "asset never held. It is an error where a ratio that only one account's holding implies changes another "
        "account's shares.",
        "Add any earlier trades that are missing. If a fraction of a share was paid out, put the split's true ratio "
        "and a sale of the fraction at a price of 0 in a ledger file in the same folder.",
    ),
    "unknown_cost_share": Kind(
        "warning",
        "Nothing tells what share of the old cost the new shares or the cash of a spin-off or merger take. "
        "The total gain is right, but not its division among assets and sales.",
        "Type the action in a ledger file with the issuer's `cost_share`, or add closes for its day.",
    ),
    "missing_action": Kind(
        "warning",
        "A corporate action misses shares: their account does not report it, or they were between two accounts.",
        "Add the export that has it, or type the action in a ledger file in that account's folder.",
    ),
    "overridden_row": Kind(
        "info",
        "A broker's row does not count, because a typed corporate action is the same event. "
        "It is a warning where the typed merger lacks one of the broker's new assets.",
        "If they are two events, give the typed row its own date, more than 10 days from the broker's.",
    ),
    "sold_for_nothing": Kind(
        "warning",
        "Shares that had a cost were sold for nothing, so all of it is a loss. In a takeover, that is too much.",
        "Add the export that has what was paid for them, such as DEGIRO's Account.csv, or a longer period. "
        "If they were worthless, silence this.",
    ),
    "unnamed_account": Kind(
        "warning",
        "An export names no account, beside others of its broker that name several, so it counts as one more.",
        "If it repeats one of those accounts, delete it; otherwise move it to a folder of its own.",
    ),
    "unconfirmed_symbol": Kind(
        "warning",
        "Yahoo's search for an ISIN or ticker failed, or found no symbol whose closes agree with your trades.",
        "If one of the candidates is right, give it as the asset's yahoo_symbol in inputs/assets.csv.",
    ),
}
