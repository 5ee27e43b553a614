import io
from datetime import date

from PIL import Image
from pytest import approx, mark
from reportlab.lib.styles import getSampleStyleSheet
from reportlab.platypus import PageBreak, Paragraph, SimpleDocTemplate, Table

from tests.readers.test_table_reader import workbook
from tests.support import SETTINGS

CALLS = [
    ["Date", "Call Number", "Amount", "Description"],
    ["2023-02-01", "Call 1", "$2,000,000", "First close"],
    ["2023-09-12", "Call 2", "$1,250,000", "Follow-on"],
    ["2024-04-03", "Call 3", "$750,000", ""],
]
DISTRIBUTIONS = [
    ["Date", "Type", "Amount", "Recallable", "Description"],
    ["2024-01-10", "Return of Capital", "$900,000", "Yes", "Partial exit"],
    ["2024-08-20", "Income", "$100,000", "No", "Dividend"],
]
ADJUSTMENTS = [
    ["Date", "Type", "Amount", "Description"],
    ["2024-05-02", "Recallable Distribution", "-$300,000", "Called back"],
    ["2024-06-03", "Capital Call Adjustment", "$40,000", "Fee true-up"],
    ["2024-07-01", "Contribution Adjustment", "-$75,000", "Expenses returned"],
]
HEADER = [
    "Fund Name: Quarry Lane II",
    "GP: Quarry Lane Partners",
    "Vintage Year: 2022",
    "Fund Size: $80,000,000",
    "Report Date: December 31, 2024",
]
SOUND_SUMMARY = [
    "Total Capital Called: $4,000,000",
    "Total Distributions: $1,000,000",
    "Net Paid-In Capital (PIC): $4,265,000",
    "Distribution to Paid-In (DPI): 0.23",
]
COLUMNS = ("fund", "currency", "paid_in", "paid_in_simple", "distributions", "recallable")
EXPECTED = [("Quarry Lane II", "USD", 4_265_000, 4_335_000, 1_000_000, 900_000)]
FOLDER = "inputs/funds/Quarry Lane II"
NEW_PAGE = None


def pdf(*parts, ruled=True):
    style = [("GRID", (0, 0), (-1, -1), 0.5, "black")] if ruled else []
    body = getSampleStyleSheet()["Normal"]
    story = [
        PageBreak()
        if part is NEW_PAGE
        else Paragraph(part, body)
        if isinstance(part, str)
        else Table(part, colWidths=[70, 125, 70, 100, 80][: len(part[0])], style=style, hAlign="LEFT")
        for part in parts
    ]

    def footer(canvas, document):
        canvas.drawString(72, 30, f"Quarry Lane II, page {document.page}")

    saved = io.BytesIO()
    SimpleDocTemplate(saved).build(story, onFirstPage=footer, onLaterPages=footer)
    return saved.getvalue()


def text(*parts):
    rows = [row for part in parts for row in ([[part]] if isinstance(part, str) else part)]
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)


def report(summary, **options):
    tables = ["Capital Calls", CALLS, "Distributions", NEW_PAGE, DISTRIBUTIONS, "Adjustments", ADJUSTMENTS]
    notes = [
        "Internal Rate of Return (IRR): 9.5%",
        "Total Value to Paid-In (TVPI): 1.3",
        "DPI: what was distributed over what was paid in",
    ]
    return pdf("Quarterly Report", *HEADER, *tables, "Performance Summary", *summary, *notes, **options)


