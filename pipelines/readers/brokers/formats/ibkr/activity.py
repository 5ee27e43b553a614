"""The meanings and the adjustment that Flex Queries and Activity Statements share."""

import polars as pl

from metrics_core.instruments.assets import ISIN
from pipelines.readers.brokers.formats.ibkr.columns import (
    IS_ACTIONS,
    IS_BOND,
    IS_CANCELLATION,
    IS_GRANTS,
    IS_TRADES,
    is_section,
)
from pipelines.readers.brokers.formats.ibkr.corporate_actions import with_action_terms, with_splits_and_reversals
from pipelines.readers.brokers.formats.ibkr.detail_levels import with_one_level
from pipelines.readers.brokers.formats.ibkr.special_trades import with_conversions, with_derivatives
from pipelines.readers.brokers.normalise.activities import QUANTITY
from pipelines.readers.brokers.normalise.bonds import PER_HUNDRED
from pipelines.readers.brokers.normalise.meanings import MEANING, kind_where, meaning_where, normalised
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.tabular.table import currency_code

MEANINGS = {
    "cancellation": [r"(buy|sell) \(ca\.\)"],
    "buy": ["buy"],
    "sell": ["sell"],
    "transfer": ["transfer"],
    "dividend": ["dividends?", "payment in lieu of dividends"],
    "tax": ["withholding tax", "871.m. withholding", "sales tax"],
    "interest": ["((broker|bond) )?interest( received| paid)?"],
    "fee": ["(other |advisor |broker |transaction )?fees", "commission adjustments"],
    "cash": ["deposits ?(/|&|and) ?withdrawals"],
    "transfer_in": ["stock award grant.*"],
    "transfer_out": ["stock award (return|withholding).*"],
    "restated": ["stock award vesting"],
    # Corporate actions are recognised by their description.
    "spin_off": [r".*\) ?spin-?off.*"],
    "stock_dividend": [r".*\) ?stock dividend.*"],
    "rights": [r".*\) ?(subscribable rights|dividend rights|expire).*"],
    "worthless": [r".*\) ?delisted.*"],
    "shares_added": [r".*\) ?split [0-9.]+ for [0-9.]+.*"],
    "merger": [r".*\) ?(merged|tendered|cash and stock merger).*"],
    "renaming": [r".*\) ?(cusip/isin change|issue change).*"],
    "maturity": [r".*\) ?((bond|tbill|treasury bill) maturity|full call).*"],
}
LEADING_SECURITY = r"^(?<symbol>[^(]+?) ?\((?<code>[A-Za-z0-9]{6,12})\)"
CLOSING_SECURITY = r"^(?<action>.*) \((?<symbol>[^,(]+?)(?:\.OLD)?, (?<title>.*), (?<code>[A-Za-z0-9]*)\)$"
IS_RETURN_OF_CAPITAL = (
    (MEANING == "dividend") & HAS_NO_USER_MEANING & pl.col("text").str.contains(r"(?i)\(return of capital\)")
)
REINVESTED = r"\bR\b"
# A statement adds the yield at which a bond was traded to its symbol.
YIELD = r" -?[0-9.]+%$"


def adjust_activity(rows: pl.DataFrame, is_summary: pl.Expr) -> pl.DataFrame:
    """The rows of all sections as activities. `is_summary` marks those that the format knows to be no events."""
    is_total = pl.col("label").str.contains("(?i)^total") | normalised("row_kind").str.contains("total")
    rows = (
        rows.with_columns(
            currency_code("currency"), currency_code("commission_currency"), pl.col("sort_time").fill_null("")
        )
        .with_columns(meaning_where(is_summary, "summary"), ticker_currency="currency")
        .with_columns(meaning_where(is_total, "total"))
        .pipe(with_one_level)
        .pipe(_with_one_date)
        .pipe(_with_securities)
        .pipe(_with_money)
        .pipe(with_splits_and_reversals)
        .pipe(with_action_terms)
        .with_columns(kind_where(IS_RETURN_OF_CAPITAL, "return_of_capital"))
        .with_columns(kind_where((MEANING == "buy") & pl.col("notes").str.contains(REINVESTED), "reinvest"))
    )
    return with_conversions(with_derivatives(rows))


def operation_by_section(cash_type: pl.Expr) -> pl.Expr:
    """The broker's word for a row: a trade's side, a corporate action's description, or else `cash_type`."""
    side = pl.when(QUANTITY < 0).then(pl.lit("Sell")).otherwise(pl.lit("Buy"))
    return (
        pl.when(IS_TRADES)
        .then(pl.coalesce("kind", pl.when(IS_CANCELLATION).then(side + " (Ca.)"), side))
        .when(IS_ACTIONS | IS_GRANTS)
        .then("text")
        .when(is_section("Transfers"))
        .then(pl.lit("Transfer"))
        .otherwise(cash_type)
    )


def _with_one_date(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with one date for a cash transaction in all the folder's files, whichever date fields each has.

    A deposit is dated when it settles, as in a statement.
    """
    is_identified = is_section("cash") & pl.col("transaction_id").str.contains("^[0-9]+$")
    same_transaction = ["folder", "transaction_id", "meaning", "currency", "amount"]

    def in_any_file(column: str) -> pl.Expr:
        return pl.when(is_identified).then(pl.col(column).min().over(same_transaction)).otherwise(column)

    return rows.with_columns(
        date=pl.coalesce(pl.when(MEANING == "cash").then(in_any_file("settle_date")), in_any_file("date"))
    )


def _with_securities(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their ticker, ISIN and name.

    Income names its security at the start of the description, and a corporate action at the end.
    """
    leading, closing = (pl.col("text").str.extract_groups(form).struct for form in (LEADING_SECURITY, CLOSING_SECURITY))

    def from_text(field: str) -> pl.Expr:
        return pl.when(IS_ACTIONS).then(closing.field(field)).when(~IS_TRADES).then(leading.field(field))

    return rows.with_columns(
        ticker=pl.coalesce("ticker", from_text("symbol")).str.strip_suffix(".OLD").str.replace(YIELD, ""),
        isin=pl.coalesce(pl.when(code.str.contains(ISIN)).then(code) for code in (pl.col("isin"), from_text("code"))),
        name=pl.when(IS_ACTIONS).then(closing.field("title")).when(IS_TRADES).then("text"),
        action_group=pl.when(IS_ACTIONS).then(closing.field("action")),
    )


def _with_money(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with signed quantities and gross amounts, and with their charges as positive costs."""
    is_outgoing = (MEANING == "sell") | (normalised("kind") == "out").fill_null(False)
    at_price = (
        QUANTITY * pl.col("price") * pl.when(IS_BOND).then(PER_HUNDRED).otherwise(pl.col("multiplier").fill_null(1.0))
    )
    value = pl.coalesce(pl.col("trade_money").abs() * QUANTITY.sign(), at_price)
    return rows.with_columns(quantity=pl.when(is_outgoing).then(-QUANTITY.abs()).otherwise(QUANTITY)).with_columns(
        gross=pl.when(IS_TRADES)
        .then(pl.coalesce("proceeds", -value))
        .when(IS_ACTIONS)
        .then("proceeds")
        .otherwise("amount"),
        cash="amount",
        cost=pl.when(IS_GRANTS).then(QUANTITY * pl.col("price")),
        is_face_value=IS_BOND,
        fee=-pl.col("commission"),
        tax=-pl.col("taxes"),
        # A row without a result has 0 there.
        stated_gain=pl.when(IS_TRADES, MEANING == "sell", pl.col("realised") != 0).then("realised"),
    )
