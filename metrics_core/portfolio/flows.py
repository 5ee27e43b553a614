"""The money that enters and leaves each basis. Flows are positive into the portfolio."""

import polars as pl

from metrics_core.entries.tables import TYPE
from metrics_core.frames import SOURCE, load
from metrics_core.frames.sorted_groups import SortedGroups, ordered
from metrics_core.ledger.tables import Charges, Legs
from metrics_core.lots.tables import PositionChanges
from metrics_core.portfolio.tables import Flows
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import CONVERSION

FLOW_COLUMNS = ["portfolio", "asset", "date", "transaction_id", *SOURCE]


def flows(position_changes: Lazy[PositionChanges], legs: Lazy[Legs], charges: Lazy[Charges]) -> Frame[Flows]:
    """Every flow of every basis."""
    amount, role = pl.col("amount"), pl.col("role")
    is_outflow = TYPE.is_in(["sell", "transfer_out", "return_of_capital"])
    shares = position_changes.filter(~TYPE.is_in(["fee", "split", "stock_dividend"])).select(
        *(*FLOW_COLUMNS, "type", "is_exchange"),
        amount=pl.when(is_outflow).then(-amount).otherwise(amount),
        is_capital=pl.col("quantity") > 0,
    )
    asset_charges = charges.drop_nulls("asset").select(
        *FLOW_COLUMNS, "amount", type="kind", is_capital=pl.col("treatment") == "purchase"
    )
    income = legs.filter(role == "income").drop_nulls("asset").select(*FLOW_COLUMNS, "type", "amount", is_capital=False)
    from_outside = legs.filter(role == "outside", TYPE != CONVERSION).select(
        *FLOW_COLUMNS, "type", -amount, is_capital=TYPE.is_in(["deposit", "buy"])
    )
    with_cash = has_cash(legs)
    shares = shares.collect().lazy()
    parts = {
        "price": [shares],
        "total": [shares, asset_charges, income],
        "account": [
            shares.filter(with_cash, TYPE.is_in(["transfer_in", "transfer_out", "uncovered"]), ~pl.col("is_exchange")),
            from_outside.filter(with_cash),
        ],
    }
    return Flows.conform(
        pl.concat(
            [part.with_columns(basis=pl.lit(basis)) for basis in parts for part in parts[basis]], how="diagonal_relaxed"
        )
        .collect()
        .with_columns(pl.col("is_exchange").fill_null(False))
        .pipe(ordered, "portfolio", "basis", "date", "transaction_id")
    )


def has_cash(legs: pl.LazyFrame) -> pl.Expr:
    """Whether a row's portfolio has an account that keeps cash."""
    return pl.col("portfolio").is_in(load(legs, "portfolio", role="cash").to_series().unique().implode())


def daily_flows(flows: pl.LazyFrame, by: list[str]) -> pl.DataFrame:
    """Each day's `net_flow`, and the `capital` that was paid in. An unknown flow makes them NaN."""
    amount = pl.col("amount")
    # A merger or spin-off puts capital into the new asset, but none into the portfolio.
    is_capital = pl.col("is_capital") & (~pl.col("is_exchange") | ("asset" in by))
    amounts = load(flows.lazy().select(*by, "date", amount, capital=pl.when(is_capital).then(amount).otherwise(0.0)))
    days = SortedGroups(ordered(amounts, *by, "date"), *by, "date")
    return days.first(*by, "date").with_columns(net_flow=days.sum("amount"), capital=days.sum("capital"))
