"""Fees and taxes, each with the trade that it belongs to and its effect on cost, proceeds or income."""

import polars as pl

from metrics_core.actions.fractions import IS_CASH_FOR_SHARES
from metrics_core.entries.tables import EVENT_KIND, TYPE
from metrics_core.frames import SOURCE, days_between, lookup
from metrics_core.frames.sorted_groups import ordered
from metrics_core.ledger.tables import Charges, Transactions
from metrics_core.ledger.transactions import in_base
from metrics_core.schema import Frame
from metrics_core.transaction_types import INCOME

ORDER = ["portfolio", "account", "order_ref"]
# Further from its trade than this, an equal reference is taken for a coincidence.
MAX_DAYS_FROM_TRADE = 10


def charges(transactions: Frame[Transactions]) -> Frame[Charges]:
    """Every fee and tax, with the trade that it belongs to and its treatment."""
    trades = transactions.filter(TYPE.is_in(["buy", "sell"]) | IS_CASH_FOR_SHARES.and_(pl.col("asset").is_not_null()))
    on_trade_row = trades.select("transaction_id", trade_id="transaction_id", share=pl.lit(1.0))
    fills_charged = pl.concat([on_trade_row, _fills_by_order_ref(transactions, trades)])
    is_fee, trade = pl.col("kind") == "fee", pl.col("trade_type")
    is_on_income = pl.col("transaction_id").is_in(_ids_of_income_and_its_fees(transactions).implode())
    treatment = (
        pl.when(trade == "buy")
        .then(pl.lit("purchase"))
        .when(trade.is_not_null() & is_fee)
        .then(pl.lit("sale"))
        .when(pl.col("asset").is_null())
        .then(pl.lit("account"))
        .when(is_fee & ~is_on_income)
        .then(pl.lit("holding"))
        .otherwise(pl.lit("withholding"))
    )
    trade_details = trades.select(
        trade_id="transaction_id", trade_type="type", trade_date="effective_date", trade_asset="asset"
    )
    return Charges.conform(
        pl.concat([_charges_of_kind(transactions, "fee"), _charges_of_kind(transactions, "tax")])
        .pipe(lookup, fills_charged, "transaction_id")
        .pipe(lookup, trade_details, "trade_id")
        .with_columns(
            pl.col("amount_native") * pl.col("share").fill_null(1.0),
            date=pl.coalesce("trade_date", "date"),
            asset=pl.coalesce("trade_asset", "asset"),
        )
        .with_columns(treatment=treatment, amount=in_base("amount_native"))
        .pipe(ordered, "transaction_id", "kind", "trade_id")
    )


def _ids_of_income_and_its_fees(transactions: Frame[Transactions]) -> pl.Series:
    """The ids of the payments of income, and of the fees that share a payment's asset, day and reference."""
    payment = [*ORDER, "asset", "date"]
    income = transactions.filter(TYPE.is_in(INCOME), EVENT_KIND != "return_of_capital")
    fees = transactions.filter(type="fee").join(income, on=payment, how="semi")
    return pl.concat([income["transaction_id"], fees["transaction_id"]])


def _charges_of_kind(transactions: Frame[Transactions], kind: str) -> pl.DataFrame:
    """The fees or the taxes, whether they have a row of their own or a column on another."""
    own_row = pl.when(pl.col("type") == kind).then("amount_native").otherwise(0.0)
    return transactions.select(
        *("transaction_id", "portfolio", "account", "asset", "date", "fx_rate", *SOURCE),
        kind=pl.lit(kind),
        amount_native=own_row + pl.col(f"{kind}_native"),
        booked_currency="currency",
    ).filter(pl.col("amount_native") != 0)


def _fills_by_order_ref(transactions: Frame[Transactions], trades: pl.DataFrame) -> pl.DataFrame:
    """For each charge on a row of its own, its order's fills on the nearest day, and each one's `share` by amount."""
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
