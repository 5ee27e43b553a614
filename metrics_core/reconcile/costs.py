"""The cost of a position and the gain on a sale, as a broker states them.

A broker has its own cost method, and may leave charges out. So a figure differs only if no method could give it.
"""

import polars as pl

from metrics_core.entries.keys import ACCOUNT, HOLDING, POSITION
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, load, lookup, lookup_as_of
from metrics_core.ledger.tables import Legs
from metrics_core.lots.tables import PositionChanges
from metrics_core.reconcile.agreement import compared, is_rounding
from metrics_core.reconcile.exports import of_accounts
from metrics_core.reconcile.tables import STATED, Reconciliations
from metrics_core.schema import Lazy
from metrics_core.transaction_types import UNVALUED

TYPE, QUANTITY, CHARGES = pl.col("type"), pl.col("quantity"), pl.col("charges").fill_null(0.0)
# A sale, and a position on the day of a list, each have one history per currency in which they can be stated.
HISTORY = [*POSITION, "currency"]
WASH_SALE_WINDOW = pl.duration(days=30)
OTHER_METHOD = "Another cost method, or leaving out charges, gives the broker's figure."
NOT_PLAIN = (
    "Brokers differ on the cost after a transfer, a corporate action, an option or a wash sale, "
    "or the history starts late."
)
NO_FIGURE = "Holdbook has no such figure in this currency, or for this account's shares alone."


def broker_costs(
    stated: pl.DataFrame,
    positions: pl.DataFrame,
    ledger_entries: Lazy[LedgerEntries],
    position_changes: Lazy[PositionChanges],
    legs: Lazy[Legs],
    base_currency: str,
) -> pl.DataFrame:
    """Each stated cost and gain beside Holdbook's. `positions` has the listed positions, already compared."""
    sales = stated.drop_nulls("stated_gain").filter(type="sell", status="counted")
    listed = stated.drop_nulls(["stated_cost", "asset"]) if positions.height else stated.clear()
    if sales.is_empty() and listed.is_empty():
        return Reconciliations.empty()
    wanted = pl.concat([sales, listed])
    history = _cost_history(wanted, ledger_entries, position_changes, legs, base_currency)
    found = [_gains(sales, history), *([_costs(listed, positions, history)] if listed.height else [])]
    nearest = STATED.clip(pl.col("least"), pl.col("most"))
    verdict = pl.when("agrees").then(True).when("is_plain", ~is_rounding(nearest - STATED)).then(False)
    note = (
        pl.when(pl.col("computed").is_null())
        .then(pl.lit(NO_FIGURE))
        .when(pl.col("agrees").is_null())
        .then(pl.when("is_plain").then(pl.lit(OTHER_METHOD)).otherwise(pl.lit(NOT_PLAIN)))
    )
    return (
        pl.concat(found, how="diagonal_relaxed")
        .with_columns(subject="asset")
        .pipe(compared, "export")
        .with_columns(agrees=pl.when(pl.col("computed").is_not_null()).then(verdict))
        .with_columns(note=note)
    )


