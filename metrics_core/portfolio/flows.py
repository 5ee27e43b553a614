"""The money that enters and leaves each basis. Flows are positive into the portfolio."""

import polars as pl

from metrics_core.frames import SOURCE, load
from metrics_core.frames.sorted_groups import SortedGroups, ordered
from metrics_core.ledger.tables import Charges, Transactions
from metrics_core.lots.tables import PositionChanges
from metrics_core.portfolio.tables import Flows
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import CONVERSION, EXTERNAL_CASH, INCOME

ORIGIN = ["portfolio", "asset", "date", "transaction_id", *SOURCE]


def flows(
    position_changes: Lazy[PositionChanges], transactions: Lazy[Transactions], charges: Lazy[Charges]
) -> Frame[Flows]:
    kind = pl.col("type")
    shares = position_changes.filter(~kind.is_in(["fee", "split"])).select(
        *ORIGIN,
        "type",
        "is_exchange",
        pl.col("amount") * pl.col("quantity").sign(),
        is_capital=pl.col("quantity") > 0,
    )
    costs = charges.drop_nulls("asset").select(
        *ORIGIN, "amount", type="kind", is_capital=pl.col("treatment") == "purchase"
    )
    income = transactions.filter(kind.is_in(INCOME), pl.col("asset").is_not_null()).select(
        *ORIGIN, "type", amount=-pl.col("amount_base"), is_capital=False
    )
    # An account without cash is paid for from outside, and pays out all that it receives.
    from_outside = transactions.filter(
        pl.when("keeps_cash").then(kind.is_in(EXTERNAL_CASH)).otherwise(pl.col("cash_native") != 0),
        kind != CONVERSION,
    ).select(
        *ORIGIN,
        "type",
        amount=pl.when(type="deposit")
        .then("amount_base")
        .when(type="withdrawal")
        .then(-pl.col("amount_base"))
        .otherwise(-pl.col("cash_base")),
        is_capital=kind.is_in(["deposit", "buy"]),
    )
    with_cash = has_cash(transactions)
    shares = shares.collect().lazy()
    parts = {
        "price": [shares],
        "total": [shares, costs, income],
        "account": [
            shares.filter(with_cash, ~kind.is_in(["buy", "sell"]), ~pl.col("is_exchange")),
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


def has_cash(transactions: pl.LazyFrame) -> pl.Expr:
    """Whether a row's portfolio has an account that keeps cash."""
    return pl.col("portfolio").is_in(load(transactions, "portfolio", keeps_cash=True).to_series().unique().implode())


def daily_flows(flows: pl.LazyFrame, by: list[str]) -> pl.DataFrame:
    """Each day's `net_flow`, and the `capital` among it. An unknown flow makes them NaN."""
    amount = pl.col("amount")
    # A merger puts capital into the new asset, but none into the portfolio.
    is_capital = pl.col("is_capital") & (~pl.col("is_exchange") | ("asset" in by))
    amounts = load(flows.lazy().select(*by, "date", amount, capital=pl.when(is_capital).then(amount).otherwise(0.0)))
    days = SortedGroups(ordered(amounts, *by, "date"), *by, "date")
    return days.first(*by, "date").with_columns(net_flow=days.sum("amount"), capital=days.sum("capital"))
