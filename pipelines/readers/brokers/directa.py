"""Directa's "Movimenti" export: in Italian or English, as a workbook or as text in either dialect."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from metrics_core.transaction_types import CASH_DIRECTION
from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat, Found
from pipelines.readers.brokers.meanings import IS_TRADE, MEANING, NAME_IT, instead, kind_where, meaning_and_kind
from pipelines.readers.brokers.sections import account_in_title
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
PLACES = dict(zip(COLUMNS, (0, 2, 3, 4, 6, 7, 8, 9, 10, 11), strict=True))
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
    """The English edition's column names are not known, but their places are."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        names = header_names(header)
        return PLACES if len(names) >= 12 and all(names[:12]) and not any(names[12:]) and "isin" in names[4] else None


def _confirmed(sheet: Sheet) -> Found:
    """Any broker might have twelve columns with an ISIN in the fifth, so the title or the euro column must agree."""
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
    return plain(f"St.{name}"[:MAX_NAME_LENGTH])


TYPES = {plain(name): kind for kind, names in OPERATIONS.items() for name in names}
REVERSALS = {_reversal(name): kind for kind, names in OPERATIONS.items() for name in names}


def _is_exchanged() -> pl.Expr:
    """Shares that go out and come in on one day, under one ticker or ISIN, were exchanged, as in a split.

    Not so if their values are nearer to being in proportion than to being equal.
    """
    value, quantity = (pl.col(name).abs().filter(IS_TRANSFER) for name in ("euro_amount", "quantity"))
    is_nearer_equal = (value.max() / value.min()) ** 2 < quantity.max() / quantity.min()
    is_pair = (IS_TRANSFER.sum() == 2) & (MEANING.filter(IS_TRANSFER).n_unique() == 2)
    is_alike = (quantity.n_unique() == 1) | (value.min() == 0) | is_nearer_equal
    return pl.any_horizontal(
        pl.col(name).is_not_null() & (is_pair & is_alike).over("source_file", "date", name)
        for name in ("isin", "ticker")
    )


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    """`Importo euro` is the signed cash effect. A foreign row also has its own amount, which gives the rate."""
    operation = pl.col("operation").str.to_lowercase().str.replace_all("[^a-z]", "")
    euros = pl.col("euro_amount")
    is_foreign = ((pl.col("foreign_amount") != 0) & (currency_code("currency") != "EUR") & (euros != 0)).fill_null(
        False
    )
    cash = pl.when(is_foreign).then(pl.col("foreign_amount").abs() * euros.sign()).otherwise(euros)
    is_trade_or_cash = MEANING.is_in(["buy", "sell", "deposit", "withdrawal"])
    untied = [key for name in INCOME_TAXES for key in (plain(name), _reversal(name))]
    known = operation.replace_strict(TYPES | REVERSALS, default=None, return_dtype=pl.String)
    is_reversal = operation.is_in(list(REVERSALS))
    # A redemption may lack its quantity. An amount in whole hundreds is the face value.
    is_redemption = operation.is_in([plain(REDEMPTION), _reversal(REDEMPTION)])
    is_at_par = is_redemption & (pl.col("quantity").fill_null(0) == 0) & (cash % 100 == 0)
    rows = reject(
        rows.with_columns(
            *meaning_and_kind(known),
            quantity=pl.when(is_at_par).then(cash.abs()).otherwise("quantity"),
        ).with_columns(instead(IS_TRADE & is_reversal, "cancellation"), kind_where(is_redemption, "redemption")),
        (pl.col("operation").is_null(), "The row has no Tipo operazione.", "Delete the row, or export the file again."),
        (MEANING.is_null(), pl.format('"{}" is not a Directa operation that Holdbook knows.', "operation"), NAME_IT),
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
    return booked(
        rows.with_columns(
            meaning=pl.when(IS_TRANSFER & _is_exchanged())
            .then(MEANING.str.replace("transfer", "exchange"))
            .otherwise(MEANING),
            # The amount beside shares that move is their value.
            gross=pl.when(~IS_TRANSFER).then(cash),
            worth=pl.when(IS_TRANSFER).then(euros.abs()),
            stated_value=cash.abs(),
            ratio="quantity",
            is_face_value=pl.col("ticker").str.contains(BOND_TICKER),
            currency=pl.when(is_foreign).then(currency_code("currency")).otherwise(pl.lit("EUR")),
            euro_rate=pl.when(is_foreign).then(euros / cash),
            order_ref=pl.when(~operation.is_in(untied)).then("order_ref"),
        )
    ).with_columns(settlement_currency=pl.lit("EUR"), settlement_rate="euro_rate")


FORMAT = BrokerFormat(
    Layout("Directa", COLUMNS, **CONVENTIONS), translate, newest_first=True, sections=_with_account, row_caps=(3000,)
)
ENGLISH = replace(FORMAT, layout=EnglishLayout("Directa (English)", COLUMNS, **CONVENTIONS), sections=_confirmed)
