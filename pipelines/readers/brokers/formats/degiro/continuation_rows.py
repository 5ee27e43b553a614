"""Repairs rows of DEGIRO's exports in which a long cell runs on into the next row."""

from dataclasses import replace

from pipelines.readers.brokers.sections import Sections
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.sheets import Sheet

# The position of the order id in Account.csv.
ORDER_ID = 11


def join_continuation_rows(sheet: Sheet) -> Sections:
    """The sheet with continuation rows joined to the row above. They hold the rest of a long cell, and no figures."""
    records: list[Record] = []
    for record in sheet.records:
        filled = [cell.strip() for cell in record.cells]
        is_continuation = any(filled) and not any(filled[:2]) and not any(filled[7:11])
        if (
            is_continuation
            and records
            and records[-1].line > sheet.header.record.line
            and len(filled) <= len(records[-1].cells)
        ):
            cells = [cell.strip() for cell in records[-1].cells]
            for place, rest in enumerate(filled):
                # Names are broken between words, so they need a space. The order id is broken anywhere.
                cells[place] += f" {rest}" if rest and place < ORDER_ID else rest
            records[-1] = records[-1]._replace(cells=cells, raw=f"{records[-1].raw}\n{record.raw}")
        else:
            records.append(record)
    return [replace(sheet, records=records)], []
