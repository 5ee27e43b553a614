"""Interactive Brokers' Activity Statement. A row's first cell names its section, and its second what the row is."""

import re
from collections.abc import Sequence

import polars as pl

from pipelines.readers.brokers.documents import Document
from pipelines.readers.brokers.formats.ibkr.activity import MEANINGS, adjust_activity, operation_by_section
from pipelines.readers.brokers.formats.ibkr.columns import COLUMNS, DATES, NUMBERS, TIME, SectionLayout, is_section
from pipelines.readers.brokers.formats.ibkr.special_trades import FUTURES, OPTIONS
from pipelines.readers.brokers.normalise.meanings import normalised
from pipelines.readers.brokers.sections import Sections, split_at_headers
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import header_names, plain
from pipelines.readers.tabular.sheets import Header, Sheet
from pipelines.readers.tabular.table import reject

EVENTS = ["Trades", "Corporate Actions", "Transfers", "Grant Activity"]
CASH = ["Dividends", "Withholding Tax", "Interest", "Fees", "Deposits & Withdrawals", "Transaction Fees"]
HOLDINGS, CASH_REPORT, INSTRUMENTS = "Open Positions", "Cash Report", "Financial Instrument Information"
# These have dates and amounts, but only explain what other sections book.
DETAILS = ["Commission Details", "Interest Accruals", "Borrow Fee Details"]
ROW_KINDS = ["data", "subtotal", "total", "notes"]
# Under a corporate action or transfer, a lot's row has this in place of a date or symbol, and restates the row above.
LOT = r"(?i)[,;\t]\W*(closed )?lot:"
HISTORY_SECTION = "transactionhistory"
FIRST_CELLS = {"title": 0, "row_kind": 1, "label": 2}


class StatementLayout(SectionLayout):
    """Recognised by the word `Header` in a row's second cell."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        return FIRST_CELLS if len(header) > 3 and plain(header[1]) == "header" and plain(header[0]) else None


LAYOUT = StatementLayout(
    "Interactive Brokers (Activity Statement)",
    {**COLUMNS, "title": (), "is_read": (), "base_currency": ()},
    required=(),
    numbers=(*NUMBERS, "balance"),
    dates=DATES,
    blanks=("--",),
    decimal_marks={",": ".", "": "."},
    noise=dict.fromkeys(["date", "settle_date"], TIME),
    irrelevant=(
        "subtitle|exchange|xfer(company|account)|.*date|(c|xfer)price|(market|notional)value|basis|mtm.*|realizedpl.*"
    ),
)


def statement_facts(sheet: Sheet) -> dict[str, str]:
    """The values of the opening sections' fields, such as the account and period, by their normalised names."""
    return {
        plain(cells[2]): cells[3].strip()
        for _, cells, *_ in sheet.records
        if len(cells) > 3 and plain(cells[0]) in {"statement", "accountinformation", "summary"}
    }


def _section_titles(sheet: Sheet) -> set[str]:
    """The normalised titles of the sheet's sections."""
    return {plain(record.cells[0]) for record in sheet.records if LAYOUT.positions(record.cells)}


def is_transaction_history(sheet: Sheet) -> bool:
    """Whether a sheet that is laid out like a statement is a Transaction History."""
    titles = _section_titles(sheet)
    return HISTORY_SECTION in titles and "trades" not in titles


