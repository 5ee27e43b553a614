"""Turns each transaction into legs, which sum to zero as the debits and credits of a journal entry do."""

import polars as pl

from metrics_core.actions.matching import EXCHANGE
from metrics_core.entries.keys import HOLDING
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import SOURCE, lookup, lookup_daily, strict_sum
from metrics_core.frames.sorted_groups import interleaved
from metrics_core.ledger.tables import Charges, Legs, Transactions, Transfers
from metrics_core.market.tables import DailyPrices
from metrics_core.schema import Frame
from metrics_core.transaction_types import CONVERSION, EXTERNAL_CASH, UNVALUED

# A transaction's main leg has its gross amount. The other side is cash, or for a transfer the other shares.
# A row with a `special_kind` applies to that `event_kind`, and the row without one to the rest of its `type`.
MAIN_LEGS = pl.DataFrame(
    [
        ("buy", None, "security", 1, "open"),
        ("buy", "spin_off", "security", 1, "carry"),
        ("buy", "stock_dividend", "security", 1, "adjust"),
        ("split", None, "security", 1, "adjust"),
        ("sell", None, "security", -1, "close"),
        ("transfer_in", None, "security", 1, "carry"),
        ("transfer_out", None, "security", -1, "carry"),
        ("dividend", None, "income", -1, None),
        ("dividend", "return_of_capital", "security", -1, "adjust"),
        ("dividend", "cash_in_lieu", "security", -1, "close"),
        ("dividend", "merger", "security", -1, "close"),
        ("interest", None, "income", -1, None),
        ("deposit", None, "outside", -1, None),
        ("withdrawal", None, "outside", 1, None),
        (CONVERSION, None, CONVERSION, -1, None),
        (UNVALUED, None, UNVALUED, -1, None),
    ],
    schema=["type", "special_kind", "role", "sign", "cost_rule"],
    orient="row",
)
# The columns that a leg copies from its transaction.
FROM_TRANSACTION = [*HOLDING, "date", "event_id", "transaction_id", "type", "event_kind", *SOURCE]
SIGN, AMOUNT = pl.col("sign"), pl.col("amount")
IS_SPIN_OFF = (TYPE == "buy") & pl.col("from_asset").is_not_null()


def legs(
    transactions: Frame[Transactions],
    charges: Frame[Charges],
    transfers: Frame[Transfers],
    daily_prices: Frame[DailyPrices],
) -> Frame[Legs]:
    """Every leg of every transaction, by portfolio."""
    market = daily_prices.select("asset", "date", "native_currency", "share_value", day_rate="fx_rate")
    rows = _with_main_leg(transactions)
    # A split changes no units, unless a typed stock dividend corrects it.
    changes_no_units = TYPE.is_in(["split", "transfer_out"]) & (pl.col("units") == 0)
    shares = _with_amount_in_asset_currency(rows.filter(~changes_no_units, role="security"), market)
    carried = shares.filter(cost_rule="carry")
    merger_links = _merger_links(carried)
    parts = [
        _trade_and_adjustment_legs(shares.filter(pl.col("cost_rule") != "carry"), merger_links),
        _money_legs(rows.filter(pl.col("role") != "security")),
        _charge_legs(charges, transactions),
        _cash_legs(transactions),
    ]
    if carried.height:
        parts.append(_carried_legs(carried, merger_links, transfers, market))
    return Legs.cast(interleaved([Legs.stack([part]) for part in parts], "portfolio"))


def in_asset_currency(base: str, booked: str, booked_currency: str) -> pl.Expr:
    """An amount in the asset's `native_currency`: column `booked` if it is in that, else `base` ÷ `day_rate`."""
    is_native = pl.col(booked_currency) == pl.col("native_currency")
    return pl.when(is_native).then(booked).otherwise(pl.col(base) / pl.col("day_rate"))


def _with_main_leg(transactions: pl.DataFrame) -> pl.DataFrame:
    """The transactions with the `role`, `sign` and `cost_rule` of their main leg. Fees and taxes have none."""
    # Without its asset a payment can only be income, and without its parent a spin-off is only a purchase.
    has_its_assets = pl.col("asset").is_not_null() & ((EVENT_KIND != "spin_off") | IS_SPIN_OFF)
    kinds = transactions.select("type", special_kind=pl.when(has_its_assets).then(EVENT_KIND))
    special = MAIN_LEGS.drop_nulls("special_kind")
    ordinary = MAIN_LEGS.filter(pl.col("special_kind").is_null()).drop("special_kind")
    by_kind, by_type = lookup(kinds, special, ["type", "special_kind"]), lookup(kinds, ordinary, "type")
    return transactions.with_columns(by_kind[name].fill_null(by_type[name]) for name in ("role", "sign", "cost_rule"))


def _with_amount_in_asset_currency(shares: pl.DataFrame, market: pl.DataFrame) -> pl.DataFrame:
    """The rows on their effective date, with that day's market data and `amount_in_asset_currency`."""
    is_settled_natively = pl.col("settlement_currency") == pl.col("native_currency")
    return lookup_daily(shares.with_columns(date="effective_date"), market, "asset").with_columns(
        amount_in_asset_currency=pl.when(is_settled_natively)
        .then(pl.col("amount_native") * pl.col("settlement_rate"))
        .otherwise(in_asset_currency("amount_base", "amount_native", "currency"))
    )


def _merger_links(carried: pl.DataFrame) -> pl.DataFrame:
    """Each merger with its `link_id`: the transaction that hands in the old shares."""
    return carried.filter(type="transfer_out").drop_nulls("exchange").select(*EXCHANGE, link_id="transaction_id")


