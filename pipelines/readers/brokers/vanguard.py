"""Vanguard's US download: a table of holdings, then one of transactions, for all the owner's accounts."""

from collections.abc import Sequence

import polars as pl

from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.brokers.meanings import IS_TRADE, MEANING, instead, with_meaning, words
from pipelines.readers.brokers.sections import tables_of_one_layout
from pipelines.readers.layout import Layout, header_names


class DownloadLayout(Layout):
    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        return {"operation": "Holding"} if "totalvalue" in header_names(header) else {}


LAYOUT = DownloadLayout(
    "Vanguard",
    {
        "account_ref": ("Account Number",),
        "date": ("Trade Date",),
        "operation": ("Transaction Type",),
        "name": ("Investment Name",),
        "ticker": ("Symbol",),
        "quantity": ("Shares",),
        "price": ("Share Price",),
        "fee": ("Commission Fees", "Commissions and Fees"),
        "cash": ("Net Amount",),
        "accrued": ("Accrued Interest",),
        "hallmark": ("Principal Amount", "Total Value"),
    },
    required=("account_ref", "name", "quantity", "price", "hallmark"),
    numbers=("quantity", "price", "fee", "cash", "accrued"),
    dates=("date",),
    date_order="mdy",
    decimal_marks={",": ".", "": "."},
    filled_up_to="cash",
)
MEANINGS = {
    "buy": [r"buy( \(exchange\))?", r"reinvestment( \(.*\))?"],
    "sell": [r"sell( \(exchange\))?"],
    "redemption": [r"corp action \(redemption\)"],
    "dividend": ["dividend", "capital gain.*", r"corp action \(cash in lieu\)"],
    "interest": ["interest"],
    "fee": ["fee"],
    "tax": ["withholding"],
    "cash": ["funds received", "withdrawal", "contribution", "distribution"],
    "moved": [r"(transfer|conversion|rollover) \((incoming|outgoing)\)"],
    "shares_added": ["stock split"],
    "exchange": [r"corp action \((merger|exchange)\)"],
    "unvalued": ["(buy|sell) to (open|close|cover)", "sell short", "expired"],
    "sweep": ["sweep (in|out)"],
    "summary": ["holding"],
}


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    """The settlement fund is the account's cash. A bond has no symbol, so its name serves as one."""
    quantity, name = pl.col("quantity"), words("name")
    is_cash = (name.str.contains("^cash$|federal money market") | (words("ticker") == "vmfxx")).fill_null(False)
    ticker = pl.coalesce(
        "ticker", pl.col("ticker").drop_nulls().first().over("source_file", name), name.str.to_uppercase()
    )
    return booked(
        with_meaning(rows, MEANINGS)
        .with_columns(instead(is_cash & IS_TRADE, "sweep"))
        .with_columns(
            instead(is_cash & (MEANING == "moved"), "cash"),
            ticker=pl.when(~is_cash, name.is_not_null() | pl.col("ticker").is_not_null()).then(ticker),
            quantity=pl.when(pl.col("words").str.contains("outgoing|^sell")).then(-quantity.abs()).otherwise(quantity),
            price=pl.when(pl.col("price") != 0).then("price"),
            currency=pl.lit("USD"),
            stated_quantity=pl.when(MEANING == "summary", ~is_cash).then(quantity),
        )
    )


FORMAT = BrokerFormat(LAYOUT, translate, newest_first=True, sections=tables_of_one_layout)
