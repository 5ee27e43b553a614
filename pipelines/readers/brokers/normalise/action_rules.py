"""The types of line that hold a whole corporate action, and the rules that such lines must meet."""

import polars as pl

from pipelines.readers.brokers.normalise.activities import QUANTITY
from pipelines.readers.tabular.table import Rule, is_legible

ACTION_TYPES = ("spin_off", "merger", "return_of_capital", "stock_dividend", "reinvest")
TYPES_THAT_USE = {
    "to_asset": ("spin_off", "merger"),
    "cost_share": ("spin_off", "merger"),
    "acquired": ("transfer_in", "transfer_out", "sell"),
}
TYPE, PRICE, AMOUNT = (pl.col(name) for name in ("type", "price_native", "amount_native"))
TO_ASSET, COST_SHARE, TAX = pl.col("to_asset"), pl.col("cost_share"), pl.col("tax_native").fill_null(0.0)
ASSET = pl.coalesce("isin", "ticker")
IS_MERGER, IS_REINVESTMENT = TYPE == "merger", TYPE == "reinvest"
# One file's lines with the same type, date and asset are one action.
ACTION = [pl.col("source_file"), TYPE, pl.col("date"), ASSET.str.to_uppercase()]
REINVESTED = pl.when(AMOUNT != 0).then(AMOUNT).otherwise(QUANTITY * PRICE).abs()
WRITE_A_SHARE = "Write a quarter of the cost as 0.25 or 25%."


def column_rules() -> list[Rule]:
    """Rules for the three columns that only some types use."""
    return [
        *[
            (
                pl.col(name).is_not_null() & ~TYPE.is_in(types),
                pl.format(f"A {{}} does not use {name}, which is for {', '.join(types)}.", TYPE),
                f'Empty the cell, or correct the type. If the column holds your own notes, name it "#{name}".',
            )
            for name, types in TYPES_THAT_USE.items()
        ],
        (
            pl.col("acquired") > pl.col("date"),
            pl.format("The shares cannot have been acquired on {}, which is after the row's date.", "acquired"),
            "Give the day on which they were first bought, or leave acquired empty.",
        ),
    ]


def line_rules() -> list[Rule]:
    """Rules that each action's line must meet by itself."""
    brings_shares, has_no_shares = TYPE != "return_of_capital", QUANTITY.fill_null(0) == 0
    cost_at_price = QUANTITY * PRICE.abs()
    includes_tax = (AMOUNT.abs() - cost_at_price - TAX).abs() < (AMOUNT.abs() - cost_at_price).abs()
    return [
        (pl.col("date").is_null(), "The row has no date.", "Fill it in, or delete the row."),
        (
            ASSET.is_null(),
            pl.format("The {} names no asset.", TYPE),
            "Put the asset that you held before it in the asset column.",
        ),
        (
            IS_MERGER & (AMOUNT > 0) & has_no_shares,
            "The merger pays cash, but brings no new shares.",
            "Type a takeover for cash as a sell of all the shares. Cash beside new shares goes on their line.",
        ),
        (
            TYPE.is_in(TYPES_THAT_USE["to_asset"]) & TO_ASSET.is_null(),
            pl.format("The {} has no to_asset.", TYPE),
            "Put the new shares in to_asset, and those that you held before in asset.",
        ),
        *map(is_legible, ("isin", "ticker", "to_asset")),
        (
            pl.any_horizontal(TO_ASSET.str.to_uppercase() == pl.col("isin", "ticker").str.to_uppercase()),
            pl.format("The {} has the same asset and to_asset.", TYPE),
            "Put the new shares in to_asset. More shares of the same asset are a stock_dividend or a split.",
        ),
        (
            brings_shares & has_no_shares,
            pl.format("The {} has no quantity.", TYPE),
            "Give the number of shares that you received.",
        ),
        (
            brings_shares & (QUANTITY < 0),
            pl.format("The quantity of a {} is the shares received, but this one is negative.", TYPE),
            "Correct it; if the row undoes another, delete both.",
        ),
        (
            TYPE.is_in(["spin_off", "stock_dividend"]) & ((PRICE != 0) | (AMOUNT != 0)),
            pl.format("The shares of a {} come for nothing, but this row has a price or an amount.", TYPE),
            "Empty both. Type shares that count as income as reinvest, and cash for a fraction as a sell.",
        ),
        (
            IS_MERGER & (PRICE != 0),
            "A merger has no price: its new shares take over the cost of the old.",
            "Empty the price. Any cash goes in amount, and cost_share can divide the cost.",
        ),
        (
            IS_REINVESTMENT & (REINVESTED.fill_null(0) == 0),
            "The reinvestment has neither a price nor an amount.",
            "Fill in one of them. Shares for nothing are a stock_dividend.",
        ),
        (
            IS_REINVESTMENT & (AMOUNT != 0) & includes_tax,
            "The amount of a reinvestment is what its shares cost, but this one seems to include the tax.",
            "Take the tax off the amount, or empty the amount.",
        ),
        (
            ~COST_SHARE.is_between(0, 1),
            pl.format("The cost_share is {}, which is not between 0 and 1.", COST_SHARE),
            WRITE_A_SHARE,
        ),
    ]


def whole_action_rules() -> list[Rule]:
    """Rules for the lines of one action together."""
    total_share = COST_SHARE.sum().over(ACTION).round(9)
    divides_all_cost = COST_SHARE.is_not_null().all().over(ACTION) & ~(AMOUNT > 0).any().over(ACTION)
    is_rejected = pl.col("problem").is_not_null()
    # A line without a readable date could belong to any merger of its asset.
    has_undated_line = (is_rejected & pl.col("date").is_null()).any().over("source_file", TYPE, ACTION[-1])
    return [
        (
            IS_MERGER & (pl.len().over(*ACTION, TO_ASSET.str.to_uppercase().alias("new_asset")) > 1),
            pl.format("The merger has several lines for {}.", TO_ASSET),
            "Give each new asset one line, with all its shares.",
        ),
        (
            total_share > 1,
            pl.format("The cost_share of this {}'s lines adds up to {}, which is more than 1.", TYPE, total_share),
            "Give each line its share of the cost as it was before the action.",
        ),
        (
            IS_MERGER & divides_all_cost & (total_share < 1),
            pl.format("The merger pays no cash, but its cost_share adds up to only {}.", total_share),
            "Make the shares add up to 1, or leave them empty to divide the cost by value.",
        ),
        (
            IS_MERGER & (is_rejected.any().over(ACTION) | has_undated_line),
            "Another line of this merger was rejected, and without it the cost would be divided wrongly.",
            "Mend that line.",
        ),
    ]
