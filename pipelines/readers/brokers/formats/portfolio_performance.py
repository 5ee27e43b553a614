"""Portfolio Performance's export of a cash or securities account, in nine of its languages."""

import polars as pl

from pipelines.readers.brokers.normalise.adjustments import qualified_ticker, signed_by_meaning
from pipelines.readers.brokers.normalise.ignored_cells import shares_on_deposit
from pipelines.readers.brokers.normalise.meanings import MEANING, OPERATION, meaning_where
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout

LAYOUT = Layout(
    "Portfolio Performance",
    {
        "date": ("Datum", "Data", "Fecha"),
        "operation": ("Type", "Typ", "Tipo", "Transactietype"),
        "net": ("Value", "Wert", "Valore", "Waarde (netto)", "Valeur", "Valor", "Hodnota", "Wartość"),
        "currency": (
            *("Transaction Currency", "Buchungswährung", "Valuta Operazione", "Transactievaluta"),
            *("Devise de l'opération", "Moneda de la transacción", "Moeda da transação", "Transakční měna"),
            "Waluta transakcji",
        ),
        "local_value": (
            *("Gross Amount", "Bruttobetrag", "Importo Lordo", "Waarde (bruto)", "Montant brut", "Valor bruto"),
            *("Hrubá výše", "Kwota brutto"),
        ),
        "local_currency": (
            *("Currency Gross Amount", "Währung Bruttobetrag", "Importo lordo valuta", "Valuta (bruto)"),
            *("Montant brut en devise", "Importe bruto de divisa", "Valor Bruto em Moeda", "Měna v hrubé výši"),
            "Kwota waluty brutto",
        ),
        "fee": ("Fees", "Gebühren", "Commissioni", "Kosten", "Frais", "Comisiones", "Comissões", "Poplatky", "Opłaty"),
        "tax": ("Taxes", "Steuern", "Tasse", "Belasting", "Impôts / Taxes", "Impuestos", "Impostos", "Daně", "Podatki"),
        "quantity": ("Shares", "Stück", "Azioni", "Aantal", "Parts", "Cantidad", "Quantidade", "Akcie", "Akcje"),
        "isin": (),
        "wkn": (),
        "ticker": (
            *("Ticker Symbol", "Simbolo Titolo", "Tickersymbool", "Symbole boursier", "Símbolo del ticker"),
            *("Símbolo Ticker", "Označení tickeru", "Symbol giełdowy waloru"),
        ),
        "name": (
            *("Security Name", "Wertpapiername", "Nome Titolo", "Effect", "Nom du titre", "Nombre del valor"),
            *("Nome do Título", "Jméno cenného papíru", "Nazwa waloru"),
        ),
        "note": ("Notiz", "Opmerking", "Nota", "Poznámka", "Uwaga"),
    },
    required=("date", "operation", "net", "currency", "wkn"),
    numbers=("net", "local_value", "fee", "tax", "quantity"),
    dates=("date",),
    decimal_marks={";": ",", ",": "."},
    filled_up_to="quantity",
    # The exchange rate follows from the gross amount.
    irrelevant="exchangerate|wechselkurs|wisselkoers|tauxdechange|(tassodi|tipode|taxasde)cambio|smennykurz|kurswymiany",
)
TRANSFER = "(transfert?|delivery|livraison|umbuchung|trasferimento( titoli)?|traspaso|entrega|transferencia|prevod)"
INCOMING = [
    rf"{TRANSFER} \((inbound|eingang|in entrata|entrante?|entrada|prichozi|przychodzacy)\)",
    "einlieferung|inkomende overboeking",
]
OUTGOING = [
    rf"{TRANSFER} \((outbound|ausgang|in uscita|sortante?|salida|saida|odchozi|wychodzacy)\)",
    "auslieferung|uitgaande overboeking",
]
# These move cash the other way than their meaning usually does.
INTEREST_CHARGE = (
    "interest charge|zinsbelastung|interessi passivi|rentelasten|frais d.interets|cargo por intereses|urokovy poplatek"
)
FEE_REFUND = (
    "fees refund|gebuhrenerstattung|rimborso commissioni|terugbetaling van kosten|remboursement de frais"
    "|reembolso de (comisiones|comissoes)|vratka poplatku|zwrot opłat"
)
TAX_REFUND = (
    "tax refund|steuerruckerstattung|rimborso tasse|terugbetaling van belastingen|remboursement impots / taxes"
    "|devolucion de impuestos|reembolso de impostos|danova vratka|zwrot podatku"
)
MEANINGS = {
    "buy": ["buy|kauf|comprar?|aankoop|achat|koupit|nakup|kupno|zakup"],
    "sell": ["sell|verkauf|vendi|verkoop|vente|venta|venda|vender|prodat|prodej|sprzedaz"],
    "deposit": ["deposit|einlage|deposito|storting|depot|vklad|depozyt|wpłata"],
    "withdrawal": ["withdrawal|removal|entnahme|prelievo|onttrekking|retrait|retirada|levantamento|vyber|wypłata"],
    "dividend": ["dividend([eo]s?|[ay])?|dywidenda"],
    "interest": ["interest|zinsen|interessi|rente(baten)?|interets|intereses|juros|urok|odsetki", INTEREST_CHARGE],
    "fee": ["fees|gebuhren|commissioni|kosten|frais|comisiones|comissoes|poplatky|opłaty", FEE_REFUND],
    "tax": ["taxes|steuern|tasse|belasting(en)?|impots / taxes|impuestos|impostos|dane|podatki", TAX_REFUND],
    "transfer_in": INCOMING,
    "transfer_out": OUTGOING,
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
    ticker = pl.coalesce("ticker", "wkn", "name")
    # A security has one name throughout an export.
    has_several_names = pl.col("name").filter(pl.col("isin").is_null()).drop_nulls().n_unique() > 1
    rows = rows.with_columns(ticker=ticker).with_columns(is_shared=has_several_names.over("source_file", "ticker"))
    is_shared = pl.col("isin").is_null() & pl.col("is_shared").any().over("ticker")
    return _with_cash(rows).with_columns(
        pl.when(~is_delivery).then(pl.col("fee", "tax")),
        cost=pl.col("net").abs(),
        ticker=qualified_ticker(pl.col("ticker"), is_shared, pl.col("name")),
        local_rate=pl.col("local_value").abs() / gross,
    )


IMPORTER = TableImporter(LAYOUT, MEANINGS, adjust, warnings={"ignored_cell": [shares_on_deposit(pl.col("ticker"))]})
