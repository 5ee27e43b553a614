"""Corporate actions written on one line, as in a ledger file, checked and turned into the rows that brokers give.

Such a line has one of `ACTION_TYPES` as its `type`, and may have `to_asset`, `cost_share` and `acquired`.
"""

import polars as pl

from metrics_core.instruments.assets import ISIN
from metrics_core.transaction_types import NON_EVENT
from pipelines.readers.brokers.normalise.action_rules import (
    ACTION,
    ACTION_TYPES,
    AMOUNT,
    ASSET,
    IS_MERGER,
    IS_REINVESTMENT,
    REINVESTED,
    TAX,
    TO_ASSET,
    TYPE,
    TYPES_THAT_USE,
    column_rules,
    line_rules,
    whole_action_rules,
)
from pipelines.readers.tabular.table import reject

ZERO = pl.lit(0.0)


def with_action_lines_expanded(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each action's line replaced by its transactions, or rejected."""
    if any(rows[name].null_count() < rows.height for name in TYPES_THAT_USE):
        rows = reject(rows.with_columns(to_asset=pl.when(TYPE != NON_EVENT).then(TO_ASSET)), *column_rules())
    is_action = TYPE.is_in(ACTION_TYPES).fill_null(False)
    lines = rows.filter(is_action)
    if lines.is_empty():
        return rows
    lines = reject(lines, *line_rules(), *whole_action_rules()).with_columns(event_kind=TYPE)
    valid = lines.filter(pl.col("problem").is_null())
    expanded = [
        _spin_offs(valid.filter(type="spin_off")),
        valid.filter(type="stock_dividend").with_columns(type=pl.lit("buy"), amount_native=ZERO),
        valid.filter(type="return_of_capital").with_columns(type=pl.lit("dividend")),
        *_mergers(valid.filter(IS_MERGER)),
        *_reinvestments(valid.filter(IS_REINVESTMENT)),
    ]
    return pl.concat([rows.filter(~is_action), lines.drop_nulls("problem"), *expanded], how="diagonal_relaxed")


def _of_new_asset(lines: pl.DataFrame) -> pl.DataFrame:
    """The lines with `to_asset` as their asset."""
    is_isin = TO_ASSET.str.contains(ISIN)
    return lines.with_columns(
        isin=pl.when(is_isin).then(TO_ASSET), ticker=pl.when(~is_isin).then(TO_ASSET), name=pl.lit(None, pl.String)
    )


def _spin_offs(lines: pl.DataFrame) -> pl.DataFrame:
    """Each spin-off as a purchase of the new shares at no cost."""
    return _of_new_asset(
        lines.with_columns(type=pl.lit("buy"), amount_native=ZERO, parent_isin="isin", parent_ticker="ticker")
    )


def _mergers(lines: pl.DataFrame) -> list[pl.DataFrame]:
    """Each merger as a transfer of all the old shares out, a transfer in per line, and a row for any cash.

    Cash received is a dividend of the old asset, and cash paid is a fee on the new one.
    """
    new_assets = TO_ASSET.str.to_uppercase().sort().str.join(", ").over(ACTION)
    exchange = pl.format("{}: all {} to {}", "date", ASSET.str.to_uppercase(), new_assets)
    receives_cash, null = (AMOUNT > 0).fill_null(False), pl.lit(None, pl.Float64)
    lines = lines.with_columns(price_native=null)
    legs = lines.with_columns(exchange=exchange, tax_native=pl.when(~receives_cash).then(TAX), amount_native=null)
    cash = lines.with_columns(cost_share=null, fee_native=ZERO)
    return [
        legs.filter(pl.col("source_line") == pl.col("source_line").min().over(ACTION)).with_columns(
            type=pl.lit("transfer_out"),
            quantity=null,
            cost_share=null,
            fee_native=ZERO,
            tax_native=ZERO,
        ),
        _of_new_asset(legs).with_columns(type=pl.lit("transfer_in")),
        cash.filter(receives_cash).with_columns(type=pl.lit("dividend")),
        _of_new_asset(cash.filter(AMOUNT < 0)).with_columns(type=pl.lit("fee"), amount_native=-AMOUNT, tax_native=ZERO),
    ]


def _reinvestments(lines: pl.DataFrame) -> list[pl.DataFrame]:
    """Each reinvestment as a dividend and a purchase. After tax, the dividend equals the purchase's amount."""
    return [
        lines.with_columns(
            type=pl.lit("dividend"),
            amount_native=REINVESTED + TAX,
            price_native=pl.lit(None, pl.Float64),
            fee_native=ZERO,
        ),
        lines.with_columns(type=pl.lit("buy"), amount_native=REINVESTED, tax_native=ZERO),
    ]
