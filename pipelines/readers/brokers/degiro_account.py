"""DEGIRO's Account.csv: every movement of cash, in any language. Only the description says what a row is."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from metrics_core.frames import lookup
from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat, Found
from pipelines.readers.brokers.degiro_fills import BUY, SELL, with_fills
from pipelines.readers.brokers.meanings import (
    EVENT_KIND,
    IS_TRADE,
    IS_UNCHOSEN,
    MEANING,
    instead,
    kind_where,
    meaning_of,
    with_meaning,
)
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import Layout, header_names
from pipelines.readers.tabular.sheets import Sheet
from pipelines.readers.tabular.table import currency_code

PLACES = {
    **{"date": 0, "name": 3, "isin": 4, "operation": 5, "currency": 7, "cash": 8},
    **{"balance_currency": 9, "balance": 10, "order_ref": 11},
}


class AccountLayout(Layout):
    """The names change with the language, and the amounts stand in the two columns that have none."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        names = header_names(header)
        unnamed = [place for place, name in enumerate(names[:12]) if not name]
        return PLACES if len(names) >= 12 and unnamed == [8, 10] and "isin" in names[4] else None


LAYOUT = AccountLayout(
    "DEGIRO (Account)",
    dict.fromkeys(PLACES, ()),
    required=("date", "operation"),
    numbers=("cash", "balance"),
    dates=("date",),
    date_order="dmy",
    filled_up_to="balance",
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

# What the words before a trade's text say of it.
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


def joined_spills(sheet: Sheet) -> Found:
    """A long cell can run on into a row of its own, which has no date and no figure."""
    records: list[Record] = []
    for record in sheet.records:
        filled = [cell.strip() for cell in record.cells]
        is_spill = any(filled) and not any(filled[:2]) and not any(filled[7:11])
        if (
            is_spill
            and records
            and records[-1].line > sheet.header.record.line
            and len(filled) <= len(records[-1].cells)
        ):
            cells = [cell.strip() for cell in records[-1].cells]
            for place, rest in enumerate(filled):
                # Names break between words, and the order id, which comes last, anywhere.
                cells[place] += f" {rest}" if rest and place < PLACES["order_ref"] else rest
            records[-1] = records[-1]._replace(cells=cells, raw=f"{records[-1].raw}\n{record.raw}")
        else:
            records.append(record)
    return [replace(sheet, records=records)], []


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    is_option = pl.col("name").str.contains(OPTION).fill_null(False)
    is_cash_fund = (~IS_TRADE & pl.col("words").str.contains(CASH_FUND)) | (
        pl.col("isin").str.to_uppercase() == "NLFLATEXACNT"
    )
    is_delisting = (MEANING == "exchange") & pl.col("words").str.starts_with("delisting")
    is_idle_leg = (MEANING == "exchange") & (pl.col("cash").fill_null(0) == 0)
    needs_no_partner = EVENT_KIND.is_in(["stock_dividend", "rights"]) | (
        (EVENT_KIND == "spin_off") & (pl.col("quantity") > 0)
    )
    is_reserved = pl.col("words").str.contains(f"^{RESERVATION}$")
    # The stated balance includes a deposit that is announced, and not yet booked. Older rows stand lower.
    reserved = pl.when(is_reserved).then("cash").otherwise(0.0).cum_sum(reverse=True).over("source_file", "currency")
    return booked(
        with_meaning(rows, MEANINGS)
        .with_columns(currency_code("currency"), currency_code("balance_currency"))
        .pipe(with_fills)
        .with_columns(
            event_kind=pl.coalesce(EVENT_KIND, pl.when(IS_UNCHOSEN).then(meaning_of(pl.col("prefix"), PREFIXES)))
        )
        .with_columns(kind_where(pl.col("words").str.contains(f"^({FRACTION})$") & IS_UNCHOSEN, "cash_in_lieu"))
        .with_columns(
            instead((IS_TRADE | is_delisting) & is_option, "unvalued"),
            isin=pl.when(~is_cash_fund & ~is_option).then("isin"),
            may_stand_alone=is_delisting | needs_no_partner.fill_null(False),
            stated_value=pl.col("cash").abs(),
            # Shares that move for nothing may be booked on another row's day.
            stated_balance=pl.when(MEANING != "sweep", ~is_idle_leg).then(pl.col("balance") - reserved),
        )
        .with_columns(instead(is_idle_leg & pl.col("quantity").is_null(), "dividend"))
        .pipe(_settled_at_own_rate)
    )


def _settled_at_own_rate(rows: pl.DataFrame) -> pl.DataFrame:
    """Where an order's two conversion legs pay for exactly its fills, they become the rate at which those settle."""
    order = ["source_file", "order_ref", "date"]
    cash, currency, is_leg = pl.col("cash"), pl.col("currency"), MEANING == "conversion"
    is_local = currency == currency.filter(IS_TRADE).first()
    local, home = cash.filter(is_leg & is_local).sum(), cash.filter(is_leg & ~is_local).sum()
    orders = (
        rows.filter(pl.col("order_ref").is_not_null(), IS_TRADE | is_leg)
        .group_by(order)
        .agg(
            home_currency=currency.filter(~is_local).first(),
            local_rate=-local / home,
            is_whole=((local + cash.filter(IS_TRADE).sum()).abs() < 0.005)
            & (currency.n_unique() == 2)
            & pl.col("problem").is_null().all(),
        )
        .filter("is_whole", pl.col("local_rate") > 0, pl.col("local_rate").is_finite())
    )
    is_settled = IS_TRADE & pl.col("is_whole")
    return lookup(rows, orders, order).with_columns(
        instead(is_leg & pl.col("is_whole"), "part_of_other_row"),
        local_currency=pl.when(is_settled).then(currency),
        currency=pl.when(is_settled).then("home_currency").otherwise(currency),
        cash=pl.when(is_settled).then(cash / pl.col("local_rate")).otherwise(cash),
    )


FORMAT = BrokerFormat(LAYOUT, translate, newest_first=True, sections=joined_spills)
