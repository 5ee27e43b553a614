from datetime import date

from pytest import approx, mark

from tests.support import PRICES, RATES, SETTINGS, closes, rates, trades

FILE = "inputs/brokers/main/Movimenti.csv"
HEADER = (
    "Data operazione;Data valuta;Tipo operazione;Ticker;Isin;Protocollo;Descrizione;"
    "Quantità;Importo euro;Importo Divisa;Divisa;Riferimento ordine"
)
FUND, SHARE, BOND = "FND;XX0000000001;;A FUND", "1SHR;XX0000000002;;A SHARE", "M.1;XX0000000003;;A BOND"


def export(*rows):
    """Rows are `day;operation;the other ten cells`, newest first."""
    lines = [f"{day};{day};{rest}" for day, rest in (row.split(";", 1) for row in rows)]
    return "\r\n".join(["Conto : TEST" + ";" * 11, ";" * 11, HEADER, *lines, ""])


MOVEMENTS = export(
    "12-11-2024;Prelievo bonifico;;;1;;0;-100;0;EUR;",
    "11-10-2024;Chiu.finanziamento urgent;;;1;;0;-300;0;EUR;",
    "10-10-2024;Finanziamento long 4411;;;1;;0;300;0;EUR;",
    "01-07-2024;Bollo portafoglio titoli*;;;1;;0;-2,5;0;EUR;              ",
    f"05-06-2024;St.rit.provento etf;{FUND};0;0,6;0;EUR;",
    f"03-06-2024;Rit.provento etf;{FUND};0;-2,6;0;EUR;",
    f"03-06-2024;Provento etf;{FUND};0;10;0;EUR;",
    f"02-05-2024;Rit. etf;{FUND};0;-9,75;0;EUR;S0000000000003",
    f"02-05-2024;Commissioni;{FUND};0;-1,5;0;EUR;S0000000000003",
    f"02-05-2024;Vendita;{FUND};4;440;0;EUR;S0000000000003",
    f"04-03-2024;Commissioni;{SHARE};0;-9;0;EUR;00000000000002",
    f"04-03-2024;Acquisto;{SHARE};2;-180;-200;USD;00000000000002",
    f"01-02-2024;Commissioni;{FUND};0;-5;0;EUR;B0000000000001",
    f"01-02-2024;Acquisto;{FUND};5;-500,25;0;EUR;B0000000000001",
    f"01-02-2024;Acquisto;{FUND};5;-500,25;0;EUR;B0000000000001",
    "02-01-2024;Conferimento con bonifico;;;1;;0;2000;0;EUR;",
)


@mark.parametrize(
    "content",
    [
        MOVEMENTS,
        MOVEMENTS.replace(",", ".").replace(";", ","),
        MOVEMENTS.encode("cp1252"),
        MOVEMENTS.replace("-2024", "/2024").replace("-0", "/0").replace("-10/", "/10/").replace("-11/", "/11/"),
    ],
    ids=["semicolons", "commas", "windows", "resaved"],
)
def test_an_export_worked_out_by_hand(book, content):
    result = book({FILE: content})
    assert result["rejected_rows"].is_empty()
    assert result.rows("holdings", "asset", "quantity", "cost_basis", "cost_basis_native") == [
        ("XX0000000001", 6, approx(603.30), approx(603.30)),
        ("XX0000000002", 2, approx(189), approx(210)),
    ]
    assert result.rows("realised_gains", "date", "proceeds", "realised_gain") == [
        (date(2024, 5, 2), 438.5, approx(36.30))
    ]
    assert result.rows("daily_cash", "cash_currency", "balance", date="2024-12-31") == [("EUR", approx(1139.75))]
    assert result.column("ledger_entries", "source_line", status="non_event") == [6, 5]


def test_euros_are_converted_for_another_base_currency(book):
    result = book({FILE: MOVEMENTS, SETTINGS: 'base_currency = "CHF"', RATES: rates("2024-01-02,EUR,CHF,0.5")})
    assert result.column("holdings", "cost_basis") == approx([301.65, 94.5])


