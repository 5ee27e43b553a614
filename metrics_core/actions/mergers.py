"""Mergers and renamings: which old shares go, and how their cost is divided among new shares and cash."""

import polars as pl

from metrics_core.actions.entitlements import ENTRY, moves_of
from metrics_core.actions.exchanges import IS_IN_EXCHANGE, IS_NEW_SHARES, IS_OLD_SHARES, OLD_ASSET
from metrics_core.actions.first_closes import FirstCloses
from metrics_core.actions.matching import (
    EXCHANGE,
    SAME_EVENT_DAYS,
    days_apart,
    is_in_delivery_window,
    is_same_ratio,
    replaced,
)
from metrics_core.actions.overrides import with_typed_cost_share
from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import ACCOUNT, HOLDING, POSITION
from metrics_core.entries.quantities import UNITS, daily_units, to_shares, with_opening_units
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import days_between, lookup
from metrics_core.schema import Frame

VALUE, SHARE = pl.col("value"), pl.col("cost_share")


def with_old_shares_restated_for_split(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """The rows, with old shares that are handed in restated for a split that the old asset's prices report.

    A split with a new ISIN hands in the shares from before it, but the holding has been split already.
    """
    restated = (
        rows.filter(IS_IN_EXCHANGE)
        .with_columns(exchange_ratio=QUANTITY.max().over(EXCHANGE) / -QUANTITY)
        .filter(IS_OLD_SHARES)
        .join(splits.select("asset", applied_ratio="ratio", applied_on="date"), on="asset")
        .filter(
            days_between(pl.col("applied_on"), pl.col("date")).is_between(0, SAME_EVENT_DAYS),
            is_same_ratio("exchange_ratio", "applied_ratio"),
        )
        .select(ENTRY, pl.col("quantity", "units") * pl.col("applied_ratio"))
        .unique(ENTRY, keep="first")
    )
    return rows.update(restated, on=ENTRY)


def with_cash_linked(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with cash that a merger pays given its `exchange` and its date.

    That is cash which says so, and cash for a fraction under the name of the old asset. Under the new asset's name it
    is a sale out of that holding, unless the holding has other lots, whose cost it must leave alone.
    """
    is_payment = (TYPE == "dividend") & EVENT_KIND.is_in(["merger", "cash_in_lieu"]) & (pl.col("amount_native") > 0)
    cash = rows.filter(is_payment, pl.col("cost_evidence").is_null()).select(
        ENTRY, *HOLDING, EVENT_KIND, paid_on="date"
    )
    if cash.is_empty():
        return rows
    exchanged = rows.filter(IS_IN_EXCHANGE).with_columns(pl.col("date").filter(IS_OLD_SHARES).first().over(EXCHANGE))
    exchanged = with_opening_units(exchanged, moves_of(rows))
    linked = (
        cash.join(exchanged.select(*HOLDING, "exchange", "date", "opening", is_old=IS_OLD_SHARES), on=HOLDING)
        .filter(is_in_delivery_window("paid_on"), pl.col("is_old") | (EVENT_KIND == "merger") | (pl.col("opening") > 0))
        .sort(days_apart("paid_on"), ~pl.col("is_old"), "exchange")
        .unique(ENTRY, keep="first")
        .select(ENTRY, "exchange", effective_date="date")
    )
    return rows.update(linked, on=ENTRY)


def with_typed_old_shares(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with each typed merger handing in all of its account's old shares.

    An account that never had any hands in the portfolio's. With none to hand in, the new shares are a plain transfer,
    whose cost is missing.
    """
    outgoing = rows.filter(UNITS.is_null())
    if outgoing.is_empty():
        return rows
    moves = moves_of(rows).join(outgoing, on=POSITION, how="semi")
    holders = moves.filter(UNITS > 0).select(*HOLDING, ever_held=True).unique()

    def emptied(by: list[str]) -> pl.Series:
        return lookup(outgoing, daily_units(moves, by), [*by, "date"])["emptied"]

    units = -pl.when("ever_held").then(emptied(HOLDING)).otherwise(emptied(POSITION))
    # Of two mergers on one day, the first takes all.
    units = pl.when(pl.struct(*HOLDING, "date").is_first_distinct()).then(units).otherwise(0.0)
    # An account's own rows overstate its shares if another account has sold some of them.
    available = (emptied(POSITION) / -UNITS.sum().over(*POSITION, "date")).fill_nan(1.0)
    is_all_on_one_day = pl.col("date").n_unique().over(POSITION) == 1
    handed_in = (
        lookup(outgoing, holders, HOLDING)
        .with_columns(units=units)
        .with_columns(UNITS * pl.when(is_all_on_one_day, available < 1).then(available).otherwise(1.0))
        .select(ENTRY, UNITS, quantity=to_shares(UNITS))
    )
    has_no_old_shares = IS_IN_EXCHANGE & (IS_OLD_SHARES & (UNITS == 0)).any().over(EXCHANGE)
    kind = pl.when(TYPE == "dividend").then(EVENT_KIND).otherwise(TYPE)
    return rows.update(handed_in, on=ENTRY).with_columns(
        replaced(has_no_old_shares, exchange=None, event_kind=kind, cost_share=None)
    )


def with_merger_cost_shares(rows: pl.DataFrame, closes: FirstCloses) -> pl.DataFrame:
    """The rows, with the share of the old cost that each new asset and each payment of a merger takes.

    Typed shares stand, and the rest is divided by value. Without values, the new assets take it in equal parts.
    """
    exchanged = rows.filter(IS_IN_EXCHANGE).with_columns(
        from_asset=OLD_ASSET, old_shares=-QUANTITY.filter(IS_OLD_SHARES).first().over(EXCHANGE)
    )
    if exchanged.is_empty():
        return rows
    parts = _with_values(with_typed_cost_share(exchanged.filter(~IS_OLD_SHARES)), closes)

    def per_merger(value: pl.Expr) -> pl.Expr:
        return value.over(EXCHANGE)

    has_no_typed_share, is_cash = SHARE.is_null(), TYPE == "dividend"
    is_alone = per_merger(has_no_typed_share.sum() == 1)
    has_valued_shares = per_merger(
        (has_no_typed_share & ~is_cash & (VALUE > 0)).any() | (is_cash | ~has_no_typed_share).all()
    )
    weight = (
        pl.when(~has_no_typed_share)
        .then(0.0)
        .when(is_alone)
        .then(1.0)
        .when(has_valued_shares)
        .then(VALUE.fill_null(0.0))
        .otherwise((~is_cash).cast(pl.Float64))
    )
    evidence = (
        pl.when(~has_no_typed_share)
        .then(pl.lit("typed"))
        .when(is_alone)
        .then(pl.lit("remainder"))
        .when(has_valued_shares & VALUE.is_not_null())
        .then("value_evidence")
        .otherwise(pl.lit("no_prices"))
    )
    rest = (1 - per_merger(SHARE.sum())).clip(lower_bound=0)
    divided = (
        parts.with_columns(weight=weight, cost_evidence=evidence)
        .with_columns(
            cost_share=pl.coalesce(SHARE, (rest * pl.col("weight") / per_merger(pl.sum("weight"))).fill_nan(0))
        )
        # A share that another account typed need not add up with this one's cash.
        .with_columns(pl.coalesce((SHARE / per_merger(SHARE.sum())).fill_nan(None), 1 / per_merger(pl.len())))
    )
    ratio = pl.coalesce("stated_ratio", QUANTITY / pl.col("old_shares"))
    return rows.update(
        divided.select(
            *(ENTRY, "from_asset", "cost_share", "cost_evidence"),
            whole_cost_share=SHARE,
            ratio=pl.when(IS_NEW_SHARES).then(ratio),
            undelivered=pl.when(IS_NEW_SHARES).then(ratio * pl.col("old_shares") - QUANTITY),
        ),
        on=ENTRY,
    )


def _with_values(parts: pl.DataFrame, closes: FirstCloses) -> pl.DataFrame:
    """New shares and cash, with their `value` in one currency per merger, and the `value_evidence`."""
    quoted = closes.valued(parts.select("asset", "units", date="effective_date"))
    is_cash = TYPE == "dividend"
    stated = pl.when(is_cash).then("amount_native").otherwise("stated_value")
    uses_stated = is_cash | (stated.is_not_null() & quoted["is_late"].fill_null(True))
    evidence = (
        pl.when(uses_stated & ~is_cash)
        .then(pl.lit("stated_value"))
        .when(~is_cash & quoted["is_late"])
        .then(pl.lit("late_closes"))
        .otherwise(pl.lit("closes"))
    )
    valued = parts.with_columns(
        value=pl.when(uses_stated).then(stated).otherwise(quoted["value"]),
        currency=pl.when(uses_stated).then("currency").otherwise(quoted["currency"]),
        date=pl.when(uses_stated).then("effective_date").otherwise(quoted["date"]),
        value_evidence=evidence,
    )
    return closes.in_one_currency(valued, [*ACCOUNT, "exchange"])
