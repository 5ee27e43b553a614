"""Vanguard's US download: a table of holdings, then one of transactions, for all the owner's accounts."""

from collections.abc import Sequence

import polars as pl

from pipelines.readers.brokers.normalise.adjustments import (
    has_both_signs,
    swapped_columns_rule,
    with_cash_fund_transfers,
    with_moved_options,
)
from pipelines.readers.brokers.normalise.ignored_cells import CASH_FOR_FREE_SHARES, SHARES_ON_CASH_ROW
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, OPERATION, meaning_where, normalised
from pipelines.readers.brokers.sections import Sections, split_at_headers
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import Layout, header_names
from pipelines.readers.tabular.sheets import Header, Sheet, as_header
from pipelines.readers.tabular.table import reject


class DownloadLayout(Layout):
    """Marks the rows of the holdings table, which has no transaction type, as `Holding`."""

    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        return {"operation": "Holding"} if "totalvalue" in header_names(header) else {}


LAYOUT = DownloadLayout(
    "Vanguard",
    {
        "account_ref": ("Account Number",),
        "date": ("Trade Date",),
        "operation": ("Transaction Type",),
        "description": ("Transaction Description",),
        "name": ("Investment Name",),
        "ticker": ("Symbol",),
        "quantity": ("Shares",),
        "price": ("Share Price",),
        "fee": ("Commission Fees", "Commissions and Fees"),
        "cash": ("Net Amount",),
        "accrued": ("Accrued Interest",),
        "identifying_column": ("Principal Amount", "Total Value"),
    },
    required=("account_ref", "name", "quantity", "price", "identifying_column"),
    numbers=("quantity", "price", "fee", "cash", "accrued"),
    dates=("date",),
    date_order="mdy",
    decimal_marks={",": ".", "": "."},
    filled_up_to="cash",
    irrelevant="settlementdate|accounttype",
)
MEANINGS = {
    "buy": [r"buy( \(exchange\))?"],
    "reinvestment": [r"reinvestment( \(.*\))?"],
    "sell": [r"sell( \(exchange\))?"],
    "redemption": [r"corp action \(redemption\)"],
    "dividend": ["dividend", "capital gain.*"],
    "return_of_capital": ["return of capital"],
    "cash_in_lieu": [r"corp action \(cash in lieu\)"],
    "interest": ["interest"],
    "fee": ["fee"],
    "tax": ["withholding"],
    "cash": ["funds received", "withdrawal", "contribution", "distribution"],
    "transfer": [r"(transfer|conversion|rollover) \((incoming|outgoing)\)"],
    "shares_added": ["stock split"],
    "merger": [r"corp action \(merger\)"],
    "exchange": [r"corp action \(exchange\)"],
    "spin_off": [r"corp action \(spin-?off\)"],
    "stock_dividend": ["stock dividend"],
    "unvalued": ["(buy|sell) to (open|close|cover)", "sell short", "expired"],
    "sweep": ["sweep (in|out)"],
    "summary": ["holding"],
}
OPTION = r" \d{6} [CP] [0-9.]+$"


def _sections(sheet: Sheet) -> Sections:
    """A sheet for each table. A damaged header of transactions is an error: its rows would pass for holdings."""

    def header_of(record: Record) -> Header | None:
        header = as_header(record, [LAYOUT])
        if header is None and {"tradedate", "transactiontype"} <= set(header_names(record.cells)):
            raise UnreadableFileError(
                "The header of the transactions lacks some of its columns.", "Download the file again.", record.line
            )
        return header

    return split_at_headers(sheet, header_of), []


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the settlement fund as cash, the stated holdings, and a bond's name in place of a symbol."""
    quantity, name = pl.col("quantity"), normalised("name")
    # The fund that an account's cash is swept into is its settlement fund, whichever that is.
    is_swept_into = name.is_not_null() & (MEANING == "sweep").any().over("folder", "account_ref", name)
    is_usual_fund = name.str.contains("^cash$|federal money market") | (normalised("ticker") == "vmfxx")
    rows = reject(rows, swapped_columns_rule()).with_columns(is_cash=(is_usual_fund | is_swept_into).fill_null(False))
    is_cash = pl.col("is_cash")
    ticker = pl.coalesce("ticker", pl.col("ticker").drop_nulls().first().over("folder", name), name.str.to_uppercase())
    is_listed = MEANING == "summary"
    balance = quantity.filter(is_listed, is_cash).sum().over("source_file", "account_ref")
    return (
        rows.with_columns(
            meaning_where(is_cash & IS_TRADE, "sweep"),
            quantity=pl.when(OPERATION.str.contains("outgoing|^sell")).then(-quantity.abs()).otherwise(quantity),
        )
        .pipe(with_cash_fund_transfers, is_cash)
        .with_columns(
            ticker=pl.when(~is_cash, name.is_not_null() | pl.col("ticker").is_not_null()).then(ticker),
            price=pl.when(pl.col("price") != 0).then("price"),
            currency=pl.lit("USD"),
            # The settlement fund is cash. Its 0 shares still show that this account's holdings are listed.
            stated_quantity=pl.when(is_listed).then(pl.when(is_cash).then(0.0).otherwise(quantity)),
            stated_balance=pl.when(is_listed, is_cash).then(balance),
            balance_currency=pl.lit("USD"),
        )
        .pipe(_with_share_class_conversions)
        .pipe(with_moved_options, pl.col("ticker").str.contains(OPTION))
    )


def _with_share_class_conversions(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with conversions between share classes as exchanges. Others, as to a Roth IRA, stay transfers."""
    converts = (MEANING == "transfer") & OPERATION.str.starts_with("conversion") & (pl.col("quantity") != 0)
    changes_symbol = has_both_signs(pl.col("quantity").filter(converts)) & (
        pl.col("ticker").filter(converts).n_unique() > 1
    )
    is_leg = converts & (
        changes_symbol.over("source_file", "account_ref", "date")
        | normalised("description").str.contains("share (class )?conversion").fill_null(False)
    )
    return rows.with_columns(
        meaning_where(is_leg, "exchange"),
        action_group=pl.when(is_leg).then(pl.lit("conversion")),
        cash=pl.when(is_leg).then(None).otherwise("cash"),
    )


IMPORTER = TableImporter(
    LAYOUT,
    MEANINGS,
    adjust,
    newest_first=True,
    sections=_sections,
    warnings={"ignored_cell": [SHARES_ON_CASH_ROW, CASH_FOR_FREE_SHARES]},
)
