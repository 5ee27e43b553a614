"""Interactive Brokers' Transaction History: laid out like a statement, with all amounts in the account's currency."""

from collections.abc import Mapping

import polars as pl

from metrics_core.ledger.assets import ISIN
from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.brokers.ibkr import LEADING_SECURITY
from pipelines.readers.brokers.meanings import IS_TRADE, MEANING, instead, with_meaning, words
from pipelines.readers.brokers.sections import split_at_headers
from pipelines.readers.grid import Record
from pipelines.readers.layout import Layout, plain
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.sheets import Header, Sheet
from pipelines.readers.table import currency_code

SECTION = "transactionhistory"
LAYOUT = Layout(
    "Interactive Brokers (Transaction History)",
    {
        "date": (),
        "account_ref": ("Account",),
        "text": ("Description",),
        "operation": ("Transaction Type",),
        "ticker": ("Symbol",),
        "quantity": (),
        "commission": (),
        "cash": ("Net Amount",),
        "currency": ("Base Currency",),
        "marker": ("Header",),
        "balance": (),
    },
    required=("date", "operation", "cash", "marker"),
    numbers=("quantity", "commission", "cash", "balance"),
    dates=("date",),
    decimal_marks={",": ".", "": "."},
    noise={"ticker": "^-$"},
    filled_up_to="cash",
)
MEANINGS = {
    "buy": ["buy"],
    "sell": ["sell"],
    "dividend": ["dividend", "payment in lieu"],
    "tax": ["foreign tax withholding", "sales tax"],
    "fee": ["other fee", "commission adjustment"],
    # With everything in one currency, what other currencies gained or lost is all that is left of a conversion.
    "interest": ["(credit|debit) interest", "forex trade component", "adjustment"],
    "cash": ["deposit", "withdrawal"],
    "summary": ["summary"],
}
OPTION = r"\d{6}[CP]\d{8}$"


def sections(sheet: Sheet, facts: Mapping[str, str]) -> list[Sheet]:
    if "basecurrency" not in facts:
        raise UnreadableFileError("The file's summary, which names its currency, is missing.", "Export it again.")

    def header_of(record: Record) -> Header | None:
        if len(record.cells) < 2 or plain(record.cells[1]) != "header":
            return None
        positions = LAYOUT.positions(record.cells)
        if positions is None and plain(record.cells[0]) == SECTION:
            raise UnreadableFileError(
                "The history lacks its date, type or net amount.", "Export it again.", record.line
            )
        stated = {"currency": facts["basecurrency"], "operation": "Summary"}
        return Header(LAYOUT, record, positions or {"text": 2, "balance": 3}, stated)

    return split_at_headers(sheet, header_of)[1:]


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    """The price is left out, because the file does not say in which currency it is."""
    code = pl.col("text").str.extract(LEADING_SECURITY, 2)
    is_one_account = pl.col("account_ref").drop_nulls().n_unique().over("source_file") == 1
    return booked(
        with_meaning(rows, MEANINGS).with_columns(
            instead(IS_TRADE & pl.col("ticker").str.contains(OPTION), "unvalued"),
            ticker=pl.when(MEANING != "interest").then("ticker"),
            isin=pl.when(~IS_TRADE, code.str.contains(ISIN)).then(code),
            name=pl.when(IS_TRADE).then("text"),
            fee=-pl.col("commission"),
            stated_balance=pl.when(MEANING == "summary", words("text") == "ending cash", is_one_account).then(
                "balance"
            ),
            balance_currency=currency_code("currency"),
        )
    )


FORMAT = BrokerFormat(LAYOUT, translate, newest_first=True)