@mark.parametrize(
    "files",
    [
        lambda: {"inputs/funds/q4.pdf": report(SOUND_SUMMARY)},
        lambda: {"inputs/funds/q4.pdf": report(SOUND_SUMMARY, ruled=False)},
        lambda: {
            "inputs/funds/q4.pdf": pdf(
                [line.split(": ") for line in HEADER],
                " ",
                "Calls",
                CALLS[:2],
                NEW_PAGE,
                CALLS[2:],
                "Next",
                DISTRIBUTIONS[:2],
                NEW_PAGE,
                DISTRIBUTIONS[::2],
                "Next",
                ADJUSTMENTS,
            )
        },
        lambda: {
            "inputs/funds/q4.csv": text(
                *HEADER, CALLS, [["Total", "", "$4,000,000"]], "", DISTRIBUTIONS, "", ADJUSTMENTS, *SOUND_SUMMARY
            )
        },
        lambda: {
            f"{FOLDER}/{name}.csv": text(table)
            for name, table in zip("abc", (CALLS, DISTRIBUTIONS, ADJUSTMENTS), strict=True)
        },
        lambda: {
            "inputs/funds/q4.xlsx": workbook(
                Cover=[line.split(": ") for line in HEADER + SOUND_SUMMARY],
                One=CALLS,
                Two=DISTRIBUTIONS,
                Three=ADJUSTMENTS,
            )
        },
        lambda: {
            f"inputs/funds/{name}.csv": text(
                [[fund, *row] for fund, row in zip(["Fund"] + ["Quarry Lane II"] * 3, table, strict=False)]
            )
            for name, table in (
                ("capital_calls", [row[::2] for row in CALLS]),
                ("distributions", DISTRIBUTIONS),
                ("adjustments", ADJUSTMENTS),
            )
        },
        lambda: {
            "inputs/funds/q3.pdf": pdf(HEADER[0], CALLS[:3], "And", DISTRIBUTIONS[:2]),
            "inputs/funds/q4.pdf": report(SOUND_SUMMARY),
        },
    ],
    ids=[
        "pdf",
        "unruled pdf",
        "tables across pages",
        "stacked csv",
        "folder",
        "workbook",
        "fund column",
        "successive reports",
    ],
)
def test_one_report_in_every_shape(book, files):
    result = book(files() | {SETTINGS: 'base_currency = "USD"'})
    assert result.rows("fund_metrics", *COLUMNS) == EXPECTED
    assert result["fund_cash_flows"].height == 8
    assert result.kinds() == {"missing_nav", "paid_in_differs"}


def test_a_pdf_gives_pages_the_vintage_and_no_commitment(book):
    result = book({"inputs/funds/q4.pdf": report(SOUND_SUMMARY)})
    assert result.rows("fund_metrics", "currency", "vintage", "commitment") == [("USD", 2022, None)]
    assert result.rows("fund_cash_flows", "source_page", "cash_flow", "description", date="2024-08-20") == [
        (2, 100_000, "Dividend")
    ]


def test_a_printed_summary_that_disagrees_with_the_tables(book):
    summary = ["Total Capital Called: $4,100,000", SOUND_SUMMARY[1], "Net Paid-In Capital: $3,665,000"]
    result = book({"inputs/funds/q4.pdf": report(summary)})
    message = result.one("health_issues", kind="fund_report_mismatch", subject="Quarry Lane II")["message"]
    assert "printed calls 4100000 against 4000000; printed paid-in 3665000 (calls plus signed adjustments)" in message
    assert result.rows("fund_metrics", *COLUMNS) == EXPECTED


def test_scanned_and_damaged_pdfs_say_so(book):
    scan = io.BytesIO()
    Image.new("RGB", (200, 200), "white").save(scan, "PDF")
    result = book({"inputs/funds/a.pdf": scan.getvalue(), "inputs/funds/b.pdf": b"%PDF-1.4 nothing"})
    [scanned, damaged] = result.column("health_issues", "message", kind="unreadable_file")
    assert "scanned" in scanned
    assert "damaged" in damaged


def test_an_unknown_table_is_not_added_to_the_one_before(book):
    other = [["When", "What", "How much", "Why"], ["2024-01-10", "Exit", "$900,000", "Sale"]]
    result = book({"inputs/funds/q4.pdf": pdf(HEADER[0], CALLS, "Payouts", other)})
    assert result.one("fund_metrics")["paid_in"] == 4_000_000
    assert "in no known table" in result.issue("ignored_file")["message"]


