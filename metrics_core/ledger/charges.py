"""Ties each fee and tax to its trade, and says where it goes."""

import polars as pl

from metrics_core.frames import SOURCE, days_between, lookup
from metrics_core.frames.sorted_groups import ordered
from metrics_core.ledger.tables import Charges, Transactions
from metrics_core.ledger.transactions import in_base
from metrics_core.schema import Frame

ORDER = ["portfolio", "account", "order_ref"]
# Further from its trade than this, an equal reference is taken for a coincidence.
MAX_DAYS_FROM_TRADE = 10


def charges(transactions: Frame[Transactions]) -> Frame[Charges]:
    trades = transactions.filter(pl.col("type").is_in(["buy", "sell"]))
    on_own_row = trades.select("transaction_id", trade_id="transaction_id", share=pl.lit(1.0))
    ties = pl.concat([on_own_row, _ties_by_reference(transactions, trades)])
    is_fee, trade = pl.col("kind") == "fee", pl.col("trade_type")
    treatment = (
        pl.when(trade == "buy")
        .then(pl.lit("purchase"))
        .when((trade == "sell") & is_fee)
        .then(pl.lit("sale"))
        .when(pl.col("asset").is_null())
        .then(pl.lit("account"))
        .when(is_fee)
        .then(pl.lit("holding"))
        .otherwise(pl.lit("withholding"))
    )
    tied_trades = trades.select(trade_id="transaction_id", trade_type="type", trade_date="date", trade_asset="asset")
    return Charges.conform(
        pl.concat([_booked(transactions, "fee"), _booked(transactions, "tax")])
        .pipe(lookup, ties, "transaction_id")
        .pipe(lookup, tied_trades, "trade_id")
        .with_columns(
            pl.col("amount_native") * pl.col("share").fill_null(1.0),
            date=pl.coalesce("trade_date", "date"),
            asset=pl.coalesce("trade_asset", "asset"),
        )
        .with_columns(treatment=treatment, amount=in_base("amount_native"))
        .pipe(ordered, "transaction_id", "kind", "trade_id")
    )


def _booked(transactions: Frame[Transactions], kind: str) -> pl.DataFrame:
    own_row = pl.when(pl.col("type") == kind).then("amount_native").otherwise(0.0)
    return transactions.select(
        *("transaction_id", "portfolio", "account", "asset", "date", "fx_rate", *SOURCE),
        kind=pl.lit(kind),
        amount_native=own_row + pl.col(f"{kind}_native"),
        booked_currency="currency",
    ).filter(pl.col("amount_native") != 0)


def _ties_by_reference(transactions: Frame[Transactions], trades: pl.DataFrame) -> pl.DataFrame:
    """A charge on its own row is shared, by amount, among its order's fills on the nearest day."""
    fills = trades.select(
        *ORDER, trade_id="transaction_id", trade_asset="asset", trade_date="date", size="amount_native"
    )
    size = pl.col("size").sum().over("transaction_id")
    return (
        transactions.filter(pl.col("type").is_in(["fee", "tax"]))
        .select("transaction_id", *ORDER, "asset", "date")
        .join(fills, on=ORDER, maintain_order="left_right")
        .filter(pl.col("asset").is_null() | (pl.col("asset") == pl.col("trade_asset")))
        .with_columns(gap=days_between(pl.col("trade_date"), pl.col("date")).abs())
        .filter(pl.col("gap") == pl.col("gap").min().over("transaction_id"), pl.col("gap") <= MAX_DAYS_FROM_TRADE)
        .select(
            "transaction_id",
            "trade_id",
            share=pl.when(size > 0).then(pl.col("size") / size).otherwise(1 / pl.len().over("transaction_id")),
        )
    )
