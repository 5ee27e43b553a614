"""The columns of Wealthfolio's files, and the quoting of its export."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace

from pipelines.readers.brokers.sections import Sections
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import Layout, header_names
from pipelines.readers.tabular.sheets import Sheet

CASH_SYMBOL = r"(?i)^\$?cash[-:_]([a-z]{3})$"


class ActivityLayout(Layout):
    """Tells from the header whether a file's amounts are net, and whether it gives currencies and asset ids."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        found, names = super().positions(header), header_names(header)
        if found is None:
            return None
        # A file without currencies must be Wealthfolio's for certain, and must not have them under another name.
        has_other_name = any(re.search("currenc|ccy", name) for name in names if name != "accountcurrency")
        if "currency" not in found and (has_other_name or "activitytype" not in names):
            return None
        # In the export, `symbol` is the asset's id.
        return found | {"asset_id": names.index("symbol")} if {"symbol", "assetsymbol"} <= set(names) else found

    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        """`amounts = net` where a `tax` column makes every amount the final cash, and `currencies = unstated`."""
        found = self.columns_among(header_names(header))
        return ({"amounts": "net"} if "tax" in found else {}) | (
            {} if "currency" in found else {"currencies": "unstated"}
        )


LAYOUT = ActivityLayout(
    "Wealthfolio",
    {
        **dict.fromkeys(["date", "quantity", "unit_price", "fee", "amount", "fx_rate", "tax", "status"], ()),
        **dict.fromkeys(["subtype", "instrument_type", "account_currency", "asset_id", "amounts", "currencies"], ()),
        "currency": ("currencyCode", "ccy"),
        "stated_isin": ("isin",),
        "operation": ("activityType", "type"),
        "code": ("assetSymbol", "symbol"),
        "cash_symbol": ("assetSymbol", "symbol"),
        "asset_name": (),
        "market": ("exchangeMic",),
        "account_ref": ("accountName", "account"),
        "note": ("comment",),
        "broker_id": ("id",),
        "identifying_column": ("activityType", "instrumentType", "subtype"),
    },
    required=("date", "operation", "code", "quantity", "unit_price"),
    required_if_unknown_columns=("identifying_column",),
    numbers=("quantity", "unit_price", "fee", "tax", "amount", "fx_rate"),
    dates=("date",),
    noise={"code": CASH_SYMBOL},
    irrelevant=(
        "(account|sourcerecord|sourcegroup|importrun)id|idempotencykey|sourcesystem|(created|updated)at|settlementdate"
        "|assetpricingmode|isusermodified|needsreview|metadata"
    ),
)


def with_escaped_quotes_read(sheet: Sheet) -> Sections:
    """The sheet with the rows split again in which a backslash escapes a quote, as in the export's JSON metadata."""
    width = len(sheet.header.record.cells)

    def split_again(record: Record) -> Record:
        if not sheet.delimiter or len(record.cells) == width or '\\"' not in record.raw:
            return record
        try:
            cells = next(csv.reader([record.raw], delimiter=sheet.delimiter, escapechar="\\", strict=True))
        except csv.Error:
            return record
        return Record(record.line, cells, record.raw) if len(cells) == width else record

    return [replace(sheet, records=[split_again(record) for record in sheet.records])], []
