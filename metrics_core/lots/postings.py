"""Postings: the legs that change a position's quantity or cost, and its splits and uncovered shares."""

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import UNITS, with_running_units, with_split_factor
from metrics_core.entries.tables import EVENT_KIND, TYPE
from metrics_core.frames import SOURCE, lookup, lookup_daily, ordered, strict_sum
from metrics_core.ledger.legs import in_asset_currency
from metrics_core.lots.ordering import in_booking_order
from metrics_core.market.tables import DailyPrices
from metrics_core.schema import Frame

RULE, LINK = pl.col("cost_rule"), pl.col("link_id")
IS_INTERNAL = pl.col("is_internal")
# The amounts that are in proportion to a posting's shares.
AMOUNTS = ["amount", "amount_native", "gross_cost", "gross_cost_native"]


def postings(
    legs: pl.DataFrame, charges: pl.DataFrame, splits: Frame[Splits], daily_prices: Frame[DailyPrices]
) -> pl.DataFrame:
    """Each position's postings in booking order, numbered as `posting`, with the units `held` after each.

    `units` is the change in the position and `account_units` that in the account. They differ where `is_internal`
    marks a transfer between the portfolio's own accounts. `new_cost` is the cost to add if no lots are carried.
    """
    market = daily_prices.select("asset", "date", "native_currency", "share_value", day_rate="fx_rate")
    of_legs = _leg_postings(with_split_factor(legs, splits), _charges_by_trade(charges, market), market)
    rows = pl.concat(
        [of_legs, _uncovered_in_internal_transfers(of_legs), _split_postings(of_legs, splits)], how="diagonal_relaxed"
    )
    new_cost = {
        f"new_cost{suffix}": pl.when((UNITS > 0) | (TYPE == "stock_dividend"))
        .then(pl.col(f"gross_cost{suffix}") + pl.col(f"charges{suffix}"))
        .when(TYPE == "fee")
        .then(f"charges{suffix}")
        .otherwise(0.0)
        for suffix in ("", "_native")
    }
    # Shares from a spin-off or a stock dividend are what yesterday's holding has become, so they are not traded.
    is_traded = (UNITS != 0) & (~EVENT_KIND.is_in(["spin_off", "stock_dividend"]) | (TYPE == "buy"))
    value_at_close = pl.when(is_traded).then(UNITS * pl.col("unit_value")).otherwise(0.0)
    return (
        rows.with_columns(
            pl.col("units", "account_units").fill_null(0.0), pl.col("is_exchange", "is_internal").fill_null(False)
        )
        .pipe(in_booking_order)
        .pipe(with_running_units, ["position"])
        .filter((TYPE != "split") | (pl.col("held") > 0))
        .pipe(_with_uncovered_postings)
        .with_columns(value_at_close=value_at_close, **new_cost)
        .with_row_index("posting")
    )


def _charges_by_trade(charges: pl.DataFrame, market: pl.DataFrame) -> pl.DataFrame:
    """Each trade's fees and taxes that join its cost or lower its proceeds, in both currencies."""
    return (
        charges.filter(pl.col("treatment").is_in(["purchase", "sale"]))
        .pipe(lookup_daily, market, "asset")
        .with_columns(charges="amount", charges_native=in_asset_currency("amount", "amount_native", "booked_currency"))
        .group_by(transaction_id="trade_id")
        .agg(strict_sum(pl.col("charges", "charges_native")))
    )


