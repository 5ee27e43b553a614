"""The tables of corporate actions."""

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
from metrics_core.transaction_types import ALL_TYPES, EVENT_KINDS

# The source of a figure, the most trusted first.
AUTHORITIES = {
    "typed": "typed in",
    "broker": "reported by the broker in",
    "prices": "reported by the prices in",
    "holding": "worked out from the shares in",
}
# How a share of cost was found.
COST_EVIDENCE = {
    "typed": "the share of cost is typed",
    "closes": "the cost is divided by the values at the first closes",
    "late_closes": "the cost is divided by the values at the first closes, which came months later",
    "stated_value": "the cost is divided by the values that the broker states",
    "price_ratio": "the share of cost is 1 − 1 ÷ the ratio that the prices report as a split",
    "fraction": "the cost is that of the fraction of a share",
    "remainder": "the new shares take all the cost that is left",
    "no_prices": "no close tells how to divide the cost",
    "no_parent": "no holding is known to be the parent",
}
ACTION_KINDS = ("split", "stock_dividend", "spin_off", "merger", "renaming", "return_of_capital")


class SplitReports(Table):
    """One row per split as one account or price source reports it, and what was made of that report."""

    asset = asset_id()
    date = day("The day that the report gives.")
    split_number = whole("What the reports of one split share: those of an asset that lie within 10 days.")
    reporter = text("The portfolio and account, or the file of prices.")
    authority = choice("The source of the ratio, the most trusted first.", tuple(AUTHORITIES))
    ratio = number("New shares per old share.", nullable=False, minimum=0)
    verdict = choice(
        "What was made of it. A `denial` is a ratio of 1, and leaves the prices' reports `denied`.",
        ("applied", "outranked", "denial", "denied", "spin_off"),
    )
    applied_on = day("On an applied report, the day on which the price changed.", nullable=True)
    spun_off = text("An asset that a holder got for nothing, and that may explain the report.", nullable=True)
    is_unconfirmed = flag("Whether the closes leave open if it was that spin-off or a split.")
    implied_by_shares = number("Where no row states the ratio, the shares held from which it was worked out.")
    source_file = file_of_origin()
    source_line = line_of_origin(nullable=True)


class Splits(Table):
    """One row per split that is applied, however many sources report it."""

    asset = asset_id(key=True)
    date = day("The first day in new shares.", key=True)
    ratio = number("New shares per old share.", nullable=False, minimum=0)
    split_factor = number("The product of the asset's ratios up to this one.", nullable=False, minimum=0)
    source_file = file_of_origin()
    source_line = line_of_origin(nullable=True)


class ActionEntries(Table):
    """One row per ledger entry that reports a corporate action or free shares, and what it does to its account."""

    portfolio = portfolio_name()
    account = account_name()
    asset = asset_id()
    date = day("The day that the entry gives.")
    effective_date = day("The day on which shares or cost move: that of the action, where the entry comes later.")
    type = choice("The entry's type; `split` for free shares that a split has already added.", ALL_TYPES)
    event_kind = choice("What the entry is taken for.", EVENT_KINDS)
    authority = choice("The source of the entry.", tuple(AUTHORITIES))
    quantity = number("The signed change in the account's shares.", nullable=False)
    units = number("That change in shares as they were before any split, which a split leaves alone.", nullable=False)
    split_ratio = number("On a split, new shares per old share.")
    split_date = day("The day of the split that the entry reports, or that it may repeat.", nullable=True)
    shares_due = number("The shares that a split, or an action that is typed for several accounts, owes this one.")
    shares_stated = number("The shares that the account's rows say were added.")
    fraction_sold = number("The fraction of a share that was sold or paid out after this split.")
    exchange = text("What the rows of one merger or renaming share, its cash included.", nullable=True)
    from_asset = text("On new shares, the parent of the spin-off or the old asset of the merger.", nullable=True)
    cost_share = number("The share of the old cost, as it stands at this entry, that new shares or cash take.")
    cost_evidence = choice("How that share was found.", tuple(COST_EVIDENCE), nullable=True)
    source_file = file_of_origin()
    source_line = line_of_origin()
    sequence = whole("The entry's place in its file's chronology.")


class CorporateActions(Table):
    """One row per accepted corporate action and new asset, however many accounts and price sources report it.

    The figures are those of the most trusted report. `action_entries` has each account's own.
    """

    date = day("The day on which it takes effect.")
    kind = choice("What happened.", ACTION_KINDS)
    asset = text("The asset that it happens to: the parent of a spin-off, or the old asset of a merger.")
    to_asset = text("The new asset.", nullable=True)
    ratio = number("New shares per old share. On a split or stock dividend, the old share counts among them.")
    cost_share = number("The share of the old asset's cost that goes to the new one.")
    evidence = text("Who reports it, and how the share of cost was found.")
    source_file = file_of_origin()
    source_line = line_of_origin(nullable=True)