def _sections(sheet: Sheet) -> Sections:
    """A sheet for each section, with the columns that are read from it."""
    facts, titles = statement_facts(sheet), _section_titles(sheet)
    if not titles & {plain(title) for title in (*EVENTS, *CASH, CASH_REPORT)}:
        raise UnreadableFileError(
            "The statement has no section of trades or cash that Holdbook knows.",
            "Download an Activity Statement in English.",
        )
    # A consolidated statement's balances belong to no one account.
    is_single = re.fullmatch(r"[\w*]+", facts.get("account", "unnamed")) and "accountsincluded" not in facts
    common = {"account_ref": facts["account"]} if is_single and "account" in facts else {}
    closing = {"date": facts["period"].rpartition(" - ")[2]} if is_single and "period" in facts else {}

    def header_of(record: Record) -> Header | None:
        if LAYOUT.positions(record.cells) is None:
            return None
        section, placed = plain(record.cells[0]), LAYOUT.placed(["", "", *record.cells[2:]])
        stated = {"section": section, **common, **LAYOUT.stated_in(record.cells)}
        if section == plain("Grant Activity"):  # awards of the broker's own shares
            stated["currency"] = "USD"
        is_cash = {"date", "amount"} <= set(placed) and section not in map(plain, DETAILS)
        if is_cash or section in map(plain, EVENTS + CASH):
            return Header(LAYOUT, record, placed | FIRST_CELLS, stated | {"is_read": "yes"})
        if section == plain(CASH_REPORT) and "total" in (names := header_names(record.cells)):
            placed["balance"] = names.index("total")
        wanted = {
            HOLDINGS: ("ticker", "currency", "quantity", "cost_basis", "level", "category"),
            CASH_REPORT: ("currency", "balance"),
            INSTRUMENTS: ("ticker", "isin"),
        }
        kept = {
            name: placed[name]
            for title in wanted
            if plain(title) == section
            for name in wanted[title]
            if name in placed
        }
        stated |= closing | {"base_currency": facts.get("basecurrency", "")}
        return Header(LAYOUT, record, kept | FIRST_CELLS, stated, books_nothing=True)

    return split_at_headers(sheet, header_of), []


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows as activities, with the statement's totals, ending cash and open positions."""
    label, is_data = pl.col("label").str.to_lowercase(), pl.col("row_kind").str.to_lowercase() == "data"
    # A single total follows each currency's rows; the others are in the base currency.
    is_total = label.str.starts_with("total").fill_null(False)
    is_ending = is_section(CASH_REPORT) & (label == "ending cash") & pl.col("date").is_not_null()
    has_currency = pl.col("currency").str.contains("^[A-Za-z]{3}$")
    # With a single currency, the report has only its summary in the base currency.
    is_only_summary = ~(is_ending & has_currency).any().over("source_file")
    balance_currency = pl.when(has_currency).then("currency").when(is_only_summary).then("base_currency")
    is_holding = (
        is_section(HOLDINGS)
        & is_data
        & (pl.col("level").str.to_lowercase() == "summary")
        & ~pl.col("category").str.to_lowercase().str.contains(f"{OPTIONS}|{FUTURES}|^forex")
        & (pl.col("quantity") > 0)
    )
    is_unknown = pl.col("is_read").is_not_null() & ~normalised("row_kind").is_in(ROW_KINDS).fill_null(False)
    rows = rows.sort("source_file", "source_line").with_columns(
        total_of=pl.format("{} {}", "section", is_total.shift(fill_value=False).cum_sum()),
        stated_total=pl.when(label == "total", pl.col("is_read").is_not_null(), ~is_section(*EVENTS)).then("amount"),
        stated_balance=pl.when(is_ending, balance_currency.is_not_null()).then("balance"),
        balance_currency=balance_currency.str.to_uppercase(),
        stated_quantity=pl.when(is_holding, pl.col("date").is_not_null()).then("quantity"),
        stated_cost=pl.when(is_holding, pl.col("date").is_not_null()).then("cost_basis"),
        # The list of instruments gives every ticker that one has had.
        ticker=pl.when(is_section(INSTRUMENTS))
        .then(pl.col("ticker").str.split(", "))
        .otherwise(pl.concat_list("ticker")),
    )
    # A tax that is charged with its trade is inside the commission. Others are charged on the day's net purchases.
    is_daily = pl.col("sort_time").str.contains("20:20(:00)?$") | pl.col("text").str.contains("(?i)daily trade charge")
    is_in_commission = is_section("Transaction Fees") & ~is_daily.fill_null(False)
    checked = reject(
        rows.explode("ticker"),
        (is_unknown, "The row's second cell is none of Data, SubTotal, Total and Notes.", "Export the file again."),
    )
    is_lot = is_section(*EVENTS) & pl.col("raw").str.contains(LOT)
    is_summary = pl.col("is_read").is_null() | ~is_data | is_in_commission | is_lot
    return adjust_activity(checked, is_summary & ~is_unknown)


class StatementImporter(TableImporter):
    """Leaves Transaction Histories, which have the same kind of header, to their own importer."""

    def recognises(self, document: Document) -> bool:
        return document.has_layout(LAYOUT) and not is_transaction_history(document.sheet)


STATEMENT = StatementImporter(
    LAYOUT, MEANINGS, adjust, sections=_sections, operation=operation_by_section(pl.col("title"))
)
