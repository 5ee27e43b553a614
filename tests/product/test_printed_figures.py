"""`explain` knows each figure that the summary and the report show, by its printed name, and gives the same number."""

import re
from xml.etree import ElementTree

import pytest

from pipelines.cli.summary import print_summary
from pipelines.explain import EXPLAINERS
from pipelines.explain.explanation import Question
from pipelines.warehouse.query import connect
from pipelines.workspace import Workspace
from tests.support import ASSETS, LEDGER, SETTINGS, invoke, publish_quickly, trades, write

NUMBER = re.compile(r"\d[\d,]*\.\d+|\d[\d,]*")
# The kind that `explain` takes for the rows of a table, by its first heading.
KINDS = {
    **dict.fromkeys(("Portfolio", "Period", "Year", "Time-weighted"), "portfolio"),
    **dict.fromkeys(("Asset", "Largest holdings"), "holding"),
    **dict.fromkeys(("Fund", "Funds"), "fund"),
    **dict.fromkeys(("Account", "Series"), "series"),
    **dict.fromkeys(("Project", "Projects"), "project"),
    **dict.fromkeys(("Company", "Companies"), "company"),
    "Sleeve": "sleeve",
}
PERIODS = {"Latest day": "TODAY", "This year": "YTD", "Since the start": "ALL"}


@pytest.fixture(scope="module")
def agrees(demo):
    with connect(Workspace.at(demo)) as warehouse:

        def check(printed, kind, name, label, period="ALL"):
            headline = EXPLAINERS[kind](Question(warehouse, name, label, period)).headline
            if shown := NUMBER.search(printed):
                decimals = len(shown[0].partition(".")[2])
                scale = 100 if "%" in printed and "%" not in headline else 1
                figures = [
                    float(text.replace(",", "")) * scale for text in NUMBER.findall(headline.rpartition(": ")[2])
                ]
                assert pytest.approx(float(shown[0].replace(",", "")), abs=0.6 / 10**decimals) in figures, headline

        yield check


def tables(page):
    """Each table's headings and rows. A cell is its main text and the small print below it."""
    for html in re.findall(r"(?s)<table.*?</table>", page):
        heading, *rows = ElementTree.fromstring(html).iter("tr")
        cells = [[("".join(cell.itertext()), cell.findtext("small") or "") for cell in row] for row in rows]
        yield [cell.text for cell in heading], [[(a.removesuffix(b).strip(), b) for a, b in row] for row in cells]


@pytest.mark.parametrize("file", ["index.html", "portfolio-main-*"])
def test_the_reports_figures(demo, agrees, file):
    page = next((demo / "reports").glob(file)).read_text()
    owner = ("net_worth", "") if file == "index.html" else ("portfolio", "main")
    agrees(re.search(r'class="headline">([^<]*)', page)[1], *owner, "value")
    for label, printed in re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", page):
        agrees(printed, *owner, label.partition(" since ")[0])
    if file != "index.html":
        agrees(re.search("would be worth (\\S+)", page)[1], *owner, "value in benchmark")
    for (first, *labels), rows in tables(page):
        if "Confirmed until" in labels:
            continue
        kind = KINDS[first]
        for (name, _), *cells in rows[:2] + rows[2:][-1:]:
            for place, (label, (printed, detail)) in enumerate(zip(labels, cells, strict=True), 1):
                if not (label and printed):
                    continue
                if first == "Time-weighted":
                    agrees(printed, *owner, first, name if label == "Year" else f"{name}-{place:02}")
                elif first in ("Period", "Year"):
                    short = re.sub(r" (\w)\w+", r"\1", name).upper()
                    agrees(printed, *owner, label, PERIODS.get(name, short))
                else:
                    agrees(printed, kind, f"main/{name}" if kind in ("holding", "sleeve") else name, label)
                for part in detail.split(", ") if kind == "company" and detail else ():
                    agrees(part, kind, name, re.sub(r"\S*\d\S*", "", part))


def test_the_summarys_figures(demo, agrees, capsys):
    print_summary(Workspace.at(demo))
    summary = capsys.readouterr().out
    for label, printed in re.findall(r"(Net worth|portfolios|series|funds) ([\d,.]+\d)", summary):
        agrees(printed, "net_worth", "", label)
    totals = summary.partition("\nmain\n")[2].partition("  Largest")[0]
    figures = re.findall(r"(?m)(?:^  |\(|, )(\w+) +([-+\d][\d,]*\.\d+%?)", totals)
    assert [label for label, _ in figures] == ["Value", "securities", "cash", "Cost", "Gain", "Return"]
    after = re.findall(r"(\S+) (?:\(\S+ p.a.\)|in) ([\w-]+weighted|interest.*)", totals)
    after += re.findall(r"(\S+%) (?:are )?(Overvalued|Risky)", summary)
    assert len(after) == 5
    for label, printed in [*figures, *(pair[::-1] for pair in after)]:
        agrees(printed, "portfolio", "main", label)
    found = re.findall(r"(?m)^ *((?:Largest holdings|Funds|Series|Projects|Companies)  .*)\n *(.*)", summary)
    assert len(found) == 6
    for heading, row in found[:1] + found[2:]:
        (first, *labels), cells = re.split("  +", heading), re.split("  +", row)
        name = re.sub(r" \(\w+\)$| at .*", "", cells[0])
        for label, printed in zip(labels, cells[-len(labels) :], strict=True):
            agrees(printed, KINDS[first], f"main/{name}" if KINDS[first] == "holding" else name, label)


def test_a_holding_is_found_by_name_or_ticker(tmp_path):
    files = {
        LEDGER: trades("2024-01-02,buy,N1,2,50", "2024-01-02,buy,N2,3,10"),
        ASSETS: "asset,name,yahoo_symbol,aliases\nN1,Nordlys A/S,NLY.CO,\nN2,Nordwind AG,,WIND|NWD",
        SETTINGS: "as_of = 2024-12-31",
    }
    root = publish_quickly(write(tmp_path, files))

    def explained(*words):
        return invoke("explain", "-w", root, *words).output

    for name in ("nordlys a/s", "main/Nordlys A/S", "nly", "NLY.CO", "lys", "n1"):
        assert explained("holding", name, "value").startswith("market_value of main/N1: 100.00")
    assert explained("holding", "nwd", "Value").startswith("market_value of main/N2: 30.00")
    assert "2 holdings fit" in explained("holding", "nord", "value")
    assert "100.00 + 30.00 = 130.00" in explained("value")