def _leg_postings(legs: pl.DataFrame, charges: pl.DataFrame, market: pl.DataFrame) -> pl.DataFrame:
    """One posting per leg, with the `type` that it has in `position_changes`.

    `amount` is before charges, and positive on sales too. `gross_cost` is what new shares cost before charges: the
    cost that a transfer states, 0 for a spin-off, and otherwise the amount.
    """
    is_fee, is_sender = pl.col("role") == "fee", (RULE == "carry") & (UNITS <= 0)
    posting_type = (
        pl.when(RULE == "open")
        .then(pl.lit("buy"))
        .when(RULE == "close")
        .then(pl.lit("sell"))
        .when(is_sender)
        .then(pl.lit("transfer_out"))
        .when(RULE == "carry")
        .then(pl.lit("transfer_in"))
        .when(is_fee)
        .then(pl.lit("fee"))
        .when(EVENT_KIND == "return_of_capital")
        .then(EVENT_KIND)
        .otherwise(pl.lit("stock_dividend"))
    )
    sign = pl.when(TYPE.is_in(["sell", "transfer_out", "return_of_capital"])).then(-1.0).otherwise(1.0)
    has_stated_cost = pl.col("stated_cost_native").is_not_null() | pl.col("stated_cost").is_not_null()
    is_internal = pl.col("other_account").str.starts_with(pl.col("portfolio") + "/").fill_null(False)
    own_rate = pl.col("amount") / pl.col("amount_native")

    def amounts(suffix: str) -> dict[str, pl.Expr]:
        signed = pl.col(f"amount{suffix}")
        gross_cost = pl.when(has_stated_cost).then(f"stated_cost{suffix}").when(EVENT_KIND == "spin_off").then(0.0)
        trade_charges = pl.when(~is_sender).then(f"charges{suffix}").fill_null(0.0)
        return {
            f"amount{suffix}": pl.when(~is_fee).then(sign * signed),
            f"gross_cost{suffix}": gross_cost.otherwise(sign * signed),
            f"charges{suffix}": pl.when(is_fee).then(signed).otherwise(trade_charges),
        }

    fee_native = in_asset_currency("amount", "amount_native", "currency")
    return (
        lookup_daily(legs, market, "asset")
        .pipe(lookup, charges, "transaction_id")
        .with_columns(type=posting_type, amount_native=pl.when(is_fee).then(fee_native).otherwise("amount_native"))
        .select(
            *(*HOLDING, "date", "transaction_id", *SOURCE, "type", "event_kind", "cost_rule", "split_factor"),
            *("link_id", "cost_share", "acquired", "states_rate", "native_currency"),
            units=pl.when(is_internal).then(0.0).otherwise(UNITS),
            account_units=UNITS,
            unit_value=pl.col("share_value") * pl.col("split_factor"),
            fx_rate=pl.when(TYPE.is_in(["buy", "sell", "return_of_capital"]), own_rate.is_finite())
            .then(own_rate)
            .otherwise("day_rate"),
            has_stated_cost=has_stated_cost,
            is_internal=is_internal,
            is_exchange=(RULE == "carry") & LINK.is_not_null() & pl.col("other_account").is_null(),
            **amounts(""),
            **amounts("_native"),
        )
    )


def _as_uncovered(rows: pl.DataFrame, units: str) -> pl.DataFrame:
    """For each row, a posting that brings in the missing `units` at the row's own price, so that they gain nothing."""
    return rows.with_columns(
        pl.col(AMOUNTS) * pl.col(units) / pl.col("account_units").abs(),
        type=pl.lit("uncovered"),
        cost_rule=pl.lit("open"),
        units=units,
        account_units=0.0,
        charges=0.0,
        charges_native=0.0,
        is_exchange=False,
        is_internal=False,
        **{name: pl.lit(None, rows.schema[name]) for name in ("link_id", "cost_share")},
    )


def _uncovered_in_internal_transfers(rows: pl.DataFrame) -> pl.DataFrame:
    """An `uncovered` posting for each internal transfer of more shares than the sending account held."""
    sent = rows.filter(IS_INTERNAL, type="transfer_out")
    if sent.is_empty():
        return rows.clear()
    lacking = (
        rows.join(sent, on=HOLDING, how="semi")
        .with_columns(units=pl.col("account_units").fill_null(0.0))
        .sort("date", UNITS < 0, "transaction_id")
        .pipe(with_running_units, HOLDING)
        .filter(IS_INTERNAL, pl.col("shortfall") > 0)
        .select(LINK, lacking="shortfall")
    )
    return _as_uncovered(rows.filter(type="transfer_in").join(lacking, on="link_id"), "lacking").drop("lacking")


def _split_postings(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """A posting for each split of each position. It changes no units, but shows the new number of shares."""
    return (
        rows.select(POSITION)
        .filter(pl.col("asset").is_in(splits["asset"].implode()))
        .unique()
        .join(splits.drop("ratio"), on="asset")
        .with_columns(type=pl.lit("split"), event_kind=pl.lit("split"))
    )


def _with_uncovered_postings(rows: pl.DataFrame) -> pl.DataFrame:
    """The postings, with an `uncovered` one before each that takes more shares than the position has."""
    if not rows.select((pl.col("shortfall") > 0).any()).item():
        return rows
    numbered = rows.with_row_index("place")
    uncovered = _as_uncovered(numbered.filter(pl.col("shortfall") > 0).with_columns(held=-UNITS), "shortfall")
    return ordered(pl.concat([uncovered, numbered]), "place").drop("place")
