"""Portfolio Performance's export of a cash or securities account, in English, German or Italian."""

import polars as pl

from pipelines.readers.brokers.normalise.adjustments import signed_by_meaning
from pipelines.readers.brokers.normalise.meanings import MEANING, OPERATION, meaning_where
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout

LAYOUT = Layout(
    "Portfolio Performance",
    {
        "date": ("Datum", "Data"),
        "operation": ("Type", "Typ", "Tipo", "Transactietype"),
        "net": ("Value", "Wert", "Valore", "Waarde (netto)"),
        "currency": ("Transaction Currency", "Buchungswährung", "Valuta Operazione"),
        "local_value": ("Gross Amount", "Bruttobetrag", "Importo Lordo"),
        "local_currency": ("Currency Gross Amount", "Währung Bruttobetrag", "Importo lordo valuta"),
        "fee": ("Fees", "Gebühren", "Commissioni", "Kosten"),
        "tax": ("Taxes", "Steuern", "Tasse", "Belasting"),
        "quantity": ("Shares", "Stück", "Azioni", "Aantal"),
        "isin": (),
        "wkn": (),
        "ticker": ("Ticker Symbol", "Simbolo Titolo"),
        "name": ("Security Name", "Wertpapiername", "Nome Titolo"),
        "note": ("Notiz", "Opmerking"),
    },
    required=("date", "operation", "net", "currency", "wkn"),
    numbers=("net", "local_value", "fee", "tax", "quantity"),
    dates=("date",),
    decimal_marks={";": ",", ",": "."},
    filled_up_to="quantity",
    irrelevant="exchangerate|wechselkurs|tassodicambio|wisselkoers",
)
INCOMING = r"(transfer|delivery) \(inbound\)|umbuchung \(eingang\)|einlieferung|trasferimento( titoli)? \(in entrata\)"
OUTGOING = r"(transfer|delivery) \(outbound\)|umbuchung \(ausgang\)|auslieferung|trasferimento( titoli)? \(in uscita\)"
# These move cash the other way than their meaning usually does.
INTEREST_CHARGE = "interest charge|zinsbelastung|interessi passivi"
FEE_REFUND = "fees refund|gebuhrenerstattung|rimborso commissioni"
TAX_REFUND = "tax refund|steuerruckerstattung|rimborso tasse"
MEANINGS = {
    "buy": ["buy|kauf|compra|aankoop"],
    "sell": ["sell|verkauf|vendi|verkoop"],
    "deposit": ["deposit|einlage|deposito|storting"],
    "withdrawal": ["withdrawal|removal|entnahme|prelievo|onttrekking"],
    "dividend": ["dividend[eo]?"],
    "interest": ["interest|zinsen|interessi|rente", INTEREST_CHARGE],
    "fee": ["fees|gebuhren|commissioni|kosten", FEE_REFUND],
    "tax": ["taxes|steuern|tasse|belasting", TAX_REFUND],
    "transfer_in": [INCOMING],
    "transfer_out": [OUTGOING],
}


def with_cash_transfers(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with transfers that have no shares as deposits and withdrawals."""
    has_no_shares = pl.col("quantity").fill_null(0) == 0
    return rows.with_columns(meaning_where((MEANING == "transfer_in") & has_no_shares, "deposit")).with_columns(
        meaning_where((MEANING == "transfer_out") & has_no_shares, "withdrawal")
    )


def _with_cash(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `cash` signed by their type, since a purchase is negative in one export and positive in another."""
    cash = signed_by_meaning(pl.col("net"), "buy", "sell", "deposit", "withdrawal", "interest", "fee", "tax")
    is_reverse = OPERATION.str.contains(f"^({INTEREST_CHARGE}|{FEE_REFUND}|{TAX_REFUND})$")
    return with_cash_transfers(rows).with_columns(cash=pl.when(is_reverse).then(-cash).otherwise(cash))


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with signed cash. A delivery moves no cash: its value, fees and taxes included, is its cost."""
    is_delivery = MEANING.is_in(["transfer_in", "transfer_out"])
    gross = (pl.col("cash") + pl.sum_horizontal("fee", "tax")).abs()
    return _with_cash(rows).with_columns(
        pl.when(~is_delivery).then(pl.col("fee", "tax")),
        cost=pl.col("net").abs(),
        ticker=pl.coalesce("ticker", "wkn", "name"),
        local_rate=pl.col("local_value").abs() / gross,
    )


IMPORTER = TableImporter(LAYOUT, MEANINGS, adjust)
