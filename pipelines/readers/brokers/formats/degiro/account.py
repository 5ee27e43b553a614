"""DEGIRO's Account.csv: every movement of cash, in any language. Only the description says what a row is."""

from collections.abc import Sequence

import polars as pl

from pipelines.readers.brokers.formats.degiro.continuation_rows import join_continuation_rows
from pipelines.readers.brokers.formats.degiro.conversions import with_settlement_rates
from pipelines.readers.brokers.formats.degiro.fills import BUY, SELL, with_fills
from pipelines.readers.brokers.normalise.meanings import (
    EVENT_KIND,
    IS_TRADE,
    MEANING,
    OPERATION,
    kind_where,
    meaning_of,
    meaning_where,
)
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout, header_names
from pipelines.readers.tabular.table import currency_code

POSITIONS = {
    **{"date": 0, "name": 3, "isin": 4, "operation": 5, "currency": 7, "cash": 8},
    **{"balance_currency": 9, "balance": 10, "order_ref": 11},
}


class AccountLayout(Layout):
    """Recognised by position: the names change with the language, and the two columns of amounts have none."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        names = header_names(header)
        unnamed = [place for place, name in enumerate(names[:12]) if not name]
        return POSITIONS if len(names) >= 12 and unnamed == [8, 10] and "isin" in names[4] else None


LAYOUT = AccountLayout(
    "DEGIRO (Account)",
    dict.fromkeys(POSITIONS, ()),
    required=("date", "operation"),
    numbers=("cash", "balance"),
    dates=("date",),
    date_order="dmy",
    filled_up_to="balance",
    # Its columns are fixed, and their names change with the language.
    irrelevant=".*",
)
FILL = r" [0-9].*(@|zu je ).*"
OPTION = r"(?i) [CP]\d+([.,]\d+)? \d{2}[a-z]{3}\d{2}$"
CASH_FUND = "fonds monetaires|money market fund|geldmarktfonds"
RESERVATION = "reservation .*"
FRACTION = "cost of stock|verrekening van aandelen"
SETTLEMENT = f"corporate action cash settlement.*|{FRACTION}"
MEANINGS = {
    "sweep": [
        *(".*cash sweep.*", ".*flatex ?(degiro )?bank.*", RESERVATION, "money market fund conversion.*"),
        *("conversion fonds monetaires.*", "conversie geldmarktfonds.*", "geldmarktfonds umwandlung.*"),
    ],
    "conversion": [
        *("fx (credit|debit|withdrawal)", "valuta (creditering|debitering)", "operation de change.*"),
        *(".* de divisa", "wahrungswechsel.*", "(credito|prelievo) fx", r".*[0-9] [a-z]{3}/[a-z]{3} ?@.*"),
    ],
    "buy": [f"({BUY}){FILL}", f"(stock dividend|claimemissie|rights issue|spin.?off)[^:]*: ?({BUY}){FILL}"],
    "sell": [f"({SELL}){FILL}", f"(stock dividend|claimemissie|rights issue)[^:]*: ?({SELL}){FILL}"],
    "exchange": [f"[^:]+: ?({BUY}|{SELL}){FILL}", SETTLEMENT],
    "tax": [
        *("dividend tax", "dividendbelasting", "impots sur dividende", "retencion del dividendo", "dividendensteuer"),
        *("ritenuta sul dividendo", "imposto sobre dividendo", ".*transaction tax.*", ".*stamp duty.*"),
        *("transactiebelasting.*", "taxe sur les transactions.*", ".*finanztransaktionssteuer.*"),
        "impuesto (de|sobre) transaccion.*",
    ],
    "dividend": ["dividend[eo]?", "fund distribution", "fondsausschuttung"],
    "return_of_capital": [
        *("capital return", "remboursement de capital", "kapitaalsuitkering", "kapitalruckzahlung"),
        *("(rimborso|ritorno) di capitale", "(devolucion|retorno|reembolso|devolucao) de capital"),
    ],
    "fee": [
        *("degiro transaction.*", "degiro transactiekosten.*", "frais degiro.*", "comissoes de transacao.*"),
        *("degiro transaktionsgebuhren.*", "costes de transaccion.*", "degiro costi di transazione.*"),
        *(".*connection fee.*", ".*aansluitingskosten.*", "frais de connexion.*", ".*custo de conectividade.*"),
        *("comision de conectividad.*", ".*einrichtung von handelsmodalitaten.*", ".*costi di connessione.*"),
        *("degiro corporate action (kosten|fee|costs?)", "adr/gdr .*", "degiro courtesy"),
        *("transaktionsgebuhr(en)?", "frais de courtage", "service-fee", r"b\.t\.w\."),
    ],
    "interest": [
        *("flatex interest.*", "interets? .*", "interest", "rente", "zinsen", "(meegekochte|meeverkochte) rente"),
        *("coupon", "variation fonds monetaires.*", "money market fund price change.*", "koersverandering geldmarkt.*"),
        *("geldmarktfonds preisanderung.*", ".*securities lending.*"),
    ],
    "cash": [
        *("((ideal|flatex|sofort|trustly) )?(deposit|storting|einzahlung)", "ingreso", "deposito"),
        *("((flatex|sepa instant) )?(terugstorting|withdrawal|auszahlung)", "processed flatex withdrawal"),
        *("(versement|retrait) de fonds", "(depot|retrait) flatex", "retrait instantane sepa"),
        *("retirada", "prelievo", "levantamento"),
    ],
}

# The kind of event that the words before a trade's description stand for.
PREFIXES = {
    "spin_off": ["spin.?off.*", "afsplitsing", "abspaltung", "scission", "escision", "scissione", "cisao"],
    "stock_dividend": [
        *("stock ?dividend.*", "aktiendividende", "dividende en actions"),
        "dividendo (en acciones|in azioni|em acoes)",
    ],
    "rights": [
        *("claimemissie.*", "rights issue.*", "bezugsrecht.*", "emission de droits", "emision de derechos"),
        *("emissione di diritti", "emissao de direitos"),
    ],
    "merger": ["merger", "fusie", "fusione?", "fusao", "verschmelzung"],
    "renaming": [
        *(r".*\bisin\b.*", "productwijziging", "product change", "produktanderung", "changement (de )?produit"),
        *("cambio (de |di )?(producto|prodotto)", "(alteracao|mudanca) d[eo] produto"),
    ],
    "split": [".*split.*"],
    "redemption": ["delisting.*"],
}


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the trades in their descriptions, their kinds of corporate action, and the running balance."""
    is_option = pl.col("name").str.contains(OPTION).fill_null(False)
    is_cash_fund = (~IS_TRADE & OPERATION.str.contains(CASH_FUND)) | (
        pl.col("isin").str.to_uppercase() == "NLFLATEXACNT"
    )
    is_delisting = (MEANING == "exchange") & OPERATION.str.starts_with("delisting")
    is_cashless_leg = (MEANING == "exchange") & (pl.col("cash").fill_null(0) == 0)
    is_distribution = EVENT_KIND.is_in(["stock_dividend", "rights"]) | (
        (EVENT_KIND == "spin_off") & (pl.col("quantity") > 0)
    )
    is_reserved = OPERATION.str.contains(f"^{RESERVATION}$")
    # The stated balance includes deposits that are reserved but not yet booked. The file runs newest first.
    reserved = pl.when(is_reserved).then("cash").otherwise(0.0).cum_sum(reverse=True).over("source_file", "currency")
    return (
        rows.with_columns(currency_code("currency"), currency_code("balance_currency"))
        .pipe(with_fills)
        .with_columns(
            event_kind=pl.coalesce(
                EVENT_KIND, pl.when(HAS_NO_USER_MEANING).then(meaning_of(pl.col("prefix"), PREFIXES))
            )
        )
        .with_columns(kind_where(OPERATION.str.contains(f"^({FRACTION})$") & HAS_NO_USER_MEANING, "cash_in_lieu"))
        .with_columns(
            meaning_where((IS_TRADE | is_delisting) & is_option, "unvalued"),
            isin=pl.when(~is_cash_fund & ~is_option).then("isin"),
            needs_no_other_leg=is_delisting | is_distribution.fill_null(False),
            stated_value=pl.col("cash").abs(),
            # A leg without cash may take the other leg's date, on which its balance does not hold.
            stated_balance=pl.when(MEANING != "sweep", ~is_cashless_leg).then(pl.col("balance") - reserved),
        )
        .with_columns(meaning_where(is_cashless_leg & pl.col("quantity").is_null(), "dividend"))
        .pipe(with_settlement_rates)
    )


ACCOUNT = TableImporter(LAYOUT, MEANINGS, adjust, newest_first=True, sections=join_continuation_rows)
