"""Directa's "Movimenti" export: in Italian or English, as a workbook or as text in either dialect."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from metrics_core.transaction_types import CASH_DIRECTION
from pipelines.readers.brokers.normalise.meanings import (
    GIVE_IT_A_MEANING,
    IS_TRADE,
    MEANING,
    OPERATION,
    kind_where,
    meaning_where,
)
from pipelines.readers.brokers.sections import Sections, account_in_title
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout, header_names, plain
from pipelines.readers.tabular.sheets import Sheet, unrecognised
from pipelines.readers.tabular.table import currency_code, needs, reject

COLUMNS = {
    "date": ("Data operazione",),
    "operation": ("Tipo operazione",),
    "ticker": (),
    "isin": (),
    "name": ("Descrizione",),
    "quantity": ("Quantità", "Quantit"),
    "euro_amount": ("Importo euro",),
    "foreign_amount": ("Importo Divisa",),
    "currency": ("Divisa",),
    "order_ref": ("Riferimento ordine",),
}
POSITIONS = dict(zip(COLUMNS, (0, 2, 3, 4, 6, 7, 8, 9, 10, 11), strict=True))
# These change no figure.
COLUMNS |= {"value_date": ("Data valuta",), "protocol": ("Protocollo",)}
POSITIONS |= {"value_date": 1, "protocol": 5}
COLUMNS["broker_account"] = ()
# The holder's name follows the code, and is left out.
_with_account = account_in_title(r"(?i)\W*(?:conto|account) ?: ?(\w+)")
CONVENTIONS: dict[str, Any] = {
    "required": ("date", "operation", "euro_amount"),
    "numbers": ("quantity", "euro_amount", "foreign_amount"),
    "dates": ("date",),
    "date_order": "dmy",
    "decimal_marks": {";": ",", ",": "."},
    "filled_up_to": "currency",
}


class EnglishLayout(Layout):
    """The English edition's column names are not known, but their positions are."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        names = header_names(header)
        return (
            POSITIONS if len(names) >= 12 and all(names[:12]) and not any(names[12:]) and "isin" in names[4] else None
        )


def _confirmed_english(sheet: Sheet) -> Sections:
    """The sheet with its account. Raises `UnreadableFileError` unless its title or euro column is Directa's.

    Any broker might have twelve columns with an ISIN in the fifth.
    """
    header = sheet.header.record
    has_title = any(record.raw.upper().lstrip('\ufeff" ').startswith("ACCOUNT :") for record in sheet.records[:9])
    names = header_names(header.cells)
    if not has_title and not (names[3] == "ticker" and "euro" in names[8]):
        raise unrecognised(header.raw, "")
    return _with_account(sheet)


REDEMPTION = "Rimborso obbl. a scadenza"
# Matched whole: "Rit.provento etf" contains "provento etf" and means the opposite.
OPERATIONS = {
    "buy": ["Acquisto", "Buy"],
    "sell": ["Vendita", REDEMPTION, "Sell"],
    "deposit": ["Conferimento con bonifico"],
    "withdrawal": ["Prelievo bonifico"],
    "cash": ["Wire transfer payment"],
    "transfer_in": ["Conferimento titoli"],
    "transfer_out": ["Prelievo titoli"],
    "dividend": ["Provento etf", *(f"Incasso dividendi {market}" for market in ("italia", "usa", "esteri", "xetra"))],
    "interest": [
        *("Cedola obb.", "Coupon certif.", "Ratei pass.obb.", "Ratei att.obb.", "Interessi prest.titoli"),
        *("Int.passivi finanziamento", "Storno int.pas.finanziam."),
        *("Bonds coupon pmt", "Bond accrd int pmt", "Bond accrd int wd"),
    ],
    "fee": ["Commissioni", "Prel.cash in lieu/adr fee", "Addebito canone sms alert", "Commissions"],
    "tax": [
        *("Rit. etf", "Ritenuta su plusvalenza", "Tobin tax italia", "Bollo portafoglio titoli*", "Rit.provento etf"),
        *("Ritenuta dividendi italia", "Ritenuta dividendi esteri", "Rit.div.usa", "Rit.div.xetra", "Rit.cedola obb."),
        *("Rit.ratei pass.obb.", "Rit.ratei att.obb.", "Rit.credito disaggio", "Rit.debito disaggio"),
        "Rit.int.prestito titoli",
        *("Cap.gain tax", "Etf withholding tax", "Portfolio stamp duty*", "Bonds coupon tax"),
        *("Bond accrd int pmt tax", "Bond accrd int wd tax", "Disagio debt w/t", "Disagio credit w/t"),
    ],
    # A loan and its repayment cancel, and are not the owner's money.
    "loan": ["Finanziamento long", "Finanziamento urgente", "Chiu.finanziamento urgent"],
}
MAX_NAME_LENGTH = 25
BOND_TICKER = r"^M\.\d+$"
IS_TRANSFER = MEANING.is_in(["transfer_in", "transfer_out"])
# Taxes on accrued interest and issue discount share a bond purchase's reference, but are taxes on income.
INCOME_TAXES = [
    *("Rit.ratei pass.obb.", "Rit.credito disaggio", "Rit.debito disaggio"),
    *("Bond accrd int pmt tax", "Bond accrd int wd tax", "Disagio debt w/t", "Disagio credit w/t"),
]


