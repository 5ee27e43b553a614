"""Directa's "Movimenti" export, with semicolons and decimal commas or with commas and decimal points."""

import polars as pl

from metrics_core.inputs import NON_EVENT
from metrics_core.ledger.entries import CASH_DIRECTION
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.layout import Layout, plain
from pipelines.readers.table import currency_code, needs, reject

LAYOUT = Layout(
    "Directa",
    {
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
    },
    required=("date", "operation", "euro_amount"),
    numbers=("quantity", "euro_amount", "foreign_amount"),
    dates=("date",),
    date_order="dmy",
    decimal_marks={";": ",", ",": "."},
    filled_up_to="currency",
)

# Matched whole: "Rit.provento etf" contains "provento etf" and means the opposite.
OPERATIONS = {
    "buy": ["Acquisto"],
    "sell": ["Vendita", "Rimborso obbl. a scadenza"],
    "deposit": ["Conferimento con bonifico"],
    "withdrawal": ["Prelievo bonifico"],
    "dividend": ["Provento etf", *(f"Incasso dividendi {market}" for market in ("italia", "usa", "esteri", "xetra"))],
    "interest": [
        *("Cedola obb.", "Coupon certif.", "Ratei pass.obb.", "Ratei att.obb.", "Interessi prest.titoli"),
        *("Int.passivi finanziamento", "Storno int.pas.finanziam."),
    ],
    "fee": ["Commissioni", "Prel.cash in lieu/adr fee", "Addebito canone sms alert"],
    "tax": [
        *("Rit. etf", "Ritenuta su plusvalenza", "Tobin tax italia", "Bollo portafoglio titoli*", "Rit.provento etf"),
        *("Ritenuta dividendi italia", "Ritenuta dividendi esteri", "Rit.div.usa", "Rit.div.xetra", "Rit.cedola obb."),
        *("Rit.ratei pass.obb.", "Rit.ratei att.obb.", "Rit.credito disaggio", "Rit.debito disaggio"),
        "Rit.int.prestito titoli",
    ],
    # A loan and its repayment cancel, and are not the owner's money.
    NON_EVENT: ["Finanziamento long", "Finanziamento urgente", "Chiu.finanziamento urgent"],
}
MAX_NAME_LENGTH = 25
# Taxes on accrued interest and issue discount share a bond purchase's reference, but are taxes on income.
INCOME_TAXES = ["Rit.ratei pass.obb.", "Rit.credito disaggio", "Rit.debito disaggio"]


def _reversal(name: str) -> str:
    return plain(f"St.{name}"[:MAX_NAME_LENGTH])


TYPES = {plain(name): kind for kind, names in OPERATIONS.items() for name in names}
REVERSALS = {_reversal(name): kind for kind, names in OPERATIONS.items() for name in names}


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    """`Importo euro` is the signed cash effect. A foreign row also has its own amount, which gives the rate."""
    operation = pl.col("operation").str.to_lowercase().str.replace_all("[^a-z]", "")
    kind, euros = pl.col("type"), pl.col("euro_amount")
    is_foreign = ((pl.col("foreign_amount") != 0) & (currency_code("currency") != "EUR") & (euros != 0)).fill_null(
        False
    )
    cash = pl.when(is_foreign).then(pl.col("foreign_amount").abs() * euros.sign()).otherwise(euros)
    direction = kind.replace_strict(CASH_DIRECTION, default=1)
    is_trade_or_cash = kind.is_in(["buy", "sell", "deposit", "withdrawal"])
    untied = [key for name in INCOME_TAXES for key in (plain(name), _reversal(name))]
    rows = reject(
        rows.with_columns(type=operation.replace_strict(TYPES | REVERSALS, default=None, return_dtype=pl.String)),
        (pl.col("operation").is_null(), "The row has no Tipo operazione.", "Delete the row, or export the file again."),
        (
            kind.is_null(),
            pl.format('"{}" is not a Directa operation that Holdbook knows.', "operation"),
            "Delete the row; if it is real, enter it in a ledger file in the same folder.",
        ),
        *needs("euro_amount"),
        (
            is_trade_or_cash & operation.is_in(list(REVERSALS)),
            pl.format('"{}" cancels an earlier row, which cannot be told from the export.', "operation"),
            "Delete both this row and the one that it cancels.",
        ),
        (
            is_trade_or_cash & (euros * direction < 0),
            pl.format('The amount of this "{}" has the wrong sign.', "operation"),
            "Export the file again; if the row cancels another, delete both.",
        ),
    )
    # A row with only a ticker would become a second asset beside the same ticker's ISIN.
    isin_of_ticker = pl.col("isin").drop_nulls().first().over("source_file", "ticker")
    return rows.with_columns(
        isin=pl.coalesce("isin", pl.when(pl.col("ticker").is_not_null()).then(isin_of_ticker)),
        amount_native=cash * direction,
        currency=pl.when(is_foreign).then(currency_code("currency")).otherwise(pl.lit("EUR")),
        settlement_currency=pl.lit("EUR"),
        settlement_rate=pl.when(is_foreign).then(euros / cash),
        order_ref=pl.when(~operation.is_in(untied)).then("order_ref"),
        note="operation",
    )


FORMAT = BrokerFormat(LAYOUT, translate, newest_first=True)