def test_a_wide_capital_account(book):
    content = """
        Commitment: $10,000
        Date,Beginning Balance,Contributions,Distributions,Net Income,Ending Balance
        03/31/2023,0,"4,000.00",-,(100),"3,900.00"
        01/02/2024,"3,900.00",0,"(1,500.00)",700,"3,100.00"
    """
    result = book(
        {f"{FOLDER}/account.csv": content, SETTINGS: '[funds."Quarry Lane II"]\ncurrency = "CAD"'}, "2024-03-01"
    )
    assert result.rows("fund_metrics", "paid_in", "distributions", "nav", "nav_date", "unfunded", "currency") == [
        (4000, 1500, 3100, date(2024, 1, 2), 6000, "CAD")
    ]
    assert result.kinds() == {"missing_fx"}


@mark.parametrize(
    "rows",
    [
        ["Contribution,100", "Distribution,-30", "Unrealised gain,20", "NAV,90"],
        ["Capital Call,-100", "Return of Capital,30", "Fee accrual,2", "Valuation,90"],
        ["C,-100", "C,30", "V,80", "V,90"],
    ],
)
def test_typed_ledgers_in_either_sign(book, rows):
    content = "\n".join(["Fund,Date,Type,Value", *(f"A,2024-0{month}-28,{row}" for month, row in enumerate(rows, 6))])
    result = book({"inputs/funds/a.csv": content})
    assert result.rows("fund_metrics", "paid_in", "distributions", "nav") == [(100, 30, 90)]
    assert result.kinds() == set()


def test_equal_rows_in_one_report_all_count_and_a_stated_commitment_does_not_add_up(book):
    def quarter(day, *rows):
        return "\n".join(
            [f"Report Date: {day}", "Commitment: 500", f"NAV: {len(rows) * 60}", "date,type,amount", *rows]
        )

    twice = ["2024-01-05,call,50"] * 2
    result = book(
        {
            f"{FOLDER}/1.csv": quarter("2024-03-31", *twice),
            f"{FOLDER}/2.csv": quarter("2024-09-30", *twice, "2024-05-05,call,50"),
        }
    )
    assert result.rows("fund_metrics", "paid_in", "commitment", "nav") == [(150, 500, 180)]
    assert result.kinds() == set()


def test_a_restated_row_is_pointed_out(book):
    rows = "date,type,amount\n2024-01-05,call,50\n2024-02-05,call,{}\n"
    result = book({f"{FOLDER}/1.csv": rows.format(70), f"{FOLDER}/2.csv": rows.format(71)})
    assert result.issue("conflicting_rows")["source_line"] == 3


@mark.parametrize(
    ("row", "expected"),
    [
        ("adjustment,-5,,Refund of an over-call", "rebalance of capital call"),
        ("adjustment,-5,,Clawback", "rebalance of distribution"),
        ("adjustment,-5,,Sundry", "which kind of adjustment"),
        ("call,-5,,", "opposite sign"),
        ("Income,5,,", '"Income" is not a type'),
        ("distribution,5,perhaps,", 'Recallable is "perhaps"'),
        ("call,£5,,", "is kept in EUR"),
        ("call,,,", "no amount"),
        ("nav,-5,,", "negative"),
    ],
)
def test_rows_are_understood_or_rejected(book, row, expected):
    content = (
        "fund,date,type,amount,recallable,description\nA,2024-01-02,call,€9,,\nA,2024-01-03,call,€9,,\n"
        f"A,2024-02-01,{row}"
    )
    last = book({"inputs/funds/a.csv": content}).one("fund_rows", source_line=4)
    assert expected in (last["problem"] or last["type"])


def test_a_file_that_names_no_fund(book):
    files = {
        "inputs/funds/calls.csv": text(CALLS),
        "inputs/funds/Ridge.csv": "date,type,amount\n2024-01-02,call,-5\n2024-01-03,contribution adjustment,1",
    }
    result = book(files)
    assert result.rows("fund_metrics", "fund", "paid_in") == [("Ridge", approx(6))]
    assert {"unnamed_fund", "unreadable_file", "adjustment_sign"} <= result.kinds()
