"""Turns each transaction into legs, which sum to zero as the debits and credits of a journal entry do."""

import polars as pl

from metrics_core.actions.matching import EXCHANGE
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import SOURCE, lookup, lookup_daily, strict_sum
from metrics_core.frames.sorted_groups import interleaved
from metrics_core.ledger.tables import Charges, Legs, Transactions, Transfers
from metrics_core.market.tables import DailyPrices
from metrics_core.schema import Frame
from metrics_core.transaction_types import CONVERSION, EXTERNAL_CASH, UNVALUED

# The leg that takes a transaction's gross amount: its role, its sign and its cost rule. The other side is cash, or
# for a transfer the other shares. A row without a kind serves every kind that has no row of its own.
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
OF_TRANSACTION = ["portfolio", "account", "asset", "date", "event_id", "transaction_id", "type", "event_kind", *SOURCE]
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
    is_idle = TYPE.is_in(["split", "transfer_out"]) & (pl.col("units") == 0)
    shares = _with_amount_in_asset_currency(rows.filter(~is_idle, role="security"), market)
    carried = shares.filter(cost_rule="carry")
    links = _merger_links(carried)
    parts = [
        _traded_legs(shares.filter(pl.col("cost_rule") != "carry"), links),
        _money_legs(rows.filter(pl.col("role") != "security")),
        _charge_legs(charges, transactions),
        _cash_legs(transactions),
    ]
    if carried.height:
        parts.append(_carried_legs(carried, links, transfers, market))
    return Legs.cast(interleaved([Legs.stack([part]) for part in parts], "portfolio"))


def in_asset_currency(base: str, booked: str, booked_currency: str) -> pl.Expr:
    """The amount as booked if that is in the asset's `native_currency`, else converted at the `day_rate`."""
    is_native = pl.col(booked_currency) == pl.col("native_currency")
    return pl.when(is_native).then(booked).otherwise(pl.col(base) / pl.col("day_rate"))


def _with_main_leg(transactions: pl.DataFrame) -> pl.DataFrame:
    """The transactions with the `role`, `sign` and `cost_rule` of their main leg. Fees and taxes have none."""
    # Without its asset a payment can only be income, and without its parent a spin-off is only a purchase.
    is_complete = pl.col("asset").is_not_null() & ((EVENT_KIND != "spin_off") | IS_SPIN_OFF)
    kinds = transactions.select("type", special_kind=pl.when(is_complete).then(EVENT_KIND))
    special = MAIN_LEGS.drop_nulls("special_kind")
    ordinary = MAIN_LEGS.filter(pl.col("special_kind").is_null()).drop("special_kind")
    found = lookup(kinds, special, ["type", "special_kind"]), lookup(kinds, ordinary, "type")
    return transactions.with_columns(found[0][name].fill_null(found[1][name]) for name in ("role", "sign", "cost_rule"))


def _with_amount_in_asset_currency(shares: pl.DataFrame, market: pl.DataFrame) -> pl.DataFrame:
    """The rows with their market data, and `stated_native`: their own amount in the asset's currency."""
    is_settled_natively = pl.col("settlement_currency") == pl.col("native_currency")
    return lookup_daily(shares.with_columns(date="effective_date"), market, "asset").with_columns(
        stated_native=pl.when(is_settled_natively)
        .then(pl.col("amount_native") * pl.col("settlement_rate"))
        .otherwise(in_asset_currency("amount_base", "amount_native", "currency"))
    )


def _merger_links(carried: pl.DataFrame) -> pl.DataFrame:
    """Each merger with its `link_id`: the transaction that hands in the old shares."""
    return carried.filter(type="transfer_out").drop_nulls("exchange").select(*EXCHANGE, link_id="transaction_id")


def _traded_legs(shares: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """Shares that are bought, sold or adjusted, at the transaction's own amount."""
    linked = lookup(shares, links, EXCHANGE) if links.height else shares.with_columns(link_id=None)
    return linked.select(
        *(*OF_TRANSACTION, "role", "cost_rule", "units", "cost_share", "link_id", "acquired"),
        amount=SIGN * pl.when(TYPE == "split").then(0.0).otherwise("amount_base"),
        amount_native=SIGN * pl.when(TYPE == "split").then(0.0).otherwise("stated_native"),
        currency="native_currency",
    )


def _carried_legs(
    carried: pl.DataFrame, links: pl.DataFrame, transfers: pl.DataFrame, market: pl.DataFrame
) -> pl.DataFrame:
    """Shares that move without a trade, at their market value, and the legs that balance them."""
    states_cost = ~IS_SPIN_OFF & pl.col("amount_native").is_not_null()
    is_all_native = pl.all_horizontal(pl.col("currency", "settlement_currency") == pl.col("native_currency"))
    moved = (
        lookup(carried, links, EXCHANGE)
        .pipe(lookup, _transfer_sides(transfers), "transaction_id")
        .with_columns(
            amount=SIGN * _market_value(),
            link_id=pl.coalesce("link_id", "out_id", pl.when(IS_SPIN_OFF).then("transaction_id")),
            stated_cost=pl.when(states_cost).then("amount_base"),
            stated_cost_native=pl.when(states_cost).then("stated_native"),
            states_rate=pl.when(states_cost).then(~is_all_native),
        )
    )
    parents = (
        moved.filter(IS_SPIN_OFF)
        .with_columns(asset="from_asset", amount=-AMOUNT, units=0.0)
        .drop(market.drop("asset", "date").columns)
        .pipe(lookup_daily, market, "asset")
    )
    # The parent gives up a share of its cost, and the new shares take all that it gives up.
    children = moved.with_columns(cost_share=pl.when(~IS_SPIN_OFF).then("cost_share"))
    counterparts = moved.filter(~IS_SPIN_OFF, pl.col("exchange").is_null()).select(
        *OF_TRANSACTION, "other_account", "native_currency", "day_rate", role=pl.lit("transfer"), amount=-AMOUNT
    )
    return (
        pl.concat([parents, children, counterparts], how="diagonal_relaxed")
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
    """What carried shares are worth. A merger's sides move at one value: that of the new shares, else of the old."""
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
    """Income, deposits, withdrawals, conversions and the cash of positions that are not valued."""
    return rows.select(
        *(*OF_TRANSACTION, "role", "currency"),
        amount=SIGN * pl.col("amount_base"),
        amount_native=SIGN * pl.col("amount_native"),
    )


def _charge_legs(charges: pl.DataFrame, transactions: pl.DataFrame) -> pl.DataFrame:
    """Fees and taxes. Transactions are numbered without gaps, so each charge's is found by its position."""
    row = charges["transaction_id"] - (transactions["transaction_id"].first() or 0)
    return charges.hstack(transactions.select(pl.col("event_id", "type", "event_kind").gather(row))).select(
        *(*OF_TRANSACTION, "amount", "amount_native"),
        role="kind",
        currency="booked_currency",
        cost_rule=pl.when(treatment="holding").then(pl.lit("adjust")),
    )


def _cash_legs(transactions: pl.DataFrame) -> pl.DataFrame:
    """The cash that moved. An account that keeps no cash is paid for from outside, and pays out all that it gets."""
    return transactions.filter((pl.col("cash_native") != 0) | TYPE.is_in(EXTERNAL_CASH)).select(
        *OF_TRANSACTION,
        role=pl.when("keeps_cash").then(pl.lit("cash")).otherwise(pl.lit("outside")),
        amount="cash_base",
        amount_native=pl.col("cash_native") * pl.col("settlement_rate"),
        currency="settlement_currency",
    )
