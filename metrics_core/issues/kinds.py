"""Every kind of health issue. The asset checks and the docs' list are made from this one."""

from metrics_core.issues.broker_kinds import BROKER_KINDS
from metrics_core.issues.company_kinds import COMPANY_KINDS
from metrics_core.issues.kind import Kind
from metrics_core.issues.private_kinds import PRIVATE_KINDS

FOUND_WHILE_PUBLISHING = "outdated_table"
KINDS = {
    "unreadable_file": Kind(
        "error",
        "A file could not be read at all, so nothing in it counts.",
        "Mend the file as the message says, or move it out of inputs/.",
    ),
    "rejected_row": Kind(
        "error",
        "A row could not be read, so it does not count.",
        "Correct or delete the row.",
    ),
    "ignored_file": Kind(
        "warning",
        "A file, sheet or table in inputs/ is in no place or shape that Holdbook reads, or is not fully downloaded.",
        "Move it to the folder for its kind of data, or out of inputs/.",
    ),
    "ignored_column": Kind(
        "warning",
        "A file has a column that its format does not know. In an export, it holds numbers, a status or owners.",
        "Correct the column's name, or start it with # to mark it as your own.",
    ),
    "ignored_cell": Kind(
        "warning",
        "A row counts, but without one of its cells, such as the quantity on a deposit.",
        "Give the row the type that uses the cell, or empty the cell.",
    ),
    "ignored_row": Kind(
        "warning",
        "A row does not count, perhaps by mistake: it starts with a # that could be part of a name, "
        "or its date is in the future, or after the valuation date and out of order.",
        "Correct the row, or delete it.",
    ),
    "later_rows": Kind(
        "info",
        "A broker's, fund's or series' file has rows after the valuation date, which do not count.",
        "None is needed, unless a date is mistyped.",
    ),
    "commented_row": Kind(
        "info",
        "A row of data is commented out with #, so it does not count.",
        "If it should count, remove the #.",
    ),
    "possible_copy": Kind(
        "warning",
        "Two files share most of their rows, or a ledger repeats a block of its own, and all of them count.",
        "If one is a copy, move it out of inputs/. If both are real, silence this issue.",
    ),
    "possible_slip": Kind(
        "warning",
        "A figure looks mistyped: it is about 100 or 1,000 times off, out of proportion, or alone in its sign. "
        "It is used as written.",
        "Correct the row. If it is right, silence this issue.",
    ),
    "guessed_encoding": Kind(
        "warning",
        "A file is neither sound Unicode nor Western Windows text, so names in it may be garbled.",
        'Save it as UTF-8, or set encoding under [files."<pattern>"] in holdbook.toml.',
    ),
    "conflicting_rows": Kind(
        "warning",
        "Two rows give different figures for the same transaction, close, NAV or exchange rate, "
        "or look like one corporate action and both count. "
        "It is an error where a fund's flow probably counts twice.",
        "Delete or correct the one that is wrong.",
    ),
    "amount_mismatch": Kind(
        "warning",
        "A trade's amount is more than 2% away from quantity × price. The amount is used.",
        "Correct the row: the amount is before fees. For a bond quoted per 100, set price_scale to 0.01 in assets.csv.",
    ),
    "oversold": Kind(
        "error",
        "More shares were sold or sent than the history shows. The excess counts as transferred in at the sale price. "
        "It is a warning where the portfolio's other accounts had the shares, and gave them.",
        "Add the earlier purchases, or a transfer_in row with their cost, and any split that is missing.",
    ),
    "statement_mismatch": Kind(
        "error",
        "A quantity or cash balance differs from the broker's statement on its date.",
        "Look for a transaction or split that is missing or counts twice before that day, "
        "for a name that needs an alias, and for a misspelt portfolio or account.",
    ),
    "missing_cost": Kind(
        "error",
        "Shares were transferred in with no cost, and from no portfolio here. That day's market value stands in.",
        "Put the cost per share in the price column of the transfer_in row.",
    ),
    "unlinked_transfer": Kind(
        "warning",
        "A transfer out and a transfer in look like one move or merger, but count as two, so the cost is not carried.",
        "If they are one move, give both the same quantity and day, and type what was lost on the way as a sell.",
    ),
    "unknown_lot": Kind(
        "error",
        "A sale or transfer names a lot by `acquired` that its account does not hold, or that is too small. "
        "The cost method chooses the rest.",
        "Give `acquired` the date of a lot that is open in that account; `holdbook explain holding` lists them.",
    ),
    "ledger_imbalance": Kind(
        "error",
        "An event's legs do not sum to zero, a position's lots are not its quantity, or cost has appeared or vanished.",
        "This is a fault in Holdbook. Do not rely on that position's figures, and report it with the rows named.",
    ),
    "income_without_holding": Kind(
        "warning",
        "An asset paid income or a stock dividend but was never held, which inflates the total return.",
        "Add the purchase, or a transfer_in row; if the asset has two names, list them as aliases in assets.csv.",
    ),
    "split_mismatch": Kind(
        "error",
        "Two sources give different ratios for one split, or dates too far apart to count as one, "
        "or the closes step by another ratio.",
        "Correct the split row: its quantity is new shares per old share.",
    ),
    "adjusted_prices": Kind(
        "error",
        "A price file's closes are adjusted, not as traded. A Yahoo download is corrected for splits (info), "
        "but cannot be for dividends (warning).",
        "Use closes as traded: multiply those before the split by its ratio.",
    ),
    "missing_price": Kind(
        "warning",
        "An asset has no close on or before a day when it was held, so a later close or a trade price stands in. "
        "With nothing to stand in, it is an error.",
        "Give the asset a yahoo_symbol in inputs/assets.csv, or put its closes in inputs/prices/.",
    ),
    "stale_price": Kind(
        "warning",
        "A holding's latest close is over 7 days old, or Yahoo was last reached more than `stale_after_hours` ago.",
        "Run online, or add recent closes to inputs/prices/.",
    ),
    "price_gap": Kind(
        "warning",
        "A held asset has no close for over 100 days in a row, so returns around that time are misplaced.",
        "Add closes for those days to inputs/prices/, or give the asset a yahoo_symbol.",
    ),
    "price_jump": Kind(
        "warning",
        "A held asset's close moves by a factor that looks like a change of unit or a split that nobody reported.",
        "Add the split to the ledger, or correct the closes' currency. If the move was real, silence this issue.",
    ),
    "revised_prices": Kind(
        "warning",
        "Yahoo's latest reply changed earlier closes, exchange rates or splits that your figures rest on.",
        "If what is used is right, do nothing. If not, put the right closes in inputs/prices/, the rates in "
        "inputs/fx/ or the split in the ledger.",
    ),
    "trade_price_mismatch": Kind(
        "warning",
        "A trade's price is over 25% above, or over 20% below, that day's close, or is the close in another currency.",
        "Check the row's quantity and currency, and the asset's symbol, currency and price_scale.",
    ),
    "missing_symbol": Kind(
        "info",
        "A held asset has no Yahoo symbol, so its prices are not fetched.",
        "Give it a yahoo_symbol in inputs/assets.csv. If you supply its prices yourself, silence this issue.",
    ),
    "negative_cash": Kind(
        "warning",
        "An account's cash in one currency stays below zero for over 7 days.",
        "Add the missing deposit or opening balance; for a foreign trade that was paid in the base currency, "
        "its fx_rate.",
    ),
    "thin_base": Kind(
        "warning",
        "A day's return is huge only because almost nothing was held, so time-weighted returns over it mean little.",
        "If a deposit or opening balance is missing or dated late, correct that. Else go by the money-weighted return.",
    ),
    "fx_mismatch": Kind(
        "warning",
        "A row's own exchange rate is over 5% from that day's, or a rate leaps from one day to the next.",
        "Check that the rate is not upside down or mistyped. An fx_rate is base currency per unit of the row's.",
    ),
    "missing_type": Kind(
        "info",
        "A large holding has no type, so a concentration limit for one type cannot be judged.",
        "Give the asset a type in inputs/assets.csv.",
    ),
    "allocation_drift": Kind(
        "warning",
        "A sleeve is outside its band, or near an edge.",
        "Buy or sell the amount in sleeve_allocation.rebalance_amount, or change the target.",
    ),
    "concentration": Kind(
        "warning",
        "One holding is a larger share of its portfolio than a limit allows.",
        "Sell some of it, or raise the limit.",
    ),
    "unassigned_asset": Kind(
        "warning",
        "A portfolio has sleeves, but a holding is in none.",
        "Add it to the assets of a sleeve in holdbook.toml.",
    ),
    "targets_mismatch": Kind(
        "warning",
        "The top sleeves' targets do not add up to 100%, or those inside a sleeve not to its own.",
        "Correct the targets in holdbook.toml. Each is a share of the whole portfolio, not of its parent.",
    ),
    "missing_fx": Kind(
        "error",
        "A currency has no exchange rate at all. The figures that need it are NULL.",
        "Run online, or put its rates in inputs/fx/.",
    ),
    "estimated_fx": Kind(
        "warning",
        "An exchange rate comes from your own trades or from a later day, or is old: "
        "over 7 days on the valuation date, else over 35.",
        "Run online, or put rates for those days in inputs/fx/.",
    ),
    "fetch_failed": Kind(
        "warning",
        "Yahoo or FMP did not give what was asked. What was stored before is kept and used.",
        "Check the connection and the symbol, and run again. Use --offline to work from stored prices.",
    ),
    "multiple_irr": Kind(
        "warning",
        "Several money-weighted returns fit the same cash flows; the one nearest 10% a year is given. "
        "For a single asset it is info.",
        "Go by the gain, the time-weighted return, the NPV or the multiples.",
    ),
    **BROKER_KINDS,
    **PRIVATE_KINDS,
    **COMPANY_KINDS,
    "unused_setting": Kind(
        "warning",
        "A section of holdbook.toml names something that the inputs do not have, so it has no effect.",
        "Correct the name or delete the section.",
    ),
    FOUND_WHILE_PUBLISHING: Kind(
        "warning",
        "After a rerun of only some tables, others are still made from older inputs.",
        "Run everything: holdbook run.",
    ),
}
