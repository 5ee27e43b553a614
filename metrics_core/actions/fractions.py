"""Cash for shares that never arrived: a fraction after a spin-off or merger, or a merger's cash without its shares."""

import polars as pl

from metrics_core.actions.entitlements import ENTRY, moves_of
from metrics_core.actions.first_closes import FirstCloses
from metrics_core.actions.matching import IS_CASH_IN_LIEU, IS_FRACTION_SALE, days_apart, is_in_delivery_window
from metrics_core.entries.keys import HOLDING
from metrics_core.entries.quantities import SAME_SHARES, to_shares, with_closing_units
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import lookup

FRACTION = pl.col("fraction")
IS_CASH_FOR_SHARES = (TYPE == "dividend") & EVENT_KIND.is_in(["cash_in_lieu", "merger"])


def with_typed_fractions_sold(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with cash for a fraction selling the fraction of a share that a typed spin-off or merger brought.

    If another row sells that fraction, the cash is only its proceeds.
    """
    cash = rows.filter(IS_CASH_IN_LIEU, pl.col("exchange").is_null(), pl.col("cost_evidence").is_null())
    if cash.is_empty():
        return rows
    deliveries = (
        rows.filter(EVENT_KIND.is_in(["spin_off", "merger"]), QUANTITY > 0, authority="typed")
        .select(*HOLDING, "date", "split_factor", fraction=(QUANTITY % 1).round(10), delivery=ENTRY)
        .filter(FRACTION > SAME_SHARES)
        .pipe(with_is_sold, rows, ["delivery"])
    )
    payments = (
        cash.select(*HOLDING, cash_entry=ENTRY, paid_on="date")
        .join(deliveries, on=HOLDING)
        .filter(is_in_delivery_window("paid_on"))
        .sort(days_apart("paid_on"), "cash_entry", "delivery")
        .unique("delivery", keep="first", maintain_order=True)
        .unique("cash_entry", keep="first")
    )
    return rows.update(fraction_sales(payments), on=ENTRY)


def with_is_sold(fractions: pl.DataFrame, rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Each holding's dated `fraction`, identified by `key`, with `is_sold`: whether one of the rows sells it."""
    sold = (
        fractions.join(rows.filter(IS_FRACTION_SALE).select(*HOLDING, QUANTITY, sold_on="date"), on=HOLDING)
        .filter(is_in_delivery_window("sold_on"), (FRACTION + QUANTITY).abs() <= SAME_SHARES)
        .select(*key, is_sold=True)
        .unique()
    )
    return lookup(fractions, sold, key).with_columns(pl.col("is_sold").fill_null(False))


def fraction_sales(payments: pl.DataFrame) -> pl.DataFrame:
    """What each `cash_entry` for a `fraction` sells. If that `is_sold` by another row, it is only the proceeds."""
    shares = pl.when("is_sold").then(0.0).otherwise(-FRACTION)
    return payments.drop_nulls(["cash_entry", "fraction"]).select(
        entry="cash_entry",
        quantity=shares,
        units=shares / pl.col("split_factor"),
        effective_date=pl.max_horizontal("date", "paid_on"),
        cost_share=pl.when("is_sold").then(0.0),
        cost_evidence=pl.lit("fraction"),
    )


def with_cash_cost_shares(rows: pl.DataFrame, closes: FirstCloses) -> pl.DataFrame:
    """The rows, with the share of its holding's cost that each remaining payment for shares closes.

    That is fraction ÷ (fraction + shares held) where a stated ratio gives the fraction, else cash ÷ (cash + the value
    of the shares held).
    """
    cash = rows.filter(IS_CASH_FOR_SHARES, pl.col("cost_evidence").is_null())
    if cash.is_empty():
        return rows
    cash = lookup(cash.drop("undelivered"), _undelivered_fractions(cash, rows), ENTRY).with_columns(
        # Cash that comes just before the new shares closes its part of their cost once they are there.
        date=pl.max_horizontal("date", "delivered_on")
    )
    cash = with_closing_units(cash, moves_of(rows))
    shares = closes.valued(cash.select(ENTRY, "asset", "date", units="closing"))
    paid = cash.select(ENTRY, "date", "currency", value="amount_native")
    values = closes.in_one_currency(pl.concat([paid, shares.select(paid.columns)]), [ENTRY])["value"]
    paid_value, held_value = values.head(cash.height), values.tail(cash.height)
    fraction, held = pl.col("undelivered"), to_shares(pl.col("closing"))
    candidates = {
        "remainder": pl.when((held == 0) | (pl.col("amount_native") <= 0)).then(0.0),
        "fraction": pl.when(fraction.is_between(SAME_SHARES, 1 - SAME_SHARES)).then(fraction / (fraction + held)),
        "closes": pl.lit(paid_value / (paid_value + held_value)),
        "no_prices": pl.lit(0.0),
    }
    evidence = pl.coalesce(pl.when(share.is_not_null()).then(pl.lit(name)) for name, share in candidates.items())
    return rows.update(
        cash.select(ENTRY, effective_date="date", cost_share=pl.coalesce(candidates.values()), cost_evidence=evidence),
        on=ENTRY,
    )


def _undelivered_fractions(cash: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """For each payment, the nearest delivery of new shares to its holding, and what that left `undelivered`."""
    deliveries = rows.filter(TYPE != "dividend").drop_nulls("from_asset")
    return (
        cash.select(ENTRY, *HOLDING, "date")
        .join(deliveries.select(*HOLDING, "undelivered", delivered_on="date"), on=HOLDING)
        .filter(is_in_delivery_window("date", "delivered_on"))
        .sort(days_apart("delivered_on"), "delivered_on", "undelivered")
        .unique(ENTRY, keep="first")
        .select(ENTRY, "undelivered", "delivered_on")
    )
