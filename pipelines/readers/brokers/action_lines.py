"""Corporate actions written on one line, as in a ledger file, checked and turned into the rows that brokers give.

Such a line has one of `ACTION_TYPES` as its `type`, and may have `to_asset`, `cost_share` and `acquired`.
"""

import polars as pl

from metrics_core.frames import lookup
from metrics_core.instruments.assets import ISIN
from metrics_core.transaction_types import NON_EVENT
from pipelines.readers.tabular.numbers import number_readings
from pipelines.readers.tabular.table import Rule, is_legible, reject

ACTION_TYPES = ("spin_off", "merger", "return_of_capital", "stock_dividend", "reinvest")
TYPES_THAT_USE = {
    "to_asset": ("spin_off", "merger"),
    "cost_share": ("spin_off", "merger"),
    "acquired": ("transfer_in", "transfer_out", "sell"),
}
TYPE, QUANTITY, PRICE, AMOUNT = (pl.col(name) for name in ("type", "quantity", "price_native", "amount_native"))
TO_ASSET, COST_SHARE, TAX = pl.col("to_asset"), pl.col("cost_share"), pl.col("tax_native").fill_null(0.0)
ASSET = pl.coalesce("isin", "ticker")
IS_MERGER, IS_REINVESTMENT = TYPE == "merger", TYPE == "reinvest"
# One file's lines with the same type, date and asset are one action.
ACTION = [pl.col("source_file"), TYPE, pl.col("date"), ASSET.str.to_uppercase()]
REINVESTED = pl.when(AMOUNT != 0).then(AMOUNT).otherwise(QUANTITY * PRICE).abs()
NOTHING = pl.lit(0.0)
WRITE_A_SHARE = "Write a quarter of the cost as 0.25 or 25%."


def with_action_lines_expanded(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each action's line replaced by its transactions, or rejected."""
    to_asset = pl.when(TYPE != NON_EVENT).then(TO_ASSET) if "to_asset" in rows else pl.lit(None, pl.String)
    rows = reject(rows.with_columns(to_asset=to_asset), *_column_rules())
    is_action = TYPE.is_in(ACTION_TYPES).fill_null(False)
    lines = rows.filter(is_action)
    if lines.is_empty():
        return rows
    lines = reject(lines, *_line_rules(), *_action_rules()).with_columns(event_kind=TYPE)
    valid = lines.filter(pl.col("problem").is_null())
    expanded = [
        _spin_offs(valid.filter(type="spin_off")),
        valid.filter(type="stock_dividend").with_columns(type=pl.lit("buy"), amount_native=NOTHING),
        valid.filter(type="return_of_capital").with_columns(type=pl.lit("dividend")),
        *_mergers(valid.filter(IS_MERGER)),
        *_reinvestments(valid.filter(IS_REINVESTMENT)),
    ]
    return pl.concat([rows.filter(~is_action), lines.drop_nulls("problem"), *expanded], how="diagonal_relaxed")


def with_cost_share_read(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the text of `cost_share` as a number: `0.25`, `0,25` and `25%` are the same."""
    if rows["cost_share"].null_count() == rows.height:
        return rows.with_columns(COST_SHARE.cast(pl.Float64))
    rows = rows.with_columns(cell=COST_SHARE.str.replace(" ?%$", ""))
    # No share is in the thousands, so of two readings the smaller is meant.
    readings = number_readings(rows["cell"].drop_nulls().unique()).select(
        "cell", share=pl.when(pl.col("mark").is_null()).then(pl.min_horizontal("first", "second"))
    )
    share = pl.col("share")
    unreadable = (
        COST_SHARE.is_not_null() & share.is_null(),
        pl.format('The cost_share "{}" is not a valid number.', COST_SHARE),
        WRITE_A_SHARE,
    )
    return (
        reject(lookup(rows, readings, "cell"), unreadable)
        .with_columns(cost_share=pl.when(COST_SHARE.str.ends_with("%")).then(share / 100).otherwise(share))
        .drop("cell", "share")
    )


def _of_new_asset(lines: pl.DataFrame) -> pl.DataFrame:
    is_isin = TO_ASSET.str.contains(ISIN)
    return lines.with_columns(
        isin=pl.when(is_isin).then(TO_ASSET), ticker=pl.when(~is_isin).then(TO_ASSET), name=pl.lit(None, pl.String)
    )


def _spin_offs(lines: pl.DataFrame) -> pl.DataFrame:
    """A purchase of the new shares for nothing."""
    return _of_new_asset(
        lines.with_columns(type=pl.lit("buy"), amount_native=NOTHING, parent_isin="isin", parent_ticker="ticker")
    )


def _mergers(lines: pl.DataFrame) -> list[pl.DataFrame]:
    """All the old shares out, each line's new shares in, and its cash: received on the old, or paid for the new."""
    new_assets = TO_ASSET.str.to_uppercase().sort().str.join(", ").over(ACTION)
    exchange = pl.format("{}: all {} to {}", "date", ASSET.str.to_uppercase(), new_assets)
    receives_cash, no_figure = (AMOUNT > 0).fill_null(False), pl.lit(None, pl.Float64)
    lines = lines.with_columns(price_native=no_figure)
    legs = lines.with_columns(exchange=exchange, tax_native=pl.when(~receives_cash).then(TAX), amount_native=no_figure)
    cash = lines.with_columns(cost_share=no_figure, fee_native=NOTHING)
    return [
        legs.filter(pl.col("source_line") == pl.col("source_line").min().over(ACTION)).with_columns(
            type=pl.lit("transfer_out"),
            quantity=no_figure,
            cost_share=no_figure,
            fee_native=NOTHING,
            tax_native=NOTHING,
        ),
        _of_new_asset(legs).with_columns(type=pl.lit("transfer_in")),
        cash.filter(receives_cash).with_columns(type=pl.lit("dividend")),
        _of_new_asset(cash.filter(AMOUNT < 0)).with_columns(
            type=pl.lit("fee"), amount_native=-AMOUNT, tax_native=NOTHING
        ),
    ]


def _reinvestments(lines: pl.DataFrame) -> list[pl.DataFrame]:
    """A dividend that leaves, after its tax, just what the shares cost; and their purchase, which bears the fee."""
    return [
        lines.with_columns(
            type=pl.lit("dividend"),
            amount_native=REINVESTED + TAX,
            price_native=pl.lit(None, pl.Float64),
            fee_native=NOTHING,
        ),
        lines.with_columns(type=pl.lit("buy"), amount_native=REINVESTED, tax_native=NOTHING),
    ]


def _column_rules() -> list[Rule]:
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


def _line_rules() -> list[Rule]:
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


def _action_rules() -> list[Rule]:
    """Rules for the lines of one action together."""
    total_share = COST_SHARE.sum().over(ACTION).round(9)
    shares_out_all = COST_SHARE.is_not_null().all().over(ACTION) & ~(AMOUNT > 0).any().over(ACTION)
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
            IS_MERGER & shares_out_all & (total_share < 1),
            pl.format("The merger pays no cash, but its cost_share adds up to only {}.", total_share),
            "Make the shares add up to 1, or leave them empty to divide the cost by value.",
        ),
        (
            IS_MERGER & (is_rejected.any().over(ACTION) | has_undated_line),
            "Another line of this merger was rejected, and without it the cost would be divided wrongly.",
            "Mend that line.",
        ),
    ]
