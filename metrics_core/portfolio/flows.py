"""The money that enters and leaves each basis. Flows are positive into the portfolio."""

import polars as pl

from metrics_core.frames import SOURCE, strict_sum
from metrics_core.inputs import CONVERSION
from metrics_core.ledger.tables import Charges, Transactions
from metrics_core.ledger.transactions import EXTERNAL_CASH
from metrics_core.portfolio.tables import Flows, PositionChanges
from metrics_core.schema import Frame

INCOME = ["dividend", "interest"]
ORIGIN = ["portfolio", "asset", "date", "transaction_id", *SOURCE]


def flows(
    position_changes: Frame[PositionChanges], transactions: Frame[Transactions], charges: Frame[Charges]
) -> Frame[Flows]:
    kind = pl.col("type")
    shares = position_changes.filter(~kind.is_in(["fee", "split"])).select(
        *ORIGIN, "type", "is_exchange", pl.col("amount") * pl.col("quantity").sign(), is_capital=pl.col("quantity") > 0
    )
    costs = charges.drop_nulls("asset").select(
        *ORIGIN, "amount", type="kind", is_capital=pl.col("treatment") == "purchase"
    )
    income = transactions.filter(kind.is_in(INCOME), pl.col("asset").is_not_null()).select(
        *ORIGIN, "type", amount=-pl.col("amount_base"), is_capital=False
    )
    # An account without cash is paid for from outside, and pays out all that it receives.
    from_outside = transactions.filter(
        pl.when("keeps_cash").then(kind.is_in(EXTERNAL_CASH)).otherwise(pl.col("cash_native") != 0), kind != CONVERSION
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
    with_cash = pl.col("portfolio").is_in(transactions.filter("keeps_cash")["portfolio"].unique().implode())
    parts = {
        "price": [shares],
        "total": [shares, costs, income],
        "account": [
            shares.filter(with_cash, ~kind.is_in(["buy", "sell"]), ~pl.col("is_exchange")),
            from_outside.filter(with_cash),
        ],
    }
    return Flows.conform(
        Flows.stack([part.with_columns(basis=pl.lit(basis)) for basis in parts for part in parts[basis]])
        .with_columns(pl.col("is_exchange").fill_null(False))
        .sort("portfolio", "basis", "date", "transaction_id", maintain_order=True)
    )


def daily_flows(flows: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Each day's `net_flow`, and the `capital` among it. An unknown flow makes them NaN."""
    amount = pl.col("amount")
    # A merger puts capital into the new asset, but none into the portfolio.
    is_capital = pl.col("is_capital") & (~pl.col("is_exchange") | ("asset" in by))
    return flows.group_by(*by, "date", maintain_order=True).agg(
        net_flow=strict_sum(amount), capital=strict_sum(pl.when(is_capital).then(amount).otherwise(0.0))
    )