def _cost_history(
    wanted: pl.DataFrame,
    ledger_entries: Lazy[LedgerEntries],
    position_changes: Lazy[PositionChanges],
    legs: Lazy[Legs],
    base_currency: str,
) -> pl.DataFrame:
    """The changes of the wanted positions, once in the base currency and once in the asset's, if that is another.

    `cheapest` and `dearest` are the least and the most that a share has cost so far, without and with its charges.
    `is_plain` holds while there have been only trades, splits and fees, and no possible wash sale.
    """
    keys = wanted.lazy().select(POSITION).unique()
    changes = load(position_changes.join(keys, on=POSITION, how="semi", maintain_order="left"))
    currencies = load(legs.filter(role="security").join(keys, on=POSITION).select(HISTORY).unique(POSITION))
    # A broker counts an option's premium in the shares that it delivers.
    option_days = of_accounts(ledger_entries, wanted).filter(type=UNVALUED).select(*ACCOUNT, "date").unique()
    is_trade = TYPE.is_in(["buy", "sell"]) & pl.col("event_kind").is_in(["buy", "sell", "reinvest"])
    is_plain = (is_trade & pl.col("has_option").is_null()) | TYPE.is_in(["split", "fee"])
    changes = lookup(changes, load(option_days).with_columns(has_option=True), [*ACCOUNT, "date"])
    in_own_currency = lookup(changes, currencies, POSITION).filter(pl.col("currency") != base_currency)
    both = pl.concat(
        [
            changes.with_columns(currency=pl.lit(base_currency)),
            in_own_currency.with_columns(
                amount="amount_native",
                charges=CHARGES / pl.col("fx_rate"),
                cost_removed="cost_removed_native",
                cost_basis="cost_basis_native",
            ),
        ]
    )
    held = pl.col("quantity_held")
    ratio = pl.when(TYPE == "split", held > 0, held > QUANTITY).then(held / (held - QUANTITY)).otherwise(1.0)
    factor = pl.col("split_factor")

    def per_unit(cost: pl.Expr) -> pl.Expr:
        return pl.when(TYPE == "buy", QUANTITY > 0).then(cost / QUANTITY * factor)

    bought = pl.col("amount").abs()
    both = both.with_columns(split_factor=ratio.cum_prod().over(HISTORY)).with_columns(
        cheapest=per_unit(bought).cum_min().forward_fill().over(HISTORY) / factor,
        dearest=per_unit(bought + CHARGES).cum_max().forward_fill().over(HISTORY) / factor,
        holding_fees=pl.when(TYPE == "fee").then(CHARGES.abs()).otherwise(0.0).cum_sum().over(HISTORY),
        is_plain=is_plain & pl.col("amount").is_not_null().or_(~is_trade),
    )
    return both.with_columns(is_plain=(pl.col("is_plain") & ~_may_be_wash_sale()).cum_min().over(HISTORY))


def _may_be_wash_sale() -> pl.Expr:
    """Whether a row of a history sells at a loss near a purchase. A US broker adds that loss to the purchase's cost."""
    day = pl.col("date")
    bought_on = pl.when(TYPE == "buy").then(day)
    is_loss = (TYPE == "sell") & (pl.col("amount").abs() - CHARGES < QUANTITY.abs() * pl.col("dearest"))
    was_replaced = (pl.col("quantity_held") > 0) & (day - bought_on.forward_fill() <= WASH_SALE_WINDOW)
    is_replaced = bought_on.backward_fill() - day <= WASH_SALE_WINDOW
    return (is_loss & (was_replaced | is_replaced)).fill_null(False)


def _gains(sales: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """The stated gains with the `computed` one, and the `least` and `most` that any cost method gives."""
    gross, shares = pl.col("amount").abs(), QUANTITY.abs()
    ours = history.filter(type="sell").select(
        *HISTORY,
        *SOURCE,
        "is_plain",
        computed=gross - CHARGES - pl.col("cost_removed"),
        least=gross - CHARGES.abs() - shares * pl.col("dearest") - pl.col("holding_fees"),
        most=gross - shares * pl.col("cheapest"),
    )
    return sales.select(
        *HOLDING, "date", *SOURCE, currency="settlement_currency", figure=pl.lit("realised_gain"), stated="stated_gain"
    ).pipe(lookup, ours, [*HISTORY, *SOURCE])


def _costs(listed: pl.DataFrame, positions: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """The stated costs with the `computed` one, and the `least` and `most` that any cost method gives."""
    key, held = [*HOLDING, "date", "source_file"], pl.col("quantity_held")
    ours = history.select(
        *HISTORY, "date", "quantity_held", "cost_basis", "cheapest", "dearest", "holding_fees", "is_plain"
    )
    is_whole_position = (held - pl.col("shares")).abs() <= pl.col("share_tolerance")
    shares = positions.select(*key, shares="computed", share_tolerance="tolerance", has_right_shares="agrees")
    return (
        listed.group_by(*key, currency="balance_currency")
        .agg(pl.col("source_line").min(), stated=pl.col("stated_cost").sum())
        .join(shares, on=key)
        .pipe(lookup_as_of, ours, HISTORY)
        .with_columns(
            figure=pl.lit("cost"),
            computed=pl.when(pl.col("shares") == 0).then(0.0).when(is_whole_position).then("cost_basis"),
            least=held * pl.col("cheapest"),
            most=held * pl.col("dearest") + pl.col("holding_fees"),
            is_plain=pl.col("is_plain") & pl.col("has_right_shares"),
        )
    )
