import pytest

from pipelines.errors import HoldbookError
from tests.brokers.exports import EXPORT, export, under_header
from tests.support import SETTINGS, csv_rows, invoke, write

UNKNOWN = """\
A title
Booking date;Event;Symbol;Units;Unit price;Commission;Total;Date
15.01.2024;Money in;;;;;1.000,00;x
14.02.2024;Bought;X;10;50,00;-1,00;-501,00;x
17.05.2024;Dividend;X;;;;20,00;x
14.06.2024;Custody fee;;;;;-3,00;x
14.08.2024;Sold;X;-4;60,00;-1,00;239,00;x
15.08.2024;Memo 17;;;;;;x
"""
COLUMNS = (
    '{ date = "Booking date", type = "Event", ticker = "Symbol", '
    'quantity = "Units", fee = "Commission", amount = "Total" }'
)
TYPES = '{ "money IN" = "cash", Bought = "buy", Sold = "sell", "Custody fee" = "fee", "Memo *" = "ignored" }'


def mapping(*lines):
    return "\n".join(['[files."brokers/*"]', *lines])


@pytest.mark.parametrize(
    ("amounts", "cash"), [("net", [1000, -501, 20, -3, 239]), ("gross", [1000, -502, 20, -3, 238])]
)
def test_a_mapped_broker(book, amounts, cash):
    settings = mapping(f"columns = {COLUMNS}", f"types = {TYPES}", f'amounts = "{amounts}"', 'currency = "chf"')
    result = book({EXPORT: UNKNOWN, SETTINGS: settings})
    assert result.column("ledger_entries", "cash_native", status="counted", currency="CHF") == cash
    assert result.column("ledger_entries", "quantity", asset="X") == [10, 0, -4]
    assert result.column("ledger_entries", "non_event_kind", status="non_event") == ["ignored"]


def test_unsigned_amounts_and_a_rate(book):
    names = ["date", "type", "isin", "quantity", "price", "amount", "currency", "fx_rate", "account"]
    columns = ", ".join(f'{name} = "c{place}"' for place, name in enumerate(names))
    rows = ["2024-01-02,Buy,XX0000000001,2,50,,USD,0.8,a", "2024-01-03,Fee,,,,3,EUR,,b"]
    content = "\n".join([",".join(f"c{place}" for place in range(9)), *rows])
    result = book({EXPORT: content, SETTINGS: mapping(f"columns = {{ {columns} }}")})
    assert result.rows("transactions", "account", "cash_base") == [("a", -80), ("b", -3)]


def test_the_printed_mapping_is_one_to_start_from(tmp_path):
    file = write(tmp_path, {EXPORT: UNKNOWN.replace(";Date", ";Remark")}) / EXPORT
    refused = invoke("read", file, "-w", tmp_path)
    assert refused.exit_code == 2
    printed = refused.stderr[refused.stderr.index("[files.") :]
    finished = printed.replace("# amounts", "amounts").replace('# "Money in" = "?"', '"Money in" = "deposit"')
    result = invoke("read", file, "-w", write(tmp_path, {SETTINGS: finished}), "--format", "csv")
    assert [float(row["cash_native"]) for row in csv_rows(result.stdout)] == [1000, -501, 20, -3, 239]
    assert '"Memo 17" is not a kind of row' in result.stderr


def test_a_mapping_that_names_a_missing_column(book):
    result = book({EXPORT: UNKNOWN, SETTINGS: mapping('columns = { date = "Day", type = "Event" }')})
    assert "asks for: Day, Event" in result.one("broker_rows")["remedy"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('columns = { date = "Day" }', "date and type"),
        ('currency = "USD"', "should have columns"),
        (f"columns = {COLUMNS}", '"gross" or "net"'),
        ('types = { Bought = "purchase" }', "'buy'"),
        ('columns = { when = "Day" }', "'date'"),
    ],
)
def test_a_mapping_that_cannot_work_is_refused(book, line, message):
    with pytest.raises(HoldbookError, match=message):
        book({SETTINGS: mapping(line)})["broker_rows"]


@pytest.mark.parametrize(
    ("content", "kind", "amount"),
    [
        (under_header("schwab", "01/16/2024,Odd charge,,,,,,-$5.00"), "fee", 5),
        (export("directa_english").split("20-06")[0] + "15-01-2024;;Odd charge;;;1;;0;-5;0;EUR;", "cash", 5),
        ("date,type,amount\n2024-01-02,odd charge,5", "fee", 5),
    ],
    ids=["Schwab", "Directa", "ledger"],
)
def test_a_known_format_takes_meanings_for_new_words(book, content, kind, amount):
    result = book({EXPORT: content, SETTINGS: mapping(f'types = {{ "Odd charge" = "{kind}" }}')})
    assert result.rows("ledger_entries", "type", "cash_native") == [(kind.replace("cash", "withdrawal"), -amount)]
