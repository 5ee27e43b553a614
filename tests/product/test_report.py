import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support import ASSETS, LEDGER, PRICES, SETTINGS, closes, invoke, publish_quickly, trades, write

HOSTILE = "<img src=x onerror=alert(1)>{{7*7}}&amp;"
FUND = "</script><b>Fund</b>"
# Nothing may be looked up: not even the browser's own services.
QUIET = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]


@pytest.fixture(scope="module")
def visit():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)

        def open_page(path, width=1200):
            page, trouble = browser.new_page(viewport={"width": width, "height": 800}), []
            page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
            page.on("pageerror", trouble.append)
            page.on("dialog", trouble.append)
            page.on(
                "request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url)
            )
            page.goto(path.as_uri())
            page.wait_for_function(
                "() => [...document.querySelectorAll('.chart')].every(c => c.querySelector('.trace'))"
            )
            assert trouble == []
            return page

        yield open_page
        browser.close()


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    files = {
        f"inputs/brokers/{HOSTILE}/a.csv": trades(f"2024-10-01,buy,{HOSTILE},10,100", "2024-10-02,sell,Y,1,5"),
        LEDGER: trades("2023-01-02,buy,X,10,100"),
        "inputs/brokers/MAIN!/a.csv": trades("2024-01-02,deposit,,,,50,XAU"),
        PRICES: closes("2023-01-02,X,100", "2024-12-31,X,121"),
        ASSETS: f"asset,name\nX,{FUND}",
        "inputs/funds/a.csv": f"fund,date,type,amount\n{FUND},2024-01-02,call,5",
        "inputs/valuations/empty.csv": "date,cashflow,valuation\n2024-01-02,-5,",
        SETTINGS: "as_of = 2024-12-31",
    }
    root = publish_quickly(write(tmp_path_factory.mktemp("awkward"), files))
    assert invoke("report", "-w", root).exit_code == 0
    return root


@pytest.mark.parametrize(("page_name", "charts"), [("index.html", 5), ("portfolio-main-*", 4)])
def test_the_demo_draws_its_charts_offline_and_fits_a_phone(visit, demo, page_name, charts):
    page = visit(next((demo / "reports").glob(page_name)), width=390)
    assert page.locator(".chart .trace").count() >= page.locator(".chart").count() == charts
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_overview_opens_on_net_worth_and_what_needs_attention(demo, query):
    page = (demo / "reports/index.html").read_text()
    [(total,)] = query(demo, "SELECT sum(value) FROM current_net_worth")
    assert re.search(rf"(?s)Net worth.*{total:,.2f}.*Needs attention.*Portfolios.*Private funds.*Companies", page)
    assert all((demo / "reports" / link).exists() for link in re.findall(r'(?:href|src)="([^#d][^"]*)"', page))
    assert "†" not in page


def test_names_stay_text(visit, awkward):
    page = visit(awkward / "reports/index.html")
    assert FUND in page.inner_text("main")
    assert page.locator("img, b").count() == 0
    page.get_by_role("link", name=HOSTILE).click()
    assert page.inner_text("h1") == HOSTILE
    names = [path.name for path in (awkward / "reports").glob("*.html")]
    assert len(names) == 4
    assert all(re.fullmatch(r"[a-z0-9-]+\.html", name) for name in names)


def test_errors_mark_the_figures_that_they_affect_and_empty_sections_are_left_out(awkward):
    overview = (awkward / "reports/index.html").read_text()
    rows = {name: row for row in overview.split("<tr") for name in re.findall(r'href="portfolio-[^"]*">([^<]*)', row)}
    assert ["†" in row for row in rows.values()] == [name != "main" for name in rows]
    assert "leaves out 2 parts of unknown value" in overview
    assert "Projects" not in overview
    assert "held 2 months" in next((awkward / "reports").glob("portfolio-img*")).read_text()


@pytest.fixture(scope="module")
def late_start(tmp_path_factory):
    """Millions under a long name, one month of income, and a small sale of shares that were never bought."""
    rows = [
        "2022-01-03,buy,X,10000,100",
        "2022-01-03,buy,Z,10,10",
        "2022-02-01,sell,Y,1,5",
        "2024-03-05,dividend,X,,,9",
    ]
    files = {
        LEDGER: trades(*rows),
        PRICES: closes("2022-01-03,X,100", "2024-12-31,X,1234"),
        ASSETS: "asset,name\nX,Internationalisation Opportunities Fund of Funds",
        SETTINGS: "as_of = 2024-12-31",
    }
    root = publish_quickly(write(tmp_path_factory.mktemp("late"), files))
    assert invoke("report", "-w", root).exit_code == 0
    return root / "reports"


@pytest.mark.parametrize("page_name", ["index.html", "portfolio-*"])
def test_a_phone_shows_value_and_gain_without_scrolling(visit, late_start, page_name):
    table = visit(next(late_start.glob(page_name)), width=390).locator(".table").first
    value, gain = table.locator("th").all_inner_texts()[1:3]
    assert (value, gain.lower().endswith("gain")) == ("Value", True)
    frame, cell = table.bounding_box(), table.locator("td").nth(2).bounding_box()
    assert cell["x"] + cell["width"] <= frame["x"] + frame["width"] + 1


def test_one_month_of_income_has_that_month_as_its_axis(visit, late_start):
    page = visit(next(late_start.glob("portfolio-*")))
    assert page.locator(".chart").last.locator(".xtick").all_text_contents() == ["Mar 2024"]


def test_an_old_oversale_marks_the_returns_that_include_it_and_nothing_else(late_start):
    page = next(late_start.glob("portfolio-*")).read_text()
    marked = [re.search(r"<td>([^<]*)", row)[1] for row in re.findall(r"(?s)<tr.*?</tr>", page) if "†" in row]
    assert marked == ["Since the start", "2022"]
    assert "†" not in re.search('class="headline".*', page)[0]


def test_a_report_that_cannot_be_written_fails_the_command(tmp_path):
    root = write(
        tmp_path, {LEDGER: trades("2024-01-02,deposit,,,,5"), SETTINGS: "as_of = 2024-01-03", "reports": "a file"}
    )
    result = invoke("run", "-w", root, "--offline")
    assert (result.exit_code, "could not be written" in result.stderr, "Warehouse:" in result.stdout) == (1, True, True)
    assert invoke("report", "-w", root).exit_code == 2


def test_one_portfolios_report_holds_nothing_of_the_others(demo_copy):
    write(demo_copy, {"reports/mine.html": "keep"})
    assert invoke("report", "-w", demo_copy, "--portfolio", "junior").exit_code == 0
    assert sorted(path.name for path in (demo_copy / "reports").glob("*.html")) == ["index.html", "mine.html"]
    assert not re.search("ORBIT|pension", (demo_copy / "reports/index.html").read_text())
    assert "Did you mean junior?" in invoke("report", "-w", demo_copy, "--portfolio", "juniro").stderr


def test_only_the_largest_portfolios_get_a_page(demo_copy):
    write(demo_copy, {SETTINGS: "report_pages = 1"})
    invoke("report", "-w", demo_copy)
    assert [path.name[:14] for path in (demo_copy / "reports").glob("portfolio-*")] == ["portfolio-main"]