def _trade_and_adjustment_legs(shares: pl.DataFrame, merger_links: pl.DataFrame) -> pl.DataFrame:
    """The legs of shares that are bought, sold or adjusted, at the transaction's own amount."""
    linked = lookup(shares, merger_links, EXCHANGE) if merger_links.height else shares.with_columns(link_id=None)
    return linked.select(
        *(*FROM_TRANSACTION, "role", "cost_rule", "units", "cost_share", "link_id", "acquired"),
        amount=SIGN * pl.when(TYPE == "split").then(0.0).otherwise("amount_base"),
        amount_native=SIGN * pl.when(TYPE == "split").then(0.0).otherwise("amount_in_asset_currency"),
        currency="native_currency",
    )


def _carried_legs(
    carried: pl.DataFrame, merger_links: pl.DataFrame, transfers: pl.DataFrame, market: pl.DataFrame
) -> pl.DataFrame:
    """The legs of transfers, mergers and spin-offs, at market value, and those that balance them."""
    states_cost = ~IS_SPIN_OFF & pl.col("amount_native").is_not_null()
    is_all_native = pl.all_horizontal(pl.col("currency", "settlement_currency") == pl.col("native_currency"))
    moved = (
        lookup(carried, merger_links, EXCHANGE)
        .pipe(lookup, _transfer_sides(transfers), "transaction_id")
        .with_columns(
            amount=SIGN * _market_value(),
            link_id=pl.coalesce("link_id", "out_id", pl.when(IS_SPIN_OFF).then("transaction_id")),
            stated_cost=pl.when(states_cost).then("amount_base"),
            stated_cost_native=pl.when(states_cost).then("amount_in_asset_currency"),
            states_rate=pl.when(states_cost).then(~is_all_native),
        )
    )
    parent_legs = (
        moved.filter(IS_SPIN_OFF)
        .with_columns(asset="from_asset", amount=-AMOUNT, units=0.0)
        .drop(market.drop("asset", "date").columns)
        .pipe(lookup_daily, market, "asset")
    )
    # The parent gives up a share of its cost, and the new shares take all that it gives up.
    own_legs = moved.with_columns(cost_share=pl.when(~IS_SPIN_OFF).then("cost_share"))
    balancing_legs = moved.filter(~IS_SPIN_OFF, pl.col("exchange").is_null()).select(
        *FROM_TRANSACTION, "other_account", "native_currency", "day_rate", role=pl.lit("transfer"), amount=-AMOUNT
    )
    return (
        pl.concat([parent_legs, own_legs, balancing_legs], how="diagonal_relaxed")
        .with_columns(amount_native=AMOUNT / pl.col("day_rate"), currency="native_currency")
        .sort("portfolio", maintain_order=True)
    )


def _transfer_sides(transfers: pl.DataFrame) -> pl.DataFrame:
    """Both transactions of each transfer, with its `out_id` and the `other_account`."""
    return pl.concat(
        transfers.select("out_id", transaction_id=own, other_account=pl.concat_str(other, separator="/"))
        for own, other in (("out_id", ["to_portfolio", "to_account"]), ("in_id", ["from_portfolio", "from_account"]))
    )


def _market_value() -> pl.Expr:
    """The market value of carried shares. Both sides of a merger take that of the new shares, else of the old."""
    value, is_new = QUANTITY.abs() * pl.col("share_value"), TYPE == "transfer_in"
    new_value = strict_sum(value.filter(is_new)).over(EXCHANGE).fill_nan(None)
    old_value = value.filter(~is_new).first().over(EXCHANGE)
    part = (pl.col("cost_share") / pl.col("cost_share").sum().over(EXCHANGE)).fill_nan(1 / is_new.sum().over(EXCHANGE))
    return (
        # Shares without any price leave their parent's value as it is.
        pl.when(IS_SPIN_OFF)
        .then(value.fill_null(0.0))
        .when(pl.col("exchange").is_null() | (is_new & new_value.is_not_null()))
        .then(value)
        .when(is_new)
        .then(old_value * part)
        .otherwise(pl.coalesce(new_value, old_value))
    )


def _money_legs(rows: pl.DataFrame) -> pl.DataFrame:
    """The legs of income, deposits, withdrawals, conversions and positions that are not valued."""
    return rows.select(
        *(*FROM_TRANSACTION, "role", "currency"),
        amount=SIGN * pl.col("amount_base"),
        amount_native=SIGN * pl.col("amount_native"),
    )


def _charge_legs(charges: pl.DataFrame, transactions: pl.DataFrame) -> pl.DataFrame:
    """The legs of fees and taxes."""
    # Transactions are numbered without gaps, so each charge's is found by its position.
    row = charges["transaction_id"] - (transactions["transaction_id"].first() or 0)
    return charges.hstack(transactions.select(pl.col("event_id", "type", "event_kind").gather(row))).select(
        *(*FROM_TRANSACTION, "amount", "amount_native"),
        role="kind",
        currency="booked_currency",
        cost_rule=pl.when(treatment="holding").then(pl.lit("adjust")),
    )


def _cash_legs(transactions: pl.DataFrame) -> pl.DataFrame:
    """The legs of the cash that moved. In an account that keeps no cash, their role is `outside`."""
    return transactions.filter((pl.col("cash_native") != 0) | TYPE.is_in(EXTERNAL_CASH)).select(
        *FROM_TRANSACTION,
        role=pl.when("keeps_cash").then(pl.lit("cash")).otherwise(pl.lit("outside")),
        amount="cash_base",
        amount_native=pl.col("cash_native") * pl.col("settlement_rate"),
        currency="settlement_currency",
    )
