"""The rows of a workplace plan, such as a 401(k), in Fidelity's history.

A plan keeps no cash, so each row is a trade in a fund's units together with what paid for it. The row has no symbol and
no price, and its amount has the sign of its units.
"""

import polars as pl

from pipelines.readers.brokers.normalise.activities import QUANTITY, append_rows, extra_rows
from pipelines.readers.brokers.normalise.meanings import MEANING, OPERATION, kind_where, meaning_of, normalised
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING

# What pays for the units, or takes their proceeds.
PAID_BY = {
    "cash": ["(employe[er] )?contributions?", "withdrawals?", "loans?( repayments?| withdrawals?)?", "rollovers?"],
    "dividend": ["dividends?", "interest"],
    "fee": [r"(\w+ ){0,2}fees?", "revenue credit"],
    "other_fund": ["exchanges?( in| out)?", "transfers?( in| out)?"],
    "nothing": ["change [io]n market value", "realized gain/loss"],
}
# Each row is rounded to the cent.
ROUNDING = 0.005


def with_plan_rows_marked(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `paid_by` on those of a plan, and with their units as the quantity: they may stand under Price."""
    units = pl.coalesce("quantity", "price")
    names_fund = pl.col("holding_type").is_null() & (normalised("name") != "no description")
    # A brokerage account's interest and fees have the same words, but no units.
    is_plan_row = names_fund & HAS_NO_USER_MEANING & (MEANING.is_null() | (units != 0))
    is_marked = pl.col("paid_by").is_not_null()
    return rows.with_columns(paid_by=pl.when(is_plan_row).then(meaning_of(OPERATION, PAID_BY))).with_columns(
        quantity=pl.when(is_marked).then(units).otherwise(QUANTITY),
        price=pl.when(~is_marked | QUANTITY.is_not_null()).then("price"),
    )


def with_plan_trades(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each of a plan's as a trade, and with a further row for its deposit, dividend or fee."""
    if rows["paid_by"].null_count() == rows.height:
        return rows
    paid_by, value, is_trade = pl.col("paid_by"), pl.col("plan_value"), pl.col("is_plan_trade")
    leaves = (QUANTITY < 0) | (pl.col("cash") < 0) | OPERATION.str.ends_with(" out")
    is_empty = (QUANTITY.fill_null(0) == 0) & ((paid_by == "nothing") | (pl.col("cash").fill_null(0) == 0))
    rows = rows.with_columns(
        is_plan_trade=(paid_by != "nothing") & ~is_empty,
        plan_value=pl.col("cash").abs() * pl.when(leaves).then(-1).otherwise(1),
    ).with_columns(
        kind_where(paid_by == "dividend", "reinvest"),
        meaning=pl.when(is_trade)
        .then(pl.when(leaves).then(pl.lit("sell")).otherwise(pl.lit("buy")))
        .when(paid_by.is_not_null() & is_empty)
        .then(pl.lit("summary"))
        .otherwise(MEANING),
        ticker=pl.coalesce("ticker", pl.when(is_trade).then(normalised("name").str.to_uppercase())),
        cash=pl.when(is_trade).then(-value).otherwise("cash"),
        stated_balance=pl.when(paid_by.is_null()).then("stated_balance"),
    )
    # If a day's exchanges do not cancel out, the money came from outside the plan, or left it.
    exchanged = value.filter(paid_by == "other_fund")
    is_unbalanced = (exchanged.sum().abs() > ROUNDING * exchanged.len()).over("source_file", "account_ref", "date")
    is_external = (paid_by == "cash") | ((paid_by == "other_fund") & is_unbalanced)
    return append_rows(
        extra_rows(rows, is_trade & is_external, "cash", "currency", cash=value),
        extra_rows(
            rows, is_trade & (paid_by == "dividend"), "dividend", "currency", "ticker", "event_kind", cash=value
        ),
        rows,
        extra_rows(rows, is_trade & (paid_by == "fee"), "fee", "currency", cash=value),
    )
