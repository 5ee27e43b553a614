"""Helpers for a `TableImporter`'s `sections`: files with several tables, or with an account in their title."""

import re
from collections.abc import Callable
from dataclasses import replace

from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.sheets import Header, Sheet

# The tables that a sheet holds, and the problems of finding them.
Sections = tuple[list[Sheet], list[FileProblem]]


def split_at_headers(sheet: Sheet, header_of: Callable[[Record], Header | None]) -> list[Sheet]:
    """A sheet for the records above the first header, then one for each header with the records down to the next."""
    sheets = [replace(sheet, records=[])]
    for record in sheet.records:
        if record.line >= sheet.header.record.line and (header := header_of(record)):
            sheets.append(replace(sheet, header=header, records=[]))
        sheets[-1].records.append(record)
    return sheets


def account_in_title(pattern: str) -> Callable[[Sheet], Sections]:
    """A function that gives a sheet the `broker_account` which the pattern's group finds above its header."""

    def with_account(sheet: Sheet) -> Sections:
        header = sheet.header
        titles = (record.raw for record in sheet.records[: header.record.line] if record.line < header.record.line)
        found = next(filter(None, (re.match(pattern, title) for title in titles)), None)
        constants = {**header.constants, "broker_account": found[1]} if found else header.constants
        return [replace(sheet, header=replace(header, constants=constants))], []

    return with_account
