"""The descriptions in DEGIRO's Account.csv, in all its languages, as patterns in lower case and without accents."""

BUY = "buy|koop|achat|compra|kauf|acquisto|nakup|kupno"
SELL = "sell|verkoop|vente|venda|venta|verkauf|vendita|prodej|sprzedaz"
FILL = r" [0-9].*(@|zu je ).*"
# The money market funds in which DEGIRO used to keep an account's cash.
CASH_FUND = (
    "money market fund|geldmarktfonds|fonds monetaires|fond[oi] (comun[ei] )?monetari|penezniho fondu"
    "|f[ou]ndos? d(el|o) mercado monetario"
)
RESERVATION = "(reserv(ation|ering|ierung|a)|prenotazione|rezervace) .*"
FRACTION = "cost of stock|verrekening van aandelen"
SETTLEMENT = f"corporate action cash settlement.*|korporatni akce hotovostni vyporadani.*|{FRACTION}"
RIGHTS = (
    "claimemissie|rights issue|bezugsrecht|emission de droits|emision de derechos|emissione (di )?diritti"
    "|emissao de direitos"
)
PAYMENT_SERVICE = "(ideal|flatex|sofort|trustly|sepa|sepa instant)"
DEPOSIT = "deposit|storting|einzahlung|depot|ingreso|deposito|versamento|vklad|depozyt|wpłata"
WITHDRAWAL = "withdrawal|terugstorting|auszahlung|retrait|retirada|prelievo|levantamento|vyber|wypłata"

MEANINGS = {
    "sweep": [
        *(".*cash sweep.*", ".*flatex ?(degiro )?bank.*", RESERVATION),
        *(f"[ck]onver[^:@]*({CASH_FUND}).*", f"({CASH_FUND}) (conversion|umwandlung).*"),
    ],
    "conversion": [
        *("fx (credit|debit|withdrawal)", "valuta (creditering|debitering)", "operation de change.*"),
        *(".* de divisa", "wahrungswechsel.*", "(credito|prelievo|addebito) fx", "fx vyuctovani konverze meny"),
        r".*[0-9] [a-z]{3}/[a-z]{3} ?@.*",
    ],
    "buy": [f"({BUY}){FILL}", f"(stock dividend|{RIGHTS}|spin.?off)[^:]*: ?({BUY}){FILL}"],
    "sell": [f"({SELL}){FILL}", f"(stock dividend|{RIGHTS})[^:]*: ?({SELL}){FILL}"],
    "exchange": [f"[^:]+: ?({BUY}|{SELL}){FILL}", SETTLEMENT],
    "tax": [
        *("dividend tax", ".*transaction tax.*", ".*stamp duty.*"),
        *("dividendbelasting", "transactiebelasting.*", "belasting op vervangend dividend"),
        *("dividendensteuer", "quellensteuer", ".*transaktionssteuer.*"),
        *("impots? sur .*", "taxe sur les transactions.*"),
        "(ritenuta|imposta|tassa|retencion|impuesto|imposto|dan|podatek) .*",
    ],
    "dividend": [
        *("dividend[aeo]?", "dywidenda", "fund distribution", "(fonds)?ausschuttung", "vervangende betaling"),
        "distribuzione (del )?fondo",
    ],
    "return_of_capital": [
        *("capital return", "remboursement de capital", "kapitaalsuitkering", "kapitalruckzahlung"),
        *("(rimborso|ritorno) (di |del )?capitale", "(devolucion|retorno|reembolso|devolucao) de capital"),
        "vratka kapitalu",
    ],
    "fee": [
        *("degiro transaction.*", ".*connection fee.*", "degiro corporate action (kosten|fee|costs?)", "adr/gdr .*"),
        *("degiro courtesy", "service-fee", "degiro transactiekosten.*", ".*aansluitingskosten.*", r"b\.t\.w\."),
        *("(degiro )?transaktionsgebuhr.*", ".*einrichtung von handelsmodalitaten.*", "degiro anschlussgebuhr.*"),
        *("sofort zahlungsgebuhr", "frais (degiro|de connexion|de courtage).*"),
        *("(degiro )?(commission[ei]|costi|comision|costes|comissoes|opłata) .*", ".*costi di connessione.*"),
        *(".*custo de conectividade.*", "(degiro )?(transakcni )?poplat(ek|ky)( .*)?"),
    ],
    "interest": [
        *("flatex interest.*", "interest( income distribution)?", "interets?( .*)?", "zinsen( .*)?", "rente"),
        *("interess[ei]( .*)?", "interes(es)?", "juros", "uroky?", "odsetki"),
        *("coupon", "cedola", "(meegekochte|meeverkochte) rente", ".*securities lending.*"),
        *(f"(varia|koersverandering|zmena|compensa)[^:@]*({CASH_FUND}).*", "koersverandering geldmarkt.*"),
        f"({CASH_FUND}) (price change|preisanderung|compensation).*",
        *("degiro (rebate promotion|verrekening promotie|rabat propagace)", "verrekening welkomstactie"),
        *("promocion degiro", "neukundenaktion"),
    ],
    "cash": [
        f"({PAYMENT_SERVICE} )?({DEPOSIT}|{WITHDRAWAL})( {PAYMENT_SERVICE})?",
        *("processed flatex withdrawal", "(versement|retrait) de fonds", "retrait instantane sepa"),
        "prelievo rifiutato",
    ],
}

# The kind of event that the words before a trade's description stand for.
PREFIXES = {
    "spin_off": ["spin.?off.*", "afsplitsing", "abspaltung", "scission", "escision", "scissione", "cisao", "odstepeni"],
    "stock_dividend": [
        *("stock ?dividend.*", "aktiendividende", "dividende en actions", "akciova dividenda"),
        "dividendo (en acciones|in azioni|azionario|em acoes)",
    ],
    "rights": [f"({RIGHTS}).*"],
    "merger": ["merger", "fusie", "fusione?", "fusao", "verschmelzung", "fuze", "fuzja"],
    "renaming": [
        *(r".*\bisin\b.*", "productwijziging", "product change", "produktanderung", "changement (de )?produit"),
        *("cambio (de |di |del )?(producto|prodotto)", "(alteracao|mudanca) d[eo] produto", "z(me|mia)na produktu"),
    ],
    "split": [".*split.*", "frazionamento.*", "raggruppamento.*"],
    "redemption": ["delisting.*"],
}
