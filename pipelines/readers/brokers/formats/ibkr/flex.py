"""Interactive Brokers' Flex Query: the sections and columns that the user picked, each section under its own header."""

from collections.abc import Sequence

import polars as pl

from pipelines.readers.brokers.formats.ibkr.activity import MEANINGS, adjust_activity, operation_by_section
from pipelines.readers.brokers.formats.ibkr.columns import COLUMNS, DATES, NUMBERS, TIME, SectionLayout, is_section
from pipelines.readers.brokers.sections import Sections, split_at_headers
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import header_names
from pipelines.readers.tabular.sheets import Header, Sheet

# Sections that only explain trades, such as commission details, share many of these names, but not all.
SECTIONS = (
    ("trades", {"quantity", "tradeprice", "buysell"}),
    ("trades", {"quantity", "tradeprice", "ibcommission"}),
    ("transfers", {"quantity", "direction", "type"}),
    ("corporateactions", {"quantity", "proceeds", "text", "type"}),
    ("cash", {"type", "amount"}),
)
OTHER = "other"
# The fields that change no figure: identifiers, other dates, the instrument's terms, and what follows from the rest.
IRRELEVANT = (
    ".*(conid|(trade|trader|order|exec|action|security|firm|instruction|set)id)|cusip|figi|rtn|serialnumber",
    ".*(account|acct)(id|alias|name)?|model|.*reference|volatilityorderlink|.*(company|broker)",
    ".*(date|time)|settledatetarget|whenre(alized|opened)",
    ".*(description|exchange|type|category)|underlying.*|issuer.*|code|isapiorder|initialinvestment",
    "strike|expiry|putcall|principaladjustfactor|fineness|weight",
    "fxratetobase|.*inbase|netcash|(close|origtrade|transfer)price|changein(price|quantity)|.*pnl|cost",
    # Accrued interest is also among the cash transactions.
    "(position|pnl)amount|accruedint(erest)?",
)
FRAMING_RECORD = r"(?i)^\W*(BOF|BOA|BOS|EOS|EOA|EOF)\b"


class FlexLayout(SectionLayout):
    """Recognised by a column that only Flex Queries have. A section is told by its columns."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        names = header_names(header)
        return self.placed(header) if "currencyprimary" in names or "clientaccountid" in names else None

    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        present = {*self.placed(header), *header_names(header)}
        return {"section": next((name for name, needed in SECTIONS if needed <= present), OTHER)}


LAYOUT = FlexLayout(
    "Interactive Brokers (Flex Query)",
    COLUMNS,
    required=(),
    numbers=NUMBERS,
    dates=DATES,
    blanks=("--",),
    decimal_marks={",": ".", "": "."},
    noise=dict.fromkeys(["date", "settle_date"], TIME),
    filled_up_to="commission",
    irrelevant="|".join(IRRELEVANT),
)


def _header(record: Record) -> Header | None:
    """The record as a section's header, or None. A section that is not read gets no columns."""
    if (positions := LAYOUT.positions(record.cells)) is None:
        return None
    stated = LAYOUT.stated_in(record.cells)
    is_other = stated["section"] == OTHER
    return Header(LAYOUT, record, {} if is_other else positions, stated, books_nothing=is_other)


def _sections(sheet: Sheet) -> Sections:
    """A sheet for each section, and a warning for each that is not read."""
    sheets = split_at_headers(sheet, _header)
    return sheets, [
        FileProblem(
            sheet.label,
            "ignored_file",
            "This section was not read: it is none of Trades, Cash Transactions, Corporate Actions and Transfers, "
            "or it lacks their fields.",
            "Take it out of the query, or select all its fields.",
            part.header.record.line,
        )
        for part in sheets[1:]
        if part.header.constants["section"] == OTHER
    ]


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows as activities, with unread sections and framing records as summaries."""
    return adjust_activity(rows, is_section(OTHER) | pl.col("raw").str.contains(FRAMING_RECORD))


FLEX = TableImporter(LAYOUT, MEANINGS, adjust, sections=_sections, operation=operation_by_section(pl.col("kind")))
