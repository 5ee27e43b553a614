import polars as pl

from metrics_core.actions.account_rows import EXCHANGE, SAME_SPLIT_DAYS
from metrics_core.actions.splits import DENIES, SAME_RATIO
from metrics_core.actions.stock_dividends import stock_dividends_as_splits
from metrics_core.actions.tables import Splits
from metrics_core.entries.entries import counted
from metrics_core.entries.quantities import (
    ACCOUNT_POSITION,
    closing_holdings,
    to_shares,
    with_opening_units,
    with_units,
)
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import days_between, lookup, lookup_as_of
from metrics_core.ledger.tables import Transactions
from metrics_core.quotes.fx import with_rate
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame
from metrics_core.transaction_types import EXTERNAL_CASH, SHARE_MOVES


def transactions(
    ledger_entries: Frame[LedgerEntries], splits: Frame[Splits], fx_rates: Frame[FxRates]
) -> Frame[Transactions]:
    numbered = counted(ledger_entries).with_row_index("transaction_id", offset=1)
    rows = stock_dividends_as_splits(_in_new_shares(numbered, splits), splits)
    return Transactions.conform(
        lookup(rows, _shares_from_splits(rows, splits), "transaction_id")
        .pipe(with_rate, fx_rates, "settlement_currency", "market_rate")
        .with_columns(fx_rate=pl.col("settlement_rate") * pl.col("market_rate"))
        .with_columns(
            quantity=pl.coalesce("quantity", "new_shares", 0.0),
            amount_base=in_base("amount_native"),
            cash_base=in_base("cash_native"),
            keeps_cash=pl.col("type").is_in(EXTERNAL_CASH).any().over("portfolio", "account"),
        )
    )


def in_base(native: str) -> pl.Expr:
    """Nothing is worth nothing, even in a currency that has no rate."""
    return pl.when(pl.col(native) == 0).then(0.0).otherwise(pl.col(native) * pl.col("fx_rate"))


def _in_new_shares(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """A split with a new ISIN hands in old shares. If the old asset's prices report it too, they were split already."""
    quantity = pl.col("quantity")
    restated = (
        rows.drop_nulls("exchange")
        .with_columns(received=quantity.max().over(EXCHANGE))
        .filter(quantity < 0)
        .join(splits.select("asset", "ratio", split_date="date"), on="asset")
        .filter(
            days_between(pl.col("split_date"), pl.col("date")).is_between(0, SAME_SPLIT_DAYS),
            (pl.col("received") / -quantity / pl.col("ratio") - 1).abs() <= SAME_RATIO,
        )
        .select("transaction_id", restated=quantity * pl.col("ratio"))
        .unique("transaction_id", keep="first")
    )
    return lookup(rows, restated, "transaction_id").with_columns(quantity=pl.coalesce("restated", quantity))


def _shares_from_splits(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """A split row gives a ratio; its quantity is the shares that the account gained by it."""
    reports = rows.filter(~DENIES, type="split").select(
        "transaction_id", *ACCOUNT_POSITION, date=pl.coalesce("split_date", "date")
    )
    moves = rows.filter(pl.col("type").is_in(SHARE_MOVES)).join(
        reports, on=ACCOUNT_POSITION, how="semi", maintain_order="left"
    )
    applied = splits.select("asset", "date", "ratio", "split_factor", applied_on="date")
    return (
        lookup_as_of(reports, applied, ["asset"], strategy="nearest")
        .with_columns(date="applied_on")
        .drop_nulls("date")
        .unique([*ACCOUNT_POSITION, "date"], keep="first")
        .pipe(with_opening_units, closing_holdings(with_units(moves, splits), ACCOUNT_POSITION), ACCOUNT_POSITION)
        .select("transaction_id", new_shares=to_shares(pl.col("opening") * (1 - 1 / pl.col("ratio"))))
    )
