"""Rejects the lines that lack what their type needs."""

import polars as pl

from metrics_core.frames import SOURCE
from metrics_core.transaction_types import NON_EVENT, SHARE_MOVES
from pipelines.readers.tabular.table import Rule, is_currency, is_legible, needs, reject


def reject_incomplete_lines(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with incomplete ones rejected. A line with several rows is rejected once, and as a whole."""
    rows = reject(rows, *_rules())
    rejected = rows.drop_nulls("problem").unique(SOURCE, keep="first", maintain_order=True)
    if rejected.is_empty():
        return rows
    return pl.concat([rows.join(rejected, on=SOURCE, how="anti", maintain_order="left"), rejected])


def _rules() -> list[Rule]:
    """The rules for what a row of each type must have."""
    kind, fill_in = pl.col("type"), "Fill it in, or delete the row."
    has_no_asset = pl.col("isin").is_null() & pl.col("ticker").is_null()
    hands_in_all_shares = (kind == "transfer_out") & pl.col("exchange").is_not_null()
    has_no_amount = pl.col("amount_native").is_null()
    return [
        *needs("type"),
        *[(missing & (kind != NON_EVENT), problem, remedy) for missing, problem, remedy in needs("date", "currency")],
        is_currency("currency"),
        is_legible("isin"),
        is_legible("ticker"),
        (
            kind.is_in([*SHARE_MOVES, "split", "dividend"]) & has_no_asset,
            pl.format("The {} names no asset.", kind),
            "Fill it in. Money that belongs to no asset is a deposit, withdrawal or interest.",
        ),
        (
            kind.is_in(SHARE_MOVES) & (pl.col("quantity").fill_null(0) == 0) & ~hands_in_all_shares,
            pl.format("The {} has no quantity.", kind),
            fill_in,
        ),
        (
            kind.is_in(["buy", "sell"]) & has_no_amount & pl.col("price_native").is_null(),
            pl.format("The {} has neither a price nor an amount.", kind),
            "Fill in one of them; for free shares, a price of 0.",
        ),
        (
            ~kind.is_in([*SHARE_MOVES, "split", NON_EVENT]) & has_no_amount,
            pl.format("The {} has no amount.", kind),
            fill_in,
        ),
        (
            (kind == "split") & (pl.coalesce("split_ratio", pl.col("shares_added").abs(), 0) <= 0),
            "The split has no ratio above zero.",
            "Give new shares per old share as its quantity: 4 for four-for-one, 0.1 for one-for-ten.",
        ),
    ]
