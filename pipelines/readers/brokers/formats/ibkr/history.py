"""Interactive Brokers' Transaction History: laid out like a statement, with all amounts in the account's currency."""

import polars as pl

from metrics_core.instruments.assets import CUSIP, ISIN
from pipelines.readers.brokers.documents import Document
from pipelines.readers.brokers.formats.ibkr import statement
from pipelines.readers.brokers.formats.ibkr.activity import IS_RETURN_OF_CAPITAL, LEADING_SECURITY
from pipelines.readers.brokers.formats.ibkr.statement import HISTORY_SECTION, is_transaction_history, statement_facts
from pipelines.readers.brokers.normalise.meanings import (
    IS_TRADE,
    MEANING,
    OPERATION,
    kind_where,
    meaning_where,
    normalised,
)
from pipelines.readers.brokers.sections import Sections, split_at_headers
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import Layout, plain
from pipelines.readers.tabular.sheets import Header, Sheet
from pipelines.readers.tabular.table import currency_code

LAYOUT = Layout(
    "Interactive Brokers (Transaction History)",
    {
        "date": (),
        "account_ref": ("Account",),
        "text": ("Description",),
        "operation": ("Transaction Type",),
        "ticker": ("Symbol",),
        "quantity": (),
        "ticker_currency": ("Price Currency",),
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
    noise=dict.fromkeys(["ticker", "ticker_currency"], "^-$"),
    filled_up_to="cash",
    irrelevant="price|grossamount|exchangerate|multiplier",
)
TRANSLATION = "fx translations p&l"
COUPON = "investment interest (received|paid)"
MEANINGS = {
    "buy": ["buy"],
    "sell": ["sell"],
    "delivery": ["assignment", "exercise"],
    "unvalued": ["position mtm"],
    "dividend": ["dividend", "payment in lieu"],
    "tax": ["foreign tax withholding", "sales tax"],
    "fee": ["(other|transaction) fee", "commission adjustment"],
    # All amounts are in one currency, so a conversion shows only as its gain or loss.
    "interest": ["(credit|debit) interest", COUPON, "forex trade component", "adjustment"],
    "cash": ["deposit", "withdrawal"],
    "summary": ["summary"],
}
OPTION, FUTURE, BOND = r"\d{6}[CP]\d{8}$", r"^\w+ \d{2}[A-Z]{3}\d{2}$", rf" \d\d/\d\d/\d\d\b|{CUSIP}"


def _sections(sheet: Sheet) -> Sections:
    """A sheet for each section, with the account's currency from the summary."""
    if sheet.header.layout is LAYOUT:
        return [sheet], []
    facts = statement_facts(sheet)
    currency = facts.get("basecurrency") or facts.get("divisabase")
    if not currency:
        raise UnreadableFileError("The file's summary, which names its currency, is missing.", "Export it again.")

    def header_of(record: Record) -> Header | None:
        if len(record.cells) < 2 or plain(record.cells[1]) != "header":
            return None
        positions = LAYOUT.positions(record.cells)
        if positions is None and plain(record.cells[0]) == HISTORY_SECTION:
            raise UnreadableFileError(
                "The history lacks its date, type or net amount.", "Export it again.", record.line
            )
        stated = {"currency": currency, "operation": "Summary"}
        return Header(LAYOUT, record, positions or {"text": 2, "balance": 3}, stated)

    return split_at_headers(sheet, header_of)[1:], []


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows as activities, without prices: older files do not say which currency those are in."""
    code = pl.col("text").str.extract(LEADING_SECURITY, 2)
    is_one_account = pl.col("account_ref").drop_nulls().n_unique().over("source_file") == 1
    is_derivative = pl.col("ticker").str.contains(OPTION) | pl.col("text").str.contains(FUTURE)
    has_several_names = pl.col("text").filter(IS_TRADE).n_unique().over("folder", "ticker") > 1
    is_ending = normalised("text").is_in(["ending cash", "efectivo final"])
    return (
        rows.with_columns(meaning_where((MEANING == "delivery") & (pl.col("quantity") < 0), "sell"))
        .with_columns(meaning_where(MEANING == "delivery", "buy"))
        .pipe(_without_earlier_translations)
        .with_columns(
            meaning_where(IS_TRADE & is_derivative, "unvalued"),
            kind_where(IS_RETURN_OF_CAPITAL, "return_of_capital"),
            ticker=pl.when((MEANING != "interest") | OPERATION.str.contains(COUPON)).then("ticker"),
            ticker_currency=pl.when(IS_TRADE, has_several_names).then(currency_code("ticker_currency")),
            isin=pl.when(~IS_TRADE, code.str.contains(ISIN)).then(code),
            name=pl.when(IS_TRADE).then("text"),
            is_face_value=pl.col("ticker").str.contains(BOND),
            fee=-pl.col("commission"),
            stated_balance=pl.when(MEANING == "summary", is_ending, is_one_account).then("balance"),
            balance_currency=currency_code("currency"),
        )
    )


def _without_earlier_translations(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows without a file's FX translation gain, if a longer file's includes it. It covers the whole period."""
    is_translation, date = normalised("text") == TRANSLATION, pl.col("date")
    periods = (
        rows.filter(is_translation.any().over("source_file"))
        .group_by("folder", "source_file")
        # A correction of income or tax may be dated long before the file's period.
        .agg(pl.col("account_ref").min(), first=date.filter(IS_TRADE | (MEANING == "cash")).min(), last=date.max())
    )
    first, last = pl.col("first"), pl.col("last")
    inner = periods.join(periods, on=["folder", "account_ref"], nulls_equal=True).filter(
        first >= pl.col("first_right"),
        last <= pl.col("last_right"),
        (first > pl.col("first_right")) | (last < pl.col("last_right")),
    )
    is_included = pl.col("source_file").is_in(inner["source_file"].implode()) & is_translation
    return rows.with_columns(
        meaning_where(is_included, "in_other_export"),
        balance=pl.when(~is_included.any().over("source_file")).then("balance"),
    )


class HistoryImporter(TableImporter):
    """Also takes the files that have a statement's header, but only a history's section."""

    def recognises(self, document: Document) -> bool:
        is_like_statement = document.has_layout(statement.LAYOUT) and is_transaction_history(document.sheet)
        return is_like_statement or document.has_layout(LAYOUT)


HISTORY = HistoryImporter(LAYOUT, MEANINGS, adjust, newest_first=True, sections=_sections)
