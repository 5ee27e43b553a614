import io
import tempfile
from datetime import date, datetime
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from pipelines.readers.tabular import grid
from pipelines.readers.tabular.dates import date_readings
from pipelines.readers.tabular.numbers import number_readings
from tests.support import LEDGER, SETTINGS, Book, write

CLEAN = "date,type,asset,quantity,price\n2024-01-31,buy,Café,1500,12.5\n2024-02-01,sell,Café,2,1013.25\n"
EXPECTED = [(date(2024, 1, 31), "Café", 1500, 18750), (date(2024, 2, 1), "Café", -2, 2026.5)]


def read(result):
    return result.rows("transactions", "date", "asset", "quantity", "amount_native")


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n", ",,\n", " \n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "|", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("date,type", "DATE, Type ").replace("buy", "Buy"),
        "sep=,\nMy trades\n,,,\n" + CLEAN + "# the end\n,,,,\n",
        CLEAN + "Total,,,1498,\n\nExported by hand, on a Friday\n",
        CLEAN.replace("2024-02-01", CLEAN.split()[0] + "\n2024-02-01"),
        CLEAN.replace("1500", '"1,500"').replace("1013.25", '"€1,013.25" '),
        CLEAN.replace("2024-01-31", "31/01/2024").replace("2024-02-01", "01/02/2024"),
        CLEAN.replace("2024-01-31", "1/31/24").replace("2024-02-01", "2/1/24"),
        workbook(
            Trades=[
                [],
                CLEAN.split()[0].split(","),
                [datetime(2024, 1, 31), "buy", "Café", 1500, 12.5],
                [date(2024, 2, 1), "sell", "Café", 2, 1013.25],
            ]
        ),
    ],
    ids=lambda _: "form",
)
def test_files_as_people_save_them(book, content):
    result = book({LEDGER: content})
    assert read(result) == EXPECTED
    assert result["broker_rows"]["problem"].drop_nulls().to_list() == []


@pytest.mark.parametrize(
    ("cell", "with_point", "with_comma"),
    [
        ("1234", 1234, 1234),
        ("1.234", 1.234, 1234),
        ("1,234", 1234, 1.234),
        ("0,234", None, 0.234),
        ("1234.567", 1234.567, None),
        ("1.234,5", None, 1234.5),
        ("1,23,456.5", 123456.5, None),
        ("1'234.5", 1234.5, None),
        ("1\u202f234,5", None, 1234.5),
        ("(1,200.00)", -1200, None),
        ("-$1,259.59", -1259.59, None),
        ("USD -100.00", -100, None),
        ("−5,5 €", None, -5.5),
        ("12.5-", -12.5, None),
        (".5", 0.5, None),
        ("1.5E-3", 0.0015, None),
        *((junk, None, None) for junk in ("nan", "inf", "1e99", "--5", "(5", "1 2", "1.2.3", "5%", ".", "12abc", "5k")),
    ],
)
def test_numbers(cell, with_point, with_comma):
    assert number_readings(pl.Series([cell])).select("first", "second").row(0) == (with_point, with_comma)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-05",
        "2024/3/5",
        "20240305",
        "05.03.2024",
        "5 Mar 2024",
        "05-MAR-24",
        "March 5th, 2024",
        "5. März 2024",
        "2024-03-05T23:30:00-05:00",
        "2024-03-05 9:15 PM",
    ],
)
def test_dates_that_can_be_read_one_way(cell):
    assert date_readings(pl.Series([cell])).row(0)[1:] == (date(2024, 3, 5),) * 2


@pytest.mark.parametrize(
    "cell", ["2023-02-29", "0224-03-05", "20244-03-05", "45356", "24-03-05", "5 Mxr 2024", "2024-03"]
)
def test_what_is_no_date(cell):
    assert date_readings(pl.Series([cell])).row(0)[1:] == (None, None)


@pytest.mark.parametrize(
    ("content", "setting", "expected"),
    [
        ("date,type,amount\n01/02/2024,deposit,5\n", 'date_order = "mdy"', (date(2024, 1, 2), 5)),
        ("date;type;amount\n2024-01-02;deposit;1.234\n", 'decimal_mark = ","', (date(2024, 1, 2), 1234)),
        ('date,type,amount\n2024-01-02,deposit,"1,234"\n', 'decimal_mark = "."', (date(2024, 1, 2), 1234)),
    ],
)
def test_an_ambiguous_file_is_refused_until_a_setting_decides(book, content, setting, expected):
    refused = book({LEDGER: content})
    issue = refused.issue("unreadable_file")
    assert refused["transactions"].is_empty()
    assert issue["source_line"] == 2
    assert '[files."brokers/main/ledger.csv"]' in issue["remedy"]
    assert setting.split()[0] in issue["remedy"]
    decided = book({SETTINGS: f'[files."brokers/*"]\n{setting}'})
    assert decided.rows("transactions", "date", "amount_native") == [expected]


def test_each_file_has_its_own_conventions(book):
    files = {
        "inputs/brokers/eu/a.csv": "date;type;amount\n13/01/2024;deposit;0,5\n01/02/2024;deposit;1.500\n",
        "inputs/brokers/us/a.csv": "date;type;amount\n01/13/2024;deposit;0.5\n02/01/2024;deposit;1.500\n",
    }
    assert book(files).column("transactions", "amount_native", date="2024-02-01") == [1500, 1.5]


