"""Completes an account's reports of corporate actions from its own rows, before any price is known."""

import polars as pl

from metrics_core.actions.exchanges import (
    IS_SOLD_BY_CUSIP,
    with_cusips_resolved,
    with_same_asset_exchanges_as_splits,
    without_incomplete_exchanges,
)
from metrics_core.actions.matching import IS_CASH_IN_LIEU
from metrics_core.actions.overrides import with_overrides, with_typed_fraction_sales
from metrics_core.actions.split_ratios import with_one_row_per_split, with_split_ratios
from metrics_core.entries.repeats import IS_TYPED_ACTION
from metrics_core.entries.tables import COUNTS

NEEDS_COMPLETING = pl.any_horizontal(
    pl.col("exchange", "shares_added").is_not_null(), IS_SOLD_BY_CUSIP, IS_TYPED_ACTION, IS_CASH_IN_LIEU
)


def with_completed_reports(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, in any order, with a ratio on every split and one report of each action per account."""
    entries = entries.with_columns(
        implied_by_shares=pl.lit(None, pl.Float64), stated_ratio=pl.coalesce("split_ratio", "stated_ratio")
    )
    if not entries.select((NEEDS_COMPLETING & COUNTS).any()).item():
        return entries
    is_concerned = (NEEDS_COMPLETING & COUNTS).any().over("portfolio") & COUNTS
    completed = (
        entries.with_columns(file_length=pl.max("sequence").over("source_file") + 1)
        .filter(is_concerned)
        .pipe(without_incomplete_exchanges)
        .pipe(with_one_row_per_split)
        .pipe(with_cusips_resolved)
        .pipe(with_overrides)
        .pipe(with_typed_fraction_sales)
    )
    with_ratios = completed.filter(COUNTS).pipe(with_same_asset_exchanges_as_splits).pipe(with_split_ratios)
    parts = [entries.filter(~is_concerned), completed.filter(~COUNTS), with_ratios]
    return pl.concat([part.select(entries.columns) for part in parts], how="vertical_relaxed")
