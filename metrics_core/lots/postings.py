"""Postings: the legs that change a position's quantity or cost, with all that booking them needs."""

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import UNITS, with_running_units, with_split_factor
from metrics_core.entries.tables import EVENT_KIND, TYPE
from metrics_core.frames import SOURCE, lookup, lookup_daily, ordered, strict_sum
from metrics_core.ledger.legs import in_asset_currency
from metrics_core.lots.ordering import in_order
from metrics_core.market.tables import DailyPrices
from metrics_core.schema import Frame

RULE, LINK = pl.col("cost_rule"), pl.col("link_id")
IS_INTERNAL = pl.col("is_internal")
# The amounts that are in proportion to a posting's shares.
AMOUNTS = ["amount", "amount_native", "worth", "worth_native"]


def postings(
    legs: pl.DataFrame, charges: pl.DataFrame, splits: Frame[Splits], daily_prices: Frame[DailyPrices]
) -> pl.DataFrame:
    """Each position's postings in booking order, numbered as `posting`, with the units `held` after each.

    `units` is the change in the position and `account_units` that in the account. They differ on a transfer between
    the portfolio's own accounts, which `is_internal`. `own_cost` is the cost to add if no lots are carried.
    """
    market = daily_prices.select("asset", "date", "native_currency", "share_value", day_rate="fx_rate")
    valued = _valued(with_split_factor(legs, splits), _charges_by_trade(charges, market), market)
    rows = pl.concat([valued, _unsent_shares(valued), _splits(valued, splits)], how="diagonal_relaxed")
    own_cost = {
        f"own_cost{suffix}": pl.when((UNITS > 0) | (TYPE == "stock_dividend"))
        .then(pl.col(f"worth{suffix}") + pl.col(f"charges{suffix}"))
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
        .pipe(in_order)
        .pipe(with_running_units, ["position"])
        .filter((TYPE != "split") | (pl.col("held") > 0))
        .pipe(_with_shortfalls_covered)
        .with_columns(value_at_close=value_at_close, **own_cost)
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


def _valued(legs: pl.DataFrame, charges: pl.DataFrame, market: pl.DataFrame) -> pl.DataFrame:
    """The legs with their type in `position_changes`, their gross `amount`, and their `worth` as a cost."""
    is_fee, is_sender = pl.col("role") == "fee", (RULE == "carry") & (UNITS <= 0)
    change = (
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
    is_stated = pl.col("stated_cost_native").is_not_null() | pl.col("stated_cost").is_not_null()
    is_internal = pl.col("other_account").str.starts_with(pl.col("portfolio") + "/").fill_null(False)
    own_rate = pl.col("amount") / pl.col("amount_native")

    def amounts(suffix: str) -> dict[str, pl.Expr]:
        signed = pl.col(f"amount{suffix}")
        worth = pl.when(is_stated).then(f"stated_cost{suffix}").when(EVENT_KIND == "spin_off").then(0.0)
        of_trade = pl.when(~is_sender).then(f"charges{suffix}").fill_null(0.0)
        return {
            f"amount{suffix}": pl.when(~is_fee).then(sign * signed),
            f"worth{suffix}": worth.otherwise(sign * signed),
            f"charges{suffix}": pl.when(is_fee).then(signed).otherwise(of_trade),
        }

    in_own_currency = in_asset_currency("amount", "amount_native", "currency")
    return (
        lookup_daily(legs, market, "asset")
        .pipe(lookup, charges, "transaction_id")
        .with_columns(type=change, amount_native=pl.when(is_fee).then(in_own_currency).otherwise("amount_native"))
        .select(
            *(*HOLDING, "date", "transaction_id", *SOURCE, "type", "event_kind", "cost_rule", "split_factor"),
            *("link_id", "cost_share", "acquired", "states_rate", "native_currency"),
            units=pl.when(is_internal).then(0.0).otherwise(UNITS),
            account_units=UNITS,
            unit_value=pl.col("share_value") * pl.col("split_factor"),
            fx_rate=pl.when(TYPE.is_in(["buy", "sell", "return_of_capital"]), own_rate.is_finite())
            .then(own_rate)
            .otherwise("day_rate"),
            is_stated=is_stated,
            is_internal=is_internal,
            is_exchange=(RULE == "carry") & LINK.is_not_null() & pl.col("other_account").is_null(),
            **amounts(""),
            **amounts("_native"),
        )
    )


def _as_uncovered(rows: pl.DataFrame, units: str) -> pl.DataFrame:
    """For each row, a posting that brings in the `units` which the history lacks, at the row's own price."""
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


def _unsent_shares(rows: pl.DataFrame) -> pl.DataFrame:
    """Postings for the shares that an account receives from another, whose history never had them."""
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


def _splits(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """A posting for each split of each position. It changes no units, but shows the new number of shares."""
    return (
        rows.select(POSITION)
        .filter(pl.col("asset").is_in(splits["asset"].implode()))
        .unique()
        .join(splits.drop("ratio"), on="asset")
        .with_columns(type=pl.lit("split"), event_kind=pl.lit("split"))
    )


def _with_shortfalls_covered(rows: pl.DataFrame) -> pl.DataFrame:
    """The postings, with shares that are sold beyond the position coming in just before, so that they gain nothing."""
    if not rows.select((pl.col("shortfall") > 0).any()).item():
        return rows
    numbered = rows.with_row_index("place")
    uncovered = _as_uncovered(numbered.filter(pl.col("shortfall") > 0).with_columns(held=-UNITS), "shortfall")
    return ordered(pl.concat([uncovered, numbered]), "place").drop("place")
