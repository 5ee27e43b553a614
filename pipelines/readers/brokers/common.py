"""What every broker's rows go through once they are in Holdbook's vocabulary."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.inputs import NON_EVENT, BrokerRows
from metrics_core.ledger.assets import SHARE_MOVES
from metrics_core.ledger.transactions import EXTERNAL_CASH
from pipelines.readers.layout import Layout
from pipelines.readers.table import is_currency, is_legible, needs, reject

ISIN = r"^[A-Za-z]{2}[A-Za-z0-9]{9}[0-9]$"
MONEY = ["price_native", "amount_native", "fee_native", "tax_native"]


@dataclass(frozen=True)
class BrokerFormat:
    """`translate` takes the table's rows and the base currency, and gives the columns of `BrokerRows` that it can.

    It leaves quantities and the amounts of trades and external cash unsigned or signed as it likes: the type gives
    the direction. Other amounts are negative only on a reversal. A settlement rate is per unit of `currency`.
    """

    layout: Layout
    translate: Callable[[pl.DataFrame, str], pl.DataFrame]
    newest_first: bool = False


def normalise(rows: pl.DataFrame, broker: BrokerFormat) -> pl.DataFrame:
    kind = pl.col("type")
    absent = [
        pl.lit(None, column.dtype).alias(name) for name, column in BrokerRows.columns().items() if name not in rows
    ]
    rows = _checked(rows.with_columns(absent))
    per_whole = units_per_whole(pl.col("currency"))
    is_directed = kind.is_in([*SHARE_MOVES, *EXTERNAL_CASH])
    has_asset = ~kind.is_in([*EXTERNAL_CASH, NON_EVENT])
    return (
        rows.with_columns(
            pl.when(has_asset).then(pl.col("isin").str.to_uppercase()),
            pl.when(has_asset).then(pl.col("ticker")),
            pl.col("fee_native", "tax_native").fill_null(0.0),
            price_native=pl.col("price_native").abs(),
            amount_native=pl.when(kind == "split")
            .then(0.0)
            .when(is_directed)
            .then(pl.col("amount_native").abs())
            .otherwise("amount_native"),
            quantity=pl.when(kind.is_in(["buy", "transfer_in"]))
            .then(pl.col("quantity").abs())
            .when(kind.is_in(["sell", "transfer_out"]))
            .then(-pl.col("quantity").abs())
            .when(kind != "split")
            .then(0.0),
        )
        .with_columns(
            pl.col(MONEY) / per_whole,
            currency=whole_currency(pl.col("currency")),
            settlement_currency=pl.coalesce("settlement_currency", whole_currency(pl.col("currency"))),
            settlement_rate=(pl.col("settlement_rate") * per_whole).fill_null(1.0),
        )
        .pipe(_with_sequence, newest_first=broker.newest_first)
    )


def _checked(rows: pl.DataFrame) -> pl.DataFrame:
    kind, fill_in = pl.col("type"), "Fill it in, or delete the row."
    is_unnamed = pl.col("isin").is_null() & pl.col("ticker").is_null()
    has_no_amount = pl.col("amount_native").is_null()
    return reject(
        rows,
        *needs("type", "date"),
        is_currency("currency"),
        is_legible("isin"),
        is_legible("ticker"),
        (
            kind.is_in([*SHARE_MOVES, "split", "dividend"]) & is_unnamed,
            pl.format("The {} names no asset.", kind),
            "Fill it in. Money that belongs to no asset is a deposit, withdrawal or interest.",
        ),
        (
            kind.is_in(SHARE_MOVES) & (pl.col("quantity").fill_null(0) == 0),
            pl.format("The {} has no quantity.", kind),
            fill_in,
        ),
        (
            kind.is_in(["buy", "sell"]) & has_no_amount & pl.col("price_native").is_null(),
            pl.format("The {} has neither a price nor an amount.", kind),
            "Fill in one of them; for free shares, a price of 0.",
        ),
        (
            ~kind.is_in([*SHARE_MOVES, "split", NON_EVENT]) & has_no_amount,
            pl.format("The {} has no amount.", kind),
            fill_in,
        ),
        (
            (kind == "split") & (pl.col("split_ratio").fill_null(0) <= 0),
            "The split has no ratio above zero.",
            "Give new shares per old share as its quantity: 4 for four-for-one, 0.1 for one-for-ten.",
        ),
    )


def _with_sequence(rows: pl.DataFrame, *, newest_first: bool) -> pl.DataFrame:
    """The way in which a file's dates mostly run gives its order; with a single date, the format's custom does."""
    days = pl.col("date").filter(pl.col("problem").is_null()).cast(pl.Int32)
    trend = days.diff().sign().sum().over("source_file")
    is_reversed = (trend < 0) | ((trend == 0) & newest_first)
    line = pl.col("source_line")
    return rows.with_columns(
        sequence=pl.when(is_reversed).then(-line).otherwise(line).rank("ordinal").over("source_file")
    )