def test_lines_are_counted_through_titles_blank_lines_and_cells_with_line_breaks(book):
    content = """
        Title

        date,type,amount,note
        2024-01-02,deposit,1,"two
        lines"

        2024-01-03,deposit,x,
        2024-01-04,deposit,3,
    """
    result = book({LEDGER: content})
    assert result.rows("transactions", "source_line", "note") == [(4, "two\nlines"), (8, None)]
    assert result.rows("rejected_rows", "source_file", "source_line", "raw") == [(LEDGER, 7, "2024-01-03,deposit,x,")]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ('2024-01-02,deposit,"5', "never closed"),
        ("2024-01-02,deposit,5,50", "more cells"),
        ("Soon,,5", 'date "Soon"'),
        ("#REF!,deposit,5", "#REF!"),
    ],
)
def test_a_broken_row_spoils_only_itself(book, row, reason):
    result = book({LEDGER: f"date,type,amount\n{row}\n2024-01-03,deposit,7\n"})
    assert result.column("transactions", "amount_native") == [7]
    assert reason in result.one("rejected_rows")["reason"]


def test_a_row_above_the_header_is_not_taken_for_a_title(book):
    assert book({LEDGER: "2024-01-02,deposit,5\ndate,type,amount\n"}).one("rejected_rows")["source_line"] == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7 ...", "PDF"),
        (b"PK\x03\x04 broken", "workbook"),
        (bytes(range(8)) * 99, "binary"),
        (b"when,what\n1,2\n", "when,what"),
        (b"Date,Type,Value,ISIN\n2024-01-02,Deposit,5,\n", "No known header"),
        (b"date,type,asset,amount,Amount\n", "twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_names_its_cause_and_the_rest_is_read(book, content, cause):
    result = book({"inputs/brokers/main/bad.csv": content, LEDGER: CLEAN})
    assert read(result) == EXPECTED
    assert result.issue("unreadable_file")["source_file"] == "inputs/brokers/main/bad.csv"
    assert cause in result.issue("unreadable_file")["message"]


def test_oversized_files_are_refused(book, monkeypatch):
    monkeypatch.setattr(grid, "MAX_MEGABYTES", 0.02)
    result = book({LEDGER: CLEAN * 500, "inputs/brokers/main/z.xlsx": workbook(A=[["x" * 30_000]])})
    assert result.column("health_issues", "message") == [
        "The file is larger than 0.02 MB.",
        "The workbook unpacks to more than 0.02 MB.",
    ]


def test_hidden_and_lock_files_are_no_input_but_a_misplaced_file_is_mentioned(book):
    junk = {
        f"inputs/brokers/main/{name}": b"\0\1"
        for name in (".DS_Store", "~$a.xlsx", ".~lock.a.csv#", "a.csv~", "Thumbs.db")
    }
    assert book(junk | {"inputs/ledger.csv": CLEAN}).rows("health_issues", "kind", "subject") == [
        ("ignored_file", "inputs/ledger.csv")
    ]


def test_a_misspelt_column_is_mentioned_and_an_own_column_is_not(book):
    issue = book({LEDGER: "date,type,asset,amount,comission,#mine\n2024-01-02,deposit,,5,1,x\n"}).issue(
        "ignored_column"
    )
    assert issue["message"].startswith("Columns left unread: comission. ")


def test_a_workbooks_error_cell_is_not_taken_for_an_empty_one(book):
    rows = [
        ["date", "type", "amount", "fee"],
        ["2024-01-02", "deposit", 1.234, None],
        ["2024-01-02", "deposit", 5, "#N/A"],
    ]
    result = book({"inputs/brokers/main/a.xlsx": workbook(Cash=rows, Notes=[["hello"]])})
    assert result.column("transactions", "amount_native") == [1.234]
    assert result.rows("health_issues", "kind", "source_file") == [
        ("rejected_row", "inputs/brokers/main/a.xlsx#Cash"),
        ("ignored_file", "inputs/brokers/main/a.xlsx#Notes"),
    ]


def test_an_unusual_code_page_is_a_guess_until_it_is_set(book):
    content = CLEAN.replace("Café", "Сбербанк").encode("cp1251")
    assert "guessed_encoding" in book({LEDGER: content}).kinds()
    assert book({SETTINGS: '[files."*"]\nencoding = "cp1251"'}).one("holdings")["asset"] == "Сбербанк"


@given(
    st.lists(
        st.tuples(
            st.integers(0, len(CLEAN)),
            st.integers(0, 4),
            st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b"-"]),
        ),
        max_size=4,
    )
)
def test_every_line_of_a_damaged_file_is_read_or_reported(damage):
    content = CLEAN.encode()
    for place, length, replacement in damage:
        content = content[:place] + replacement + content[place + length :]
    with tempfile.TemporaryDirectory() as folder:
        rows = Book(write(Path(folder), {LEDGER: content}), "2024-12-31")["broker_rows"]
    intact = [number for number, line in enumerate(content.splitlines(), 1) if line in CLEAN.encode().splitlines()[1:]]
    if "unreadable_file" not in rows["problem_kind"] and content.count(b'"') < 2:
        assert set(intact) <= set(rows["source_line"])
    assert rows.filter(pl.col("problem").is_null(), pl.col("date").is_null()).is_empty()