def test_a_days_trades_are_newest_first_even_in_a_file_of_one_day(book):
    rows = [
        f"01-02-2024;{row};0;EUR;"
        for row in (f"Acquisto;{FUND};1;-30", f"Vendita;{FUND};1;20", f"Acquisto;{FUND};1;-10")
    ]
    assert book({FILE: export(*rows)}).one("realised_gains")["realised_gain"] == 10


def test_accrued_interest_and_its_tax_credit_stay_out_of_a_bonds_cost(book):
    rows = [f"Rit.ratei pass.obb.;{BOND};0;1,25", f"Ratei pass.obb.;{BOND};0;-10", f"Acquisto;{BOND};2000;-1960"]
    result = book({FILE: export(*(f"01-02-2024;{row};0;EUR;B1" for row in rows))})
    assert result.one("holdings")["cost_basis"] == 1960
    assert result.returns()["absolute_return"] == approx(-8.75)


@mark.parametrize(
    ("row", "reason"),
    [
        (f"Rimborso obbl. a scadenza;{BOND};0;2013,5;0;EUR;", "no quantity"),
        (f"St.rimborso obbl. a scade;{BOND};2000;-2000;0;EUR;", "cancels a trade"),
        ("St.prelievo bonifico;;;1;;0;5;0;EUR;", "cancels an earlier row"),
        (f"Acquisto;{FUND};1;30;0;EUR;", "wrong sign"),
        (f"Acquisto;{FUND};1;-3", "cut off"),
        (f"Provento;{FUND};0;3;0;EUR;", "not a Directa operation"),
    ],
)
def test_rows_that_cannot_be_trusted(book, row, reason):
    assert reason in book({FILE: export(f"01-02-2024;{row}")}).one("rejected_rows", source_line=4)["reason"]


def test_a_bond_is_quoted_per_hundred(book):
    files = {
        FILE: export(f"01-02-2024;Acquisto;{BOND};2000;-1960;0;EUR;B1"),
        PRICES: closes("2024-06-03,XX0000000003,99"),
    }
    assert book(files).rows("holdings", "cost_basis", "market_value") == [approx((1960, 1980))]


def test_transferred_shares_keep_their_cost_and_move_no_cash(book):
    rows = [
        f"04-03-2024;Conferimento titoli;{FUND};10;1200;0;EUR;",
        "02-01-2024;Conferimento con bonifico;;;1;;0;5;0;EUR;",
    ]
    sender = trades("2024-01-02,buy,XX0000000001,10,100", "2024-03-01,transfer_out,XX0000000001,10")
    result = book({FILE: export(*rows), "inputs/brokers/other/a.csv": sender})
    assert result.rows("holdings", "portfolio", "quantity", "cost_basis") == [("main", 10, 1000)]
    assert result.column("daily_cash", "balance", date="2024-12-31") == [5]


@mark.parametrize(
    ("out", "back", "asset", "settings"),
    [
        ("Prelievo titoli", f"Conferimento titoli;{FUND}", 1, ""),
        ("Prelievo titoli", "Conferimento titoli;FND;XX0000000009;;A FUND", 9, ""),
        ("Via", f"Ecco;{SHARE}", 2, '[files."brokers/*"]\ntypes = { Via = "exchange_out", Ecco = "exchange_in" }'),
    ],
    ids=["split", "with a new ISIN", "in words that the user explains"],
)
def test_old_shares_out_and_new_shares_in(book, out, back, asset, settings):
    rows = [f"04-03-2024;{back};3;95", f"04-03-2024;{out};{FUND};9;-95", f"01-02-2024;Acquisto;{FUND};9;-90"]
    result = book({FILE: export(*(f"{row};0;EUR;" for row in rows)), SETTINGS: settings})
    assert result.rows("holdings", "asset", "quantity", "cost_basis") == [(f"XX{asset:010}", 3, 90)]
    assert result["realised_gains"].is_empty()
    assert result["transactions"]["cash_native"].sum() == -90
