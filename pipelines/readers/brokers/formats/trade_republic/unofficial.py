"""The unofficial export of a Trade Republic account, which is written for Portfolio Performance."""

import polars as pl

from metrics_core.instruments.assets import ISIN
from pipelines.readers.brokers.formats import portfolio_performance
from pipelines.readers.brokers.normalise.activities import append_rows, extra_rows
from pipelines.readers.brokers.normalise.ignored_cells import shares_on_deposit
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, meaning_where
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import reject

NAMES = portfolio_performance.LAYOUT.columns
COLUMNS = ("date", "operation", "net", "note", "isin", "quantity", "fee", "tax")
LAYOUT = Layout(
    "Trade Republic (unofficial)",
    {name: NAMES[name] for name in COLUMNS}
    | {"second_isin": ("ISIN2",), "second_quantity": tuple(f"{name}2" for name in NAMES["quantity"])},
    required=COLUMNS,
    required_if_unknown_columns=("second_isin",),
    numbers=("net", "quantity", "second_quantity", "fee", "tax"),
    dates=("date",),
)
MEANINGS = {
    **portfolio_performance.MEANINGS,
    "shares_added": ["split"],
    "spin_off": ["spin-?off"],
    "exchange_out": ["swap"],
}


def _as_cost(column: str) -> pl.Expr:
    """The column of charges with costs positive. Its usual sign in the file is that of a cost."""
    return pl.when(pl.col(column).sign().sum().over("source_file") < 0).then(-pl.col(column)).otherwise(column)


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their cash, which is the signed net value, and with a second row for the new shares of a swap."""
    net, is_swap = pl.col("net"), (MEANING == "exchange_out") & HAS_NO_USER_MEANING
    second_isin = pl.col("second_isin")
    # Saveback is written as a purchase and a deposit that pays for it.
    is_reward = (MEANING == "deposit") & (MEANING == "buy").any().over("source_file", "date", "note", net.abs())
    # Where the export's author knew no ISIN, the new shares' name stands in its place.
    new_isin = pl.when(is_swap).then("second_isin").when(MEANING == "free_shares").then("isin")
    rows = reject(
        portfolio_performance.with_cash_transfers(rows),
        (
            (is_swap | (MEANING == "free_shares")) & ~new_isin.str.contains(ISIN).fill_null(False),
            "The row does not give the ISIN of the shares that came in.",
            "Use Trade Republic's own export, or write that ISIN in place of the name.",
        ),
        (is_swap & pl.col("second_quantity").is_null(), "The swap has no number of new shares.", "Fill it in."),
    ).with_columns(
        meaning_where(is_reward & HAS_NO_USER_MEANING & pl.col("note").is_not_null(), "interest"),
        cash=net,
        parent_isin=pl.when(second_isin.str.contains(ISIN), second_isin != pl.col("isin")).then(second_isin),
        currency=pl.lit("EUR"),
        fee=_as_cost("fee"),
        tax=_as_cost("tax"),
        name=pl.when(IS_TRADE).then("note"),
        note=pl.lit(None, pl.String),
    )
    received = extra_rows(rows, is_swap, "exchange_in", "currency", isin="second_isin", quantity="second_quantity")
    return append_rows(rows, received)


UNOFFICIAL = TableImporter(LAYOUT, MEANINGS, adjust, warnings={"ignored_cell": [shares_on_deposit(pl.col("isin"))]})
