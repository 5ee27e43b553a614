"""A currency or scale in a header, a note or a cell format."""

from datetime import date

import pytest
from openpyxl import Workbook

from pipelines.readers.brokers.reading import read_brokers
from pipelines.readers.files import InputFile
from pipelines.readers.funds import read_funds
from pipelines.readers.prices import read_prices
from pipelines.readers.projects import read_projects
from pipelines.readers.tabular.units import Unit, format_mark, noted_unit, split_unit
from pipelines.readers.valuations import read_valuations


@pytest.mark.parametrize(
    ("cell", "name", "unit"),
    [
        ("Amount (€)", "Amount", Unit("€")),
        ("Value [in TEUR]", "Value", Unit("EUR", 1e3)),
        ("Cash flow in millions of euros", "Cash flow", Unit("EUR", 1e6)),
        ("Cash flow USD", "Cash flow", Unit("USD")),
        ("Value CHF m", "Value", Unit("CHF", 1e6)),
        ("Value\uff08JPY\uff09", "Value", Unit("JPY")),
        ("nav_gbp", "nav", Unit("GBP")),
        ("Close (GBp)", "Close", Unit("GBp")),
        ("Value (£'000)", "Value", Unit("£", 1e3)),
        ("Value (x1000)", "Value", Unit(None, 1e3)),
        ("Value (A$)", "Value", Unit("AUD")),
        ("Value (k)", "Value", Unit(None, 1e3)),
        ("Value (net)", "Value (net)", Unit()),
        ("Value (t)", "Value (t)", Unit()),
    ],
)
def test_units_in_a_header(cell, name, unit):
    assert split_unit(cell) == (name, unit)


@pytest.mark.parametrize(
    ("lines", "unit"),
    [
        (["Figures are in thousands of U.S. dollars, unless stated"], Unit("USD", 1e3)),
        (["Currency:,CHF", "Units: millions,,"], Unit("CHF", 1e6)),
        (["Amounts in 1000 EUR"], Unit("EUR", 1e3)),
        (["All figures in K"], Unit(None, 1e3)),
        (["Paid in 1000 EUR", "12 x 1000 EUR", "Values in 1,000,000"], Unit()),
        (["# Savings ($000s)"], Unit("$", 1e3)),
        (["Invested in euro bonds", "Volume in thousands of shares", "Pension (M)", "Goal: EUR 300,000"], Unit()),
    ],
)
def test_units_in_notes(lines, unit):
    assert noted_unit(lines) == unit


def test_currencies_in_cell_formats():
    formats = ['"£"#,##0', r"#,##0.00\ [$€-407]", "[$CHF] 0.00", "[$-409]0.00", r"_-* #,##0\ _€_-", "General"]
    assert list(map(format_mark, formats)) == ["£", "€", "CHF", "", "", ""]


def formatted(path, rows, number_format="General", sheet="Sheet"):
    book = Workbook()
    book.active.title = sheet
    for row in rows:
        book.active.append(row)
    for row in book.active.iter_rows(min_row=2, min_col=2):
        for cell in row:
            cell.number_format = number_format
    book.save(path)
    return InputFile(path, path.name)


def test_units_apply_to_a_files_own_rows(tmp_path):
    texts = {
        "noted.csv": "In thousands of CHF\ndate,valuation\n2024-01-31,0.29",
        "named.csv": "date,Value (£m)\n2024-01-31,1.5",
        "plain.csv": "date,valuation\n2024-01-31,7",
    }
    files = [formatted(tmp_path / "shown.xlsx", [["date", "value"], [date(2024, 1, 31), 1.234]], "[$¥-411]0.00")]
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
        files.append(InputFile(tmp_path / name, name))
    assert read_valuations(files, "EUR").select("series", "valuation", "currency").rows() == [
        ("named", 1_500_000, "GBP"),
        ("noted", 290, "CHF"),
        ("plain", 7, "EUR"),
        ("shown", 1.234, "JPY"),
    ]


@pytest.mark.parametrize(
    ("sheet", "scale", "currency"), [("Plan (kUSD)", 1000, "USD"), ("CHF m", 1e6, "CHF"), ("Project MM", 1, "EUR")]
)
def test_a_sheets_name_gives_the_unit(tmp_path, sheet, scale, currency):
    def file(*rows):
        return [formatted(tmp_path / "a.xlsx", rows, sheet=sheet)]

    series = read_valuations(file(["date", "value"], ["2024-01-31", 2]), "EUR")
    assert series.select("valuation", "currency").rows() == [(2 * scale, currency)]
    assert read_projects(file(["Item", 2025, 2026], ["Mill", -2, 3]))["amount"].to_list() == [-2 * scale, 3 * scale]
    fund = read_funds(file(["fund", "date", "type", "amount"], ["Oak", "2024-01-31", "call", 2]), "EUR", {})
    assert fund.select("amount", "currency").rows() == [(2 * scale, currency)]
    ledger = read_brokers(file(["date", "type", "amount"], ["2024-01-02", "deposit", 2]), "EUR")
    assert ledger["amount_native"].drop_nulls().to_list() == [2]
    assert set(ledger["problem_kind"].drop_nulls()) == (set() if scale == 1 else {"ignored_cell"})


def test_a_ledgers_currency_column_outranks_the_cell_format(tmp_path):
    rows = [["date", "type", "amount", "currency"], ["2024-01-02", "deposit", 5, "USD"], ["2024-01-02", "deposit", 6]]
    read = read_brokers([formatted(tmp_path / "a.xlsx", rows, '"£"0')], "EUR")
    assert read.drop_nulls("amount_native").select("amount_native", "currency").rows() == [(5, "USD"), (6, "EUR")]
    assert read.drop_nulls("problem").select("source_line", "problem_kind").rows() == [(3, "ignored_cell")]


def test_a_ledger_takes_currencies_from_its_header_and_only_doubts_them_for_a_remark(tmp_path):
    header, buy = "date,type,asset,quantity", "2024-01-02,buy,X,10"
    texts = {
        "a.csv": f"{header},Price (USD)\n{buy},7",
        "b.csv": f"{header},Price (p),Fee (£)\n{buy},250,3",
        "c.csv": f"{header},price,currency,Amount (EUR)\n{buy},7,USD,63",
        "d.csv": f"# Opened with a gift in dollars\n{header},price\n{buy},7",
        "e.csv": f"# Goal: retire in millions\n{header},price\n{buy},7",
        "f.csv": f"{header},Price (pence),currency\n{buy},250,GBX",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    read = read_brokers([InputFile(tmp_path / name, name) for name in texts], "EUR")
    assert read.drop_nulls("quantity").select("price_native", "currency").rows() == [
        *[(7, "USD"), (2.5, "GBP"), (7, "USD")],
        *[(7, "EUR"), (7, "EUR"), (2.5, "GBP")],
    ]
    problems = read.drop_nulls("problem").select("source_file", "problem_kind").rows()
    assert problems == [("c.csv", "ignored_cell"), ("d.csv", "ignored_cell")]


@pytest.mark.parametrize("remark", ["Volume in thousands", "Base currency: CHF"])
def test_a_remark_about_something_else_leaves_closes_alone(tmp_path, remark):
    (tmp_path / "X.csv").write_text(f"# {remark}\ndate,close\n2024-01-02,7")
    assert read_prices([InputFile(tmp_path / "X.csv", "X.csv")]).select("close", "currency").rows() == [(7, None)]
