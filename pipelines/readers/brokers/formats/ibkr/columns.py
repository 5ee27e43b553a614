"""The columns and sections that Flex Queries and Activity Statements share, under different names."""

import re
from collections.abc import Sequence

import polars as pl

from pipelines.readers.brokers.normalise.meanings import normalised
from pipelines.readers.tabular.layout import Layout, header_names, plain

COLUMNS = {
    "section": (),
    "date": ("TradeDate", "Date/Time", "SettleDate", "ReportDate"),
    "report_date": (),
    "settle_date": (),
    "transaction_id": (),
    "broker_id": ("TransactionID",),
    "sort_time": ("Date/Time", "TradeTime"),
    "account_ref": ("ClientAccountID", "Account"),
    "level": ("LevelOfDetail", "DataDiscriminator"),
    "category": ("AssetClass", "Asset Category"),
    "kind": ("Buy/Sell", "Direction", "Type"),
    "codes": ("Open/CloseIndicator", "Code"),
    "ticker": ("Symbol",),
    "isin": ("Security ID",),
    "text": ("ActionDescription", "Description"),
    "currency": ("CurrencyPrimary",),
    "quantity": ("Qty",),
    "price": ("TradePrice", "T. Price"),
    "multiplier": (),
    "proceeds": (),
    "trade_money": (),
    "amount": ("CashTransfer", "Cash Amount"),
    "commission": ("IBCommission", "Comm/Fee", "Comm/Tax"),
    "commission_currency": ("IBCommissionCurrency",),
    "taxes": (),
    "stated_value": ("Value",),
    "notes": ("Notes/Codes", "Code"),
    "realised": ("FifoPnlRealized", "Realized P/L"),
    "cost_basis": (),
    "order_ref": ("IBOrderID",),
    "row_kind": (),
    "label": (),
    "balance": (),
}
NUMBERS = (
    "quantity",
    "price",
    "multiplier",
    "proceeds",
    "trade_money",
    "amount",
    "commission",
    "taxes",
    "realised",
    "cost_basis",
    "stated_value",
)
DATES = ("date", "report_date", "settle_date")
# A time of day without colons, which the date parser would not recognise.
TIME = r"[;, ]+\d{6}( \w+)?$"
BASE_COMMISSION = re.compile(r"(?i)\s*comm in ([a-z]{3})\s*")


class SectionLayout(Layout):
    """A layout whose files have several sections, each with some of the columns."""

    def placed(self, header: Sequence[str]) -> dict[str, int]:
        """The index of each of our columns in the header. A conversion's commission is named like `Comm in EUR`."""
        found = self.columns_among(header_names(header))
        places = [place for place, cell in enumerate(header) if BASE_COMMISSION.fullmatch(cell)]
        return found | {"commission": places[0]} if places else found

    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        """The commission's currency, if its column's name gives one."""
        codes = [match[1] for cell in header if (match := BASE_COMMISSION.fullmatch(cell))]
        return {"commission_currency": codes[0]} if codes else {}


def is_section(*names: str) -> pl.Expr:
    """Whether a row is in one of these sections."""
    return pl.col("section").is_in([plain(name) for name in names])


IS_TRADES, IS_ACTIONS = is_section("Trades"), is_section("Corporate Actions")
IS_GRANTS, IS_BOND = is_section("Grant Activity"), normalised("category").str.contains("bond|bill")
IS_CANCELLATION = pl.col("codes").str.contains(r"\bCa\b")
