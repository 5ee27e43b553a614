"""What Wealthfolio's activities book. Numbers have no sign: the type gives the direction."""

from collections.abc import Sequence

import polars as pl

from metrics_core.transaction_types import CASH_DIRECTION, SHARE_MOVES
from pipelines.readers.brokers.documents import Document
from pipelines.readers.brokers.formats.wealthfolio.assets import with_assets, with_currencies
from pipelines.readers.brokers.formats.wealthfolio.layout import LAYOUT, with_escaped_quotes_read
from pipelines.readers.brokers.normalise.activities import QUANTITY, append_rows, extra_rows, with_account_key
from pipelines.readers.brokers.normalise.adjustments import signed_by_meaning
from pipelines.readers.brokers.normalise.bonds import MAX_PRICE_PER_ONE, PER_HUNDRED
from pipelines.readers.brokers.normalise.ignored_cells import shares_on_deposit
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, OPERATION, meaning_where, normalised
from pipelines.readers.brokers.normalise.statuses import with_statuses
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.table import Rule, currency_code, reject

MEANINGS = {
    **{name: [name] for name in ("buy", "sell", "split", "dividend", "deposit", "withdrawal", "fee", "tax")},
    "interest": ["interest", "credit"],
    "transfer_in": ["transfer_in", "add_holding"],
    "transfer_out": ["transfer_out", "remove_holding"],
}
SUBTYPE = normalised("subtype").str.replace_all("[ -]", "_")
EVENT_KINDS = {"drip": "reinvest", "return_of_capital": "return_of_capital"}
REINVESTED, REFUNDS, PAID_IN_SHARES = (
    ["drip", "staking_reward"],
    ["rebate", "refund"],
    ["dividend_in_kind", "stock_dividend"],
)
# These only label a row.
LABELS = (
    "(non_?)?qualified|ordinary|coupon|bonus|reimbursement|opening_position|position_(open|close)|option_.*"
    "|.*(withholding|interest|fee|commission)"
)
SPLIT_REMEDY = "Put new shares per old share in its amount, and empty its quantity and price."
# How far a rounded price may put quantity × price from the amount.
VALUE_TOLERANCE = 0.01
CHARGES = pl.sum_horizontal("fee", "tax")
AT_PRICE = pl.col("quantity").abs() * pl.col("unit_price")
STATED_AMOUNT = pl.when(pl.col("amount") != 0).then("amount")
IS_OPTION = normalised("instrument_type").eq_missing("option")
IS_OPTION_TRADE = IS_TRADE & IS_OPTION
IS_SPLIT_WITHOUT_AMOUNT = (MEANING == "split") & STATED_AMOUNT.is_null()


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with signed gross amounts in the account's currency, and a purchase for each reinvestment."""
    quantity = pl.when(MEANING.is_in(["sell", "transfer_out"])).then(-QUANTITY.abs()).otherwise(QUANTITY)
    is_short = IS_TRADE & (
        pl.when(MEANING == "sell").then(pl.lit("position_open")).otherwise(pl.lit("position_close")) == SUBTYPE
    )
    moves_option = IS_OPTION & MEANING.is_in(["transfer_in", "transfer_out"])
    is_refund = (OPERATION == "credit") & (MEANING == "interest") & SUBTYPE.is_in(REFUNDS) & HAS_NO_USER_MEANING
    return (
        with_assets(with_statuses(rows))
        .pipe(_with_amounts)
        .pipe(_reject_unclear_rows)
        .pipe(_with_reinvestments)
        .pipe(_in_account_currency)
        .with_columns(meaning_where(is_refund, "fee"), quantity=quantity)
        .with_columns(meaning_where(IS_OPTION_TRADE | moves_option | is_short, "unvalued"))
    )


