"""The unofficial export of a Trade Republic account, which is written for Portfolio Performance."""

import polars as pl

from metrics_core.instruments.assets import ISIN
from pipelines.readers.brokers import portfolio_performance
from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.brokers.meanings import (
    IS_TRADE,
    IS_UNCHOSEN,
    MEANING,
    as_cost,
    instead,
    part,
    with_meaning,
    with_parts,
)
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import reject

COLUMNS = ("date", "operation", "net", "note", "isin", "quantity", "fee", "tax")
LAYOUT = Layout(
    "Trade Republic (unofficial)",
    {name: portfolio_performance.LAYOUT.columns[name] for name in COLUMNS}
    | {"second_isin": ("ISIN2",), "second_quantity": ("Stück2", "Shares2", "Aantal2")},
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


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    """The value is signed and net, and the note holds the security's name."""
    net, is_swap = pl.col("net"), (MEANING == "exchange_out") & IS_UNCHOSEN
    second_isin = pl.col("second_isin")
    # Saveback is written as a purchase and a deposit that pays for it.
    is_reward = (MEANING == "deposit") & (MEANING == "buy").any().over("source_file", "date", "note", net.abs())
    # Where the export's author knew no ISIN, the new shares' name stands in its place.
    new_isin = pl.when(is_swap).then("second_isin").when(MEANING == "free_shares").then("isin")
    rows = reject(
        portfolio_performance.with_cash_transfers(with_meaning(rows, MEANINGS)),
        (
            (is_swap | (MEANING == "free_shares")) & ~new_isin.str.contains(ISIN).fill_null(False),
            "The row does not give the ISIN of the shares that came in.",
            "Use Trade Republic's own export, or write that ISIN in place of the name.",
        ),
        (is_swap & pl.col("second_quantity").is_null(), "The swap has no number of new shares.", "Fill it in."),
    ).with_columns(
        instead(is_reward & IS_UNCHOSEN & pl.col("note").is_not_null(), "interest"),
        cash=net,
        parent_isin=pl.when(second_isin.str.contains(ISIN), second_isin != pl.col("isin")).then(second_isin),
        currency=pl.lit("EUR"),
        fee=as_cost("fee"),
        tax=as_cost("tax"),
        name=pl.when(IS_TRADE).then("note"),
        note=pl.lit(None, pl.String),
    )
    received = part(rows, is_swap, "exchange_in", "currency", isin="second_isin", quantity="second_quantity")
    return booked(with_parts(rows, received))


FORMAT = BrokerFormat(LAYOUT, translate)
