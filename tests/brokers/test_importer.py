"""The importer protocol, through an importer for an invented XML format."""

from datetime import date
from xml.etree import ElementTree

import polars as pl
import pytest

from metrics_core.inputs import BrokerRows
from pipelines.readers.brokers import read_brokers
from pipelines.readers.brokers.documents import open_documents
from pipelines.readers.brokers.formats import IMPORTERS
from pipelines.readers.brokers.importer import Extract, Lines, StatedBalances
from pipelines.readers.brokers.normalise.booking import book
from pipelines.readers.files import InputFile
from pipelines.readers.problems import FileProblem
from tests.brokers.exports import FIXTURES, described

STATEMENT = """<?xml version="1.0"?>
<Statement>
  <Activity date="2024-03-01" kind="Bought" symbol="HERON" shares="10" cash="-502" fee="2"/>
  <Activity date="2024-03-04" kind="Takeover" symbol="HERON" shares="-10"/>
  <Activity date="2024-03-04" kind="Takeover" symbol="CRANE" shares="4"/>
  <Activity date="2024-03-05" kind="Raffle" cash="1"/>
  <Balance date="2024-03-31" cash="498"/>
  <Balance date="2024-03-31" symbol="CRANE" shares="4"/>
</Statement>"""
MEANINGS = {"Bought": "buy", "Takeover": "exchange"}


class XmlImporter:
    name = "Heron Bank (XML)"

    def recognises(self, document):
        return b"<Statement>" in document.data[:100]

    def read(self, documents, base_currency):
        records, problems = [], []
        for document in documents:
            try:
                root = ElementTree.fromstring(document.data)
            except ElementTree.ParseError as error:
                problems.append(FileProblem(document.label, "unreadable_file", str(error), "Export it again."))
                continue
            source = {"source_file": document.label, "folder": document.folder}
            records += [{**source, "source_line": n, "tag": each.tag, **each.attrib} for n, each in enumerate(root, 1)]
        rows = pl.DataFrame(records).with_columns(pl.col("date").str.to_date(), ticker="symbol")
        activities = rows.filter(tag="Activity").with_columns(
            operation="kind",
            meaning=pl.col("kind").replace_strict(MEANINGS, default=None),
            quantity="shares",
            currency=pl.lit("USD"),
        )
        balances = rows.filter(tag="Balance").with_columns(
            stated_balance="cash", balance_currency=pl.lit("USD"), stated_quantity="shares"
        )
        return Extract(book(activities), StatedBalances.conform(balances), problems)


def test_an_importer_may_read_a_file_that_is_no_table(tmp_path):
    texts = {
        "xml": STATEMENT,
        "damaged": STATEMENT[:120],
        "other": "<Invoice/>",
        "csv": "date,type,amount\n2024-03-01,deposit,1000",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    files = [InputFile(tmp_path / name, f"inputs/brokers/{name}/export") for name in texts]
    rows = BrokerRows.validate(read_brokers(files, "EUR", [XmlImporter(), *IMPORTERS]))

    assert described(rows, "xml") == [
        "buy/buy HERON 10 500 fee=2",
        "rejected_row 4",
        "transfer_in/transfer_in CRANE 4 -",
        "transfer_out/transfer_out HERON -10 -",
    ]
    assert rows["exchange"].drop_nulls().to_list() == ["2024-03-04: HERON to CRANE"] * 2
    stated = rows.filter(non_event_kind="summary").select("date", "ticker", "stated_balance", "stated_quantity")
    assert stated.rows() == [(date(2024, 3, 31), None, 498, None), (date(2024, 3, 31), "CRANE", None, 4)]
    assert described(rows, "damaged") == described(rows, "other") == ["unreadable_file None"]
    assert described(rows, "csv") == ["deposit/deposit - 0 1000"]
    assert dict(rows.select("portfolio", "format").rows()) == {
        "xml": "Heron Bank (XML)",
        "damaged": "Heron Bank (XML)",
        "other": None,
        "csv": "Holdbook ledger",
    }


@pytest.mark.parametrize("path", sorted(FIXTURES.iterdir()), ids=lambda path: path.stem)
def test_one_importer_recognises_a_fixture_and_returns_the_declared_schemas(path):
    [document], _ = open_documents(InputFile(path, path.name), [importer.layout for importer in IMPORTERS], "")
    [importer] = [importer for importer in IMPORTERS if importer.recognises(document)]
    extract = importer.read([document], "EUR")
    assert extract.lines.height > 0
    assert Lines.is_valid(extract.lines)
    assert StatedBalances.is_valid(extract.balances)