def _with_amounts(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their signed gross amount. A transfer without an asset is cash."""
    # A cash row's quantity and price may be a dummy 1.
    value = (
        pl.when(IS_OPTION_TRADE)
        .then(STATED_AMOUNT)
        .when(IS_TRADE)
        .then(_value_of_trade())
        .when(MEANING.is_in(["fee", "tax"]), CHARGES != 0, STATED_AMOUNT.is_null() | (STATED_AMOUNT == CHARGES))
        .then(0.0)
        .when(STATED_AMOUNT.is_not_null(), amounts="net")
        .then((STATED_AMOUNT.abs() + CHARGES * MEANING.replace_strict(CASH_DIRECTION, default=0)).round(10))
        .otherwise(pl.coalesce(STATED_AMOUNT, AT_PRICE, "amount"))
    )
    return (
        rows.with_columns(meaning_where((MEANING == "transfer_in") & pl.col("code").is_null(), "deposit"))
        .with_columns(meaning_where((MEANING == "transfer_out") & pl.col("code").is_null(), "withdrawal"))
        .with_columns(
            gross=pl.when(MEANING.is_in(list(CASH_DIRECTION))).then(signed_by_meaning(value, *CASH_DIRECTION)),
            price="unit_price",
            cost=pl.when(MEANING == "transfer_in", AT_PRICE > 0).then(AT_PRICE),
            ratio=pl.coalesce(STATED_AMOUNT, pl.col("quantity").abs()),
        )
    )


def _reject_unclear_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with those rejected whose amount or asset cannot be told."""
    is_share_trade = IS_TRADE & ~IS_OPTION
    may_be_percent = (normalised("instrument_type") == "bond") & pl.col("unit_price").is_between(
        MAX_PRICE_PER_ONE, MAX_PRICE_PER_ONE / PER_HUNDRED
    )
    # An amount of quantity × price was computed, and is no ratio.
    has_two_ratios = ~pl.col("unit_price").is_in([0.0, 1.0]) & (
        STATED_AMOUNT.is_null() | ((QUANTITY != 1) & STATED_AMOUNT.is_close(AT_PRICE))
    )
    return reject(
        rows,
        (
            is_share_trade & STATED_AMOUNT.is_not_null() & pl.col("gross").is_null(),
            pl.format("The amount is {}, but quantity × price is {}.", "amount", AT_PRICE.round(2)),
            "Correct the price or the amount: both are in the row's currency.",
        ),
        (
            is_share_trade & may_be_percent & STATED_AMOUNT.is_null(),
            "The bond's price could be per unit or per 100.",
            "Fill in the amount.",
        ),
        (IS_OPTION_TRADE & STATED_AMOUNT.is_null(), "The option has no amount.", "Fill in what was paid or received."),
        (
            (MEANING == "dividend") & SUBTYPE.is_in(PAID_IN_SHARES),
            "A dividend in kind does not say which shares came in.",
            "Enter it in a ledger file in the same folder, as a spin_off or a stock_dividend.",
        ),
        (
            (MEANING == "split") & has_two_ratios,
            pl.format(
                "The split's ratio could be its quantity, {}, or its price, {}.",
                QUANTITY.cast(pl.String).fill_null("empty"),
                "unit_price",
            ),
            SPLIT_REMEDY,
        ),
        (IS_SPLIT_WITHOUT_AMOUNT & (QUANTITY == 1), "The split has no ratio, only a quantity of 1.", SPLIT_REMEDY),
    )


def _with_reinvestments(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each subtype's `event_kind`, and a purchase for each dividend or reward that is reinvested."""
    reinvests = MEANING.is_in(["dividend", "interest"]) & SUBTYPE.is_in(REINVESTED)
    spent = pl.when(amounts="net").then(CHARGES).otherwise(0.0) - pl.col("gross")
    rows = rows.with_columns(event_kind=pl.coalesce("event_kind", SUBTYPE.replace_strict(EVENT_KINDS, default=None)))
    bought = extra_rows(
        rows, reinvests, "buy", "isin", "ticker", "currency", "quantity", "price", "event_kind", gross=spent
    )
    return append_rows(rows, bought)


def _value_of_trade() -> pl.Expr:
    """A trade's gross amount; NULL if the stated amount does not agree with quantity × price.

    The amount may include charges or be converted, and the price may be per 100.
    """
    amount = STATED_AMOUNT.abs()
    before_charges = amount + CHARGES * pl.when(MEANING == "buy").then(-1).otherwise(1)

    def amount_near(value: pl.Expr) -> pl.Expr:
        nearest = (
            pl.when((amount - value).abs() <= (before_charges - value).abs()).then(amount).otherwise(before_charges)
        )
        return pl.when((nearest - value).abs() <= 0.01 + VALUE_TOLERANCE * value).then(nearest.round(10))

    is_converted = amount_near(AT_PRICE * pl.col("fx_rate")).is_not_null()
    return (
        pl.when(STATED_AMOUNT.is_null())
        .then(pl.coalesce(AT_PRICE, "amount"))
        .when(AT_PRICE.fill_null(0) == 0)
        .then(amount)
        .when(is_converted & (pl.col("fx_rate") != 1))
        .then(AT_PRICE)
        .otherwise(pl.coalesce(amount_near(AT_PRICE), amount_near(AT_PRICE * PER_HUNDRED)))
    )


def _in_account_currency(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows converted at `fxRate` to the account's currency: the stated one, else that of all its deposits."""
    funded_in = pl.col("currency").filter(MEANING == "deposit")
    of_deposits = pl.when(funded_in.n_unique() == 1).then(funded_in.first()).over("folder", "account_key")
    account_currency = pl.coalesce(currency_code("account_currency"), of_deposits)
    rate = pl.when(pl.col("fx_rate") > 0, account_currency != pl.col("currency")).then("fx_rate")
    return with_account_key(rows).with_columns(
        pl.col("gross", "fee", "tax", "cost") * rate.fill_null(1.0),
        currency=pl.when(rate.is_not_null()).then(account_currency).otherwise("currency"),
        local_currency=pl.when(rate.is_not_null()).then("currency"),
        local_rate=1 / rate,
    )


def _unknown_subtype() -> Rule:
    """A rule for a subtype that is neither used nor known to be a mere label."""
    is_known = SUBTYPE.is_in([*EVENT_KINDS, *REINVESTED, *REFUNDS, *PAID_IN_SHARES]) | SUBTYPE.str.contains(
        f"^({LABELS})$"
    )
    return (
        ~is_known & (SUBTYPE != OPERATION) & (MEANING != "cancelled"),
        pl.format('The subtype "{}" is not known, so the row counts as a plain {}.', "subtype", "operation"),
        "For a reinvested dividend write DRIP. If it is only a label, empty the cell or silence this issue.",
    )


def _ratio_is_holding() -> Rule:
    """A rule for a split whose quantity, which is taken as its ratio, is also the number of shares held."""
    change = pl.when(MEANING.is_in(SHARE_MOVES)).then(QUANTITY).otherwise(0.0)
    held = change.cum_sum().over("source_file", "account_ref", "isin", "ticker", order_by="date")
    return (
        IS_SPLIT_WITHOUT_AMOUNT & QUANTITY.is_close(held),
        pl.format("The split's quantity of {} is taken as its ratio, but is also the number of shares held.", QUANTITY),
        SPLIT_REMEDY,
    )


def _dividend_at_share_price() -> Rule:
    """A rule for a plain dividend whose price is among those at which the share was traded, as in a reinvestment."""
    price = pl.col("unit_price")
    traded, asset = price.filter(IS_TRADE, price > 0), ["source_file", "isin", "ticker"]
    is_share_price = price.is_between(traded.min().over(asset) / 2, traded.max().over(asset) * 2)
    # A quantity or price of 1 is a dummy.
    return (
        (MEANING == "dividend") & SUBTYPE.is_null() & is_share_price & (QUANTITY > 0) & (QUANTITY != 1) & (price != 1),
        pl.format("The dividend's price of {} is near the share's own, but no shares are bought with it.", price),
        "If it was reinvested, give it the subtype DRIP.",
    )


class ActivityImporter(TableImporter):
    """Gives the rows their currency before they are adjusted, since that may be the base currency."""

    def translate(self, rows: pl.DataFrame, documents: Sequence[Document], base_currency: str) -> pl.DataFrame:
        return super().translate(with_currencies(rows, base_currency), documents, base_currency)


IMPORTER = ActivityImporter(
    LAYOUT,
    MEANINGS,
    adjust,
    sections=with_escaped_quotes_read,
    warnings={
        # A cash row may have a dummy symbol, with a quantity or a price of 1.
        "ignored_cell": [
            _unknown_subtype(),
            shares_on_deposit(pl.when(QUANTITY != 1, pl.col("unit_price") != 1).then("code")),
        ],
        "possible_slip": [_ratio_is_holding(), _dividend_at_share_price()],
    },
)