def _reversal(name: str) -> str:
    """The normalised name of the operation that reverses this one. `St.` stands for storno."""
    return plain(f"St.{name}"[:MAX_NAME_LENGTH])


REVERSALS = [_reversal(name) for names in OPERATIONS.values() for name in names]
MEANINGS = {meaning: [*map(plain, names), *map(_reversal, names)] for meaning, names in OPERATIONS.items()}


def _is_exchanged() -> pl.Expr:
    """Whether a row is one of a day's two opposite transfers of one ticker or ISIN, as in a split.

    If their values follow their quantities more nearly than they equal each other, they are two real transfers.
    """
    value, quantity = (pl.col(name).abs().filter(IS_TRANSFER) for name in ("euro_amount", "quantity"))
    is_nearer_equal = (value.max() / value.min()) ** 2 < quantity.max() / quantity.min()
    is_pair = (IS_TRANSFER.sum() == 2) & (MEANING.filter(IS_TRANSFER).n_unique() == 2)
    has_equal_value = (quantity.n_unique() == 1) | (value.min() == 0) | is_nearer_equal
    return pl.any_horizontal(
        pl.col(name).is_not_null() & (is_pair & has_equal_value).over("source_file", "date", name)
        for name in ("isin", "ticker")
    )


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with signed gross amounts, settled in euros, and with reversals and exchanges marked.

    `Importo euro` is the signed cash effect. A foreign row also has its own amount, which gives the rate.
    """
    euros = pl.col("euro_amount")
    is_foreign = ((pl.col("foreign_amount") != 0) & (currency_code("currency") != "EUR") & (euros != 0)).fill_null(
        False
    )
    cash = pl.when(is_foreign).then(pl.col("foreign_amount").abs() * euros.sign()).otherwise(euros)
    is_trade_or_cash = MEANING.is_in(["buy", "sell", "deposit", "withdrawal"])
    income_taxes = [key for name in INCOME_TAXES for key in (plain(name), _reversal(name))]
    is_reversal = OPERATION.is_in(REVERSALS)
    # A redemption may lack its quantity. An amount in whole hundreds is the face value.
    is_redemption = OPERATION.is_in([plain(REDEMPTION), _reversal(REDEMPTION)])
    is_at_par = is_redemption & (pl.col("quantity").fill_null(0) == 0) & (cash % 100 == 0)
    rows = reject(
        rows.with_columns(
            quantity=pl.when(is_at_par).then(cash.abs()).otherwise("quantity"),
        ).with_columns(meaning_where(IS_TRADE & is_reversal, "cancellation"), kind_where(is_redemption, "redemption")),
        (pl.col("operation").is_null(), "The row has no Tipo operazione.", "Delete the row, or export the file again."),
        (
            MEANING.is_null(),
            pl.format('"{}" is not a Directa operation that Holdbook knows.', "operation"),
            GIVE_IT_A_MEANING,
        ),
        *needs("euro_amount"),
        (
            (is_trade_or_cash | IS_TRANSFER) & is_reversal,
            pl.format('"{}" cancels an earlier row, which cannot be told from the export.', "operation"),
            "Delete both this row and the one that it cancels.",
        ),
        (
            is_trade_or_cash & (euros * MEANING.replace_strict(CASH_DIRECTION, default=1) < 0),
            pl.format('The amount of this "{}" has the wrong sign.', "operation"),
            "Export the file again; if the row cancels another, delete both.",
        ),
    )
    return rows.with_columns(
        meaning=pl.when(IS_TRANSFER & _is_exchanged())
        .then(MEANING.str.replace("transfer", "exchange"))
        .otherwise(MEANING),
        # A transfer's amount is the shares' value, and no cash.
        gross=pl.when(~IS_TRANSFER).then(cash),
        transfer_value=pl.when(IS_TRANSFER).then(euros.abs()),
        stated_value=cash.abs(),
        ratio="quantity",
        is_face_value=pl.col("ticker").str.contains(BOND_TICKER),
        currency=pl.when(is_foreign).then(currency_code("currency")).otherwise(pl.lit("EUR")),
        settlement_currency=pl.lit("EUR"),
        settlement_rate=pl.when(is_foreign).then(euros / cash),
        order_ref=pl.when(~OPERATION.is_in(income_taxes)).then("order_ref"),
    )


IMPORTER = TableImporter(
    Layout("Directa", COLUMNS, **CONVENTIONS),
    MEANINGS,
    adjust,
    newest_first=True,
    sections=_with_account,
    operation_text=pl.col("operation").str.to_lowercase().str.replace_all("[^a-z]", ""),
    row_caps=(3000,),
)
ENGLISH_IMPORTER = replace(
    IMPORTER, layout=EnglishLayout("Directa (English)", COLUMNS, **CONVENTIONS), sections=_confirmed_english
)
